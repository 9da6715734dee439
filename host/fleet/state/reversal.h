// Taking back the acceptance of a finding. The finding keeps its reversal: what the model said before and after.
#ifndef HM_HOST_FLEET_STATE_REVERSAL_H
#define HM_HOST_FLEET_STATE_REVERSAL_H

#include "host/fleet/state/hall_state.h"

// The reversal of an overwrite that is about to be applied to the hall's model, as text that the caller frees.
hm_status hm_reversal_of_overwrite(const hm_hall_state *hall, const hm_overwrite *overwrite, char **reversal,
                                   hm_error *error);
// The reversal of a world that is about to replace the hall's, as text that the caller frees.
hm_status hm_reversal_of_world(const hm_hall_state *hall, const hm_world *world, char **reversal, hm_error *error);

// Works out how the model must change to take a finding's acceptance back, and refuses where it has changed there
// since. For a map it fills the zeroed overwrite, whose runs the caller frees even after a failure. For a world model
// it fills the two empty arrays of an ordinary edit.
hm_status hm_reverse_acceptance(const hm_hall_state *hall, const hm_finding *finding, hm_overwrite *overwrite,
                                cJSON *put, cJSON *remove, hm_error *error);

// Gives a closed finding the open state that it had, and takes away its reason and its reversal.
void hm_finding_reopen(hm_finding *finding);

#endif
