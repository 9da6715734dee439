// Reads a survey and measures some of its scans, and then interpolates each track's corrections between those.
#include "host/analysis/drift/survey_drift.h"

#include "host/analysis/drift/adjustment.h"
#include "host/core/survey/feed.h"
#include "kernels/point_records.h"

enum {
    // Of a large scan, between a third of this and this many points are held. They are thinned by three, since the
    // numbers of a lidar's rings and columns are mostly powers of two.
    MOST_HELD = 3 << 15,
    THINNING = 3,
    FEWEST_KEYFRAMES = 10 // of a drive; fewer scans are mostly drawn to their own points
};

// A scan takes a correction from the measurements within this many seconds of it.
static const double longest_gap = 3;

typedef struct scan_record {
    size_t track;
    uint64_t number; // in the survey
    size_t keyframe; // of a measured scan, where the scans are measured against each other
    hm_tracked_scan tracked;
    bool is_drifting;                    // by the measurements before it or after it
    const struct scan_record *around[2]; // the nearest that matched before and after it; itself, if it did
} scan_record;

typedef struct reader {
    const hm_survey_drift_request *request;
    hm_survey_drift *drift;
    HM_ARRAY(scan_record) records;
    HM_ARRAY(hm_keyframe) keyframes;
    bool is_no_drive; // the reading was ended for that reason

    // Of the scan that is being read.
    bool is_due;
    hm_point_statistics statistics;
    hm_coordinates held;
    size_t stride, seen; // every point whose number is a multiple of the stride is held
} reader;

static double time_of(const hm_feed_item *item) {
    return item->stamp.is_known ? item->stamp.seconds : NAN;
}

// Null where the scan is the first of its track.
static hm_drift_track *find_track(const hm_survey_drift *drift, const hm_feed_item *item) {
    for (size_t i = drift->tracks.count; i-- > 0;) {
        hm_drift_track *track = &drift->tracks.items[i];
        const bool is_same_sensor = track->file == item->scan.place.file && track->sensor == item->stamp.sensor;
        if (track->is_recorded == item->stamp.is_known && (is_same_sensor || !track->is_recorded)) {
            return track;
        }
    }
    return NULL;
}

static hm_sensor sensor_of(const reader *state) {
    return state->request->sensor ? *state->request->sensor : hm_infer_sensor(&state->statistics);
}

static void begin_scan(reader *state, const hm_feed_item *item) {
    const hm_drift_track *track = find_track(state->drift, item);
    state->is_due = !track || hm_drift_tracker_is_due(&track->tracker, time_of(item));
    state->statistics = (hm_point_statistics){0};
    state->held.count = 0;
    state->stride = 1;
    state->seen = 0;
}

static void thin_held(reader *state) {
    float *held = state->held.items;
    const size_t kept = state->held.count / 3 / THINNING;
    for (size_t i = 1; i < kept; i++) {
        memcpy(held + 3 * i, held + 3 * i * THINNING, sizeof(float[3]));
    }
    state->held.count = 3 * kept;
    state->stride *= THINNING;
}

static hm_status hold_points(reader *state, const hm_points *points, hm_error *error) {
    HM_TRY_ALLOC(hm_array_reserve(&state->held, 3 * (size_t)MOST_HELD), error);
    if (!state->request->sensor) {
        hm_point_statistics_add(&state->statistics, points);
    }

    for (size_t next = state->held.count / 3 * state->stride; next < state->seen + points->count;
         next += state->stride) {
        if (state->held.count == 3 * (size_t)MOST_HELD) {
            thin_held(state);
        }
        for (int axis = 0; axis < 3; axis++) {
            state->held.items[state->held.count++] = hm_point_coordinate(points, next - state->seen, axis);
        }
    }
    state->seen += points->count;
    return HM_OK;
}

