// Compensates a scan for the motion that its request gives.
#ifndef HM_HOST_FLEET_SERVICE_SWEEP_H
#define HM_HOST_FLEET_SERVICE_SWEEP_H

#include "formats/clouds/deskew.h"
#include "ipc/wire.h"

// Reads a request's `point_time` and `motion`, and moves the scan's points into the sensor's frame at the scan's pose.
// That pose must include the mount already, which the motion's poses do not. If any point has moved, the scan's points
// are afterwards packed and lie in `storage`, which the caller frees even after a failure. Otherwise the scan is as it
// was. Refuses a valid point whose time the motion does not cover.
hm_status hm_sweep_compensate(const cJSON *request, const hm_pose *robot_from_sensor, hm_wire_scan *scan,
                              hm_timed_points *storage, hm_error *error);

#endif
