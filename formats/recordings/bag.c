// The records of a ROS 1 bag of version 2.0. Each is a header of name=value fields, and then data.
#include "formats/io/decompress.h"
#include "formats/recordings/ros_log.h"

enum { MAGIC_BYTES = 13, MESSAGE = 2, BAG_HEADER = 3, CHUNK = 5, CONNECTION = 7, MOST_HEADER_BYTES = 4096 };

// It has overrun where there is no such field.
static hm_cursor find_field(hm_cursor fields, const char *name_and_sign) {
    while (fields.left > 0) {
        hm_cursor field = hm_take_counted(&fields);
        if (hm_starts_with(field.at, field.left, name_and_sign)) {
            hm_take(&field, strlen(name_and_sign));
            return field;
        }
    }
    return (hm_cursor){"", 0, true};
}

static uint64_t whole_field(hm_cursor fields, const char *name_and_sign, size_t size) {
    hm_cursor value = find_field(fields, name_and_sign);
    return hm_take_whole(&value, size);
}

static hm_status take_counted(hm_ros_log *log, bool in_chunk, hm_cursor *bytes, hm_error *error) {
    HM_TRY(hm_ros_log_take(log, in_chunk, 4, bytes, error));
    return hm_ros_log_take(log, in_chunk, hm_take_whole(bytes, 4), bytes, error);
}

static hm_status use_record(hm_ros_log *log, bool in_chunk, hm_cursor header, hm_cursor data, hm_ros_message *message,
                            hm_error *error) {
    const uint64_t kind = whole_field(header, "op=", 1);
    if (kind == MESSAGE) {
        *message = (hm_ros_message){hm_ros_log_channel(log, whole_field(header, "conn=", 4)), data};
    } else if (kind == CONNECTION) {
        return hm_ros_log_add_channel(log, whole_field(header, "conn=", 4), find_field(header, "topic="),
                                      hm_ros_type_named(find_field(data, "type=")), false, error);
    } else if (kind == CHUNK && !in_chunk) {
        HM_TRY(
            hm_unpack(find_field(header, "compression="), data, whole_field(header, "size=", 4), &log->chunk, error));
        log->rest_of_chunk = hm_cursor_over(log->chunk.items, log->chunk.count);
    } else if (kind == BAG_HEADER && whole_field(header, "index_pos=", 8) > hm_input_size(log->input)) {
        return hm_fail_input(error, "it ends before its index; copy it again, or mend it with `rosbag reindex`");
    } else if (kind == 0) {
        return hm_fail_input(error, "a record of it is damaged; copy it again");
    }
    return HM_OK;
}

hm_status hm_bag_step(hm_ros_log *log, hm_ros_message *message, hm_error *error) {
    const bool in_chunk = log->rest_of_chunk.left > 0;
    hm_cursor header, data;
    if (!log->is_begun) {
        log->is_begun = true;
        HM_TRY(hm_ros_log_take(log, false, MAGIC_BYTES, &header, error));
        return hm_cursor_is(header, "#ROSBAG V2.0\n")
                   ? HM_OK
                   : hm_fail_input(error, "it is a bag of an old version; convert it with `rosbag fix`");
    }
    log->is_ended = !in_chunk && hm_input_remaining(log->input) == 0;
    if (log->is_ended) {
        return HM_OK;
    }
    // Reading the data takes the buffer that the header is in.
    char kept[MOST_HEADER_BYTES];
    HM_TRY(take_counted(log, in_chunk, &header, error));
    if (header.left > sizeof kept) {
        return hm_fail_input(error, "a record of it is damaged; copy it again");
    }
    header.at = memcpy(kept, header.at, header.left);
    HM_TRY(take_counted(log, in_chunk, &data, error));
    return use_record(log, in_chunk, header, data, message, error);
}
