// Ground truth: how many rays of simulated scans ended on a shape, and how many crossed its place.
#ifndef HM_HOST_PIPELINE_SIM_RAY_COUNTER_H
#define HM_HOST_PIPELINE_SIM_RAY_COUNTER_H

#include "host/pipeline/sim/scanner.h"

// Holds a shape in the hall, which may or may not be there when it is scanned.
typedef struct hm_ray_counter {
    hm_scene *scene;
    hm_box bounds;
} hm_ray_counter;

// Only rays that gave a point are counted.
typedef struct hm_ray_counts {
    uint64_t hits;      // ended on the shape's surface
    uint64_t crossings; // went through that surface and ended behind it
} hm_ray_counts;

// Copies the shape's triangles to their place in the hall. The caller frees the counter.
hm_status hm_ray_counter_build(const hm_mesh *shape, const hm_pose *hall_from_shape, hm_ray_counter *counter,
                               hm_error *error);
// Frees what the counter holds. It may be all zeros.
void hm_ray_counter_free(hm_ray_counter *counter);

// Adds the rays of the scanner's last scan, which must have kept its true ranges.
void hm_count_rays(const hm_ray_counter *counter, const hm_scanner *scanner, hm_ray_counts *counts);

#endif
