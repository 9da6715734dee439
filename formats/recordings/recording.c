// Reads the clouds of a ROS recording as scans.
//
// The file is read twice. The first pass gathers the transforms, since those for a cloud may come after it.
#include <stdio.h>

#include "formats/recordings/containers.h"
#include "formats/recordings/ros_messages.h"

enum { TOPIC_LIST_BYTES = 4 * HM_ROS_NAME_BYTES };

typedef struct recording_reader {
    hm_ros_log log;
    hm_record_reader *read_record; // Null before the first pass.

    // What the first pass has found.
    hm_frames frames;
    char cloud_topics[TOPIC_LIST_BYTES]; // Between commas.

    hm_ros_cloud cloud;    // The current scan.
    size_t done;           // The number of its points that have been read.
    size_t skipped_clouds; // Those at times that the transforms do not cover.
} recording_reader;

static bool recognises(const char *start, size_t size) {
    return hm_is_mcap(start, size) || hm_is_bag(start, size);
}

// Gives the next cloud or transform message, or a null channel at the end of the file.
static hm_status next_message(recording_reader *reader, hm_ros_message *message, hm_error *error) {
    message->channel = NULL;
    while (!message->channel && !reader->log.is_at_end) {
        HM_TRY(reader->read_record(&reader->log, message, error));
    }
    return HM_OK;
}

// Whether the first `length` bytes of `topic` are in a list between commas. A leading slash makes no difference.
static bool is_listed(const char *list, const char *topic, size_t length) {
    if (length > 0 && *topic == '/') {
        topic++;
        length--;
    }

    for (const char *entry = list; *entry; entry += strcspn(entry, ",")) {
        entry += strspn(entry, ", /");
        if (strcspn(entry, ",") == length && strncmp(entry, topic, length) == 0) {
            return true;
        }
    }
    return false;
}

static void note_cloud_topic(recording_reader *reader, const char *topic) {
    char *list = reader->cloud_topics;
    if (!is_listed(list, topic, strlen(topic))) {
        const size_t used = strlen(list);
        snprintf(list + used, TOPIC_LIST_BYTES - used, "%s%s", used > 0 ? "," : "", topic);
    }
}

static hm_status check_topics(const char *present, const char *wanted, hm_error *error) {
    if (!*present) {
        return hm_fail_input(error,
                             "it has no PointCloud2 messages; record the driver's points, and not only its packets");
    }

    if (!wanted) {
        // Clouds that were made from others, such as a whole map, would spoil the map.
        if (strchr(present, ',')) {
            return hm_fail_input(error, "it has clouds on several topics; choose among %s with `topics`", present);
        }
        return HM_OK;
    }

    for (const char *topic = wanted; *topic; topic += strspn(topic, ", ")) {
        const size_t length = strcspn(topic, ",");
        if (!is_listed(present, topic, length)) {
            return hm_fail_input(error, "it has no clouds on %.*s, only on %s", (int)length, topic, present);
        }
        topic += length;
    }
    return HM_OK;
}

// Gathers the transforms and the topics with clouds, and goes back to the start.
static hm_status run_first_pass(hm_cloud_source *source, recording_reader *reader, hm_error *error) {
    size_t size = 0;
    const char *start = hm_input_peek(source->input, &size);
    reader->read_record = hm_is_bag(start, size) ? hm_bag_read_record : hm_mcap_read_record;
    reader->log.input = source->input;

    // This refuses a pipe before any work is done.
    HM_TRY(hm_ros_log_rewind(&reader->log, error));
    for (;;) {
        hm_ros_message message;
        HM_TRY(next_message(reader, &message, error));
        if (!message.channel) {
            break;
        }
        if (message.channel->type == HM_ROS_TRANSFORMS) {
            HM_TRY(hm_ros_read_transforms(&message, &reader->frames, error));
        } else {
            note_cloud_topic(reader, message.channel->topic);
        }
    }

    hm_frames_sort(&reader->frames);
    HM_TRY(check_topics(reader->cloud_topics, source->options->topics, error));
    return hm_ros_log_rewind(&reader->log, error);
}

