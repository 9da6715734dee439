// Missions and their events as JSON: in requests, replies, the journal and snapshots.
#ifndef HM_HOST_FLEET_MISSION_MISSION_JSON_H
#define HM_HOST_FLEET_MISSION_MISSION_JSON_H

#include "host/fleet/mission/state_machine.h"

// Reads the `robot`, the `event` and its fields from a request or a record of the journal, and checks that the event
// can come now. The event begins as zeros, and the caller frees it even after a failure.
hm_status hm_mission_event_read(const cJSON *request, const hm_missions *missions, double time, hm_mission_event *event,
                                hm_error *error);
// The journal's records of the server's own two events. `step` is that of the mission for which the goal was planned.
// Null where memory runs out.
cJSON *hm_mission_timeout_record(const char *robot, double time);
cJSON *hm_mission_goal_record(const char *robot, double step, const hm_goal *goal, double time);

// Puts the planning settings of the mission's start on top of those given. Unless one of them names a tripod, the
// sensor is a BLK360.
hm_status hm_mission_planning(const hm_mission *mission, hm_planning *planning, hm_error *error);

// What clients see of a mission. Null where memory runs out.
cJSON *hm_mission_to_json(const hm_mission *mission);

// All missions in full, for a snapshot. Null where memory runs out.
cJSON *hm_missions_store(const hm_missions *missions);
// Reads what hm_missions_store made into zeroed missions, which the caller frees even after a failure.
hm_status hm_missions_restore(const cJSON *json, hm_missions *missions, hm_error *error);

#endif
