// Tests the findings against a scan.
//
// A cluster that lasts proves little, as a walker drags one along. So a finding is confirmed when the very same voxels,
// its anchors, have been borne out for long enough, and were never contradicted in between.
#ifndef HM_HOST_FLEET_STATE_ANCHORS_H
#define HM_HOST_FLEET_STATE_ANCHORS_H

#include "host/core/integrate/insertion.h"
#include "host/fleet/state/tracker.h"

// Ages the anchors by a robot's scan that has just been applied, confirms the findings that have lasted, and resolves
// the missing objects that are back. The tracker must have its matches.
hm_status hm_test_anchors(const hm_tracker *tracker, const hm_insertion *insertion, const char *robot, hm_error *error);

#endif
