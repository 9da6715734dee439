// A sensor's mount from points that were measured in its frame and in the robot's.
#ifndef HM_HOST_ANALYSIS_ALIGN_CALIBRATION_H
#define HM_HOST_ANALYSIS_ALIGN_CALIBRATION_H

#include "formats/text/pairs.h"

// Finds the rigid pose that takes each pair's point in the sensor's frame to its point in the robot's with the least
// squared error. Refuses fewer than three pairs, points along a line, and two sets whose sizes suggest different units.
// After a failure the pose is undefined.
hm_status hm_calibrate(const hm_pairs *pairs, hm_pose *base_from_sensor, hm_error *error);

#endif
