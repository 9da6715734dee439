// Turns a sweep's times into a table of poses from the recorded transforms, and warns of what it assumes.
#include "formats/recordings/sweeps.h"

#include <float.h>
#include <math.h>
#include <stdio.h>

#include "formats/recordings/sweep_motion.h"

// Any further sensors of a recording share the last stream, whose period then counts as unknown.
enum { MAX_STREAMS = 256 };

typedef enum warning_kind { UNUSABLE_TIMES, ASSUMED_TIMES, ASSUMED_MOTION } warning_kind;

// Beyond this many seconds, a float32 cannot tell the points of a sweep apart.
static const double coarse_float_time = 0.1 / FLT_EPSILON;

static hm_sweep_stream *find_stream(const hm_sweeps *sweeps, const char *topic, const char *frame) {
    for (size_t i = 0; i < sweeps->streams.count; i++) {
        hm_sweep_stream *stream = &sweeps->streams.items[i];
        if (i + 1 == MAX_STREAMS || (strcmp(stream->topic, topic) == 0 && strcmp(stream->frame, frame) == 0)) {
            return stream;
        }
    }
    return NULL;
}

static bool is_shared(const hm_sweeps *sweeps, const hm_sweep_stream *stream) {
    return stream - sweeps->streams.items == MAX_STREAMS - 1;
}

hm_status hm_sweeps_note(hm_sweeps *sweeps, const hm_ros_message *message, hm_error *error) {
    const char *topic = message->channel->topic;
    hm_ros_header header;
    hm_ros_read_header(message, &header);

    hm_sweep_stream *stream = find_stream(sweeps, topic, header.frame);
    if (!stream) {
        hm_sweep_stream first = {.first_ns = header.time_ns, .last_ns = header.time_ns};
        snprintf(first.topic, sizeof first.topic, "%s", topic);
        memcpy(first.frame, header.frame, sizeof first.frame);
        HM_TRY_ALLOC(hm_array_push(&sweeps->streams, first), error);
        stream = hm_array_end(&sweeps->streams) - 1;
    }

    stream->first_ns = header.time_ns < stream->first_ns ? header.time_ns : stream->first_ns;
    stream->last_ns = header.time_ns > stream->last_ns ? header.time_ns : stream->last_ns;
    stream->count++;

    if (message->channel->type == HM_ROS_LASER_SCAN && !is_shared(sweeps, stream)) {
        HM_TRY(hm_stamp_check_add(&stream->stamp_check, message, error));
    }
    return HM_OK;
}

size_t hm_sweeps_sensor(const hm_sweeps *sweeps, const char *topic, const hm_ros_header *header) {
    const hm_sweep_stream *stream = find_stream(sweeps, topic, header->frame);
    return stream ? (size_t)(stream - sweeps->streams.items) : sweeps->streams.count;
}

// The mean seconds between a sensor's messages, or 0 if that is unknown.
static double period_of(const hm_sweeps *sweeps, const hm_sweep_source *source) {
    const hm_sweep_stream *stream = find_stream(sweeps, source->topic, source->header->frame);
    if (!stream || stream->count < 2 || is_shared(sweeps, stream)) {
        return 0;
    }
    return hm_ros_seconds(stream->last_ns - stream->first_ns) / (double)(stream->count - 1);
}

// Whether a warning of this kind is still to be given about the sensor. After this call it is not.
static bool claim_warning(hm_sweeps *sweeps, const hm_sweep_source *source, warning_kind kind) {
    hm_sweep_stream *stream = find_stream(sweeps, source->topic, source->header->frame);
    if (!stream) {
        return true; // The file has changed since its first pass.
    }

    const bool is_new = (stream->warned & 1U << kind) == 0;
    stream->warned |= 1U << kind;
    return is_new;
}

static void warn_of_unusable_times(hm_sweeps *sweeps, const hm_sweep_source *source, const hm_time_range *range) {
    if (!claim_warning(sweeps, source, UNUSABLE_TIMES)) {
        return;
    }

    hm_error cause = {"are not all finite"};
    if (range->is_finite) {
        hm_error_set(&cause, "run from %.12g to %.12g, which fits no sweep", range->first, range->last);
    }
    hm_warn(sweeps->warnings, "%s: the points' times (\"%s\" on %s) %s; such scans are not compensated for motion",
            sweeps->path, source->field->name, source->topic, cause.message);
}

