// The lists that missions keep.
#include "host/fleet/mission/mission.h"

#include <assert.h>

const char *const hm_mission_state_names[HM_MISSION_STATES] = {
    "idle", "scanning", "ready_to_move", "moving", "stuck", "stopped", "going_back", "teleoperated", "ended"};
const char *const hm_goal_kind_names[HM_GOAL_KINDS] = {"none", "station", "planned", "waypoint", "checkpoint", "home"};

// The trail is for a stuck robot to go back along, so it needs only the last few metres.
enum { TRAIL_PLACES = 16 };
static const double trail_spacing = 0.5;

void hm_mission_free(hm_mission *mission) {
    hm_array_free(&mission->path);
    hm_array_free(&mission->planned);
    hm_array_free(&mission->scanned);
    hm_array_free(&mission->trail);
    cJSON_Delete(mission->start_request);
    mission->start_request = NULL;
}

bool hm_mission_copy(hm_mission *copy, const hm_mission *mission) {
    *copy = *mission;
    copy->path = copy->planned = copy->scanned = copy->trail = (hm_point_list){0};
    copy->start_request = cJSON_Duplicate(mission->start_request, true);

    return copy->start_request && hm_append_places(&copy->path, &mission->path) &&
           hm_append_places(&copy->planned, &mission->planned) && hm_append_places(&copy->scanned, &mission->scanned) &&
           hm_append_places(&copy->trail, &mission->trail);
}

static void round_places(hm_point_list *places) {
    for (size_t i = 0; i < places->count; i++) {
        for (int axis = 0; axis < 3; axis++) {
            places->items[i].at[axis] = hm_round_to_millionths(places->items[i].at[axis]);
        }
    }
}

void hm_mission_round_places(hm_mission *mission) {
    round_places(&mission->path);
    round_places(&mission->planned);
    round_places(&mission->scanned);
    round_places(&mission->trail);
}

const double *hm_mission_destination(const hm_mission *mission) {
    assert(mission->path.count > 0);
    return mission->path.items[mission->path.count - 1].at;
}

bool hm_mission_follow(hm_mission *mission, const double position[3]) {
    // The height is left alone, since the position is a lidar's, which need not be as high as the scanner.
    mission->position[0] = position[0];
    mission->position[1] = position[1];

    hm_point_list *trail = &mission->trail;
    if (trail->count > 0 && hm_distance(trail->items[trail->count - 1].at, mission->position) < trail_spacing) {
        return true;
    }
    return hm_remember_place(trail, mission->position, TRAIL_PLACES);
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
    if (!robot) {
        return NULL;
    }

    for (size_t i = 0; i < missions->list.count; i++) {
        if (strcmp(missions->list.items[i].robot, robot) == 0) {
            return &missions->list.items[i];
        }
    }
    return NULL;
}

void hm_missions_note_scan(hm_missions *missions, const double position[3]) {
    hm_point_list *pending = &missions->pending;
    size_t kept = 0;
    for (size_t i = 0; i < pending->count; i++) {
        if (hm_distance(pending->items[i].at, position) > HM_SAME_STATION) {
            pending->items[kept++] = pending->items[i];
        }
    }
    pending->count = kept;
}

bool hm_remember_place(hm_point_list *places, const double position[3], size_t most) {
    assert(most > 0);

    if (places->count >= most) {
        places->count--;
        memmove(places->items, places->items + 1, places->count * sizeof *places->items);
    }
    const hm_point place = {{position[0], position[1], position[2]}};
    return hm_array_push(places, place);
}

bool hm_append_places(hm_point_list *places, const hm_point_list *more) {
    for (size_t i = 0; i < more->count; i++) {
        if (!hm_array_push(places, more->items[i])) {
            return false;
        }
    }
    return true;
}
