// Measures a few times a second, predicts in between, and decides which corrections are worth applying.
#include "host/analysis/drift/tracker.h"

// A robot counts as drifting for this many measurements, or about 20 s. Wandering poses pass through the right place
// now and then, but do not stay there for so long.
enum { DRIFTING_MEASUREMENTS = 100 };

// Scans are measured this many seconds apart, or more. It is a little below 0.2, so that every second scan of a lidar
// at 10 Hz is measured whatever the jitter of its stamps.
static const double period = 0.18;
// A correction is extrapolated for at most this many seconds, and then held until it is stale.
static const double longest_prediction = 0.5, stale_after = 3;
// In deviations: a robot begins to count as drifting beyond the first, and goes on to beyond the second. A good robot's
// poses are often beyond one deviation, and hardly ever beyond three.
static const double drift_begins = 3, drift_goes_on = 2;

static bool add_size(cJSON *object, const char *name, hm_drift_size size) {
    cJSON *json = hm_json_add_object(object, name);
    return hm_json_add_number(json, "shift", hm_round_to_millionths(size.shift)) &&
           hm_json_add_number(json, "turn", hm_round_to_millionths(size.turn));
}

bool hm_drift_report_add_json(const hm_drift_report *report, cJSON *object) {
    return hm_json_add_number(object, "scans", (double)report->scans) &&
           hm_json_add_number(object, "corrected", (double)report->corrected) &&
           hm_json_add_number(object, "unmatched", (double)report->unmatched) &&
           add_size(object, "present", report->present) && add_size(object, "largest", report->largest);
}

// A time that is unknown, or before the last, makes it due too.
bool hm_drift_tracker_is_due(const hm_drift_tracker *tracker, double time) {
    const double elapsed = time - tracker->measured_at;
    return !(tracker->has_measured && elapsed >= 0 && elapsed < period);
}

// Zeros where there has been no match lately.
static hm_correction predict(const hm_drift_tracker *tracker, double time) {
    const double elapsed = time - tracker->matched_at;
    if (!(elapsed >= 0 && elapsed <= stale_after)) {
        return (hm_correction){0};
    }

    const hm_correction predicted =
        hm_correction_add(&tracker->correction, fmin(elapsed, longest_prediction), &tracker->rate);
    const hm_drift_size bound = {HM_MOST_DRIFT_SHIFT, HM_MOST_DRIFT_TURN};
    return hm_correction_ratio(&predicted, bound) <= 1 ? predicted : tracker->correction;
}

uint32_t hm_drifting_for(uint32_t before, const hm_drift_measurement *measurement) {
    if (!measurement->is_matched) {
        return before;
    }

    const double ratio = hm_correction_ratio(&measurement->correction, measurement->deviation);
    if (ratio > (before > 0 ? drift_goes_on : drift_begins)) {
        return DRIFTING_MEASUREMENTS;
    }
    return before > 0 ? before - 1 : 0;
}

hm_correction hm_correction_if_needed(const hm_correction *correction, hm_drift_size deviation, bool is_drifting) {
    return is_drifting && hm_correction_ratio(correction, deviation) > 1 ? *correction : (hm_correction){0};
}

static hm_correction carried_to(const hm_drift_tracker *tracker, double time) {
    const hm_correction predicted = predict(tracker, time);
    return hm_correction_if_needed(&predicted, tracker->deviation, tracker->drifting_for > 0);
}

hm_tracked_scan hm_drift_track_sample(const hm_drift_tracker *tracker, const hm_drift_reference *reference,
                                      const hm_drift_sample *sample, const hm_pose *given, double time) {
    const hm_drift_tracker fresh = {0};
    hm_tracked_scan tracked = {.time = time, .is_measured = true};
    if (sample->sensor.kind == HM_SENSOR_TRIPOD) {
        tracked.stands_alone = true;
        tracker = &fresh;
    }

    // A stale correction is still a good guess, since the measurement tries the given pose too.
    const hm_correction guess =
        time - tracker->matched_at <= stale_after ? predict(tracker, time) : tracker->correction;
    tracked.measurement = hm_measure_drift(reference, sample, given, &guess);

    const hm_drift_measurement *measured = &tracked.measurement;
    if (measured->is_matched) {
        const bool is_drifting = hm_drifting_for(tracker->drifting_for, measured) > 0;
        tracked.applied = hm_correction_if_needed(&measured->correction, measured->deviation, is_drifting);
    } else {
        tracked.applied = carried_to(tracker, time);
    }
    return tracked;
}