static bool is_global_frame(const char *name) {
    return strcmp(name, "map") == 0 || strcmp(name, "world") == 0;
}

// Sets the scan's pose and origin. Leaves it not found if the transforms do not cover the cloud's time.
static hm_status locate_cloud(const recording_reader *reader, const char *wanted_frame, hm_cloud_scan *scan,
                              hm_error *error) {
    const char *cloud_frame = reader->cloud.frame;
    const char *fixed_frame = hm_frames_fixed(&reader->frames, cloud_frame);
    if (wanted_frame) {
        fixed_frame = *wanted_frame == '/' ? wanted_frame + 1 : wanted_frame;
    }

    hm_frame_lookup lookup;
    HM_TRY(hm_frames_look_up(&reader->frames, fixed_frame, cloud_frame, reader->cloud.time_ns, &lookup, error));
    scan->found = lookup.covers_time;
    scan->pose = lookup.target_from_source;

    if (is_global_frame(cloud_frame) || strcmp(cloud_frame, "odom") == 0) {
        scan->origin = HM_ORIGIN_NONE; // Such a frame's origin is not the sensor's.
    } else if (lookup.has_moving_frame || wanted_frame || is_global_frame(fixed_frame)) {
        scan->origin = HM_ORIGIN_KNOWN;
    } else {
        scan->origin = HM_ORIGIN_ASSUMED; // Static transforms alone may only say where the sensor is on its robot.
    }
    return HM_OK;
}

static bool is_wanted_cloud(const hm_ros_channel *channel, const char *wanted_topics) {
    if (!channel || channel->type != HM_ROS_CLOUD) {
        return false;
    }
    return !wanted_topics || is_listed(wanted_topics, channel->topic, strlen(channel->topic));
}

static hm_status next_scan(hm_cloud_source *source, hm_cloud_scan *scan, hm_error *error) {
    recording_reader *reader = source->state;
    if (!reader->read_record) {
        HM_TRY(run_first_pass(source, reader, error));
    }

    reader->done = 0;
    while (!reader->log.is_at_end) {
        hm_ros_message message;
        HM_TRY(next_message(reader, &message, error));
        if (!is_wanted_cloud(message.channel, source->options->topics)) {
            continue;
        }

        HM_TRY(hm_ros_read_cloud(&message, &reader->cloud, error));
        HM_TRY(locate_cloud(reader, source->options->frame, scan, error));
        if (scan->found) {
            return HM_OK;
        }
        reader->skipped_clouds++;
    }

    if (reader->skipped_clouds > 0) {
        hm_warn(&source->options->warnings, "%s: left out %zu cloud%s from before or after its transforms",
                source->path, reader->skipped_clouds, reader->skipped_clouds == 1 ? "" : "s");
    }
    return HM_OK;
}

static hm_status read_points(hm_cloud_source *source, hm_cloud_batch *batch, hm_error *error) {
    (void)error;
    recording_reader *reader = source->state;
    const hm_ros_cloud *cloud = &reader->cloud;
    const size_t left = cloud->width * cloud->height - reader->done;
    if (left == 0) {
        return HM_OK;
    }

    // If there is padding between the rows, a batch ends with its row.
    const size_t column = reader->done % cloud->width, row = reader->done / cloud->width;
    const bool has_padded_rows = cloud->row_step != cloud->width * cloud->layout.step;
    const size_t contiguous = has_padded_rows ? cloud->width - column : left;
    const size_t count = contiguous < HM_BATCH_POINTS ? contiguous : HM_BATCH_POINTS;

    const char *records = cloud->data + row * cloud->row_step + column * cloud->layout.step;
    hm_batch_from_records(source, &cloud->layout, records, count, batch);
    reader->done += count;
    return HM_OK;
}

static void close_reader(void *state) {
    recording_reader *reader = state;
    hm_ros_log_free(&reader->log);
    hm_frames_free(&reader->frames);
}

const hm_cloud_format hm_recording_format = {
    .state_size = sizeof(recording_reader),
    .access = HM_SKIPPABLE_SCANS,
    .recognises = recognises,
    .next_scan = next_scan,
    .read = read_points,
    .close = close_reader,
};
