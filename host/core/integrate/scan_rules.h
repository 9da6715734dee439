// From a sensor's physics to the numbers that the scan kernels use.
#ifndef HM_HOST_CORE_INTEGRATE_SCAN_RULES_H
#define HM_HOST_CORE_INTEGRATE_SCAN_RULES_H

#include "host/core/survey/sensor.h"
#include "kernels/backend.h"

// `valid_points` is the census's count. Refuses a pose beyond the lattice and a range beyond HM_MAX_REACH.
hm_status hm_scan_frame_for(double resolution, const hm_sensor *sensor, const hm_pose *hall_from_sensor,
                            uint64_t valid_points, hm_scan_frame *frame, hm_error *error);

// The angle across the widest usual gap between a scan's rays, or 0 where the rays make no depth image.
double hm_ray_spacing(const hm_scan_measurement *survey, int cube_size);

hm_clearing_rule hm_clearing_rule_for(double resolution, const hm_sensor *sensor, double ray_spacing);
// OctoMap's default log-odds, counted in misses from 0 at level 8.
hm_clearing_rule hm_ray_walking_rule(void);
// Adds what version 1 lacked: the tests for hits on the robot, a fence or a pane, and a camera's narrower margins.
void hm_refine_clearing_rule(hm_clearing_rule *rule, double resolution, const hm_sensor *sensor, double ray_spacing,
                             bool masks_body);

#endif
