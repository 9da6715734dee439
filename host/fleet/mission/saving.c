// Missions as JSON.
#include <stdio.h>

#include "base/json.h"
#include "host/analysis/navigation/cost_field.h"
#include "host/fleet/mission/mission.h"

enum { LISTS = 4 };

static const char *const list_names[LISTS] = {"path", "planned", "scanned", "trail"};

cJSON *hm_mission_to_json(const hm_mission *mission) {
    cJSON *json = cJSON_CreateObject();
    bool added = hm_json_add_text(json, "robot", mission->robot) &&
                 hm_json_add_text(json, "state", hm_mission_state_names[mission->state]) &&
                 (!*mission->reason || hm_json_add_text(json, "reason", mission->reason)) &&
                 hm_json_add_number(json, "step", mission->step) &&
                 hm_json_add_number(json, "scans", (double)mission->scanned.count) &&
                 hm_json_add_number(json, "planned_left", (double)mission->planned.count) &&
                 hm_json_add_number(json, "clear_local_map", mission->clearings);
    if (mission->path.count > 0 && !mission->wants_goal && mission->state != HM_IDLE &&
        mission->state != HM_TELEOPERATED) {
        cJSON *goal = hm_json_add_object(json, "goal");
        added = added && hm_json_add_text(goal, "kind", hm_goal_kind_names[mission->goal_kind]) &&
                hm_json_add_point(goal, "position", mission->path.items[mission->path.count - 1].at) &&
                hm_json_add_number(goal, "travel", hm_round_to_millionths(hm_path_length(&mission->path))) &&
                hm_json_add_places(goal, "path", &mission->path);
    }
    return hm_json_kept(json, added);
}

cJSON *hm_mission_store(const hm_mission *mission) {
    const hm_point_list *const lists[LISTS] = {&mission->path, &mission->planned, &mission->scanned, &mission->trail};
    cJSON *json = cJSON_CreateObject();
    bool added = hm_json_add_text(json, "robot", mission->robot) && hm_json_add_text(json, "reason", mission->reason) &&
                 hm_json_add_text(json, "state", hm_mission_state_names[mission->state]) &&
                 hm_json_add_text(json, "before", hm_mission_state_names[mission->before]) &&
                 hm_json_add_text(json, "goal", hm_goal_kind_names[mission->goal_kind]) &&
                 hm_json_add_flag(json, "wants_goal", mission->wants_goal) &&
                 hm_json_add_numbers(json, "counts", (const double[2]){mission->step, mission->clearings}, 2) &&
                 hm_json_add_numbers(json, "times", (const double[2]){mission->began, mission->since}, 2) &&
                 hm_json_add_numbers(json, "position", mission->position, 3) &&
                 hm_json_add_numbers(json, "home", mission->home, 3) &&
                 hm_json_add_copy(json, "settings", mission->settings);
    for (int i = 0; i < LISTS; i++) {
        added = added && hm_json_add_places(json, list_names[i], lists[i]);
    }
    return hm_json_kept(json, added);
}

static hm_status restore_states(const cJSON *json, hm_mission *mission, hm_error *error) {
    int state = HM_IDLE, before = HM_SCANNING, goal = HM_NO_GOAL;
    HM_TRY(hm_json_optional_choice(json, "state", hm_mission_state_names, HM_MISSION_STATES, &state, error));
    HM_TRY(hm_json_optional_choice(json, "before", hm_mission_state_names, HM_MISSION_STATES, &before, error));
    HM_TRY(hm_json_optional_choice(json, "goal", hm_goal_kind_names, HM_GOAL_KINDS, &goal, error));
    mission->state = (hm_mission_state)state;
    mission->before = (hm_mission_state)before;
    mission->goal_kind = (hm_goal_kind)goal;
    return hm_json_optional_flag(json, "wants_goal", &mission->wants_goal, error);
}

hm_status hm_mission_restore(const cJSON *json, hm_mission *mission, hm_error *error) {
    hm_point_list *const lists[LISTS] = {&mission->path, &mission->planned, &mission->scanned, &mission->trail};
    const char *robot = NULL, *reason = NULL;
    double counts[2], times[2];
    HM_TRY(hm_json_text(json, "robot", HM_MAX_NAME_BYTES, &robot, error));
    HM_TRY(hm_json_text(json, "reason", sizeof mission->reason - 1, &reason, error));
    HM_TRY(hm_json_numbers(json, "counts", counts, 2, error));
    HM_TRY(hm_json_numbers(json, "times", times, 2, error));
    HM_TRY(hm_json_numbers(json, "position", mission->position, 3, error));
    HM_TRY(hm_json_numbers(json, "home", mission->home, 3, error));
    snprintf(mission->robot, sizeof mission->robot, "%s", robot);
    snprintf(mission->reason, sizeof mission->reason, "%s", reason);
    mission->step = counts[0], mission->clearings = counts[1], mission->began = times[0], mission->since = times[1];
    for (int i = 0; i < LISTS; i++) {
        HM_TRY(hm_json_places(json, list_names[i], lists[i], error));
    }
    mission->settings = cJSON_Duplicate(hm_json_member(json, "settings"), true);
    return mission->settings ? restore_states(json, mission, error)
                             : hm_fail_input(error, "a mission's settings are missing");
}

cJSON *hm_missions_store(const hm_missions *missions) {
    cJSON *json = cJSON_CreateObject(), *list = hm_json_add_array(json, "list");
    bool added = list && hm_json_add_places(json, "pending", &missions->pending) &&
                 hm_json_add_places(json, "unreachable", &missions->unreachable);
    for (size_t i = 0; i < missions->list.count && added; i++) {
        added = hm_json_add(list, NULL, hm_mission_store(&missions->list.items[i]));
    }
    return hm_json_kept(json, added);
}

hm_status hm_missions_restore(const cJSON *json, hm_missions *missions, hm_error *error) {
    const cJSON *item = NULL;
    cJSON_ArrayForEach(item, hm_json_member(json, "list")) {
        HM_TRY(hm_array_push(&missions->list, (hm_mission){0}) ? HM_OK : hm_fail_memory(error));
        HM_TRY(hm_mission_restore(item, &missions->list.items[missions->list.count - 1], error));
    }
    HM_TRY(hm_json_places(json, "pending", &missions->pending, error));
    return hm_json_places(json, "unreachable", &missions->unreachable, error);
}
