// A simulated range sensor, with its preset's noise and pose error.
#ifndef HM_HOST_SIM_SCANNER_H
#define HM_HOST_SIM_SCANNER_H

#include "base/pool.h"
#include "hallmap/sensor.h"
#include "host/sim/hall.h"

typedef struct hm_scanner {
    hm_sensor sensor;
    size_t columns, rows;
    HM_ARRAY(float) points; // of the last scan: x y z in the sensor's frame, NaN for no return
    hm_pose believed_pose;  // of the last scan: the true one with an error
} hm_scanner;

// With the usual number of rays for its kind: 1024 x 128 for a lidar, 3300 x 1375 for a tripod, 640 x 480 for a camera.
hm_scanner hm_scanner_for(const hm_sensor *sensor);
void hm_scanner_free(hm_scanner *scanner);

// The same seed gives the same scan with any number of threads.
hm_status hm_scanner_scan(hm_scanner *scanner, hm_pool *pool, const hm_scene *scene, const hm_pose *hall_from_sensor,
                          uint64_t seed, hm_error *error);

// Takes scan number `index` of `count` that are spread over the hall's round. Each `round` strays from the aisles'
// middles in its own way, and has its own noise.
hm_status hm_scanner_scan_round(hm_scanner *scanner, hm_pool *pool, const hm_hall *hall, uint64_t round, size_t index,
                                size_t count, hm_error *error);

#endif
