// Reads the records of a ROS 1 bag of version 2.0. Each is a header of name=value fields, and then data.
#include "formats/recordings/containers.h"

static const char version_line[] = "#ROSBAG V2.0\n";

// The values of a header's "op" field. Records with the others, which make up the index, are passed over.
enum { OP_MISSING = 0x00, OP_MESSAGE_DATA = 0x02, OP_BAG_HEADER = 0x03, OP_CHUNK = 0x05, OP_CONNECTION = 0x07 };

enum { MAX_HEADER_BYTES = 4096 };

bool hm_is_bag(const char *start, size_t size) {
    return hm_starts_with(start, size, "#ROSBAG V");
}

// The value of the field that begins with a key such as "op=". If there is none, the cursor is marked as overrun.
static hm_cursor find_field(hm_cursor fields, const char *key) {
    while (fields.left > 0) {
        hm_cursor field = hm_take_prefixed(&fields);
        if (hm_starts_with(field.at, field.left, key)) {
            hm_skip(&field, strlen(key));
            return field;
        }
    }
    return (hm_cursor){.at = "", .overran = true};
}

// Gives 0 if the field is missing or too short.
static uint64_t uint_field(hm_cursor fields, const char *key, size_t size) {
    hm_cursor value = find_field(fields, key);
    return hm_take_uint(&value, size);
}

static hm_status read_version_line(hm_ros_log *log, hm_error *error) {
    hm_cursor line;
    log->has_read_magic = true;
    HM_TRY(hm_ros_log_take(log, HM_RECORD_IN_FILE, strlen(version_line), &line, error));
    if (!hm_cursor_is(line, version_line)) {
        return hm_fail_input(error, "it is a bag of an old version; convert it with `rosbag fix`");
    }
    return HM_OK;
}

// A record's header and its data each follow their own length.
static hm_status take_prefixed(hm_ros_log *log, hm_record_place place, hm_cursor *bytes, hm_error *error) {
    hm_cursor length;
    HM_TRY(hm_ros_log_take(log, place, sizeof(uint32_t), &length, error));
    return hm_ros_log_take(log, place, hm_take_uint(&length, sizeof(uint32_t)), bytes, error);
}

// A connection's data is a second list of fields, which has the message type.
static hm_status read_connection(hm_ros_log *log, hm_cursor header, hm_cursor data, hm_error *error) {
    const uint64_t id = uint_field(header, "conn=", sizeof(uint32_t));
    const hm_ros_type type = hm_ros_type_named(find_field(data, "type="));
    return hm_ros_log_add_channel(log, id, find_field(header, "topic="), type, false, error);
}

static hm_status use_record(hm_ros_log *log, hm_record_place place, hm_cursor header, hm_cursor data,
                            hm_ros_message *message, hm_error *error) {
    switch (uint_field(header, "op=", sizeof(uint8_t))) {
    case OP_MESSAGE_DATA:
        message->channel = hm_ros_log_channel(log, uint_field(header, "conn=", sizeof(uint32_t)));
        message->bytes = data;
        return HM_OK;
    case OP_CONNECTION:
        return read_connection(log, header, data, error);
    case OP_CHUNK:
        if (place == HM_RECORD_IN_CHUNK) {
            return HM_OK; // Chunks do not nest.
        }
        return hm_ros_log_enter_chunk(log, find_field(header, "compression="), data,
                                      uint_field(header, "size=", sizeof(uint32_t)), error);
    case OP_BAG_HEADER:
        if (uint_field(header, "index_pos=", sizeof(uint64_t)) > hm_input_size(log->input)) {
            return hm_fail_input(error, "it ends before its index; copy it again, or mend it with `rosbag reindex`");
        }
        return HM_OK;
    case OP_MISSING:
        return hm_fail_damaged_record(error);
    default:
        return HM_OK;
    }
}

hm_status hm_bag_read_record(hm_ros_log *log, hm_ros_message *message, hm_error *error) {
    if (!log->has_read_magic) {
        return read_version_line(log, error);
    }

    const hm_record_place place = hm_ros_log_next_place(log);
    if (place == HM_RECORD_IN_FILE && hm_input_remaining(log->input) == 0) {
        log->is_at_end = true;
        return HM_OK;
    }

    hm_cursor header;
    HM_TRY(take_prefixed(log, place, &header, error));
    if (header.left > MAX_HEADER_BYTES) {
        return hm_fail_damaged_record(error);
    }

    // Reading the data overwrites the buffer that the header is in.
    char header_copy[MAX_HEADER_BYTES];
    memcpy(header_copy, header.at, header.left);
    hm_cursor data;
    HM_TRY(take_prefixed(log, place, &data, error));
    return use_record(log, place, hm_cursor_over(header_copy, header.left), data, message, error);
}
