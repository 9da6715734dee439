// What each event does to a mission, and in which states it may come.
#include "host/fleet/mission/state_machine.h"

#include <assert.h>
#include <stdio.h>

#include "host/analysis/plan/candidates.h"

const char *const hm_mission_event_names[HM_MISSION_EVENTS] = {
    "start",  "scan_finished", "goal_accepted", "arrived",   "stuck",   "stopped",         "unreachable", "pause",
    "resume", "go_home",       "scan_here",     "take_over", "release", "clear_local_map", "timeout",     "goal"};

// A request's time that is within the first of these seconds of the server's is on that clock. One that is further
// ahead of the mission's than the second is from a clock that has been set.
static const double agreeing_seconds = 1, longest_step = 86400;

// By default a drive may take this long to get going, and this many times as long as it would at full speed.
static const double drive_start_seconds = 60, drive_slowness = 3;

// A plan begins with its start. A first planned station within this many metres of home is taken to be that.
static const double start_station_reach = 0.5;

// An event on its way through one mission. The handlers below are false where memory runs out.
typedef struct transition {
    hm_missions *missions;
    hm_mission *mission;
    hm_mission_event *event;
    const hm_history *tripod_scans; // may be null
} transition;

void hm_mission_event_free(hm_mission_event *event) {
    hm_mission_free(&event->started);
    hm_array_free(&event->goal.path);
}

// The reason may be null, to keep the present one.
static void enter(const transition *change, hm_mission_state state, hm_goal_kind wanted, const char *reason) {
    hm_mission *mission = change->mission;
    mission->state = state;
    mission->state_time = change->event->time;
    mission->goal_kind = wanted;
    mission->wants_goal = wanted != HM_NO_GOAL;
    mission->path.count = 0;
    if (reason) {
        snprintf(mission->reason, sizeof mission->reason, "%s", reason);
    }
}

static void begin_scan(const transition *change, const char *reason) {
    enter(change, HM_SCANNING, HM_NO_GOAL, reason);
}

static void head_home(const transition *change, const char *reason) {
    enter(change, HM_ENDED, HM_GOAL_HOME, reason);
}

static bool is_out_of_time(const hm_mission *mission, double time) {
    return time - mission->start_time > mission->limits.max_seconds;
}

// Asks for the next station, unless the mission has reached one of its limits.
static void move_on(const transition *change) {
    const hm_mission *mission = change->mission;
    if ((double)mission->scanned.count >= mission->limits.max_scans) {
        head_home(change, "max_scans");
    } else if (is_out_of_time(mission, change->event->time)) {
        head_home(change, "max_seconds");
    } else {
        enter(change, HM_READY_TO_MOVE, mission->planned.count > 0 ? HM_GOAL_PLANNED : HM_GOAL_STATION, "");
    }
}

static void drop_planned(hm_mission *mission, size_t count) {
    if (count > 0 && count <= mission->planned.count) {
        mission->planned.count -= count;
        memmove(mission->planned.items, mission->planned.items + count, mission->planned.count * sizeof(hm_point));
    }
}

static bool heads_for_planned_station(const hm_mission *mission) {
    return mission->path.count > 0 && (mission->goal_kind == HM_GOAL_PLANNED || mission->goal_kind == HM_GOAL_WAYPOINT);
}

static bool heads_for_station(const hm_mission *mission) {
    return heads_for_planned_station(mission) || (mission->path.count > 0 && mission->goal_kind == HM_GOAL_STATION);
}

// The goal is done with, whether it was reached or not.
static void finish_goal(hm_mission *mission) {
    if (heads_for_planned_station(mission)) {
        drop_planned(mission, 1);
    }
}

// Gives the goal up. If it is a station, no robot is sent there again.
static bool mark_unreachable(const transition *change) {
    hm_mission *mission = change->mission;
    finish_goal(mission);
    if (!heads_for_station(mission)) {
        return true;
    }
    return hm_remember_place(&change->missions->unreachable, hm_mission_destination(mission), HM_MAX_PLACES);
}

static bool has_scan_from(const hm_history *scans, const double position[3]) {
    if (!scans) {
        return false;
    }

    for (size_t i = 0; i < scans->sensor_origins.count; i++) {
        if (hm_distance(scans->sensor_origins.items[i].position, position) < HM_SAME_STATION) {
            return true;
        }
    }
    return false;
}

static bool on_start(const transition *change) {
    hm_mission *mission = change->mission;
    hm_mission_event *event = change->event;
    const double step = mission->step;
    hm_mission_free(mission);
    *mission = event->started;
    event->started = (hm_mission){0};

    memcpy(mission->robot, event->robot, sizeof mission->robot);
    memcpy(mission->position, mission->home, sizeof mission->position);
    mission->step = step;
    mission->start_time = event->time;
    if (!event->scans_at_start) {
        move_on(change);
        return true;
    }

    const hm_point_list first_planned = {.items = mission->planned.items, .count = mission->planned.count > 0 ? 1 : 0};
    if (hm_any_near(&first_planned, mission->home, start_station_reach)) {
        drop_planned(mission, 1);
    }
    begin_scan(change, "");
    return true;
}

