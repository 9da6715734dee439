// Finds the goal that a mission wants, and the path to it.
#ifndef HM_HOST_FLEET_MISSION_GOALS_H
#define HM_HOST_FLEET_MISSION_GOALS_H

#include "host/analysis/plan/next.h"
#include "host/fleet/mission/mission.h"

// It begins as zeros. The caller frees the path.
typedef struct hm_goal {
    hm_goal_kind kind; // HM_NO_GOAL where there is no way back, or none home
    hm_point_list path;
    size_t dropped; // planned stations before it that cannot be reached
} hm_goal;

// The request is for the robot's next station, from the mission's position.
hm_status hm_find_goal(hm_context *context, const hm_mission *mission, const hm_next_request *request, hm_goal *goal,
                       hm_error *error);

#endif
