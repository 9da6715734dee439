// The clouds of a ROS recording as scans. A first pass gathers the transforms, since those for a cloud may come after
// it.
#include <stdio.h>

#include "formats/recordings/ros_messages.h"

typedef struct recording {
    hm_ros_log log;
    hm_status (*step)(hm_ros_log *log, hm_ros_message *message, hm_error *error);
    hm_frames frames;
    char cloud_topics[4 * HM_ROS_NAME_BYTES]; // divided by commas
    hm_ros_cloud cloud;
    size_t done;
    size_t untimely; // clouds that were left out
} recording;

static bool recognises(const char *start, size_t size) {
    return hm_starts_with(start, size, "\x89MCAP") || hm_starts_with(start, size, "#ROSBAG V");
}

// The channel is null at the end.
static hm_status next_message(recording *file, hm_ros_message *message, hm_error *error) {
    for (message->channel = NULL; !message->channel && !file->log.is_ended;) {
        HM_TRY(file->step(&file->log, message, error));
    }
    return HM_OK;
}

// A leading slash makes no difference.
static bool is_listed(const char *list, const char *topic, size_t length) {
    length -= length > 0 && *topic == '/';
    topic += *topic == '/';
    for (const char *at = list; *at; at += strcspn(at, ",")) {
        at += strspn(at, ", /");
        if (strcspn(at, ",") == length && strncmp(at, topic, length) == 0) {
            return true;
        }
    }
    return false;
}

static hm_status check_topics(const recording *file, const char *wanted, hm_error *error) {
    if (!*file->cloud_topics) {
        return hm_fail_input(error,
                             "it has no PointCloud2 messages; record the driver's points, and not only its packets");
    }
    // Clouds that were made from others, such as a whole map, would spoil the map.
    if (!wanted && strchr(file->cloud_topics, ',')) {
        return hm_fail_input(error, "it has clouds on several topics; choose among %s with `topics`",
                             file->cloud_topics);
    }
    for (const char *at = wanted ? wanted : ""; *at; at += strspn(at, ", ")) {
        const size_t length = strcspn(at, ",");
        if (!is_listed(file->cloud_topics, at, length)) {
            return hm_fail_input(error, "it has no clouds on %.*s, only on %s", (int)length, at, file->cloud_topics);
        }
        at += length;
    }
    return HM_OK;
}

static hm_status gather(hm_cloud_source *source, recording *file, hm_error *error) {
    size_t size = 0;
    file->step = *hm_input_peek(source->input, &size) == '#' ? hm_bag_step : hm_mcap_step;
    file->log.input = source->input;
    HM_TRY(hm_ros_log_rewind(&file->log, error));
    for (;;) {
        hm_ros_message message;
        HM_TRY(next_message(file, &message, error));
        if (!message.channel) {
            break;
        }
        const size_t used = strlen(file->cloud_topics);
        if (message.channel->type == HM_ROS_TRANSFORMS) {
            HM_TRY(hm_ros_read_transforms(&message, &file->frames, error));
        } else if (!is_listed(file->cloud_topics, message.channel->topic, strlen(message.channel->topic))) {
            snprintf(file->cloud_topics + used, sizeof file->cloud_topics - used, "%s%s", used ? "," : "",
                     message.channel->topic);
        }
    }
    hm_frames_sort(&file->frames);
    HM_TRY(check_topics(file, source->options->topics, error));
    return hm_ros_log_rewind(&file->log, error);
}

// Leaves the scan unfound where the transforms do not cover the cloud's time.
static hm_status place_cloud(const hm_cloud_source *source, const recording *file, hm_cloud_scan *scan,
                             hm_error *error) {
    const char *frame = file->cloud.frame, *wanted = source->options->frame;
    const char *fixed = wanted ? wanted + (*wanted == '/') : hm_frames_fixed(&file->frames, frame);
    hm_lookup found;
    HM_TRY(hm_frames_look_up(&file->frames, fixed, frame, file->cloud.time, &found, error));
    scan->found = found.is_in_time;
    scan->pose = found.pose;
    const bool is_anchored = found.moves || wanted || strcmp(fixed, "map") == 0 || strcmp(fixed, "world") == 0;
    scan->origin = is_anchored ? HM_ORIGIN_KNOWN : HM_ORIGIN_ASSUMED;
    if (strcmp(frame, "map") == 0 || strcmp(frame, "odom") == 0 || strcmp(frame, "world") == 0) {
        scan->origin = HM_ORIGIN_NONE; // such a frame's origin is not the sensor's
    }
    return HM_OK;
}

static hm_status next_scan(hm_cloud_source *source, hm_cloud_scan *scan, hm_error *error) {
    recording *file = source->state;
    const char *wanted = source->options->topics;
    if (!file->step) {
        HM_TRY(gather(source, file, error));
    }
    for (file->done = 0; !scan->found && !file->log.is_ended;) {
        hm_ros_message message;
        HM_TRY(next_message(file, &message, error));
        if (message.channel && message.channel->type == HM_ROS_CLOUD &&
            (!wanted || is_listed(wanted, message.channel->topic, strlen(message.channel->topic)))) {
            HM_TRY(hm_ros_read_cloud(&message, &file->cloud, error));
            HM_TRY(place_cloud(source, file, scan, error));
            file->untimely += !scan->found;
        }
    }
    if (!scan->found && file->untimely > 0) {
        hm_warn(&source->options->warnings, "%s: left out %zu cloud%s from before or after its transforms",
                source->path, file->untimely, file->untimely == 1 ? "" : "s");
    }
    return HM_OK;
}

static hm_status read_points(hm_cloud_source *source, hm_cloud_batch *batch, hm_error *error) {
    (void)error;
    recording *file = source->state;
    const hm_ros_cloud *cloud = &file->cloud;
    const size_t left = cloud->width * cloud->height - file->done;
    if (left > 0) {
        const size_t column = file->done % cloud->width, row = file->done / cloud->width;
        const size_t run = cloud->row_step == cloud->width * cloud->layout.step ? left : cloud->width - column;
        hm_batch_from_records(source, &cloud->layout, cloud->data + row * cloud->row_step + column * cloud->layout.step,
                              run < HM_BATCH_POINTS ? run : HM_BATCH_POINTS, batch);
        file->done += batch->count;
    }
    return HM_OK;
}

static void close_state(void *state) {
    hm_ros_log_free(&((recording *)state)->log);
    hm_frames_free(&((recording *)state)->frames);
}

const hm_cloud_format hm_recording_format = {sizeof(recording), HM_SCANS_AT_WILL, recognises,
                                             next_scan,         read_points,      close_state};
