// Finds the goal that a mission wants, and the path to it.
#ifndef HM_HOST_FLEET_MISSION_GOALS_H
#define HM_HOST_FLEET_MISSION_GOALS_H

#include "host/analysis/plan/next.h"
#include "host/fleet/mission/mission.h"

// The request is that for the robot's next station, from the mission's position. The goal begins as zeros, and the
// caller frees its path even after a failure. A path runs only over ground that is known to be free.
hm_status hm_find_goal(hm_context *context, const hm_mission *mission, const hm_next_request *request, hm_goal *goal,
                       hm_error *error);

#endif
