// The direction from which a gripper can reach a pair of contacts without a collision.
#ifndef HM_HOST_ANALYSIS_GRASP_APPROACH_H
#define HM_HOST_ANALYSIS_GRASP_APPROACH_H

#include "host/analysis/grasp/clutter.h"
#include "host/analysis/grasp/gripper.h"

// Completes a gripper's pose whose position and x axis are set, for a part of this width. It turns the gripper about
// that axis to the approach that is free of the surfels and the table, and nearest to straight down or, without a
// table, to the cameras' line of sight. False if none is free; the other two axes then mean nothing.
bool hm_find_approach(const hm_clutter *clutter, const hm_gripper *gripper, double width, hm_pose *hall_from_gripper);

#endif
