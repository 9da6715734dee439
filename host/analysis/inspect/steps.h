// What the files of the inspection share.
#ifndef HM_HOST_ANALYSIS_INSPECT_STEPS_H
#define HM_HOST_ANALYSIS_INSPECT_STEPS_H

#include "host/analysis/inspect/inspection.h"

static inline const hm_prepared_shape *hm_shape_of(const hm_inspection *job, size_t object) {
    return &job->shapes.items[job->twin->objects.items[object].shape];
}

// shapes.c
hm_status hm_prepare_shapes(hm_inspection *job, hm_error *error);
// Of an object at a pose, grown by a margin.
hm_box hm_bounds_at(const hm_inspection *job, size_t object, const hm_pose *pose, double margin);

// intake.c: sorts the points into their cells, with no owners.
bool hm_settle_points(hm_inspection *job);

// witnesses.c
bool hm_range_sample_begin(hm_inspection *job);
void hm_range_sample_add(hm_range_sample *rays, const float point[3]);
// From the first so many samples.
hm_ray_tally hm_ray_tally_for(const hm_inspection *job, size_t object, const hm_pose *pose, size_t samples);
// The share that is confirmed; 1 without evidence.
double hm_agreement(hm_ray_tally evidence);

// selection.c
typedef HM_ARRAY(uint32_t) hm_indices;

// It begins as zeros.
typedef struct hm_selection {
    hm_indices indices;
    hm_fit_points points;
} hm_selection;

bool hm_is_owned(const hm_inspection *job, size_t point);
// Appends the points in a box that lie on `owner`, or with HM_NOBODY on nothing. False where memory runs out.
bool hm_select(const hm_inspection *job, const hm_box *box, uint16_t owner, hm_indices *indices);
// Shuffles the indices from `first` on, and keeps at most so many of them.
void hm_select_some(hm_indices *indices, size_t first, size_t most);
// Makes the points of the indices, and has the ICP use them.
hm_status hm_selection_use(hm_inspection *job, hm_selection *selection, hm_error *error);
void hm_selection_free(hm_selection *selection);
// A fit of an object at a pose to a run of the selection, about their middle.
hm_fit hm_fit_for(const hm_inspection *job, size_t object, const hm_pose *pose, const hm_indices *indices, size_t first,
                  size_t end);
// Gives an object that was found the points to which it is the nearest.
hm_status hm_claim_points(hm_inspection *job, size_t object, hm_error *error);
// From a point to the nearest one that was kept, or the reach.
double hm_gap_to_points(const hm_inspection *job, const double point[3], double reach);

// votes.c
typedef struct hm_lead {
    hm_pose pose;
    double votes;
} hm_lead;

enum { HM_MOST_LEADS = 6 };

// The places near its own where an object meets most points that lie on nothing, at so many headings.
bool hm_find_leads(const hm_inspection *job, size_t object, int headings, hm_lead leads[HM_MOST_LEADS], size_t *count);

// matching.c: sets `is_found` and a first `built`, and gives the points their owners.
hm_status hm_match_objects(hm_inspection *job, hm_error *error);
// measuring.c: the rest of each object's fields.
hm_status hm_measure_objects(hm_inspection *job, hm_error *error);
// verdicts.c: from the covariance of its reference's shift and its rotation vector.
void hm_judge_object(hm_inspection *job, size_t index, const hm_matrix *covariance);
// extras.c
bool hm_find_extras(hm_inspection *job);

// density.c
#define HM_DENSITY_REACH 0.25
bool hm_place_gauges(hm_inspection *job);
void hm_gauge_point(hm_inspection *job, const float point[3]);
void hm_settle_gauges(hm_inspection *job);

#endif
