// Reads and writes missions and their events.
#include "host/fleet/mission/mission_json.h"

#include <stdio.h>

#include "base/json.h"
#include "host/analysis/navigation/cost_field.h"

static const double most_seconds = 1e9; // of a time limit

static double number_or(const cJSON *json, const char *name, double fallback) {
    const cJSON *value = hm_json_member(json, name);
    return cJSON_IsNumber(value) ? value->valuedouble : fallback;
}

// The request has been checked, now or when the mission started.
static hm_mission_limits limits_in(const cJSON *start_request) {
    return (hm_mission_limits){.max_scans = number_or(start_request, "max_scans", HM_MAX_PLACES),
                               .max_seconds = number_or(start_request, "max_seconds", INFINITY),
                               .move_seconds = number_or(start_request, "move_seconds", NAN),
                               .speed = number_or(start_request, "speed", hm_default_planning().speed)};
}

static hm_status check_limits(const cJSON *request, hm_error *error) {
    double unused = 0;
    HM_TRY(hm_json_optional_number(request, "max_scans", 1, HM_MAX_PLACES, &unused, error));
    HM_TRY(hm_json_optional_number(request, "max_seconds", 0, most_seconds, &unused, error));
    return hm_json_optional_number(request, "move_seconds", 0, most_seconds, &unused, error);
}

static hm_status read_start(const cJSON *request, hm_mission_event *event, hm_error *error) {
    hm_mission *mission = &event->started;
    hm_planning only_checked = hm_default_planning();
    event->scans_at_start = true;
    HM_TRY(hm_json_numbers(request, "position", mission->home, 3, error));
    HM_TRY(hm_planning_read(request, &only_checked, error));
    HM_TRY(hm_json_optional_flag(request, "new_survey", &event->begins_new_coverage, error));
    HM_TRY(hm_json_optional_flag(request, "scan_at_start", &event->scans_at_start, error));
    HM_TRY(check_limits(request, error));
    HM_TRY(hm_json_places(request, "stations", &mission->planned, error));

    mission->limits = limits_in(request);
    mission->start_request = cJSON_Duplicate(request, true);
    HM_TRY_ALLOC(mission->start_request, error);
    cJSON_DeleteItemFromObjectCaseSensitive(mission->start_request, "stations");
    return HM_OK;
}

static hm_status read_goal(const cJSON *record, hm_goal *goal, hm_error *error) {
    int kind = HM_NO_GOAL;
    HM_TRY(hm_json_optional_choice(record, "kind", hm_goal_kind_names, HM_GOAL_KINDS, &kind, error));
    goal->kind = (hm_goal_kind)kind;

    // A plan may have more stations than the limit. A count beyond it is passed over.
    const double dropped = number_or(record, "dropped", 0);
    goal->dropped = dropped >= 0 && dropped <= HM_MAX_PLACES ? (size_t)dropped : 0;
    return hm_json_places(record, "path", &goal->path, error);
}

static hm_status read_kind(const cJSON *request, hm_mission_event_kind *kind, hm_error *error) {
    // The protocol has no field `by_server`, so no client can send the server's own events.
    const size_t choices = hm_json_member(request, "by_server") ? HM_MISSION_EVENTS : HM_CLIENT_MISSION_EVENTS;
    int index = -1;
    HM_TRY(hm_json_optional_choice(request, "event", hm_mission_event_names, choices, &index, error));
    if (index < 0) {
        return hm_fail_input(error, "\"event\" is missing");
    }

    *kind = (hm_mission_event_kind)index;
    return HM_OK;
}

hm_status hm_mission_event_read(const cJSON *request, const hm_missions *missions, double time, hm_mission_event *event,
                                hm_error *error) {
    const char *robot = NULL;
    HM_TRY(hm_json_text(request, "robot", HM_MAX_NAME_BYTES, &robot, error));
    snprintf(event->robot, sizeof event->robot, "%s", robot);
    event->time = time;
    event->stamp = number_or(hm_json_member(request, "clock"), "time", NAN);
    event->has_stamp = !isnan(event->stamp);
    HM_TRY(read_kind(request, &event->kind, error));

    event->has_position = hm_json_member(request, "position") != NULL;
    if (event->has_position) {
        HM_TRY(hm_json_numbers(request, "position", event->position, 3, error));
        HM_TRY(hm_lattice_check(event->position, error));
    }
    HM_TRY(hm_missions_check_event(missions, event, error));

    if (event->kind == HM_ON_START) {
        return read_start(request, event, error);
    }
    if (event->kind == HM_ON_GOAL) {
        return read_goal(request, &event->goal, error);
    }
    return HM_OK;
}

