// An edit is any change of a hall's state other than a scan. It is prepared, journalled, and then applied.
//
// Preparing it (edit_json.h) makes every check of the request and builds what the edit will put in place, but changes
// nothing that clients can see. Applying it has two steps: the commit makes the change, and the review brings the
// findings up to date with it.
//
// The commit refuses no input, and fails only for want of memory or of the map's budget. The review runs a comparison,
// and can fail as any does. Neither failure takes the edit back: what was changed by then stays changed, and since the
// edit is in the journal, recovery applies it again.
#ifndef HM_HOST_FLEET_STATE_EDIT_H
#define HM_HOST_FLEET_STATE_EDIT_H

#include "host/fleet/mission/state_machine.h"
#include "host/fleet/state/hall_state.h"
#include "host/fleet/state/undo.h"

typedef enum hm_hall_edit_kind {
    HM_EDIT_MODEL,
    HM_EDIT_ACKNOWLEDGE,
    HM_EDIT_ACCEPT,
    HM_EDIT_UNACCEPT,
    HM_EDIT_UNDO,
    HM_EDIT_FORGET,
    HM_EDIT_POSE,
    HM_EDIT_MISSION,
    HM_EDIT_UNREACHABLE,
    HM_EDIT_ADOPT,
    HM_EDIT_ROUTES,
    HM_EDIT_HEALTH,
    HM_EDIT_KINDS
} hm_hall_edit_kind;

// New parts for the model. Each may be absent.
typedef struct hm_model_change {
    bool has_roadmap;
    cJSON *roadmap; // null to remove it
    hm_rules rules;
    cJSON *rules_event; // the details that announce the rules; null where they stay as they are
    hm_world *world;    // null where it stays as it is
    cJSON *world_event; // the details that announce it
} hm_model_change;

// It begins as zeros. Its texts are borrowed from the request, and all else is its own. It holds only until the state
// next changes.
typedef struct hm_hall_edit {
    hm_hall_edit_kind kind;
    double time;

    hm_model_change model;  // HM_EDIT_MODEL, and HM_EDIT_ACCEPT and HM_EDIT_UNACCEPT for a world model
    hm_overwrite overwrite; // HM_EDIT_ACCEPT and HM_EDIT_UNACCEPT for a model that is a map
    char *reversal;         // HM_EDIT_ACCEPT
    hm_undo undo;           // HM_EDIT_UNDO

    hm_finding *finding;       // HM_EDIT_ACKNOWLEDGE, HM_EDIT_ACCEPT and HM_EDIT_UNACCEPT; it is the hall's
    const char *author, *note; // for that finding; each may be null
    const char *key_name;      // of the key with which that was asked for; null on a server without keys

    hm_box box;               // HM_EDIT_FORGET
    const char *robot;        // HM_EDIT_POSE; and for HM_EDIT_ROUTES the robot whose route is released, or null
    double position[3];       // HM_EDIT_POSE and HM_EDIT_UNREACHABLE
    hm_mission_event mission; // HM_EDIT_MISSION
    const char *model_file;   // HM_EDIT_ADOPT
    hm_map *model_map;        // HM_EDIT_ADOPT
    hm_reservations routes;   // HM_EDIT_ROUTES: those to set
    hm_health health;         // HM_EDIT_HEALTH, with `robot`
} hm_hall_edit;

// Frees whatever the commit has not taken over.
void hm_hall_edit_free(hm_hall_edit *edit);

// Makes the change and announces it.
hm_status hm_hall_edit_commit(hm_hall_state *hall, hm_hall_edit *edit, hm_error *error);
// After the commit, updates the findings if the edit can affect them. The edit's finding may then have moved or gone.
hm_status hm_hall_edit_review(hm_hall_state *hall, const hm_hall_edit *edit, hm_error *error);

#endif
