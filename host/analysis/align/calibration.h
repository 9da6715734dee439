// A sensor's mount from points that were measured in its frame and in the robot's.
#ifndef HM_HOST_ANALYSIS_ALIGN_CALIBRATION_H
#define HM_HOST_ANALYSIS_ALIGN_CALIBRATION_H

#include "formats/text/pairs.h"

// The least-squares pose. Refuses fewer than three pairs, points along a line, and sets of unlike size.
hm_status hm_calibrate(const hm_pairs *pairs, hm_pose *base_from_sensor, hm_error *error);

#endif
