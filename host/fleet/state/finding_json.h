// A finding as JSON: for clients, and for snapshots.
#ifndef HM_HOST_FLEET_STATE_FINDING_JSON_H
#define HM_HOST_FLEET_STATE_FINDING_JSON_H

#include "host/fleet/state/finding.h"

// The names of the notes, in requests and in findings.
extern const char *const hm_note_names[HM_NOTE_KINDS];

// What clients see of a finding. Null where memory runs out.
cJSON *hm_finding_to_json(const hm_finding *finding);

// A finding in full, for a snapshot. Null where memory runs out.
cJSON *hm_finding_store(const hm_finding *finding);
// Reads what hm_finding_store made into a zeroed finding, which the caller frees even after a failure.
hm_status hm_finding_restore(const cJSON *json, hm_finding *finding, hm_error *error);

#endif
