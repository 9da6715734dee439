// The installation check: whether each object of a twin stands where it was designed. docs/inspection.md describes it.
//
// All positions in these structs are relative to the inspection's origin, so that floats suffice at survey coordinates.
#ifndef HM_HOST_ANALYSIS_INSPECT_INSPECTION_H
#define HM_HOST_ANALYSIS_INSPECT_INSPECTION_H

#include "formats/twins/twin.h"
#include "host/analysis/align/registration.h"
#include "host/analysis/align/triangle_bvh.h"
#include "host/core/spatial/cell_grid.h"
#include "host/core/survey/survey.h"

// A kept point names its object and its scan in 16 bits each, which limits the number of both.
enum { HM_NO_OWNER = UINT16_MAX, HM_MAX_INSPECTED = UINT16_MAX - 1 };

// The frame of scans that were aligned with the twin, in the hall's own coordinates.
typedef struct hm_datum {
    hm_pose hall_from_survey;
    double pivot[3];
    hm_matrix covariance; // of a shift, and of a turn about the pivot
} hm_datum;

typedef struct hm_inspect_options {
    double tolerance, angle_tolerance; // by how much an object may be shifted and turned
    double max_shift;                  // how far from its place an object is looked for
    const hm_sensor *sensor;           // null for a blk360
    const hm_datum *datum;             // borrowed; null if the scans are in the twin's frame
    bool measures_density;             // the distance from the twin's surface to the nearest scan point
    size_t most_points;                // that are kept of all the scans
} hm_inspect_options;

// The options of `hallmap inspect` without flags.
hm_inspect_options hm_default_inspect_options(void);

typedef struct hm_kept_point {
    float at[3];
    uint16_t scan;
    union {
        uint16_t rank;  // while scans are added: the points of the highest ranks are dropped first
        uint16_t owner; // afterwards: the nearest object that was found, or HM_NO_OWNER
    };
} hm_kept_point;

// One real ray, in a texel of a cube map around the sensor.
typedef struct hm_range_sample {
    uint8_t across[2]; // where it passes through the texel, in 256ths
    uint16_t range;    // in steps of 2 mm, or 0 if the texel has no ray
} hm_range_sample;

typedef struct hm_inspected_scan {
    hm_pose pose;
    bool has_origin;           // without one, the pose is just a place near the points
    double travel;             // of the sensor since the first scan, in straight lines from each to the next
    hm_range_sample *cube_map; // null for a scan that keeps no rays
} hm_inspected_scan;

// One of the twin's shapes, in its own frame.
typedef struct hm_prepared_shape {
    hm_scene *scene;               // for casting rays
    uint32_t root;                 // of its tree in the inspection's BVH
    hm_point_list samples;         // on its visible surface, shuffled so that any beginning is spread over all of it
    hm_point_list density_samples; // likewise, but only for the density, and empty unless that is measured
    hm_box bounds;
    double area;
} hm_prepared_shape;

// What the scans' rays say of a shape at a pose, as numbers of its samples.
typedef struct hm_ray_tally {
    int confirmed; // rays ended there
    int passed;    // rays went through
} hm_ray_tally;

typedef enum hm_inspected_status {
    HM_INSPECTED_IN_PLACE,
    HM_INSPECTED_SHIFTED,
    HM_INSPECTED_MISSING,
    HM_INSPECTED_UNOBSERVED,
    HM_INSPECTED_STATUSES
} hm_inspected_status;

// The poses near an object's match that the rays support nearly as well. It is all zeros if none were tried.
typedef struct hm_rivals {
    bool are_tried;
    hm_pose best;
    double agreement; // the share of the rays that meet the best which end on it
    hm_matrix spread; // the covariance of their offsets from the best
} hm_rivals;

// The result for one of the twin's objects.
typedef struct hm_inspected_object {
    hm_pose design, built; // `built` is the design's pose unless the object is found
    double reference[3];   // the point of its shape whose offset is reported
    hm_rivals rivals;
    hm_ray_tally at_design;
    hm_inspected_status verdict;
    bool is_shell; // it is the building; of a twin's only object, that is known after the last scan
    bool is_found;
    bool is_ruled_out; // what it was matched to has turned out to be something else

    // These are zero unless it is found.
    bool shape_differs; // rays go through a part of it as built, or its size differs
    bool size_differs;
    int weak_count;
    double scale[3];      // where its size differs: as built over designed, along its shape's axes
    double offset[6];     // as built minus design: a shift and a rotation vector, in the hall's axes
    double deviations[6]; // the standard deviations of the offset
    double residual;      // of the fit
    double seen;          // the share of its surface that has a point near it
    size_t points;        // that lie on it
    double weak[6][6];    // the motions that the scans do not constrain
} hm_inspected_object;

