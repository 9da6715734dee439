// The steps of an inspection, and what they share. Only the files of this folder include it.
#ifndef HM_HOST_ANALYSIS_INSPECT_STEPS_H
#define HM_HOST_ANALYSIS_INSPECT_STEPS_H

#include "host/analysis/inspect/inspection.h"
#include "host/analysis/inspect/matrices.h"

// A point within this of the height at which the objects stand is taken for the floor.
#define HM_INSPECTED_FLOOR_BAND 0.05
// A point that is farther than this from every object has no owner. In millimetres it must fit into a byte.
#define HM_CLAIM_REACH 0.1
// A model whose size is off by up to this share still stands for its object.
#define HM_MOST_SIZE_ERROR 0.05
// A robot's pose error changes over about this much travel, as its localiser's landmarks come and go.
#define HM_USUAL_DRIFT_LENGTH 10.0
// This bounds a point's noise from below, for sensors that claim to be exact.
#define HM_LEAST_NOISE 2e-4
// This share of the range noise does not average out over a surface: noise carries points around edges, and a real
// sensor's range depends on the material and the angle.
#define HM_SYSTEMATIC_NOISE_SHARE 0.1

// The prepared shape of one of the twin's objects.
static inline const hm_prepared_shape *hm_shape_of(const hm_inspection *inspection, size_t object) {
    return &inspection->shapes.items[inspection->twin->objects.items[object].shape];
}

// Whether an object is the building around other objects. A twin's only object is reported like equipment, whatever it
// is.
static inline bool hm_is_shell_of_others(const hm_inspection *inspection, size_t object) {
    return inspection->objects.count > 1 && inspection->objects.items[object].is_shell;
}

// The box that reaches this far from a point along each axis.
static inline hm_box hm_cube_around(const double point[3], double reach) {
    return (hm_box){{point[0] - reach, point[1] - reach, point[2] - reach},
                    {point[0] + reach, point[1] + reach, point[2] + reach}};
}

// ---- inspection.c

// The distance from a surface within which a sensor's point lies on it.
double hm_inlier_distance_for(const hm_sensor *sensor);

// ---- shapes.c

// Fills in the inspection's shapes and its BVH, and gives the BVH to its ICP.
hm_status hm_prepare_shapes(hm_inspection *inspection, hm_error *error);
// The bounds of an object at a pose, after its shape's own bounds have grown by the margin on every side.
hm_box hm_bounds_at(const hm_inspection *inspection, size_t object, const hm_pose *pose, double margin);
// Likewise, but without the lowest part of an object that is tall enough, as the floor beside it would pass for its
// sides.
hm_box hm_bounds_above_floor(const hm_inspection *inspection, size_t object, const hm_pose *pose, double margin);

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

// A ray that a scan measured. Its direction has length 1. A point without a scanner is a ray of range and direction 0.
typedef struct hm_real_ray {
    float origin[3], direction[3], range;
    bool ends_in_box; // from which it was sampled; only then can it confirm a pose
} hm_real_ray;

typedef HM_ARRAY(hm_real_ray) hm_real_rays;

// What some rays say of a shape at a pose, as numbers of rays.
typedef struct hm_ray_support {
    double confirmed; // they ended on it; one counts less the farther off it ended
    double passed;    // they went through it
} hm_ray_support;

// Replaces the rays by a random sample of at most so many of those that end in a box or cross it. A ray may repeat.
hm_status hm_sample_rays(const hm_inspection *inspection, const hm_box *box, size_t most, hm_real_rays *rays,
                         hm_error *error);
// Checks an object at a pose against the rays. Unlike a tally, this judges any two poses by the same rays.
hm_ray_support hm_ray_support_for(const hm_inspection *inspection, size_t object, const hm_pose *pose,
                                  const hm_real_rays *rays);

// ---- selection.c, for points that are sorted into their cells

typedef HM_ARRAY(uint32_t) hm_indices;

// Some of the kept points. It begins as zeros.
typedef struct hm_selection {
    hm_indices indices;
    hm_fit_points points; // as hm_selection_use last made them
} hm_selection;

typedef enum hm_point_filter {
    HM_POINTS_ON,         // those that lie on the object or, with HM_NO_OWNER, on no object
    HM_POINTS_NEAR,       // those whose owner it is
    HM_POINTS_ON_NO_OTHER // those that lie on it or on no object
} hm_point_filter;

// Whether a kept point lies on its owner, rather than only near it.
bool hm_is_owned(const hm_inspection *inspection, size_t point);
// Appends the indices of the points in a box that pass the filter.
hm_status hm_select(const hm_inspection *inspection, const hm_box *box, hm_point_filter filter, size_t object,
                    hm_indices *indices, hm_error *error);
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
// Takes from an object the points that it claimed at its built pose, and lets the other found objects claim them. It
// replaces the ICP's points.
hm_status hm_release_points(hm_inspection *inspection, size_t object, hm_error *error);
// The distance from a position to the nearest kept point, or `reach` if that is less.
double hm_distance_to_points(const hm_inspection *inspection, const double position[3], double reach);

// ---- residuals.c

// A point and the nearest triangle of a shape, in the shape's frame.
typedef struct hm_residual {
    double at[3];
    double normal[3]; // of the triangle, towards the sensor; zeros if none is within reach
    double height;    // over the triangle's plane
    double distance;  // from the triangle itself, or infinity
} hm_residual;

typedef HM_ARRAY(hm_residual) hm_residuals;

// A surface faces forwards or backwards along one of its shape's axes.
enum { HM_FACINGS = 6 };

