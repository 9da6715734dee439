// Keeps a recording's channels, and takes the bytes of its records from the file or from a chunk.
#include "formats/recordings/ros_log.h"

#include <assert.h>
#include <stdio.h>

#include "formats/io/decompress.h"

// MCAP's ids have 16 bits. A bag's are held to the same limit, which bounds the table of channels.
enum { MAX_CHANNEL_ID = UINT16_MAX };

hm_ros_type hm_ros_type_named(hm_cursor name) {
    static const struct {
        const char *name;
        hm_ros_type type;
    } types[] = {
        {"sensor_msgs/PointCloud2", HM_ROS_CLOUD},    {"sensor_msgs/msg/PointCloud2", HM_ROS_CLOUD},
        {"sensor_msgs/LaserScan", HM_ROS_LASER_SCAN}, {"sensor_msgs/msg/LaserScan", HM_ROS_LASER_SCAN},
        {"tf2_msgs/TFMessage", HM_ROS_TRANSFORMS},    {"tf2_msgs/msg/TFMessage", HM_ROS_TRANSFORMS},
        {"tf/tfMessage", HM_ROS_TRANSFORMS},
    };
    for (size_t i = 0; i < HM_COUNT_OF(types); i++) {
        if (hm_cursor_is(name, types[i].name)) {
            return types[i].type;
        }
    }
    return HM_ROS_OTHER;
}

hm_status hm_ros_log_add_channel(hm_ros_log *log, uint64_t id, hm_cursor topic, hm_ros_type type, bool is_cdr,
                                 hm_error *error) {
    if (type == HM_ROS_OTHER) {
        return HM_OK;
    }
    if (id > MAX_CHANNEL_ID || topic.overran || topic.left >= HM_ROS_NAME_BYTES) {
        return hm_fail_input(error, "a topic of it is damaged, or has a name of more than %d bytes",
                             HM_ROS_NAME_BYTES - 1);
    }

    while (log->channels.count <= id) {
        HM_TRY_ALLOC(hm_array_push(&log->channels, (hm_ros_channel){.type = HM_ROS_OTHER}), error);
    }
    hm_ros_channel *channel = &log->channels.items[id];
    snprintf(channel->topic, sizeof channel->topic, "%.*s", (int)topic.left, topic.at);
    channel->type = type;
    channel->is_cdr = is_cdr;
    return HM_OK;
}

const hm_ros_channel *hm_ros_log_channel(const hm_ros_log *log, uint64_t id) {
    if (id >= log->channels.count || log->channels.items[id].type == HM_ROS_OTHER) {
        return NULL;
    }
    return &log->channels.items[id];
}

hm_record_place hm_ros_log_next_place(const hm_ros_log *log) {
    return log->rest_of_chunk.left > 0 ? HM_RECORD_IN_CHUNK : HM_RECORD_IN_FILE;
}

static hm_status take_from_file(hm_ros_log *log, uint64_t size, hm_cursor *bytes, hm_error *error) {
    if (size > hm_input_remaining(log->input)) {
        return hm_fail_input(
            error, "it ends inside a record; copy it again, or mend it with `mcap recover` or `rosbag reindex`");
    }
    if (size > HM_MAX_CHUNK_BYTES) {
        return hm_fail(error, HM_ERROR_LIMIT, "a record of it is larger than the limit of %d bytes",
                       HM_MAX_CHUNK_BYTES);
    }

    HM_TRY_ALLOC(hm_array_resize(&log->record, size), error);
    *bytes = hm_cursor_over(log->record.items, size);
    return hm_input_read_all(log->input, log->record.items, size, error);
}

hm_status hm_ros_log_take(hm_ros_log *log, hm_record_place place, uint64_t size, hm_cursor *bytes, hm_error *error) {
    if (place == HM_RECORD_IN_FILE) {
        return take_from_file(log, size, bytes, error);
    }

    *bytes = hm_take(&log->rest_of_chunk, size);
    if (bytes->overran) {
        return hm_fail_input(error, "a record in one of its chunks is damaged; copy it again");
    }
    return HM_OK;
}

hm_status hm_ros_log_enter_chunk(hm_ros_log *log, hm_cursor method, hm_cursor compressed, uint64_t size,
                                 hm_error *error) {
    assert(hm_ros_log_next_place(log) == HM_RECORD_IN_FILE);
    HM_TRY(hm_decompress(method, compressed, size, &log->chunk, error));
    log->rest_of_chunk = hm_cursor_over(log->chunk.items, log->chunk.count);
    return HM_OK;
}

hm_status hm_fail_damaged_record(hm_error *error) {
    return hm_fail_input(error, "a record of it is damaged; copy it again");
}

hm_status hm_ros_log_rewind(hm_ros_log *log, hm_error *error) {
    log->has_read_magic = false;
    log->is_at_end = false;
    log->rest_of_chunk.left = 0;
    return hm_input_seek(log->input, 0, error);
}

void hm_ros_log_free(hm_ros_log *log) {
    hm_array_free(&log->record);
    hm_array_free(&log->chunk);
    hm_array_free(&log->channels);
    hm_array_free(&log->schemas);
}
