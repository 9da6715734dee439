// A robot's scanning mission: the state machine of docs/missions.md. It does no planning, but says which goal it wants.
#ifndef HM_HOST_FLEET_MISSION_MISSION_H
#define HM_HOST_FLEET_MISSION_MISSION_H

#include "host/analysis/plan/options.h"

typedef enum hm_mission_state {
    HM_IDLE,
    HM_SCANNING,
    HM_READY_TO_MOVE,
    HM_MOVING,
    HM_STUCK,
    HM_STOPPED,
    HM_GOING_BACK,
    HM_TELEOPERATED,
    HM_ENDED,
    HM_MISSION_STATES
} hm_mission_state;

typedef enum hm_goal_kind {
    HM_NO_GOAL,
    HM_GOAL_STATION,  // the next best
    HM_GOAL_PLANNED,  // the first of the planned stations that are left
    HM_GOAL_WAYPOINT, // as near to that as the known ground reaches
    HM_GOAL_CHECKPOINT,
    HM_GOAL_HOME,
    HM_GOAL_KINDS
} hm_goal_kind;

extern const char *const hm_mission_state_names[HM_MISSION_STATES];
extern const char *const hm_goal_kind_names[HM_GOAL_KINDS];

enum { HM_MAX_PLACES = 1000 }; // in each list

typedef struct hm_mission {
    char robot[HM_MAX_NAME_BYTES + 1], reason[32];
    hm_mission_state state, before; // the second is what a pause or the operator interrupted
    hm_goal_kind goal_kind;
    bool wants_goal; // of that kind; or, if it has a path already, a new path to the same place
    double step;     // counts its changes
    double clearings;
    double position[3], home[3];
    double began, since; // the mission and its state, less pauses
    hm_point_list path, planned, scanned, trail;
    cJSON *settings; // from its start
} hm_mission;

// What all missions share. It begins as zeros.
typedef struct hm_missions {
    HM_ARRAY(hm_mission) list;
    hm_point_list pending; // stations whose scans have not come yet
    hm_point_list unreachable;
} hm_missions;

void hm_mission_free(hm_mission *mission);
void hm_missions_free(hm_missions *missions);
hm_mission *hm_missions_find(const hm_missions *missions, const char *robot);
// Keeps the last few places, for a stuck robot to go back to. False where memory runs out.
bool hm_mission_follow(hm_mission *mission, const double position[3]);
// Drops the oldest place from a list that is full.
bool hm_remember_place(hm_point_list *places, const double position[3], size_t most);
void hm_forget_places_near(hm_point_list *places, const double position[3]);

// events.c
typedef struct hm_mission_call {
    hm_missions *missions;
    const cJSON *request; // `robot`, `event` and its fields
    double time;
    const hm_map *tripod; // the real scans so far; may be null
    bool applies;         // otherwise it is only checked
} hm_mission_call;

hm_status hm_mission_handle(const hm_mission_call *call, hm_error *error);
// Whether the event "timeout" would change it.
bool hm_mission_is_overdue(const hm_mission *mission, double time);
// The settings of its start, on top of those given.
hm_status hm_mission_planning(const hm_mission *mission, hm_planning *planning, hm_error *error);

// saving.c. The first is what clients see. They are null where memory runs out.
cJSON *hm_mission_to_json(const hm_mission *mission);
cJSON *hm_mission_store(const hm_mission *mission);
cJSON *hm_missions_store(const hm_missions *missions);
// Into zeros, which are freed even after a failure.
hm_status hm_mission_restore(const cJSON *json, hm_mission *mission, hm_error *error);
hm_status hm_missions_restore(const cJSON *json, hm_missions *missions, hm_error *error);

#endif