static bool add_server_event(cJSON *record, const char *robot, hm_mission_event_kind kind, double time) {
    return hm_json_add_text(record, "op", "mission") && hm_json_add_text(record, "robot", robot) &&
           hm_json_add_text(record, "event", hm_mission_event_names[kind]) &&
           hm_json_add_flag(record, "by_server", true) && hm_json_add_number(record, "time", time);
}

cJSON *hm_mission_timeout_record(const char *robot, double time) {
    cJSON *record = cJSON_CreateObject();
    return hm_json_kept(record, add_server_event(record, robot, HM_ON_TIMEOUT, time));
}

cJSON *hm_mission_goal_record(const char *robot, double step, const hm_goal *goal, double time) {
    cJSON *record = cJSON_CreateObject();
    const bool added =
        hm_json_add_number(record, "step", step) && hm_json_add_text(record, "kind", hm_goal_kind_names[goal->kind]) &&
        hm_json_add_number(record, "dropped", (double)goal->dropped) &&
        hm_json_add_places(record, "path", &goal->path) && add_server_event(record, robot, HM_ON_GOAL, time);
    return hm_json_kept(record, added);
}

hm_status hm_mission_planning(const hm_mission *mission, hm_planning *planning, hm_error *error) {
    if (!planning->has_sensor || planning->sensor.kind != HM_SENSOR_TRIPOD) {
        HM_TRY(hm_sensor_preset("blk360", &planning->sensor, error));
        planning->has_sensor = true;
    }
    return hm_planning_read(mission->start_request, planning, error);
}

static bool add_goal(const hm_mission *mission, cJSON *json) {
    return hm_json_add_text(json, "kind", hm_goal_kind_names[mission->goal_kind]) &&
           hm_json_add_point(json, "position", hm_mission_destination(mission)) &&
           hm_json_add_number(json, "travel", hm_round_to_millionths(hm_path_length(&mission->path))) &&
           hm_json_add_places(json, "path", &mission->path);
}

cJSON *hm_mission_to_json(const hm_mission *mission) {
    cJSON *json = cJSON_CreateObject();
    bool added = hm_json_add_text(json, "robot", mission->robot) &&
                 hm_json_add_text(json, "state", hm_mission_state_names[mission->state]);
    if (*mission->reason) {
        added = added && hm_json_add_text(json, "reason", mission->reason);
    }
    added = added && hm_json_add_number(json, "step", mission->step) &&
            hm_json_add_number(json, "scans", (double)mission->scanned.count) &&
            hm_json_add_number(json, "planned_left", (double)mission->planned.count) &&
            hm_json_add_number(json, "clear_local_map", mission->local_map_clears);

    if (mission->path.count > 0 && !mission->wants_goal && !hm_mission_is_suspended(mission)) {
        added = added && add_goal(mission, hm_json_add_object(json, "goal"));
    }
    return hm_json_kept(json, added);
}

static bool store_mission(const hm_mission *mission, cJSON *json) {
    const double counts[2] = {mission->step, mission->local_map_clears};
    const double times[2] = {mission->start_time, mission->state_time};
    if (mission->has_clock_offset && !hm_json_add_number(json, "clock_offset", mission->clock_offset)) {
        return false;
    }
    return hm_json_add_text(json, "robot", mission->robot) && hm_json_add_text(json, "reason", mission->reason) &&
           hm_json_add_text(json, "state", hm_mission_state_names[mission->state]) &&
           hm_json_add_text(json, "before", hm_mission_state_names[mission->interrupted]) &&
           hm_json_add_text(json, "goal", hm_goal_kind_names[mission->goal_kind]) &&
           hm_json_add_flag(json, "wants_goal", mission->wants_goal) &&
           hm_json_add_numbers(json, "counts", counts, 2) && hm_json_add_numbers(json, "times", times, 2) &&
           hm_json_add_numbers(json, "position", mission->position, 3) &&
           hm_json_add_numbers(json, "home", mission->home, 3) &&
           hm_json_add_copy(json, "settings", mission->start_request) &&
           hm_json_add_places(json, "path", &mission->path) && hm_json_add_places(json, "planned", &mission->planned) &&
           hm_json_add_places(json, "scanned", &mission->scanned) && hm_json_add_places(json, "trail", &mission->trail);
}