static void warn_of_assumed_times(hm_sweeps *sweeps, const hm_sweep_source *source, const hm_time_range *range,
                                  const hm_time_scale *scale) {
    if (claim_warning(sweeps, source, ASSUMED_TIMES)) {
        hm_warn(sweeps->warnings,
                "%s: the points' times (\"%s\" on %s) run from %.12g to %.12g; they are taken to be %s %s; if that is "
                "wrong, ignore them with `deskewed`",
                sweeps->path, source->field->name, source->topic, range->first, range->last, scale->unit_name,
                scale->is_origin_assumed ? "on another clock, with the first point at the message's stamp"
                                         : "from the message's stamp");
    }
}

// Gives a scale that is not found if the times say nothing.
static hm_time_scale interpret_times(hm_sweeps *sweeps, const hm_sweep_source *source, const hm_time_range *range) {
    const hm_scalar_type type = source->field->type;
    const bool is_float32 = type.kind == HM_SCALAR_FLOAT && type.size == sizeof(float);
    const bool has_lost_precision = is_float32 && fabs(range->first) > coarse_float_time;
    const bool are_equal = range->first == range->last;
    if (range->is_finite && are_equal && !has_lost_precision) {
        return (hm_time_scale){0};
    }

    hm_time_scale scale = {0};
    if (range->is_finite && !are_equal) {
        const hm_time_evidence evidence = {.range = *range,
                                           .is_integer = type.kind != HM_SCALAR_FLOAT,
                                           .stamp = hm_ros_seconds(source->header->time_ns),
                                           .period = period_of(sweeps, source)};
        scale = hm_time_scale_of(&evidence);
    }

    if (!scale.is_found) {
        warn_of_unusable_times(sweeps, source, range);
    } else if (scale.is_unit_assumed || scale.is_origin_assumed) {
        warn_of_assumed_times(sweeps, source, range, &scale);
    }
    return scale;
}

// Moves the origin of a laser scan's times to its last ray, if its sensor stamps that. The first scan has it checked.
static hm_status settle_laser_origin(hm_sweeps *sweeps, const hm_sweep_source *source, const hm_timed_points *points,
                                     hm_time_scale *scale, hm_error *error) {
    hm_sweep_stream *stream = find_stream(sweeps, source->topic, source->header->frame);
    if (!stream) {
        return HM_OK;
    }

    if (stream->stamp_check.sweeps.count > 0) {
        HM_TRY(hm_stamp_check_run(&stream->stamp_check, sweeps->frames, source->fixed_frame, stream->frame,
                                  &stream->is_stamped_at_end, error));
        hm_stamp_check_free(&stream->stamp_check);
        if (stream->is_stamped_at_end) {
            hm_warn(sweeps->warnings,
                    "%s: the laser scans on %s fit together clearly better if they are stamped at their last ray "
                    "than at their first, so they are taken to be",
                    sweeps->path, source->topic);
        }
    }

    const double duration = hm_ros_laser_duration(points);
    if (stream->is_stamped_at_end && duration > 0 && duration * scale->unit <= HM_LONGEST_SWEEP) {
        scale->origin = duration;
    }
    return HM_OK;
}

static hm_status fill_table(hm_sweeps *sweeps, const hm_sweep_source *source, const hm_time_scale *scale,
                            hm_motion_table *table, hm_error *error) {
    const hm_sweep_frames sweep = {.frames = sweeps->frames,
                                   .fixed = source->fixed_frame,
                                   .sensor = source->header->frame,
                                   .stamp_ns = source->header->time_ns};
    bool is_extrapolated = false;
    HM_TRY(hm_sweep_motion(&sweep, scale, table, &is_extrapolated, error));

    if (is_extrapolated && table->moves && claim_warning(sweeps, source, ASSUMED_MOTION)) {
        hm_warn(sweeps->warnings,
                "%s: a sweep on %s reaches beyond the transforms, where the sensor is taken to keep its velocity",
                sweeps->path, source->topic);
    }
    return HM_OK;
}

hm_status hm_sweeps_deskew(hm_sweeps *sweeps, const hm_sweep_source *source, hm_timed_points *points, bool *has_moved,
                           hm_error *error) {
    *has_moved = false;
    hm_motion_table table = {.range = hm_time_range_of(points)};
    hm_time_scale scale = interpret_times(sweeps, source, &table.range);
    if (!scale.is_found) {
        return HM_OK;
    }
    if (source->field == &hm_ros_laser_time) {
        HM_TRY(settle_laser_origin(sweeps, source, points, &scale, error));
    }

    HM_TRY(fill_table(sweeps, source, &scale, &table, error));
    hm_deskew(&table, points);
    *has_moved = table.moves;
    return HM_OK;
}

void hm_sweeps_free(hm_sweeps *sweeps) {
    for (size_t i = 0; i < sweeps->streams.count; i++) {
        hm_stamp_check_free(&sweeps->streams.items[i].stamp_check);
    }
    hm_array_free(&sweeps->streams);
}
