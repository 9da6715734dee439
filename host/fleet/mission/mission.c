// The lists that missions keep.
#include "host/fleet/mission/mission.h"

const char *const hm_mission_state_names[HM_MISSION_STATES] = {
    "idle", "scanning", "ready_to_move", "moving", "stuck", "stopped", "going_back", "teleoperated", "ended"};
const char *const hm_goal_kind_names[HM_GOAL_KINDS] = {"none", "station", "planned", "waypoint", "checkpoint", "home"};

enum { TRAIL_PLACES = 16 };

static const double trail_spacing = 0.5, same_station = 1;

void hm_mission_free(hm_mission *mission) {
    hm_array_free(&mission->path);
    hm_array_free(&mission->planned);
    hm_array_free(&mission->scanned);
    hm_array_free(&mission->trail);
    cJSON_Delete(mission->settings);
    mission->settings = NULL;
}

void hm_missions_free(hm_missions *missions) {
    for (size_t i = 0; i < missions->list.count; i++) {
        hm_mission_free(&missions->list.items[i]);
    }
    hm_array_free(&missions->list);
    hm_array_free(&missions->pending);
    hm_array_free(&missions->unreachable);
}

hm_mission *hm_missions_find(const hm_missions *missions, const char *robot) {
    for (size_t i = 0; i < missions->list.count && robot; i++) {
        if (strcmp(missions->list.items[i].robot, robot) == 0) {
            return &missions->list.items[i];
        }
    }
    return NULL;
}

bool hm_remember_place(hm_point_list *places, const double position[3], size_t most) {
    if (places->count >= most) {
        memmove(places->items, places->items + 1, --places->count * sizeof *places->items);
    }
    return hm_array_push(places, ((hm_point){{position[0], position[1], position[2]}}));
}

void hm_forget_places_near(hm_point_list *places, const double position[3]) {
    size_t kept = 0;
    for (size_t i = 0; i < places->count; i++) {
        places->items[kept] = places->items[i];
        kept += hm_distance(places->items[i].at, position) > same_station;
    }
    places->count = kept;
}

// The position is a lidar's, which need not be as high as the scanner.
bool hm_mission_follow(hm_mission *mission, const double position[3]) {
    memcpy(mission->position, position, 2 * sizeof *position);
    const hm_point_list *trail = &mission->trail;
    return (trail->count > 0 && hm_distance(trail->items[trail->count - 1].at, mission->position) < trail_spacing) ||
           hm_remember_place(&mission->trail, mission->position, TRAIL_PLACES);
}
