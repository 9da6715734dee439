// The installation check. Places are from the inspection's origin, so that float32 serves at survey coordinates too.
#ifndef HM_HOST_ANALYSIS_INSPECT_INSPECTION_H
#define HM_HOST_ANALYSIS_INSPECT_INSPECTION_H

#include "formats/twins/twin.h"
#include "host/analysis/align/registration.h"
#include "host/analysis/align/triangle_bvh.h"
#include "host/core/spatial/cell_grid.h"
#include "host/core/survey/survey.h"

enum { HM_NOBODY = UINT16_MAX, HM_MAX_INSPECTED = UINT16_MAX - 1 }; // objects, and scans

typedef struct hm_inspect_options {
    double tolerance, angle_tolerance;
    double max_shift;        // how far from its place an object is looked for
    const hm_sensor *sensor; // null: a blk360
    bool measures_density;
    size_t most_points; // that are kept of all the scans
} hm_inspect_options;

hm_inspect_options hm_default_inspect_options(void);

typedef struct hm_kept_point {
    float at[3];
    uint16_t scan;
    uint16_t owner; // the nearest object; while scans are still being added, the point's rank
} hm_kept_point;

// One real ray in a texel of a cube around the sensor: where in the texel, and its range in steps, or 0.
typedef struct hm_range_sample {
    uint8_t across[2];
    uint16_t range;
} hm_range_sample;

typedef struct hm_setup {
    hm_pose pose;
    bool has_origin;
    hm_range_sample *rays; // may be null
} hm_setup;

typedef struct hm_prepared_shape {
    hm_scene *scene;
    uint32_t root;
    hm_point_list samples; // on its outer surface, in no order
    hm_box bounds;
    double area;
} hm_prepared_shape;

// Samples of a shape at which rays ended, and through which they went.
typedef struct hm_ray_tally {
    int confirmed, passed;
} hm_ray_tally;

typedef enum hm_standing { HM_IN_PLACE, HM_OFF_PLACE, HM_ABSENT, HM_UNDECIDED, HM_STANDINGS } hm_standing;

typedef struct hm_inspected {
    hm_pose design, built;
    double reference[3]; // the point of its shape whose offset counts
    bool is_shell, is_found, shape_differs;
    hm_ray_tally at_design;
    hm_standing verdict;
    double offset[6], deviations[6]; // a shift and a rotation vector, in the hall's frame
    double residual, seen;
    size_t points;
    int weak_count;
    double weak[6][6];
} hm_inspected;

typedef struct hm_extra {
    hm_box bounds;
    size_t points;
} hm_extra;

typedef struct hm_distance_sample {
    float at[3], distance;
} hm_distance_sample;

// It begins as zeros, and is freed even after a failure.
typedef struct hm_inspection {
    hm_context *context;
    const hm_twin *twin;
    hm_inspect_options options;
    hm_sensor sensor;
    double origin[3];
    double floor, top; // of the equipment
    double skin;       // a point this near to a surface is on it

    HM_ARRAY(hm_prepared_shape) shapes;
    hm_triangle_bvh facets;
    hm_icp icp;

    HM_ARRAY(hm_setup) setups;
    size_t witness_step; // of every so many scans, one keeps its rays
    uint64_t points_read;
    uint16_t worst_rank;
    HM_ARRAY(hm_kept_point) points; // in the end, in the order of their cells
    HM_ARRAY(uint8_t) gaps;         // to each one's owner, in millimetres
    hm_cells cells;

    HM_ARRAY(hm_distance_sample) gauges; // the model's points for the density measure
    HM_ARRAY(uint32_t) near_gauges;
    hm_cells gauge_cells;

    HM_ARRAY(hm_inspected) objects;
    HM_ARRAY(hm_extra) extras;
} hm_inspection;

// The steps are begin, any number of scans, and finish. The twin must outlive the inspection.
hm_status hm_inspection_begin(hm_inspection *job, hm_context *context, const hm_twin *twin,
                              const hm_inspect_options *options, hm_error *error);
hm_status hm_inspection_finish(hm_inspection *job, hm_error *error);
void hm_inspection_free(hm_inspection *job);

// intake.c. A scan is begun, and then gets its points in any number of batches.
hm_status hm_inspection_begin_scan(hm_inspection *job, const hm_pose *hall_from_sensor, bool has_origin,
                                   hm_error *error);
hm_status hm_inspection_add_points(hm_inspection *job, const hm_points *points, hm_error *error);
hm_status hm_inspection_add_survey(hm_inspection *job, const hm_survey *survey, hm_error *error);

// answer.c: the fields of docs/inspection.md.
bool hm_inspection_add_json(const hm_inspection *job, cJSON *answer);
// reports.c
hm_status hm_write_inspection_csv(const char *path, const cJSON *answer, hm_error *error);
hm_status hm_write_as_built(const hm_inspection *job, const char *path, hm_error *error);
// Its place in the hall, and the colour of its distance.
void hm_paint_gauge(const hm_inspection *job, size_t index, double at[3], uint8_t colour[3]);
hm_status hm_write_density(const hm_inspection *job, const char *path, hm_error *error);

#endif