static bool on_scan_finished(const transition *change) {
    hm_mission *mission = change->mission;
    if (!hm_remember_place(&mission->scanned, mission->position, HM_MAX_PLACES)) {
        return false;
    }

    const bool is_pending = !has_scan_from(change->tripod_scans, mission->position);
    if (is_pending && !hm_remember_place(&change->missions->pending, mission->position, HM_MAX_PLACES)) {
        return false;
    }

    move_on(change);
    return true;
}

static bool on_goal_accepted(const transition *change) {
    hm_mission *mission = change->mission;
    if (mission->state == HM_READY_TO_MOVE) {
        mission->state = HM_MOVING;
    } else if (mission->state == HM_STOPPED) {
        mission->state = HM_GOING_BACK;
    }
    mission->state_time = change->event->time;
    return true;
}

static bool on_arrived(const transition *change) {
    hm_mission *mission = change->mission;
    if (mission->path.count > 0 && !change->event->has_position) {
        memcpy(mission->position, hm_mission_destination(mission), sizeof mission->position);
    }

    if (mission->state == HM_ENDED) {
        mission->interrupted = HM_SCANNING;
        enter(change, HM_IDLE, HM_NO_GOAL, NULL);
    } else if (mission->goal_kind == HM_GOAL_WAYPOINT) {
        move_on(change);
    } else {
        finish_goal(mission);
        begin_scan(change, "");
    }
    return true;
}

static bool on_stuck(const transition *change) {
    change->mission->interrupted = HM_SCANNING;
    if (change->mission->state == HM_ENDED) {
        enter(change, HM_IDLE, HM_NO_GOAL, "stuck");
        return true;
    }

    if (!mark_unreachable(change)) {
        return false;
    }
    enter(change, HM_STUCK, HM_NO_GOAL, "");
    return true;
}

static bool on_stopped(const transition *change) {
    enter(change, HM_STOPPED, HM_GOAL_CHECKPOINT, "");
    return true;
}

static bool on_unreachable(const transition *change) {
    if (!mark_unreachable(change)) {
        return false;
    }
    move_on(change);
    return true;
}

static void suspend(const transition *change, hm_mission_state state) {
    hm_mission *mission = change->mission;
    if (!hm_mission_is_suspended(mission)) {
        mission->interrupted = mission->state;
        mission->state_time = change->event->time;
    }
    mission->state = state;
}

static bool on_pause(const transition *change) {
    suspend(change, HM_IDLE);
    return true;
}

static bool on_take_over(const transition *change) {
    suspend(change, HM_TELEOPERATED);
    return true;
}

static bool on_resume(const transition *change) {
    hm_mission *mission = change->mission;
    mission->start_time += fmax(change->event->time - mission->state_time, 0);
    mission->state = mission->interrupted;
    mission->state_time = change->event->time;

    // The robot may be elsewhere by now, so its path is planned again.
    mission->wants_goal = mission->goal_kind != HM_NO_GOAL;
    return true;
}

static bool on_go_home(const transition *change) {
    head_home(change, "go_home");
    return true;
}

static bool on_scan_here(const transition *change) {
    finish_goal(change->mission);
    begin_scan(change, "scan_here");
    return true;
}

static bool on_clear_local_map(const transition *change) {
    change->mission->local_map_clears++;
    change->missions->unreachable.count = 0;
    return true;
}

static bool on_timeout(const transition *change) {
    if (is_out_of_time(change->mission, change->event->time)) {
        head_home(change, "max_seconds");
        return true;
    }

    if (!mark_unreachable(change)) {
        return false;
    }
    begin_scan(change, "move_seconds");
    return true;
}

// Takes what the planner has found.
static bool on_goal(const transition *change) {
    hm_mission *mission = change->mission;
    const hm_goal *goal = &change->event->goal;
    drop_planned(mission, goal->dropped);

    if (goal->kind == HM_NO_GOAL) {
        mission->interrupted = HM_SCANNING;
        if (mission->goal_kind == HM_GOAL_CHECKPOINT) {
            begin_scan(change, "no_way_back");
        } else {
            enter(change, HM_IDLE, HM_NO_GOAL, "no_way_home");
        }
        return true;
    }

    // The planner sends a robot home when no station is worth a scan.
    if (goal->kind == HM_GOAL_HOME && mission->state != HM_ENDED) {
        head_home(change, "low_gain");
    }
    mission->goal_kind = goal->kind;
    mission->wants_goal = false;
    mission->path.count = 0;
    return hm_append_places(&mission->path, &goal->path);
}

#define IN(state) (1U << (state))
enum { ANY = IN(HM_MISSION_STATES) - 1, DRIVING = IN(HM_MOVING) | IN(HM_GOING_BACK) | IN(HM_ENDED) };

