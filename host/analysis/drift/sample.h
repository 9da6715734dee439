// The few points of a scan on which its drift is measured.
#ifndef HM_HOST_ANALYSIS_DRIFT_SAMPLE_H
#define HM_HOST_ANALYSIS_DRIFT_SAMPLE_H

#include "host/core/survey/sensor.h"

// With 2 cm of noise, a tenth of these on walls place a scan to under 2 mm.
enum { HM_DRIFT_SAMPLE_POINTS = 1536 };

typedef struct hm_drift_sample {
    hm_sensor sensor;
    double lever;   // the root mean square of the points' ranges, and at least a metre
    bool is_planar; // all points lie in the sensor's xy plane, as those of a 2D lidar do
    size_t count;
    float points[HM_DRIFT_SAMPLE_POINTS][3]; // in the sensor's frame; any first part is spread over the whole scan
} hm_drift_sample;

// Chooses points within the sensor's range. They are spread evenly over the surfaces, so that what stands next to the
// sensor counts by its size and not by its many rays.
void hm_drift_sample_take(hm_drift_sample *sample, const hm_points *points, const hm_sensor *sensor);

// Whether the sample is from a 2D lidar that is level at this pose.
bool hm_is_level_planar(const hm_drift_sample *sample, const hm_pose *pose);

#endif
