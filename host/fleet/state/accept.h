// Works out how a model must change to say what the map shows of a finding. Nothing is changed here.
#ifndef HM_HOST_FLEET_STATE_ACCEPT_H
#define HM_HOST_FLEET_STATE_ACCEPT_H

#include "host/fleet/state/finding.h"
#include "host/fleet/state/hall_model.h"

// For a model that is a map, whose comparison is up to date. The overwrite begins as zeros, and the caller frees its
// runs even after a failure.
hm_status hm_accept_into_map(const hm_hall_model *model, const hm_finding *finding, hm_overwrite *overwrite,
                             hm_error *error);
// For a world model, whose comparison is up to date. It fills the two empty arrays of an ordinary edit of that model:
// the nodes to put, and the ids to remove.
hm_status hm_accept_into_world(const hm_hall_model *model, const hm_finding *finding, cJSON *put, cJSON *remove,
                               hm_error *error);

#endif
