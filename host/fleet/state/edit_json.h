// Edits from their records: a request of docs/protocol.md with its `time`, as the journal keeps it. edit.h says what
// can fail when.
#ifndef HM_HOST_FLEET_STATE_EDIT_JSON_H
#define HM_HOST_FLEET_STATE_EDIT_JSON_H

#include "host/fleet/state/edit.h"

// Checks a new record in full, and prepares its edit. The edit begins as zeros, and the caller frees it even after a
// failure. The record must outlive it.
hm_status hm_hall_edit_prepare(hm_hall_state *hall, const cJSON *record, hm_hall_edit *edit, hm_error *error);
// Commits and reviews a prepared edit, and adds the members of its reply to the answer, which may be null.
hm_status hm_hall_edit_apply(hm_hall_state *hall, hm_hall_edit *edit, cJSON *answer, hm_error *error);
// Prepares and applies a record from the journal. It leaves out the checks that only admit a new record, such as that
// of its `model_version`. HM_ERROR_INPUT means that the record does not fit the model which the server has now.
hm_status hm_hall_edit_replay(hm_hall_state *hall, const cJSON *record, hm_error *error);

// Applies the rules among a server's flags, which may be null, that differ from those of its last start. The findings
// are not updated.
hm_status hm_hall_state_apply_flags(hm_hall_state *hall, const cJSON *flags, hm_error *error);

#endif