static hm_sensor sensor_of(const hm_drift_scan *scan) {
    if (scan->sensor) {
        return *scan->sensor;
    }

    hm_point_statistics statistics = {0};
    hm_point_statistics_add(&statistics, scan->points);
    return hm_infer_sensor(&statistics);
}

hm_tracked_scan hm_drift_track_scan(const hm_drift_tracker *tracker, const hm_drift_reference *reference,
                                    const hm_drift_scan *scan) {
    const bool is_tripod = scan->sensor && scan->sensor->kind == HM_SENSOR_TRIPOD;
    if (!is_tripod && !hm_drift_tracker_is_due(tracker, scan->time)) {
        return (hm_tracked_scan){.time = scan->time, .applied = carried_to(tracker, scan->time)};
    }

    const hm_sensor sensor = sensor_of(scan);
    hm_drift_sample sample;
    hm_drift_sample_take(&sample, scan->points, &sensor);
    return hm_drift_track_sample(tracker, reference, &sample, &scan->given, scan->time);
}

// The lesser of two slopes with one sign, and otherwise 0 (minmod). So a localiser's jump is not extrapolated.
static double common_slope(double a, double b) {
    if (a * b <= 0) {
        return 0;
    }
    return fabs(a) < fabs(b) ? a : b;
}

static void follow_match(hm_drift_tracker *tracker, const hm_drift_measurement *measured, double time) {
    const hm_correction zeros = {0};
    const double elapsed = time - tracker->matched_at;
    hm_correction slope = zeros;
    if (tracker->deviation.shift > 0 && elapsed >= period && elapsed <= stale_after) {
        const hm_correction change = hm_correction_add(&measured->correction, -1, &tracker->correction);
        slope = hm_correction_add(&zeros, 1 / elapsed, &change);
    }

    for (int axis = 0; axis < 3; axis++) {
        tracker->rate.shift[axis] = common_slope(slope.shift[axis], tracker->slope.shift[axis]);
        tracker->rate.turn[axis] = common_slope(slope.turn[axis], tracker->slope.turn[axis]);
    }
    tracker->slope = slope;
    tracker->correction = measured->correction;
    tracker->deviation = measured->deviation;
    tracker->matched_at = time;
    tracker->drifting_for = hm_drifting_for(tracker->drifting_for, measured);
}

void hm_drift_report_add_match(hm_drift_report *report, const hm_correction *correction) {
    report->present = hm_correction_size(correction);
    report->largest.shift = fmax(report->largest.shift, report->present.shift);
    report->largest.turn = fmax(report->largest.turn, report->present.turn);
}

void hm_drift_report_add_scan(hm_drift_report *report, const hm_correction *applied, bool is_unmatched) {
    report->scans++;
    report->corrected += !hm_correction_is_zero(applied);
    report->unmatched += is_unmatched;
}

void hm_drift_tracker_commit(hm_drift_tracker *tracker, const hm_tracked_scan *tracked) {
    if (tracked->is_measured) {
        tracker->has_measured = true;
        tracker->measured_at = tracked->time;
        tracker->is_unmatched = !tracked->measurement.is_matched;
    }
    if (tracked->measurement.is_matched) {
        follow_match(tracker, &tracked->measurement, tracked->time);
        hm_drift_report_add_match(&tracker->report, &tracked->measurement.correction);
    }
    hm_drift_report_add_scan(&tracker->report, &tracked->applied, tracker->is_unmatched);

    if (tracked->stands_alone) {
        *tracker = (hm_drift_tracker){.report = tracker->report};
    }
}
