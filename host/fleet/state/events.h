// The numbered changes of a hall, which clients follow. docs/protocol.md lists them under "Events".
#ifndef HM_HOST_FLEET_STATE_EVENTS_H
#define HM_HOST_FLEET_STATE_EVENTS_H

#include "host/fleet/mission/mission.h"
#include "host/fleet/state/finding.h"
#include "host/fleet/state/health.h"

enum { HM_MAX_EVENTS = 1000 };

typedef enum hm_event_type {
    HM_EVENT_FINDING,
    HM_EVENT_FORGET,
    HM_EVENT_UNDO,
    HM_EVENT_MISSION,
    HM_EVENT_ROUTE,
    HM_EVENT_HEALTH,
    HM_EVENT_UNTRACKED,
    HM_EVENT_MODEL, // this type and those after it change the model's version too
    HM_EVENT_WORLD,
    HM_EVENT_VOXELS,
    HM_EVENT_RULES,
    HM_EVENT_ROADMAP,
    HM_EVENT_TYPES
} hm_event_type;

extern const char *const hm_event_type_names[HM_EVENT_TYPES];

typedef struct hm_versions {
    uint64_t hall;  // counts all events
    uint64_t model; // counts those that change what the map is compared with, or how
} hm_versions;

typedef struct hm_event {
    hm_event_type type;
    hm_versions versions; // that it led to
    cJSON *details;       // owned: the rest of its message to clients, which is only ever passed on
} hm_event;

// It begins as zeros.
typedef struct hm_event_log {
    hm_versions versions;
    HM_ARRAY(hm_event) recent; // up to HM_MAX_EVENTS, the oldest first
} hm_event_log;

void hm_event_log_free(hm_event_log *log);

// Each of these logs one event under the next version. They are false where memory runs out. The version then counts
// all the same, and the gap shows clients that they have missed something.
//
// An event that has nothing to say but its type.
bool hm_announce(hm_event_log *log, hm_event_type type);
// An event with these details, which it takes over.
bool hm_announce_details(hm_event_log *log, hm_event_type type, cJSON *details);
// An event about the voxels in a box.
bool hm_announce_box(hm_event_log *log, hm_event_type type, const hm_box *box);
// A finding as it now is.
bool hm_announce_finding(hm_event_log *log, const hm_finding *finding);
// A mission as it now is.
bool hm_announce_mission(hm_event_log *log, const hm_mission *mission);
// Whose route has changed, and to which state. Clients then fetch the route.
bool hm_announce_route(hm_event_log *log, const char *robot, const char *state);
// A robot's health as it now is.
bool hm_announce_health(hm_event_log *log, const char *robot, const hm_health *health);

// Adds `version` and `model_version` to an object. False where memory runs out.
bool hm_versions_add_json(const hm_versions *versions, cJSON *json);
// Reads `version` and `model_version` from an object.
hm_status hm_versions_read(const cJSON *json, hm_versions *versions, hm_error *error);
// Adds an event's details, type and versions to an object. False where memory runs out.
bool hm_event_add_json(const hm_event *event, cJSON *json);
// Appends an event from the object that hm_event_add_json made of it. The log's versions stay as they are.
hm_status hm_event_log_restore(hm_event_log *log, const cJSON *json, hm_error *error);

#endif
