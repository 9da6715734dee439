// What hallmap needs to know about a range sensor. The spacing of its rays is measured from each scan.
#ifndef HALLMAP_SENSOR_H
#define HALLMAP_SENSOR_H

#include "hallmap/base.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum hm_sensor_kind {
    HM_SENSOR_LIDAR,  // many quick frames; z is up
    HM_SENSOR_TRIPOD, // few still scans, each of which counts double; z is up
    HM_SENSOR_CAMERA  // many quick frames; z is forward and y down
} hm_sensor_kind;

// Noise and errors are standard deviations.
typedef struct hm_sensor {
    size_t size;
    hm_sensor_kind kind;
    double min_range, max_range;
    double horizontal_view;              // the whole angle; 2 pi for a sensor that sees all round
    double min_elevation, max_elevation; // from the horizontal
    double range_noise;
    double range_noise_growth;          // the noise at range r is range_noise + range_noise_growth * r * r
    double position_error, angle_error; // of the poses that come with the scans
} hm_sensor;

// Any spinning lidar on a robot that localises itself.
static inline hm_sensor hm_default_sensor(void) {
    hm_sensor sensor = {sizeof sensor,
                        HM_SENSOR_LIDAR,
                        0.5,
                        80,
                        6.283185307179586,
                        -0.7853981633974483,
                        0.7853981633974483,
                        0.02,
                        0,
                        0.02,
                        0.002};
    return sensor;
}

// Overwrites an initialised sensor with a preset: "blk360", "ouster-os0", "lidar" or "depth-camera".
HM_API hm_status hm_sensor_preset(const char *name, hm_sensor *sensor, hm_error *error);

#ifdef __cplusplus
}
#endif
#endif
