// A simulated range sensor: its ray pattern, noise and pose error.
#ifndef HM_HOST_PIPELINE_SIM_SCANNER_H
#define HM_HOST_PIPELINE_SIM_SCANNER_H

#include "base/pool.h"
#include "hallmap/sensor.h"
#include "host/pipeline/sim/hall.h"

// How the rays fill the sensor's view. A camera's rays are always its pixels.
typedef enum hm_ray_pattern {
    HM_PATTERN_GRID,         // through the middles of columns x rows equal cells
    HM_PATTERN_RINGS,        // the first and last rows are at the limits of the view, and a single row is halfway
    HM_PATTERN_NON_REPEATING // new random directions in each scan
} hm_ray_pattern;

typedef struct hm_scanner {
    hm_sensor sensor;
    size_t columns, rows;
    hm_ray_pattern pattern;
    double height;          // over the floor on a round; 0 means 0.9 m for a lidar and 1.2 m for the others
    unsigned effects;       // HM_EFFECT bits; whether there are fences and glass is up to the hall
    bool keeps_true_ranges; // for hm_count_rays

    // The last scan.
    HM_ARRAY(float) points;      // x y z in the sensor's frame, NaN for no return
    HM_ARRAY(float) true_ranges; // how far each ray flew before it was first stopped or mirrored, without noise
    hm_pose true_pose;           // in the scene's frame
    hm_pose believed_pose;       // the true one with an error
} hm_scanner;

// Returns a scanner with the usual grid of rays for the sensor's kind: 1024 x 128 for a lidar, 3300 x 1375 for a tripod
// and 640 x 480 for a camera.
hm_scanner hm_scanner_for(const hm_sensor *sensor);
// Frees the last scan. The scanner can go on scanning.
void hm_scanner_free(hm_scanner *scanner);

// Returns the points of the last scan, one for each ray. They belong to the scanner, and hold until its next scan.
hm_points hm_scanner_points(const hm_scanner *scanner);

#define HM_SCANNER_NAMES "rings-16|rings-32|rings-64|rings-128|livox|planar|camera|thinned-tripod"
// scanner_models.c: overwrites the scanner with the model that has one of HM_SCANNER_NAMES, in upper or lower case.
hm_status hm_scanner_named(const char *name, hm_scanner *scanner, hm_error *error);

// Scans a scene from a pose, in place of the scanner's last scan. A seed gives one scan with any number of threads.
// HM_HALL_EFFECTS are left out.
hm_status hm_scanner_scan(hm_scanner *scanner, hm_pool *pool, const hm_scene *scene, const hm_pose *hall_from_sensor,
                          uint64_t seed, hm_error *error);

// Takes scan number `index` of `count` that are spread over the hall's round, heading along the aisle. Each `round`
// strays from the aisles' middles in its own way, and has its own noise, drift and people.
hm_status hm_scanner_scan_round(hm_scanner *scanner, hm_pool *pool, const hm_hall *hall, uint64_t round, size_t index,
                                size_t count, hm_error *error);

#endif
