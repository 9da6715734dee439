// What each event does, and in which states it may come.
#include <stdio.h>

#include "base/names.h"
#include "host/analysis/plan/candidates.h"
#include "host/fleet/mission/mission.h"

enum { MOST_MISSIONS = 256 };

// A way may take this long for a start, and this many times as long as it would at full speed.
static const double patience_seconds = 60, patience_factor = 3;

typedef struct turn {
    const hm_mission_call *call;
    hm_mission *mission;
} turn;

static double setting_of(const hm_mission *mission, const char *name, double fallback) {
    const cJSON *value = hm_json_member(mission->settings, name);
    return cJSON_IsNumber(value) ? value->valuedouble : fallback;
}

static bool enter(const turn *now, hm_mission_state state, hm_goal_kind wanted, const char *reason) {
    hm_mission *mission = now->mission;
    mission->state = state;
    mission->since = now->call->time;
    mission->goal_kind = wanted;
    mission->wants_goal = wanted != HM_NO_GOAL;
    mission->path.count = 0;
    snprintf(mission->reason, sizeof mission->reason, "%s", reason);
    return true;
}

static bool is_out_of_time(const hm_mission *mission, double time) {
    return time - mission->began > setting_of(mission, "max_seconds", INFINITY);
}

static bool go_on(const turn *now) {
    const hm_mission *mission = now->mission;
    if ((double)mission->scanned.count >= setting_of(mission, "max_scans", HM_MAX_PLACES)) {
        return enter(now, HM_ENDED, HM_GOAL_HOME, "max_scans");
    }
    return is_out_of_time(mission, now->call->time)
               ? enter(now, HM_ENDED, HM_GOAL_HOME, "max_seconds")
               : enter(now, HM_READY_TO_MOVE, mission->planned.count ? HM_GOAL_PLANNED : HM_GOAL_STATION, "");
}

static void drop_planned(hm_mission *mission, size_t count) {
    if (count > 0 && count <= mission->planned.count) {
        mission->planned.count -= count;
        memmove(mission->planned.items, mission->planned.items + count, mission->planned.count * sizeof(hm_point));
    }
}

// The goal is done with, whether it was reached or not.
static bool leave_goal(const turn *now, bool is_unreachable) {
    hm_mission *mission = now->mission;
    const bool is_station =
        mission->goal_kind >= HM_GOAL_STATION && mission->goal_kind <= HM_GOAL_WAYPOINT && mission->path.count > 0;
    drop_planned(mission, is_station && mission->goal_kind != HM_GOAL_STATION);
    return !is_station || !is_unreachable ||
           hm_remember_place(&now->call->missions->unreachable, mission->path.items[mission->path.count - 1].at,
                             HM_MAX_PLACES);
}

static bool scan_finished(const turn *now) {
    hm_mission *mission = now->mission;
    const hm_history *real = now->call->tripod ? &now->call->tripod->history : NULL;
    bool has_come = false;
    for (size_t i = 0; real && i < real->sensor_origins.count; i++) {
        has_come = has_come || hm_distance(real->sensor_origins.items[i].position, mission->position) < 1;
    }
    return hm_remember_place(&mission->scanned, mission->position, HM_MAX_PLACES) &&
           (has_come || hm_remember_place(&now->call->missions->pending, mission->position, HM_MAX_PLACES)) &&
           go_on(now);
}

static bool goal_accepted(const turn *now) {
    hm_mission *mission = now->mission;
    mission->state = mission->state == HM_READY_TO_MOVE ? HM_MOVING : mission->state;
    mission->state = mission->state == HM_STOPPED ? HM_GOING_BACK : mission->state;
    mission->since = now->call->time;
    return true;
}

static bool arrived(const turn *now) {
    hm_mission *mission = now->mission;
    if (mission->path.count > 0 && !hm_json_member(now->call->request, "position")) {
        memcpy(mission->position, mission->path.items[mission->path.count - 1].at, sizeof mission->position);
    }
    if (mission->state == HM_ENDED) {
        const hm_mission ended = *mission;
        mission->before = HM_SCANNING;
        return enter(now, HM_IDLE, HM_NO_GOAL, ended.reason);
    }
    return mission->goal_kind == HM_GOAL_WAYPOINT ? go_on(now)
                                                  : leave_goal(now, false) && enter(now, HM_SCANNING, HM_NO_GOAL, "");
}

static bool stuck(const turn *now) {
    now->mission->before = HM_SCANNING;
    return now->mission->state == HM_ENDED ? enter(now, HM_IDLE, HM_NO_GOAL, "stuck")
                                           : leave_goal(now, true) && enter(now, HM_STUCK, HM_NO_GOAL, "");
}

static bool stopped(const turn *now) {
    return enter(now, HM_STOPPED, HM_GOAL_CHECKPOINT, "");
}

static bool unreachable(const turn *now) {
    return leave_goal(now, true) && go_on(now);
}

