// Reads the records of an MCAP file's data section. The summary and the indexes after it are not needed.
#include <isa-l/crc.h>

#include "formats/recordings/containers.h"

// The opcodes of the records that are read. All others are passed over.
enum { OP_FOOTER = 0x02, OP_SCHEMA = 0x03, OP_CHANNEL = 0x04, OP_MESSAGE = 0x05, OP_CHUNK = 0x06, OP_DATA_END = 0x0F };

enum {
    MAGIC_BYTES = 8,
    RECORD_PREFIX_BYTES = sizeof(uint8_t) + sizeof(uint64_t), // The opcode, and the length of the content.
    ID_BYTES = sizeof(uint16_t),
    SEQUENCE_BYTES = sizeof(uint32_t),
    TIMESTAMP_BYTES = sizeof(uint64_t),
    NO_CRC = 0 // The writer has computed none.
};

bool hm_is_mcap(const char *start, size_t size) {
    return hm_starts_with(start, size, "\x89MCAP");
}

static hm_status read_schema(hm_ros_log *log, hm_cursor *record, hm_error *error) {
    const uint64_t id = hm_take_uint(record, ID_BYTES);
    const hm_cursor name = hm_take_prefixed(record);

    while (log->schemas.count <= id) {
        HM_TRY_ALLOC(hm_array_push(&log->schemas, HM_ROS_OTHER), error);
    }
    log->schemas.items[id] = hm_ros_type_named(name);
    return HM_OK;
}

static hm_status read_channel(hm_ros_log *log, hm_cursor *record, hm_error *error) {
    const uint64_t id = hm_take_uint(record, ID_BYTES);
    const uint64_t schema_id = hm_take_uint(record, ID_BYTES);
    const hm_cursor topic = hm_take_prefixed(record);
    const hm_cursor message_encoding = hm_take_prefixed(record);

    const bool is_cdr = hm_cursor_is(message_encoding, "cdr");
    if (schema_id >= log->schemas.count || (!is_cdr && !hm_cursor_is(message_encoding, "ros1"))) {
        return HM_OK;
    }
    return hm_ros_log_add_channel(log, id, topic, log->schemas.items[schema_id], is_cdr, error);
}

static void read_message(const hm_ros_log *log, hm_cursor *record, hm_ros_message *message) {
    const uint64_t channel_id = hm_take_uint(record, ID_BYTES);
    hm_skip(record, SEQUENCE_BYTES);
    hm_skip(record, TIMESTAMP_BYTES); // log_time
    hm_skip(record, TIMESTAMP_BYTES); // publish_time
    *message = (hm_ros_message){hm_ros_log_channel(log, channel_id), *record};
}

static hm_status read_chunk(hm_ros_log *log, hm_cursor *record, hm_error *error) {
    hm_skip(record, TIMESTAMP_BYTES); // message_start_time
    hm_skip(record, TIMESTAMP_BYTES); // message_end_time
    const uint64_t uncompressed_size = hm_take_uint(record, sizeof(uint64_t));
    const uint64_t uncompressed_crc = hm_take_uint(record, sizeof(uint32_t));
    const hm_cursor compression = hm_take_prefixed(record);
    const uint64_t records_size = hm_take_uint(record, sizeof(uint64_t));
    const hm_cursor records = hm_take(record, records_size);

    HM_TRY(hm_ros_log_enter_chunk(log, compression, records, uncompressed_size, error));
    if (uncompressed_crc != NO_CRC &&
        crc32_gzip_refl(0, (const unsigned char *)log->chunk.items, log->chunk.count) != uncompressed_crc) {
        log->rest_of_chunk.left = 0;
        return hm_fail_input(error, "the checksum of one of its chunks is wrong; copy it again");
    }
    return HM_OK;
}

hm_status hm_mcap_read_record(hm_ros_log *log, hm_ros_message *message, hm_error *error) {
    if (!log->has_read_magic) {
        hm_cursor magic;
        log->has_read_magic = true;
        return hm_ros_log_take(log, HM_RECORD_IN_FILE, MAGIC_BYTES, &magic, error);
    }

    const hm_record_place place = hm_ros_log_next_place(log);
    hm_cursor prefix, record;
    HM_TRY(hm_ros_log_take(log, place, RECORD_PREFIX_BYTES, &prefix, error));
    const uint64_t opcode = hm_take_uint(&prefix, sizeof(uint8_t));
    const uint64_t length = hm_take_uint(&prefix, sizeof(uint64_t));
    HM_TRY(hm_ros_log_take(log, place, length, &record, error));

    if (opcode == OP_MESSAGE) {
        read_message(log, &record, message);
    } else if (opcode == OP_SCHEMA) {
        HM_TRY(read_schema(log, &record, error));
    } else if (opcode == OP_CHANNEL) {
        HM_TRY(read_channel(log, &record, error));
    } else if (opcode == OP_CHUNK && place == HM_RECORD_IN_FILE) {
        HM_TRY(read_chunk(log, &record, error));
    } else if (opcode == OP_DATA_END || opcode == OP_FOOTER) {
        log->is_at_end = true;
    }

    if (record.overran) {
        return hm_fail_damaged_record(error);
    }
    return HM_OK;
}
