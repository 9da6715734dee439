// A hall's state as the JSON text that is attached to a snapshot, which docs/snapshots.md describes. The tripod's map
// is no part of the text, but the snapshot's attached layer.
#ifndef HM_HOST_FLEET_STATE_SAVING_H
#define HM_HOST_FLEET_STATE_SAVING_H

#include "host/fleet/state/hall_state.h"

// Writes the state as text, which the caller frees. It is set only on success.
hm_status hm_hall_state_store(const hm_hall_state *hall, char **text, hm_error *error);
// Takes up the state from such a text, or begins a new one where that is null. Says whether the text was made with
// another model than the one that is open; that model's edits are then dropped.
hm_status hm_hall_state_restore(hm_hall_state *hall, const char *text, bool *has_new_model, hm_error *error);

// Gives the digest by which a stored state knows its model. Leaves it as it is where there is no model.
hm_status hm_model_digest(hm_context *context, const hm_model *reference, char digest[HM_DIGEST_SIZE], hm_error *error);

#endif
