// Reads the clouds and laser scans of a ROS recording as scans.
//
// The file is read twice. The first pass gathers the transforms, since those for a cloud may come after it.
#include <stdio.h>

#include "formats/recordings/containers.h"
#include "formats/recordings/sweeps.h"

enum { TOPIC_LIST_BYTES = 4 * HM_ROS_NAME_BYTES };

typedef struct recording_reader {
    hm_ros_log log;
    hm_record_reader *read_record; // Null before the first pass.

    // What the first pass has found.
    hm_frames frames;
    hm_sweeps sweeps;
    char cloud_topics[TOPIC_LIST_BYTES], laser_topics[TOPIC_LIST_BYTES]; // Between commas.
    const char *wanted_topics;

    // The current scan.
    hm_ros_message message;
    hm_ros_header header;
    const char *fixed_frame;
    hm_ros_cloud cloud;       // Empty for a laser scan.
    hm_timed_points unpacked; // A laser scan's points, or those of a cloud that is compensated.
    bool is_unpacked;         // Those points are the ones to read.
    bool awaits_deskewing;    // That is put off until it is read, since the scan may be passed over.
    size_t done;              // The number of its points that have been read.

    bool has_warned_of_no_motion;
    size_t skipped_clouds; // Those at times that the transforms do not cover.
} recording_reader;

static bool recognises(const char *start, size_t size) {
    return hm_is_mcap(start, size) || hm_is_bag(start, size);
}

// Gives the next message of a type that is read, or a null channel at the end of the file.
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

static void note_topic(char list[TOPIC_LIST_BYTES], const char *topic) {
    if (!is_listed(list, topic, strlen(topic))) {
        const size_t used = strlen(list);
        snprintf(list + used, TOPIC_LIST_BYTES - used, "%s%s", used > 0 ? "," : "", topic);
    }
}

static hm_status note_scan(recording_reader *reader, const hm_ros_message *message, hm_error *error) {
    const bool is_cloud = message->channel->type == HM_ROS_CLOUD;
    note_topic(is_cloud ? reader->cloud_topics : reader->laser_topics, message->channel->topic);
    return hm_sweeps_note(&reader->sweeps, message, error);
}

static hm_status choose_topics(recording_reader *reader, const char *wanted, hm_error *error) {
    const char *clouds = reader->cloud_topics, *lasers = reader->laser_topics;
    if (!*clouds && !*lasers) {
        return hm_fail_input(error, "it has no PointCloud2 messages, and no LaserScan either; record the driver's "
                                    "points, and not only its packets");
    }

    char present[2 * TOPIC_LIST_BYTES];
    snprintf(present, sizeof present, "%s%s%s", clouds, *clouds && *lasers ? "," : "", lasers);
    if (!wanted) {
        // Clouds that were made from others, such as a whole map or a lidar's one ring, would spoil the map.
        reader->wanted_topics = *clouds ? clouds : lasers;
        if (strchr(reader->wanted_topics, ',')) {
            return hm_fail_input(error, "it has %s on several topics; choose among %s with `topics`",
                                 *clouds ? "clouds" : "laser scans", present);
        }
        return HM_OK;
    }

    reader->wanted_topics = wanted;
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
    reader->sweeps =
        (hm_sweeps){.path = source->path, .warnings = &source->options->warnings, .frames = &reader->frames};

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
            HM_TRY(note_scan(reader, &message, error));
        }
    }

    hm_frames_sort(&reader->frames);
    HM_TRY(choose_topics(reader, source->options->topics, error));
    return hm_ros_log_rewind(&reader->log, error);
}

static bool is_global_frame(const char *name) {
    return strcmp(name, "map") == 0 || strcmp(name, "world") == 0;
}

// Decides whether the current scan, which is in its sensor's frame, is to be compensated.
static void plan_deskewing(recording_reader *reader, const hm_cloud_options *options, bool has_moving_frame) {
    const bool has_times =
        reader->is_unpacked ? hm_ros_laser_duration(&reader->unpacked) != 0 : reader->cloud.time.name != NULL;
    reader->awaits_deskewing = has_times && has_moving_frame;

    if (has_times && !has_moving_frame && options->has_other_poses && !reader->has_warned_of_no_motion) {
        reader->has_warned_of_no_motion = true;
        hm_warn(&options->warnings,
                "%s: the points on %s have times, but no transforms say how the sensor moved, so they are not "
                "compensated for motion",
                reader->sweeps.path, reader->message.channel->topic);
    }
}