// Measures the scan against the reference, or else keeps its sample for later.
static hm_status measure_scan(reader *state, const hm_feed_item *item, const hm_drift_tracker *tracker,
                              scan_record *record, hm_error *error) {
    const hm_sensor sensor = sensor_of(state);
    const hm_points points = hm_packed_points(state->held.items, state->held.count / 3);
    hm_keyframe keyframe = {.given = item->scan.hall_from_sensor};
    hm_drift_sample_take(&keyframe.sample, &points, &sensor);

    if (state->request->reference) {
        record->tracked =
            hm_drift_track_sample(tracker, state->request->reference, &keyframe.sample, &keyframe.given, time_of(item));
        return HM_OK;
    }

    record->tracked.is_measured = true;
    record->keyframe = state->keyframes.count;
    HM_TRY_ALLOC(hm_array_push(&state->keyframes, keyframe), error);
    return HM_OK;
}

static hm_status end_scan(reader *state, const hm_feed_item *item, hm_error *error) {
    hm_survey_drift *drift = state->drift;
    hm_drift_track *track = find_track(drift, item);
    if (!track) {
        const hm_drift_track added = {.path = item->scan.path,
                                      .is_recorded = item->stamp.is_known,
                                      .file = item->scan.place.file,
                                      .sensor = item->stamp.sensor};
        HM_TRY_ALLOC(hm_array_push(&drift->tracks, added), error);
        track = &drift->tracks.items[drift->tracks.count - 1];
    }

    scan_record record = {
        .track = (size_t)(track - drift->tracks.items), .number = item->scan.place.scan, .tracked.time = time_of(item)};
    if (state->is_due) {
        HM_TRY(measure_scan(state, item, &track->tracker, &record, error));
    }
    hm_drift_tracker_commit(&track->tracker, &record.tracked);
    HM_TRY_ALLOC(hm_array_push(&state->records, record), error);
    return HM_OK;
}

static hm_status take_item(void *user, const hm_feed_item *item, hm_error *error) {
    reader *state = user;
    const bool has_origin = item->scan.origin != HM_ORIGIN_NONE;
    if (item->event == HM_FEED_BEGIN) {
        begin_scan(state, item);
    } else if (item->event == HM_FEED_POINTS && has_origin && state->is_due) {
        HM_TRY(hold_points(state, &item->points, error));
    } else if (item->event == HM_FEED_END && has_origin) {
        HM_TRY(end_scan(state, item, error));
    }

    state->is_no_drive = !state->request->reference && (!has_origin || sensor_of(state).kind == HM_SENSOR_TRIPOD);
    if (state->is_no_drive) {
        return hm_fail_input(error, "the survey is no drive"); // only a failure ends a feed
    }
    return HM_OK;
}

static hm_status read_survey(hm_context *context, reader *state, hm_error *error) {
    const hm_survey_drift_request *request = state->request;
    hm_survey quiet = *request->survey;
    quiet.options.warnings = (hm_warnings){0};

    const hm_feed feed = {.survey = &quiet,
                          .resolution = request->resolution,
                          .sensor_range = request->sensor ? request->sensor->max_range : hm_default_sensor().max_range,
                          .ranks = 1,
                          .reads_ahead = hm_pool_threads(context->pool) > 1,
                          .take = take_item,
                          .user = state};
    const hm_status status = hm_feed_run(&feed, error);
    return state->is_no_drive ? HM_OK : status;
}

static hm_status measure_keyframes(hm_context *context, reader *state, hm_error *error) {
    if (state->is_no_drive || state->keyframes.count < FEWEST_KEYFRAMES) {
        state->records.count = 0;
        state->drift->tracks.count = 0;
        return HM_OK;
    }

    HM_TRY(hm_adjust_keyframes(context->pool, state->keyframes.items, state->keyframes.count,
                               state->request->resolution, error));
    for (scan_record *record = state->records.items; record < hm_array_end(&state->records); record++) {
        if (record->tracked.is_measured) {
            record->tracked.measurement = state->keyframes.items[record->keyframe].measurement;
        }
    }
    return HM_OK;
}

static int order_records(const void *a, const void *b) {
    const scan_record *first = a, *second = b;
    return first->track != second->track ? HM_ORDER(first->track, second->track)
                                         : HM_ORDER(first->number, second->number);
}

