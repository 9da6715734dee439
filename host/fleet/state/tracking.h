// Brings the findings up to date with a fresh comparison: keeps, ends and begins them.
#ifndef HM_HOST_FLEET_STATE_TRACKING_H
#define HM_HOST_FLEET_STATE_TRACKING_H

#include "host/core/integrate/insertion.h"
#include "host/fleet/state/tracker.h"

// Brings the comparison up to date, with every difference that can keep a finding open. There must be a model.
hm_status hm_compare_for_findings(hm_context *context, hm_hall_model *model, hm_findings *findings, hm_error *error);

// Updates the findings after a robot's scan has been applied, and tests them against it. Without a model it does
// nothing. After a failure the findings are valid, and the next update catches up.
hm_status hm_track_scan(hm_tracker *tracker, const hm_insertion *insertion, const char *robot, hm_error *error);
// Updates the findings after an edit, and gives the reason to those that it resolves. Without a model it does nothing.
// After a failure the findings are valid, and the next update catches up.
hm_status hm_track_edit(hm_tracker *tracker, const char *reason, hm_error *error);

#endif
