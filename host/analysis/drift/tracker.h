// Follows one robot's drift against a model from scan to scan. It looks at no later scan, and allocates nothing.
//
//     const hm_tracked_scan tracked = hm_drift_track_scan(&tracker, &reference, &scan);
//     const hm_pose used = hm_correction_apply(&tracked.applied, &scan.given);
//     ... add the scan at that pose ...
//     hm_drift_tracker_commit(&tracker, &tracked);
#ifndef HM_HOST_ANALYSIS_DRIFT_TRACKER_H
#define HM_HOST_ANALYSIS_DRIFT_TRACKER_H

#include "host/analysis/drift/measurement.h"

// What a user is told of one robot. It begins as zeros.
typedef struct hm_drift_report {
    uint64_t scans;
    uint64_t corrected;    // scans whose pose was changed
    uint64_t unmatched;    // scans whose measurement, or the last one before them, did not match the model
    hm_drift_size present; // at the last measurement that matched, whether or not it called for a correction
    hm_drift_size largest; // of each part, over those measurements
} hm_drift_report;

// Counts a scan with the correction that it got.
void hm_drift_report_add_scan(hm_drift_report *report, const hm_correction *applied, bool is_unmatched);

// Records the correction that a measurement has found.
void hm_drift_report_add_match(hm_drift_report *report, const hm_correction *correction);

// Adds `scans`, `corrected`, `unmatched`, `present` and `largest` to an object. The last two have a `shift` and a
// `turn`. Returns false where memory runs out or the object is null.
bool hm_drift_report_add_json(const hm_drift_report *report, cJSON *object);

// It begins as zeros, and holds no pointer. All but the report may be set to zeros at any time, and should be when the
// robot boots or the model is replaced. The next scan is then measured afresh.
typedef struct hm_drift_tracker {
    hm_drift_report report;

    bool has_measured, is_unmatched; // the second is about the last measurement
    double measured_at;              // the time of the last measurement
    double matched_at;               // and of the last that matched, from which the next three are
    hm_correction correction;
    hm_correction slope; // for each second, since the match before
    hm_correction rate;  // for each second, as far as the last two slopes agree
    hm_drift_size deviation;
    uint32_t drifting_for; // the robot counts as drifting for this many more measurements
} hm_drift_tracker;

typedef struct hm_drift_scan {
    const hm_points *points; // in the sensor's frame
    const hm_sensor *sensor; // null: inferred from the points
    hm_pose given;           // it must be rigid
    double time;             // in seconds on any one clock; NaN where it is not known, and the scan is then measured
} hm_drift_scan;

// All that a scan does to a tracker. Committing the same ones in the same order gives the same tracker.
typedef struct hm_tracked_scan {
    double time;
    bool is_measured;
    bool stands_alone;                // it is a tripod's station, which has nothing to do with the one before
    hm_drift_measurement measurement; // zeros unless it was measured
    hm_correction applied;            // zeros where the pose is left alone
} hm_tracked_scan;

// Decides a scan's correction, by a measurement if one is due and otherwise by prediction. A pose within its sensor's
// stated error is always left alone, and so is one within three times that unless the robot has lately been further
// off.
hm_tracked_scan hm_drift_track_scan(const hm_drift_tracker *tracker, const hm_drift_reference *reference,
                                    const hm_drift_scan *scan);

// Does the same for a scan whose sample has been taken, and always measures it.
hm_tracked_scan hm_drift_track_sample(const hm_drift_tracker *tracker, const hm_drift_reference *reference,
                                      const hm_drift_sample *sample, const hm_pose *given, double time);

// Whether hm_drift_track_scan would measure a scan of this time that is not a tripod's.
bool hm_drift_tracker_is_due(const hm_drift_tracker *tracker, double time);

// Advances the tracker and its report, once the scan has been accepted.
void hm_drift_tracker_commit(hm_drift_tracker *tracker, const hm_tracked_scan *tracked);

// For how many more measurements a robot counts as drifting after this one, given that number before it.
uint32_t hm_drifting_for(uint32_t before, const hm_drift_measurement *measurement);

// The correction, or zeros where it is within the deviation or the robot is not drifting.
hm_correction hm_correction_if_needed(const hm_correction *correction, hm_drift_size deviation, bool is_drifting);

#endif
