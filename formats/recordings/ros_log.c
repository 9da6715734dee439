// Channels and chunks, as MCAP and bags both have them.
#include "formats/recordings/ros_log.h"

#include <stdio.h>

#include "formats/io/decompress.h"

hm_ros_type hm_ros_type_named(hm_cursor name) {
    if (hm_cursor_is(name, "sensor_msgs/PointCloud2") || hm_cursor_is(name, "sensor_msgs/msg/PointCloud2")) {
        return HM_ROS_CLOUD;
    }
    const bool is_tf = hm_cursor_is(name, "tf2_msgs/TFMessage") || hm_cursor_is(name, "tf2_msgs/msg/TFMessage") ||
                       hm_cursor_is(name, "tf/tfMessage");
    return is_tf ? HM_ROS_TRANSFORMS : HM_ROS_OTHER;
}

hm_status hm_ros_log_add_channel(hm_ros_log *log, uint64_t number, hm_cursor topic, hm_ros_type type, bool is_cdr,
                                 hm_error *error) {
    if (type == HM_ROS_OTHER) {
        return HM_OK;
    }
    if (number > UINT16_MAX || topic.overran || topic.left >= HM_ROS_NAME_BYTES) {
        return hm_fail_input(error, "a topic of it is damaged, or has a name of more than %d bytes",
                             HM_ROS_NAME_BYTES - 1);
    }
    while (log->channels.count <= number) {
        if (!hm_array_push(&log->channels, (hm_ros_channel){.type = HM_ROS_OTHER})) {
            return hm_fail_memory(error);
        }
    }
    hm_ros_channel *channel = &log->channels.items[number];
    snprintf(channel->topic, sizeof channel->topic, "%.*s", (int)topic.left, topic.at);
    channel->type = type;
    channel->is_cdr = is_cdr;
    return HM_OK;
}

const hm_ros_channel *hm_ros_log_channel(const hm_ros_log *log, uint64_t number) {
    return number < log->channels.count && log->channels.items[number].type != HM_ROS_OTHER
               ? &log->channels.items[number]
               : NULL;
}

hm_status hm_ros_log_take(hm_ros_log *log, bool in_chunk, uint64_t size, hm_cursor *bytes, hm_error *error) {
    if (in_chunk) {
        *bytes = hm_take(&log->rest_of_chunk, size);
        return bytes->overran ? hm_fail_input(error, "a record in one of its chunks is damaged; copy it again") : HM_OK;
    }
    if (size > hm_input_remaining(log->input)) {
        return hm_fail_input(
            error, "it ends inside a record; copy it again, or mend it with `mcap recover` or `rosbag reindex`");
    }
    if (size > HM_MAX_CHUNK_BYTES) {
        return hm_fail(error, HM_ERROR_LIMIT, "a record of it is larger than the limit of %d bytes",
                       HM_MAX_CHUNK_BYTES);
    }
    if (!hm_array_resize(&log->record, size)) {
        return hm_fail_memory(error);
    }
    *bytes = hm_cursor_over(log->record.items, size);
    return hm_input_read_all(log->input, log->record.items, size, error);
}

hm_status hm_ros_log_rewind(hm_ros_log *log, hm_error *error) {
    log->is_begun = log->is_ended = false;
    log->rest_of_chunk.left = 0;
    return hm_input_seek(log->input, 0, error);
}

void hm_ros_log_free(hm_ros_log *log) {
    hm_array_free(&log->record);
    hm_array_free(&log->chunk);
    hm_array_free(&log->channels);
    hm_array_free(&log->schemas);
}
