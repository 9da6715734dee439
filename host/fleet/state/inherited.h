// The change from version 1's rules to today's, and the findings that are inherited across it.
//
// Today's detector may see nothing where version 1 confirmed a finding, although nothing there has been put right. So
// version 1's detector goes on running for as long as such a finding is open.
#ifndef HM_HOST_FLEET_STATE_INHERITED_H
#define HM_HOST_FLEET_STATE_INHERITED_H

#include "host/fleet/state/finding.h"
#include "host/fleet/state/hall_model.h"

// Goes over to today's rules if the comparison follows version 1's, and does so even if it fails. No finding begins or
// ends, and clients see no change.
hm_status hm_leave_version1(hm_context *context, hm_hall_model *model, hm_findings *findings, hm_error *error);
// Adds to a fresh comparison what version 1 sees of the inherited findings for which it has no difference.
hm_status hm_add_inherited_differences(hm_context *context, hm_hall_model *model, hm_findings *findings,
                                       hm_error *error);

#endif
