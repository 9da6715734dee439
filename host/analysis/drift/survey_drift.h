// The corrections of all poses of a survey or a drive in files. Unlike a tracker, it also draws on the later scans.
#ifndef HM_HOST_ANALYSIS_DRIFT_SURVEY_DRIFT_H
#define HM_HOST_ANALYSIS_DRIFT_SURVEY_DRIFT_H

#include "host/analysis/drift/tracker.h"
#include "host/core/survey/survey.h"

// The scans of one sensor in a recording, or all scans of the survey that have no times.
typedef struct hm_drift_track {
    const char *path; // of its first scan; belongs to the survey
    bool is_recorded;
    uint64_t file;
    size_t sensor; // as in hm_scan_stamp
    hm_drift_tracker tracker;
    hm_drift_report report;
} hm_drift_track;

// It begins as zeros, which correct nothing.
typedef struct hm_survey_drift {
    HM_ARRAY(hm_correction) corrections; // for each scan, by its place in the survey
    HM_ARRAY(hm_drift_track) tracks;     // scans without an origin are in none
} hm_survey_drift;

typedef struct hm_survey_drift_request {
    const hm_survey *survey;
    const hm_sensor *sensor; // null: inferred for each scan
    double resolution;       // of the map that the scans are for
    // If it is null, the scans are made to agree with each other. That is done only for a drive: a survey from tripods,
    // or of only a few scans, gets no tracks and no corrections.
    const hm_drift_reference *reference;
} hm_survey_drift_request;

// Reads the survey once, without warnings or progress, and fills in a zeroed drift. The caller frees it, after a
// failure too.
hm_status hm_survey_drift_measure(hm_context *context, const hm_survey_drift_request *request, hm_survey_drift *drift,
                                  hm_error *error);

// Frees the corrections and the tracks.
void hm_survey_drift_free(hm_survey_drift *drift);

// Whether any pose is to be changed.
bool hm_survey_drift_corrects(const hm_survey_drift *drift);

// Whether the pose of the scan with this number in the survey is to be changed.
bool hm_survey_drift_moves(const hm_survey_drift *drift, uint64_t scan);

// The pose to use for the scan with this number in the survey.
hm_pose hm_survey_drift_pose(const hm_survey_drift *drift, uint64_t scan, const hm_pose *given);

#endif
