// Adjusting all the poses of a survey or a drive together.
//
//     Stage    What it does                                                                     File
//     track    aligns each scan of a drive with the last few, and gathers scans into submaps    trajectory.c
//     link     registers each submap with its neighbours, and closes loops                      linking.c
//     place    searches for the submaps that have no pose, or one that led nowhere              placement.c
//     solve    adjusts all poses, and decides what holds the frame                              adjustment.c
#ifndef HM_HOST_ANALYSIS_POSE_GRAPH_ADJUSTMENT_H
#define HM_HOST_ANALYSIS_POSE_GRAPH_ADJUSTMENT_H

#include "host/analysis/align/registration.h"
#include "host/core/integrate/filter.h"
#include "host/core/survey/survey.h"

typedef struct hm_adjustment_request {
    const hm_survey *survey;      // is read once, from its first scan; its progress goes from 0 to a half
    const hm_sensor *sensor;      // null: inferred for each scan
    const hm_scan_filter *filter; // whose masks apply; may be null
    const hm_map *map;            // that the scans are to join, and which then holds the frame; may be null or empty
    bool keeps_going;             // what cannot be read is passed over in silence
} hm_adjustment_request;

typedef struct hm_adjusted_scan {
    const char *path; // belongs to the survey
    hm_survey_place place;
    hm_pose given;       // the sensor's pose in the hall as the survey has it, after its mount and transform
    bool has_given_pose; // otherwise that is only a stand-in
    bool points_in_hall;
    hm_pose former_pose; // of such a scan, the sensor's pose among the points as its file has them
    bool is_left_out;    // it has no given pose, and could not be placed

    // Its pose is the sensor's in the hall. One that is not aligned follows its neighbours as the given poses do. The
    // other figures are those of its best registration, whose residual includes what the adjustment left unmet.
    hm_registration alignment;
} hm_adjusted_scan;

// A registration between two places that the survey has reached by a long way round.
typedef struct hm_loop {
    size_t earlier, later; // among the adjusted scans
    bool is_closed;        // otherwise it was rejected, since it contradicts the other registrations
    double gap;            // by how far the given poses miss it, or NaN without them
    double residual;       // by how far the adjusted poses do
} hm_loop;

// What holds the adjusted poses in the hall.
typedef enum hm_gauge { HM_GAUGE_FIRST_SCAN, HM_GAUGE_GIVEN_POSES, HM_GAUGE_MAP } hm_gauge;

// It begins as zeros.
typedef struct hm_adjustment {
    HM_ARRAY(hm_adjusted_scan) scans; // those that could be read, in the survey's order
    HM_ARRAY(hm_loop) loops;
    hm_gauge gauge;
} hm_adjustment;

// Finds the poses of all of a survey's scans. A scan that does not align is no failure, but one without an origin is
// refused. The result does not depend on the number of threads. The caller frees it, after a failure too.
hm_status hm_adjust_survey(hm_context *context, const hm_adjustment_request *request, hm_adjustment *adjustment,
                           hm_error *error);

// Frees the lists.
void hm_adjustment_free(hm_adjustment *adjustment);

// Refuses a scan that has no origin, and so no pose to refine.
hm_status hm_check_refinable(const hm_survey_scan *scan, hm_error *error);

// A scan at its given pose, with an alignment of zeros.
hm_adjusted_scan hm_unadjusted_scan(const hm_survey_scan *scan);

// answers.c:

// The scan at this place of the survey, or null where none could be read.
const hm_adjusted_scan *hm_adjustment_find(const hm_adjustment *adjustment, const hm_survey_place *place);

// Warns of the scans that are not aligned or are left out, and of the loops that were rejected.
void hm_adjustment_warn(const hm_adjustment *adjustment, const hm_warnings *warnings);

// Adds the fields that docs/pose-graph.md lists to an object. False where memory runs out.
bool hm_adjustment_add_json(const hm_adjustment *adjustment, cJSON *object);

// Writes the poses as a table that, as the survey's poses, gives the hm_pose_as_read of each. It warns if the survey
// has a mount or a transform, which the poses already include.
hm_status hm_adjustment_write(const hm_adjustment *adjustment, const hm_survey *survey, const char *path,
                              hm_error *error);

#endif