// Goes through sorted records forwards (side 0) or backwards (side 1), and tells each what lies behind it.
static void pass_along(scan_record *records, size_t count, int side) {
    const scan_record *last_match = NULL;
    uint32_t drifting_for = 0;
    for (size_t i = 0; i < count; i++) {
        scan_record *record = &records[side == 0 ? i : count - 1 - i];
        if (last_match &&
            (last_match->track != record->track || last_match->tracked.stands_alone || record->tracked.stands_alone)) {
            last_match = NULL;
            drifting_for = 0;
        }

        if (record->tracked.measurement.is_matched) {
            last_match = record;
            drifting_for = hm_drifting_for(drifting_for, &record->tracked.measurement);
        }
        record->is_drifting = record->is_drifting || drifting_for > 0;

        const bool is_near = last_match && fabs(last_match->tracked.time - record->tracked.time) <= longest_gap;
        record->around[side] = is_near || last_match == record ? last_match : NULL;
    }
}

static hm_correction interpolate(const scan_record *record) {
    const scan_record *before = record->around[0] ? record->around[0] : record->around[1];
    const scan_record *after = record->around[1] ? record->around[1] : before;
    if (!before) {
        return (hm_correction){0};
    }

    const double span = after->tracked.time - before->tracked.time;
    const double share = span > 0 ? fmin(fmax((record->tracked.time - before->tracked.time) / span, 0), 1) : 0;
    const hm_drift_measurement *first = &before->tracked.measurement;
    const hm_correction change = hm_correction_add(&after->tracked.measurement.correction, -1, &first->correction);
    const hm_correction between = hm_correction_add(&first->correction, share, &change);
    return hm_correction_if_needed(&between, first->deviation, record->is_drifting);
}

static hm_status spread_corrections(reader *state, hm_error *error) {
    hm_survey_drift *drift = state->drift;
    if (state->records.count == 0) {
        return HM_OK;
    }
    HM_TRY_ALLOC(hm_array_resize(&drift->corrections, state->records.items[state->records.count - 1].number + 1),
                 error);
    memset(drift->corrections.items, 0, drift->corrections.count * sizeof *drift->corrections.items);

    hm_array_sort(&state->records, order_records);
    pass_along(state->records.items, state->records.count, 0);
    pass_along(state->records.items, state->records.count, 1);

    bool is_unmatched = false; // each track begins with a measurement
    for (const scan_record *record = state->records.items; record < hm_array_end(&state->records); record++) {
        const hm_drift_measurement *measured = &record->tracked.measurement;
        hm_drift_report *report = &drift->tracks.items[record->track].report;
        if (record->tracked.is_measured) {
            is_unmatched = !measured->is_matched;
        }
        if (measured->is_matched) {
            hm_drift_report_add_match(report, &measured->correction);
        }

        drift->corrections.items[record->number] = interpolate(record);
        hm_drift_report_add_scan(report, &drift->corrections.items[record->number], is_unmatched);
    }
    return HM_OK;
}

static hm_status measure(hm_context *context, reader *state, hm_error *error) {
    HM_TRY(read_survey(context, state, error));
    if (!state->request->reference) {
        HM_TRY(measure_keyframes(context, state, error));
    }
    return spread_corrections(state, error);
}

hm_status hm_survey_drift_measure(hm_context *context, const hm_survey_drift_request *request, hm_survey_drift *drift,
                                  hm_error *error) {
    reader state = {.request = request, .drift = drift};
    const hm_status status = measure(context, &state, error);

    hm_array_free(&state.records);
    hm_array_free(&state.keyframes);
    hm_array_free(&state.held);
    return status;
}

void hm_survey_drift_free(hm_survey_drift *drift) {
    hm_array_free(&drift->corrections);
    hm_array_free(&drift->tracks);
}

bool hm_survey_drift_corrects(const hm_survey_drift *drift) {
    for (size_t i = 0; i < drift->tracks.count; i++) {
        if (drift->tracks.items[i].report.corrected > 0) {
            return true;
        }
    }
    return false;
}

bool hm_survey_drift_moves(const hm_survey_drift *drift, uint64_t scan) {
    return scan < drift->corrections.count && !hm_correction_is_zero(&drift->corrections.items[scan]);
}

hm_pose hm_survey_drift_pose(const hm_survey_drift *drift, uint64_t scan, const hm_pose *given) {
    return hm_survey_drift_moves(drift, scan) ? hm_correction_apply(&drift->corrections.items[scan], given) : *given;
}