static const struct {
    unsigned states; // in which the event may come
    bool (*handle)(const transition *change);
} transitions[HM_MISSION_EVENTS] = {
    [HM_ON_START] = {IN(HM_IDLE) | IN(HM_ENDED), on_start},
    [HM_ON_SCAN_FINISHED] = {IN(HM_SCANNING), on_scan_finished},
    [HM_ON_GOAL_ACCEPTED] = {IN(HM_READY_TO_MOVE) | IN(HM_STOPPED) | IN(HM_ENDED), on_goal_accepted},
    [HM_ON_ARRIVED] = {DRIVING, on_arrived},
    [HM_ON_STUCK] = {DRIVING | IN(HM_READY_TO_MOVE), on_stuck},
    [HM_ON_STOPPED] = {IN(HM_STUCK), on_stopped},
    [HM_ON_UNREACHABLE] = {IN(HM_READY_TO_MOVE) | IN(HM_MOVING), on_unreachable},
    [HM_ON_PAUSE] = {ANY & ~IN(HM_IDLE), on_pause},
    [HM_ON_RESUME] = {IN(HM_IDLE), on_resume},
    [HM_ON_GO_HOME] = {ANY, on_go_home},
    [HM_ON_SCAN_HERE] = {ANY & ~IN(HM_SCANNING), on_scan_here},
    [HM_ON_TAKE_OVER] = {ANY & ~IN(HM_IDLE), on_take_over},
    [HM_ON_RELEASE] = {IN(HM_TELEOPERATED), on_resume},
    [HM_ON_CLEAR_LOCAL_MAP] = {ANY, on_clear_local_map},
    [HM_ON_TIMEOUT] = {ANY, on_timeout},
    [HM_ON_GOAL] = {ANY, on_goal},
};

hm_status hm_missions_check_event(const hm_missions *missions, const hm_mission_event *event, hm_error *error) {
    const hm_mission *mission = hm_missions_find(missions, event->robot);
    if (!mission) {
        if (event->kind == HM_ON_START) {
            return HM_OK;
        }
        return hm_fail_input(error, "robot \"%s\" has no mission; send the event \"start\"", event->robot);
    }

    if (!(transitions[event->kind].states & IN(mission->state))) {
        return hm_fail_input(error, "\"%s\" cannot come while the mission is %s", hm_mission_event_names[event->kind],
                             hm_mission_state_names[mission->state]);
    }
    if (event->kind == HM_ON_GOAL_ACCEPTED && mission->path.count == 0) {
        return hm_fail_input(error, "robot \"%s\" has no goal yet", event->robot);
    }
    return HM_OK;
}

hm_status hm_missions_reserve(hm_missions *missions, const char *robot, hm_error *error) {
    if (hm_missions_find(missions, robot)) {
        return HM_OK;
    }
    if (missions->list.count == HM_MAX_MISSIONS || !hm_array_reserve(&missions->list, missions->list.count + 1)) {
        return hm_fail(error, HM_ERROR_LIMIT, "a server keeps the missions of %d robots", HM_MAX_MISSIONS);
    }
    return HM_OK;
}

bool hm_missions_apply(hm_missions *missions, hm_mission_event *event, const hm_history *tripod_scans) {
    hm_mission *mission = hm_missions_find(missions, event->robot);
    if (!mission) {
        assert(event->kind == HM_ON_START && missions->list.count < missions->list.capacity);
        mission = &missions->list.items[missions->list.count++];
        *mission = (hm_mission){0};
    }

    if (event->has_position) {
        memcpy(mission->position, event->position, sizeof mission->position);
    }
    mission->step++;

    const transition change = {missions, mission, event, tripod_scans};
    const bool is_applied = transitions[event->kind].handle(&change);
    if (event->has_stamp && !mission->has_clock_offset) {
        mission->has_clock_offset = true;
        mission->clock_offset = event->stamp - event->time;
    }
    return is_applied;
}

double hm_mission_time(const hm_mission *mission, double stamp, double now) {
    if (!mission) {
        return now;
    }

    // A mission that an older program started has its robot's own times.
    if (!hm_json_member(mission->start_request, "clock")) {
        return isnan(stamp) ? now : stamp;
    }

    const double earliest = fmax(now, mission->state_time);
    if (isnan(stamp) || !mission->has_clock_offset) {
        return earliest;
    }

    // A recent time that is nearer to the server's clock than to the robot's is an operator's, whose request has
    // waited.
    static const double longest_wait = 60;
    if (fabs(stamp - now) <= fmax(agreeing_seconds, fmin(fabs(mission->clock_offset) / 2, longest_wait))) {
        return earliest;
    }
    const double own = stamp - mission->clock_offset;
    return own - earliest > longest_step ? earliest : fmax(own, earliest);
}

static double drive_limit(const hm_mission *mission) {
    if (!isnan(mission->limits.move_seconds)) {
        return mission->limits.move_seconds;
    }
    return drive_start_seconds + drive_slowness * hm_path_length(&mission->path) / mission->limits.speed;
}

bool hm_mission_is_overdue(const hm_mission *mission, double time) {
    switch (mission->state) {
    case HM_MOVING:
    case HM_GOING_BACK:
        return time - mission->state_time > drive_limit(mission) || is_out_of_time(mission, time);
    case HM_READY_TO_MOVE:
    case HM_STUCK:
    case HM_STOPPED:
        return is_out_of_time(mission, time);
    default:
        return false;
    }
}