// Sets the scan's pose and origin. Leaves it not found if the transforms do not cover the cloud's time.
static hm_status locate_cloud(recording_reader *reader, const hm_cloud_options *options, hm_cloud_scan *scan,
                              hm_error *error) {
    const char *cloud_frame = reader->header.frame, *wanted_frame = options->frame;
    const char *fixed_frame = hm_frames_fixed(&reader->frames, cloud_frame);
    if (wanted_frame) {
        fixed_frame = *wanted_frame == '/' ? wanted_frame + 1 : wanted_frame;
    }

    hm_frame_lookup lookup;
    HM_TRY(hm_frames_look_up(&reader->frames, fixed_frame, cloud_frame, reader->header.time_ns, &lookup, error));
    scan->found = lookup.covers_time;
    scan->pose = lookup.target_from_source;
    scan->stamp =
        (hm_scan_stamp){.is_known = true,
                        .seconds = hm_ros_seconds(reader->header.time_ns),
                        .sensor = hm_sweeps_sensor(&reader->sweeps, reader->message.channel->topic, &reader->header)};

    if (is_global_frame(cloud_frame) || strcmp(cloud_frame, "odom") == 0) {
        scan->origin = HM_ORIGIN_NONE; // Such a frame's origin is not the sensor's.
    } else if (lookup.has_moving_frame || wanted_frame || is_global_frame(fixed_frame)) {
        scan->origin = HM_ORIGIN_KNOWN;
    } else {
        scan->origin = HM_ORIGIN_ASSUMED; // Static transforms alone may only say where the sensor is on its robot.
    }

    reader->fixed_frame = fixed_frame;
    if (scan->origin != HM_ORIGIN_NONE && !options->is_deskewed) {
        plan_deskewing(reader, options, lookup.has_moving_frame);
    }
    return HM_OK;
}

static bool is_wanted(const recording_reader *reader, const hm_ros_channel *channel) {
    if (!channel || channel->type == HM_ROS_TRANSFORMS) {
        return false;
    }

    // By default it is the only topic of the one type.
    if (reader->wanted_topics == reader->cloud_topics) {
        return channel->type == HM_ROS_CLOUD;
    }
    return reader->wanted_topics == reader->laser_topics ||
           is_listed(reader->wanted_topics, channel->topic, strlen(channel->topic));
}

static hm_status decode_scan(recording_reader *reader, hm_error *error) {
    hm_ros_read_header(&reader->message, &reader->header);
    if (reader->message.channel->type == HM_ROS_CLOUD) {
        return hm_ros_read_cloud(&reader->message, &reader->cloud, error);
    }

    HM_TRY(hm_ros_read_laser_scan(&reader->message, &reader->unpacked, error));
    reader->is_unpacked = true;
    return HM_OK;
}

static hm_status next_scan(hm_cloud_source *source, hm_cloud_scan *scan, hm_error *error) {
    recording_reader *reader = source->state;
    if (!reader->read_record) {
        HM_TRY(run_first_pass(source, reader, error));
    }

    reader->done = 0;
    for (;;) {
        reader->cloud = (hm_ros_cloud){0};
        reader->is_unpacked = reader->awaits_deskewing = false;
        HM_TRY(next_message(reader, &reader->message, error));
        if (!reader->message.channel) {
            break;
        }
        if (!is_wanted(reader, reader->message.channel)) {
            continue;
        }

        HM_TRY(decode_scan(reader, error));
        HM_TRY(locate_cloud(reader, source->options, scan, error));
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

static hm_status deskew_scan(recording_reader *reader, hm_error *error) {
    const bool is_laser_scan = reader->is_unpacked;
    if (!is_laser_scan) {
        HM_TRY(hm_ros_unpack_cloud(&reader->cloud, &reader->unpacked, error));
    }

    const hm_sweep_source sweep = {.topic = reader->message.channel->topic,
                                   .header = &reader->header,
                                   .field = is_laser_scan ? &hm_ros_laser_time : &reader->cloud.time,
                                   .fixed_frame = reader->fixed_frame};
    bool has_moved = false;
    HM_TRY(hm_sweeps_deskew(&reader->sweeps, &sweep, &reader->unpacked, &has_moved, error));
    reader->is_unpacked = is_laser_scan || has_moved;
    return HM_OK;
}

static void read_unpacked_points(recording_reader *reader, hm_cloud_batch *batch) {
    const size_t left = reader->unpacked.times.count - reader->done;
    batch->count = left < HM_BATCH_POINTS ? left : HM_BATCH_POINTS;
    batch->doubles = NULL;
    batch->floats = hm_packed_points(reader->unpacked.xyz.items + 3 * reader->done, batch->count);
    reader->done += batch->count;
}

static hm_status read_points(hm_cloud_source *source, hm_cloud_batch *batch, hm_error *error) {
    recording_reader *reader = source->state;
    if (reader->awaits_deskewing) {
        reader->awaits_deskewing = false;
        HM_TRY(deskew_scan(reader, error));
    }
    if (reader->is_unpacked) {
        read_unpacked_points(reader, batch);
        return HM_OK;
    }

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
    hm_sweeps_free(&reader->sweeps);
    hm_timed_points_free(&reader->unpacked);
}

const hm_cloud_format hm_recording_format = {
    .state_size = sizeof(recording_reader),
    .access = HM_SKIPPABLE_SCANS,
    .recognises = recognises,
    .next_scan = next_scan,
    .read = read_points,
    .close = close_reader,
};
