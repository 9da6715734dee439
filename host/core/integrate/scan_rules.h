// From a sensor's physics to the numbers that the scan kernels use.
#ifndef HM_HOST_CORE_INTEGRATE_SCAN_RULES_H
#define HM_HOST_CORE_INTEGRATE_SCAN_RULES_H

#include "host/core/survey/sensor.h"
#include "kernels/backend.h"

// Places a scan on the lattice, and chooses the size of its depth cube from `valid_points`, the count in its
// hm_point_statistics. The frame has no limits and no budget. Refuses a pose beyond the lattice and a range of more
// than HM_MAX_REACH voxels, and then leaves the frame as it was.
hm_status hm_scan_frame_for(double resolution, const hm_sensor *sensor, const hm_pose *hall_from_sensor,
                            uint64_t valid_points, hm_scan_frame *frame, hm_error *error);

// The angle across the widest usual gap between a scan's rays, or 0 where the rays make no depth image.
double hm_ray_spacing(const hm_scan_measurement *measurement, int cube_size);

// The margins and weights for clearing by depth, as version 1 had them. With a spacing of 0, no pass is proof.
hm_clearing_rule hm_clearing_rule_for(double resolution, const hm_sensor *sensor, double ray_spacing);

// The weights for clearing by rays: OctoMap's default log-odds, counted in misses from 0 at level 8.
hm_clearing_rule hm_ray_walking_rule(void);

// Adds to the result of hm_clearing_rule_for what version 1 lacked: the tests for hits on the robot, a fence or a
// pane, a camera's narrower margins, and a tripod's stronger hits.
void hm_refine_clearing_rule(hm_clearing_rule *rule, double resolution, const hm_sensor *sensor, double ray_spacing,
                             bool masks_body);

#endif