// Something in the scans that is not in the twin.
typedef struct hm_extra {
    hm_box bounds;
    size_t points;
} hm_extra;

// A point on the twin, with its distance to the nearest scan point. While scans are added, it holds the square.
typedef struct hm_distance_sample {
    float at[3], distance;
} hm_distance_sample;

typedef struct hm_inspection {
    hm_context *context;
    const hm_twin *twin;
    hm_inspect_options options;
    hm_sensor sensor;    // as given, but with the noise and the position error that the scans show if those are larger
    double drift_length; // the travel over which the correlation of two scans' pose errors falls to 1 / e
    double origin[3];    // in the hall
    double floor_z, top_z;  // the bottom and the top of all the objects but the building
    double inlier_distance; // a point this near to a surface lies on it

    HM_ARRAY(hm_prepared_shape) shapes; // one for each of the twin's
    hm_triangle_bvh bvh;                // of all the shapes
    hm_icp icp;

    HM_ARRAY(hm_inspected_scan) scans;
    size_t cube_map_stride; // of every so many scans, one keeps its rays
    uint64_t points_read;
    uint16_t rank_limit;                  // a point is kept if its rank is below this
    HM_ARRAY(hm_kept_point) points;       // after the last scan, in the order of their cells
    HM_ARRAY(uint8_t) owner_distances_mm; // one for each point
    hm_cells cells;                       // around the twin; points outside are dropped

    HM_ARRAY(hm_distance_sample) distance_samples; // empty unless the density is measured
    hm_cells sample_cells;
    HM_ARRAY(uint32_t) samples_by_cell; // for each of those cells, the distance samples in or near it

    HM_ARRAY(hm_inspected_object) objects; // one for each of the twin's
    HM_ARRAY(hm_extra) extras;             // the one with the most points first
} hm_inspection;

// Starts an inspection, whatever the struct held. Any number of scans follow, and then hm_inspection_finish. The twin
// and the context must outlive it. Refuses a twin of more than HM_MAX_INSPECTED objects. After a failure of this or any
// later step, the inspection can only be freed.
hm_status hm_inspection_begin(hm_inspection *inspection, hm_context *context, const hm_twin *twin,
                              const hm_inspect_options *options, hm_error *error);
// Finds and measures the objects and the extras. Refuses scans that have no point near the twin.
hm_status hm_inspection_finish(hm_inspection *inspection, hm_error *error);
// Frees an inspection that is all zeros or was begun, even if that failed.
void hm_inspection_free(hm_inspection *inspection);

// Starts a scan, whose pose any datum then moves. One without an origin gives points but no rays, and so cannot show an
// object missing. Refuses more than HM_MAX_INSPECTED scans.
hm_status hm_inspection_begin_scan(hm_inspection *inspection, const hm_pose *hall_from_sensor, bool has_origin,
                                   hm_error *error);
// Adds a batch of points, in the sensor's frame, to the scan that was begun last. They need not outlive the call.
hm_status hm_inspection_add_points(hm_inspection *inspection, const hm_points *points, hm_error *error);
// Reads and adds all the scans of a survey. It warns of the first one that has no known pose.
hm_status hm_inspection_add_survey(hm_inspection *inspection, const hm_survey *survey, hm_error *error);

// The frame in which a finished inspection's building is in place or, as far as that leaves it open, most of its
// objects.
hm_datum hm_refine_datum(const hm_inspection *inspection);

// Adds a finished inspection to an object, with the fields that docs/inspection.md lists. False where memory runs out.
bool hm_inspection_add_json(const hm_inspection *inspection, cJSON *answer);
// Writes the objects of an answer from hm_inspection_add_json as a table.
hm_status hm_write_inspection_csv(const char *path, const cJSON *answer, hm_error *error);
// Writes a layout table with each object that is not missing, at its measured pose. Refuses a twin with such an object
// that has no mesh file of its own.
hm_status hm_write_as_built(const hm_inspection *inspection, const char *path, hm_error *error);
// Gives the position in the hall of one of a finished inspection's distance samples, and the colour of its distance.
void hm_paint_distance_sample(const hm_inspection *inspection, size_t index, double at[3], uint8_t colour[3]);
// Writes a finished inspection's distance samples as a coloured PLY cloud.
hm_status hm_write_density(const hm_inspection *inspection, const char *path, hm_error *error);

#endif