cJSON *hm_missions_store(const hm_missions *missions) {
    cJSON *json = cJSON_CreateObject();
    cJSON *list = hm_json_add_array(json, "list");
    bool added = list && hm_json_add_places(json, "pending", &missions->pending) &&
                 hm_json_add_places(json, "unreachable", &missions->unreachable);
    for (size_t i = 0; i < missions->list.count && added; i++) {
        added = store_mission(&missions->list.items[i], hm_json_add_object(list, NULL));
    }
    return hm_json_kept(json, added);
}

static hm_status restore_states(const cJSON *json, hm_mission *mission, hm_error *error) {
    int state = HM_IDLE, interrupted = HM_SCANNING, goal_kind = HM_NO_GOAL;
    HM_TRY(hm_json_optional_choice(json, "state", hm_mission_state_names, HM_MISSION_STATES, &state, error));
    HM_TRY(hm_json_optional_choice(json, "before", hm_mission_state_names, HM_MISSION_STATES, &interrupted, error));
    HM_TRY(hm_json_optional_choice(json, "goal", hm_goal_kind_names, HM_GOAL_KINDS, &goal_kind, error));

    mission->state = (hm_mission_state)state;
    mission->interrupted = (hm_mission_state)interrupted;
    mission->goal_kind = (hm_goal_kind)goal_kind;
    return hm_json_optional_flag(json, "wants_goal", &mission->wants_goal, error);
}

static hm_status restore_mission(const cJSON *json, hm_mission *mission, hm_error *error) {
    const char *robot = NULL, *reason = NULL;
    HM_TRY(hm_json_text(json, "robot", HM_MAX_NAME_BYTES, &robot, error));
    HM_TRY(hm_json_text(json, "reason", sizeof mission->reason - 1, &reason, error));
    snprintf(mission->robot, sizeof mission->robot, "%s", robot);
    snprintf(mission->reason, sizeof mission->reason, "%s", reason);

    double counts[2], times[2];
    HM_TRY(hm_json_numbers(json, "counts", counts, 2, error));
    HM_TRY(hm_json_numbers(json, "times", times, 2, error));
    mission->step = counts[0];
    mission->local_map_clears = counts[1];
    mission->start_time = times[0];
    mission->state_time = times[1];
    mission->has_clock_offset = hm_json_member(json, "clock_offset") != NULL;
    mission->clock_offset = number_or(json, "clock_offset", 0);

    HM_TRY(hm_json_numbers(json, "position", mission->position, 3, error));
    HM_TRY(hm_json_numbers(json, "home", mission->home, 3, error));
    HM_TRY(hm_json_places(json, "path", &mission->path, error));
    HM_TRY(hm_json_places(json, "planned", &mission->planned, error));
    HM_TRY(hm_json_places(json, "scanned", &mission->scanned, error));
    HM_TRY(hm_json_places(json, "trail", &mission->trail, error));

    mission->start_request = cJSON_Duplicate(hm_json_member(json, "settings"), true);
    if (!mission->start_request) {
        return hm_fail_input(error, "a mission's settings are missing");
    }
    mission->limits = limits_in(mission->start_request);
    return restore_states(json, mission, error);
}

hm_status hm_missions_restore(const cJSON *json, hm_missions *missions, hm_error *error) {
    const cJSON *item = NULL;
    cJSON_ArrayForEach(item, hm_json_member(json, "list")) {
        HM_TRY_ALLOC(hm_array_push(&missions->list, (hm_mission){0}), error);
        HM_TRY(restore_mission(item, &missions->list.items[missions->list.count - 1], error));
    }

    HM_TRY(hm_json_places(json, "pending", &missions->pending, error));
    return hm_json_places(json, "unreachable", &missions->unreachable, error);
}
