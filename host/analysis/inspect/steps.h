// The steps of an inspection, and what they share. Only the files of this folder include it.
#ifndef HM_HOST_ANALYSIS_INSPECT_STEPS_H
#define HM_HOST_ANALYSIS_INSPECT_STEPS_H

#include "host/analysis/inspect/inspection.h"

// A point within this of the height at which the objects stand is taken for the floor.
#define HM_INSPECTED_FLOOR_BAND 0.05

// The prepared shape of one of the twin's objects.
static inline const hm_prepared_shape *hm_shape_of(const hm_inspection *inspection, size_t object) {
    return &inspection->shapes.items[inspection->twin->objects.items[object].shape];
}

// The box that reaches this far from a point along each axis.
static inline hm_box hm_cube_around(const double point[3], double reach) {
    return (hm_box){{point[0] - reach, point[1] - reach, point[2] - reach},
                    {point[0] + reach, point[1] + reach, point[2] + reach}};
}

// ---- shapes.c

// Fills in the inspection's shapes and its BVH, and gives the BVH to its ICP.
hm_status hm_prepare_shapes(hm_inspection *inspection, hm_error *error);
// The bounds of an object at a pose, after its shape's own bounds have grown by the margin on every side.
hm_box hm_bounds_at(const hm_inspection *inspection, size_t object, const hm_pose *pose, double margin);

// ---- intake.c

// Sorts the kept points, of which there must be one, into their cells. None has an owner afterwards.
hm_status hm_sort_kept_points(hm_inspection *inspection, hm_error *error);

// ---- range_samples.c

// The samples of a shape that are checked against the rays: while hypotheses are compared, and for a verdict.
enum { HM_HYPOTHESIS_SAMPLES = 256, HM_VERDICT_SAMPLES = 512 };

// Gives the newest scan an empty cube map, if it is one of those that keep their rays. It may free earlier scans' maps.
hm_status hm_range_samples_begin(hm_inspection *inspection, hm_error *error);
// Stores the ray to a point in the sensor's frame, in place of any other in its texel.
void hm_range_sample_add(hm_range_sample *cube_map, const float point[3]);
// Whether any scan has kept its rays.
bool hm_has_range_samples(const hm_inspection *inspection);
// Checks the first so many samples of an object at a pose, at most HM_VERDICT_SAMPLES, against the rays of all scans.
hm_ray_tally hm_ray_tally_for(const hm_inspection *inspection, size_t object, const hm_pose *pose, size_t samples);
// The share of the samples that rays met which they confirmed. It is 1 if they met none.
double hm_ray_agreement(hm_ray_tally tally);

// ---- selection.c, for points that are sorted into their cells

typedef HM_ARRAY(uint32_t) hm_indices;

// Some of the kept points. It begins as zeros.
typedef struct hm_selection {
    hm_indices indices;
    hm_fit_points points; // as hm_selection_use last made them
} hm_selection;

// Whether a kept point lies on its owner, rather than only near it.
bool hm_is_owned(const hm_inspection *inspection, size_t point);
// Appends the indices of the points in a box that lie on `owner` or, with HM_NO_OWNER, on no object.
hm_status hm_select(const hm_inspection *inspection, const hm_box *box, uint16_t owner, hm_indices *indices,
                    hm_error *error);
// Replaces the indices from `first` on by a random sample of at most `most` of them, in random order.
void hm_select_sample(hm_indices *indices, size_t first, size_t most);
// Makes the ICP's points from the selection's indices. The ICP borrows them until this is called again.
hm_status hm_selection_use(hm_inspection *inspection, hm_selection *selection, hm_error *error);
// Frees its arrays and leaves it empty.
void hm_selection_free(hm_selection *selection);
// A fit of the points from index `first` on to an object at a pose. Its pivot is their centroid.
hm_fit hm_fit_for(const hm_inspection *inspection, size_t object, const hm_pose *pose, const hm_indices *indices,
                  size_t first);
// Makes an object, at its built pose, the owner of the points near it that have no nearer one. It replaces the ICP's
// points.
hm_status hm_claim_points(hm_inspection *inspection, size_t object, hm_error *error);
// The distance from a position to the nearest kept point, or `reach` if that is less.
double hm_distance_to_points(const hm_inspection *inspection, const double position[3], double reach);

// ---- votes.c

enum { HM_MOST_VOTED_POSES = 6 };

typedef struct hm_voted_pose {
    hm_pose pose;
    double votes; // weighted, so that nearer and less turned poses have more
} hm_voted_pose;

// The one with the most votes comes first.
typedef struct hm_voted_poses {
    hm_voted_pose items[HM_MOST_VOTED_POSES];
    size_t count;
} hm_voted_poses;

// Finds the poses, within the maximum shift of the design along the floor, at which an object meets most of the points
// that lie on no object. It tries so many evenly spaced headings, of which the first is the design's.
hm_status hm_vote_for_poses(const hm_inspection *inspection, size_t object, int headings, hm_voted_poses *best,
                            hm_error *error);

// ---- matching.c

// Sets each object's `at_design` and `is_found`, and a rough `built`. Gives the points their owners.
hm_status hm_match_objects(hm_inspection *inspection, hm_error *error);

// ---- measuring.c

// Refines the poses of the objects that were matched, and fills in the remaining fields of all objects.
hm_status hm_measure_objects(hm_inspection *inspection, hm_error *error);

// ---- verdicts.c

// Sets an object's verdict and, if it is found, its offset and what belongs to that. The covariance is of its reference
// point's shift and its rotation vector. Calls for different objects may run at once.
void hm_judge_object(hm_inspection *inspection, size_t index, const hm_matrix *covariance);

// ---- extras.c

// Fills in the extras from the points that have no owner.
hm_status hm_find_extras(hm_inspection *inspection, hm_error *error);

// ---- density.c

// A greater distance from the twin to the nearest point is reported as this.
#define HM_DENSITY_REACH 0.25

// Places the distance samples on the designed objects, but not on the building. It is due before the first scan.
hm_status hm_density_begin(hm_inspection *inspection, hm_error *error);
// Updates the distance samples that are close to a scan's point.
void hm_density_add_point(hm_inspection *inspection, const float point[3]);
// Gives each distance sample, if there are any, its final distance. The kept points must be sorted.
void hm_density_finish(hm_inspection *inspection);

#endif
