// The records of an MCAP file, from the start to the end of its data. The index after that is not needed.
#include <isa-l/crc.h>

#include "formats/io/decompress.h"
#include "formats/recordings/ros_log.h"

enum { MAGIC_BYTES = 8, FOOTER = 2, SCHEMA = 3, CHANNEL = 4, MESSAGE = 5, CHUNK = 6, DATA_END = 15 };

static hm_status read_schema(hm_ros_log *log, hm_cursor *record, hm_error *error) {
    const uint64_t number = hm_take_whole(record, 2);
    while (log->schemas.count <= number) {
        if (!hm_array_push(&log->schemas, HM_ROS_OTHER)) {
            return hm_fail_memory(error);
        }
    }
    log->schemas.items[number] = hm_ros_type_named(hm_take_counted(record));
    return HM_OK;
}

static hm_status read_channel(hm_ros_log *log, hm_cursor *record, hm_error *error) {
    const uint64_t number = hm_take_whole(record, 2), schema = hm_take_whole(record, 2);
    const hm_cursor topic = hm_take_counted(record), encoding = hm_take_counted(record);
    const bool is_cdr = hm_cursor_is(encoding, "cdr"),
               is_known = schema < log->schemas.count && (is_cdr || hm_cursor_is(encoding, "ros1"));
    return hm_ros_log_add_channel(log, number, topic, is_known ? log->schemas.items[schema] : HM_ROS_OTHER, is_cdr,
                                  error);
}

static hm_status read_chunk(hm_ros_log *log, hm_cursor *record, hm_error *error) {
    hm_take(record, 16); // the times of its first and last message
    const uint64_t size = hm_take_whole(record, 8), checksum = hm_take_whole(record, 4);
    const hm_cursor method = hm_take_counted(record), packed = hm_take(record, hm_take_whole(record, 8));
    HM_TRY(hm_unpack(method, packed, size, &log->chunk, error));
    if (checksum != 0 && crc32_gzip_refl(0, (const unsigned char *)log->chunk.items, log->chunk.count) != checksum) {
        return hm_fail_input(error, "the checksum of one of its chunks is wrong; copy it again");
    }
    log->rest_of_chunk = hm_cursor_over(log->chunk.items, log->chunk.count);
    return HM_OK;
}

hm_status hm_mcap_step(hm_ros_log *log, hm_ros_message *message, hm_error *error) {
    const bool in_chunk = log->rest_of_chunk.left > 0;
    hm_cursor record;
    if (!log->is_begun) {
        log->is_begun = true;
        return hm_ros_log_take(log, false, MAGIC_BYTES, &record, error);
    }
    HM_TRY(hm_ros_log_take(log, in_chunk, 9, &record, error));
    const uint64_t kind = hm_take_whole(&record, 1);
    HM_TRY(hm_ros_log_take(log, in_chunk, hm_take_whole(&record, 8), &record, error));
    log->is_ended = kind == DATA_END || kind == FOOTER;
    if (kind == MESSAGE) {
        message->channel = hm_ros_log_channel(log, hm_take_whole(&record, 2));
        hm_take(&record, 20); // its number and two times
        message->bytes = record;
    } else if (kind == SCHEMA) {
        HM_TRY(read_schema(log, &record, error));
    } else if (kind == CHANNEL) {
        HM_TRY(read_channel(log, &record, error));
    } else if (kind == CHUNK && !in_chunk) {
        HM_TRY(read_chunk(log, &record, error));
    }
    return record.overran ? hm_fail_input(error, "a record of it is damaged; copy it again") : HM_OK;
}