// Replaces the residuals by those of the points from an object at a pose.
hm_status hm_find_residuals(const hm_inspection *inspection, size_t object, const hm_pose *pose,
                            const hm_fit_points *points, double reach, hm_residuals *residuals, hm_error *error);
// The robust weight that the ICP gives the point at this scale.
double hm_residual_weight(const hm_residual *residual, double scale);
// The facing that is nearest to the triangle's normal.
int hm_residual_facing(const hm_residual *residual);

// ---- scatter.c

// Measures the scans' errors on the objects that are found so far. Updates the inspection's sensor, inlier distance and
// drift length, as far as the points allow.
hm_status hm_measure_scatter(hm_inspection *inspection, hm_error *error);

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
// Whether an object may be found this far from its place.
bool hm_is_in_reach(const hm_inspection *inspection, double shift);
// Runs the ICP of the matching on fits of its present points, and measures them. `distances` is as for hm_icp_measure.
hm_status hm_fit_coarse_to_fine(hm_inspection *inspection, hm_fit *fits, size_t count, float *distances,
                                hm_error *error);

// ---- rivals.c

// Moves a found object to a better pose nearby if there is one, with its points, and sets its `rivals`.
hm_status hm_try_rival_poses(hm_inspection *inspection, size_t index, hm_error *error);

// ---- verification.c

// Rays must confirm so many of an object's samples before a doubtful match counts. A sliver fits anything.
enum { HM_FEWEST_CONFIRMED = 20 };

// Whether an object can stand at a pose: it has not tipped over, and is not under the floor.
bool hm_is_possible_pose(const hm_inspection *inspection, size_t index, const hm_pose *pose);
// Tells whether what a found object is matched to is that object. The other objects should have their points by then.
hm_status hm_verify_match(hm_inspection *inspection, size_t object, bool *is_verified, hm_error *error);

// ---- sizing.c

// An object's size as built, in its shape's frame. All zeros is the designed size, known exactly.
typedef struct hm_size {
    double anchor[3];     // the point that stays in place
    double change[3];     // of the scale along each axis: 0.01 is 1 % larger
    hm_matrix covariance; // of the change
    hm_pose pose;         // of the object, at that size
    double explained;     // the share of the points near the object that lie on it, at that size
    double height_doubt; // the standard deviation of its rise, if a top that is too high or low may be its size instead
    double doubt;        // from 0 where the change is mere noise to 1 where it is likely real
    bool differs;        // the change is beyond doubt
} hm_size;

// Fits the size of a found object, which it takes to have the design's height and tilt. It replaces the ICP's points.
hm_status hm_fit_size(hm_inspection *inspection, size_t object, hm_size *size, hm_error *error);
// The change of scale that an object has as a whole, which is the median of its axes'.
double hm_common_change(const hm_size *size);
// Adds to the covariance of an object's offset the doubt of where an object of another size should be said to stand.
void hm_add_size_ambiguity(const hm_inspection *inspection, size_t object, const hm_size *size, hm_matrix *covariance);
// Moves the points of an object of this size, at a pose, to where they would be if it had its designed size.
void hm_undo_size(const hm_size *size, const hm_pose *pose, hm_fit_points *points);

// ---- uncertainty.c

// One scan's part in the measurement of an object. Motions are the ICP's.
typedef struct hm_scan_influence {
    hm_matrix gain;            // takes the scan's gradient to the motion of the result
    double pose_deviations[6]; // of the scan's pose, as a motion
    double pose_error[6];      // as far as this object's points show it
    double travel;
} hm_scan_influence;

// A finished fit of an object, scan by scan. The arrays are borrowed.
typedef struct hm_measurement {
    const hm_fit *fits;
    const hm_scan_influence *scans;
    size_t scan_count;            // of both, and at least 1
    const hm_residual *residuals; // of the fits' points
    const hm_size *size;
    double scale, noise; // of the robust weight, and of a point
} hm_measurement;

// Adds to the covariance of the measurement's motion the errors that do not average out.
void hm_add_systematic_errors(const hm_inspection *inspection, const hm_measurement *measurement,
                              hm_matrix *covariance);

// ---- datum.c

// Adds the errors of the inspection's datum, if it has one, to the covariance of an object's offset.
void hm_add_datum_errors(const hm_inspection *inspection, size_t object, hm_matrix *covariance);

// ---- measuring.c

// The pose with the design's height and tilt that has the heading of a fit at the built pose, and its x and y at the
// pivot.
hm_pose hm_upright_pose(const hm_inspected_object *object, const hm_fit *fit);
// The scale of the robust weight with which objects are measured.
double hm_measuring_scale(const hm_inspection *inspection);
// Refines the poses of the objects that were matched, and fills in the remaining fields of all objects.
hm_status hm_measure_objects(hm_inspection *inspection, hm_error *error);

// ---- verdicts.c

// The covariances of an offset, which is the shift of an object's reference point and a rotation vector.
typedef struct hm_offset_covariances {
    hm_matrix random;    // from independent errors of points and scans; it shows what the geometry constrains
    hm_matrix whole;     // with the systematic errors too
    double height_doubt; // as in hm_size; it is stated, but a top that is off deserves its alarm either way
} hm_offset_covariances;

// Gives the offset that takes an object from one pose to another.
void hm_offset_between(const hm_inspected_object *object, const hm_pose *from, const hm_pose *to, double offset[6]);
// Sets an object's verdict and, if it is found, its offset and what belongs to that. Calls for different objects may
// run at once.
void hm_judge_object(hm_inspection *inspection, size_t index, const hm_offset_covariances *covariances);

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