static bool interrupt(const turn *now, hm_mission_state state) {
    hm_mission *mission = now->mission;
    const bool is_held = mission->state == HM_IDLE || mission->state == HM_TELEOPERATED;
    mission->before = is_held ? mission->before : mission->state;
    mission->since = is_held ? mission->since : now->call->time;
    mission->state = state;
    return true;
}

static bool hold(const turn *now) {
    return interrupt(now, HM_IDLE);
}

static bool take_over(const turn *now) {
    return interrupt(now, HM_TELEOPERATED);
}

// The robot may be elsewhere by now, so its path is planned again.
static bool resume(const turn *now) {
    hm_mission *mission = now->mission;
    mission->began += fmax(now->call->time - mission->since, 0);
    mission->state = mission->before;
    mission->since = now->call->time;
    mission->wants_goal = mission->goal_kind != HM_NO_GOAL;
    return true;
}

static bool go_home(const turn *now) {
    return enter(now, HM_ENDED, HM_GOAL_HOME, "go_home");
}

static bool scan_here(const turn *now) {
    return leave_goal(now, false) && enter(now, HM_SCANNING, HM_NO_GOAL, "scan_here");
}

static bool clear_local_map(const turn *now) {
    now->mission->clearings++;
    now->call->missions->unreachable.count = 0;
    return true;
}

static bool is_way_overdue(const hm_mission *mission, double time) {
    const double usual = patience_seconds + patience_factor * hm_path_length(&mission->path) /
                                                setting_of(mission, "speed", hm_default_planning().speed);
    return (mission->state == HM_MOVING || mission->state == HM_GOING_BACK) &&
           time - mission->since > setting_of(mission, "move_seconds", usual);
}

bool hm_mission_is_overdue(const hm_mission *mission, double time) {
    return is_way_overdue(mission, time) ||
           (mission->state >= HM_READY_TO_MOVE && mission->state <= HM_GOING_BACK && is_out_of_time(mission, time));
}

static bool timeout(const turn *now) {
    return is_out_of_time(now->mission, now->call->time)
               ? enter(now, HM_ENDED, HM_GOAL_HOME, "max_seconds")
               : leave_goal(now, true) && enter(now, HM_SCANNING, HM_NO_GOAL, "move_seconds");
}

// What the planner has found: a `kind` and a `path`, after `dropped` planned stations that cannot be reached.
static bool take_goal(const turn *now) {
    hm_mission *mission = now->mission;
    const cJSON *request = now->call->request;
    int kind = HM_NO_GOAL;
    double dropped = 0;
    hm_json_optional_choice(request, "kind", hm_goal_kind_names, HM_GOAL_KINDS, &kind, NULL);
    hm_json_optional_number(request, "dropped", 0, HM_MAX_PLACES, &dropped, NULL);
    drop_planned(mission, (size_t)dropped);
    if (kind == HM_NO_GOAL) {
        mission->before = HM_SCANNING;
        return mission->goal_kind == HM_GOAL_CHECKPOINT ? enter(now, HM_SCANNING, HM_NO_GOAL, "no_way_back")
                                                        : enter(now, HM_IDLE, HM_NO_GOAL, "no_way_home");
    }
    if (kind == HM_GOAL_HOME && mission->state != HM_ENDED) {
        enter(now, HM_ENDED, HM_GOAL_HOME, "low_gain");
    }
    mission->goal_kind = (hm_goal_kind)kind;
    mission->wants_goal = false;
    mission->path.count = 0;
    return hm_json_places(request, "path", &mission->path, NULL) == HM_OK;
}

#define IN(state) (1U << (state))
enum { ANY = IN(HM_MISSION_STATES) - 1, DRIVING = IN(HM_MOVING) | IN(HM_GOING_BACK) | IN(HM_ENDED) };

// The last two are the server's own.
static const struct {
    const char *name;
    unsigned states;
    bool (*run)(const turn *now);
} events[] = {{"start", IN(HM_IDLE) | IN(HM_ENDED), NULL},
              {"scan_finished", IN(HM_SCANNING), scan_finished},
              {"goal_accepted", IN(HM_READY_TO_MOVE) | IN(HM_STOPPED) | IN(HM_ENDED), goal_accepted},
              {"arrived", DRIVING, arrived},
              {"stuck", DRIVING | IN(HM_READY_TO_MOVE), stuck},
              {"stopped", IN(HM_STUCK), stopped},
              {"unreachable", IN(HM_READY_TO_MOVE) | IN(HM_MOVING), unreachable},
              {"pause", ANY & ~IN(HM_IDLE), hold},
              {"resume", IN(HM_IDLE), resume},
              {"go_home", ANY, go_home},
              {"scan_here", ANY & ~IN(HM_SCANNING), scan_here},
              {"take_over", ANY & ~IN(HM_IDLE), take_over},
              {"release", IN(HM_TELEOPERATED), resume},
              {"clear_local_map", ANY, clear_local_map},
              {"timeout", ANY, timeout},
              {"goal", ANY, take_goal}};

hm_status hm_mission_planning(const hm_mission *mission, hm_planning *planning, hm_error *error) {
    if (!planning->has_sensor || planning->sensor.kind != HM_SENSOR_TRIPOD) {
        HM_TRY(hm_sensor_preset("blk360", &planning->sensor, error));
        planning->has_sensor = true;
    }
    return hm_planning_read(mission->settings, planning, error);
}

static hm_status read_start(const hm_mission_call *call, hm_mission *mission, bool *scans_first, hm_error *error) {
    hm_planning planning = hm_default_planning();
    double limit = 0;
    HM_TRY(hm_json_numbers(call->request, "position", mission->home, 3, error));
    HM_TRY(hm_planning_read(call->request, &planning, error));
    HM_TRY(hm_json_optional_flag(call->request, "new_survey", &(bool){false}, error));
    HM_TRY(hm_json_optional_flag(call->request, "scan_at_start", scans_first, error));
    HM_TRY(hm_json_optional_number(call->request, "max_scans", 1, HM_MAX_PLACES, &limit, error));
    HM_TRY(hm_json_optional_number(call->request, "max_seconds", 0, 1e9, &limit, error));
    HM_TRY(hm_json_optional_number(call->request, "move_seconds", 0, 1e9, &limit, error));
    HM_TRY(hm_json_places(call->request, "stations", &mission->planned, error));
    // A plan begins with its start.
    drop_planned(mission,
                 *scans_first && hm_any_near(&(hm_point_list){mission->planned.items, mission->planned.count > 0, 0},
                                             mission->home, 0.5));
    memcpy(mission->position, mission->home, sizeof mission->home);
    mission->settings = cJSON_Duplicate(call->request, true);
    cJSON_DeleteItemFromObjectCaseSensitive(mission->settings, "stations");
    return mission->settings ? HM_OK : hm_fail_memory(error);
}

static hm_status start(const hm_mission_call *call, const char *robot, hm_mission *old, hm_error *error) {
    hm_missions *missions = call->missions;
    hm_mission mission = {.began = call->time, .step = old ? old->step + 1 : 1};
    bool scans_first = true;
    snprintf(mission.robot, sizeof mission.robot, "%s", robot);
    hm_status status = read_start(call, &mission, &scans_first, error);
    if (status == HM_OK && !old &&
        (missions->list.count == MOST_MISSIONS || !hm_array_reserve(&missions->list, missions->list.count + 1))) {
        status = hm_fail(error, HM_ERROR_LIMIT, "a server keeps the missions of %d robots", MOST_MISSIONS);
    }
    if (status != HM_OK || !call->applies) {
        hm_mission_free(&mission);
        return status;
    }
    if (old) {
        hm_mission_free(old);
    }
    const turn now = {call, old ? old : &missions->list.items[missions->list.count++]};
    *now.mission = mission;
    return (scans_first ? enter(&now, HM_SCANNING, HM_NO_GOAL, "") : go_on(&now)) ? HM_OK : hm_fail_memory(error);
}

static hm_status find_event(const cJSON *request, int *event, hm_error *error) {
    const char *names[HM_COUNT_OF(events)];
    for (size_t i = 0; i < HM_COUNT_OF(events); i++) {
        names[i] = events[i].name;
    }
    const bool is_own = hm_json_member(request, "by_server") != NULL;
    HM_TRY(hm_json_optional_choice(request, "event", names, HM_COUNT_OF(names) - (is_own ? 0 : 2), event, error));
    return *event >= 0 ? HM_OK : hm_fail_input(error, "\"event\" is missing");
}

hm_status hm_mission_handle(const hm_mission_call *call, hm_error *error) {
    const char *robot = NULL;
    double position[3] = {0};
    int event = -1;
    HM_TRY(hm_json_text(call->request, "robot", HM_MAX_NAME_BYTES, &robot, error));
    HM_TRY(find_event(call->request, &event, error));
    const bool has_position = hm_json_member(call->request, "position") != NULL;
    HM_TRY(has_position ? hm_json_numbers(call->request, "position", position, 3, error) : HM_OK);
    HM_TRY(hm_lattice_check(position, error));
    hm_mission *mission = hm_missions_find(call->missions, robot);
    if (mission && !(events[event].states & IN(mission->state))) {
        return hm_fail_input(error, "\"%s\" cannot come while the mission is %s", events[event].name,
                             hm_mission_state_names[mission->state]);
    }
    if (!events[event].run) {
        return start(call, robot, mission, error);
    }
    if (!mission || (events[event].run == goal_accepted && mission->path.count == 0)) {
        return hm_fail_input(
            error, mission ? "robot \"%s\" has no goal yet" : "robot \"%s\" has no mission; send the event \"start\"",
            robot);
    }
    if (call->applies) {
        memcpy(mission->position, position, has_position ? sizeof position : 0);
        mission->step++;
    }
    return !call->applies || events[event].run(&(turn){call, mission}) ? HM_OK : hm_fail_memory(error);
}
