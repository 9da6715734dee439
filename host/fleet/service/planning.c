// Copies what the planner needs of the hall's state, so that the writer can go on, and runs the planner on that.
#include "host/fleet/service/planning.h"

#include <assert.h>

#include "host/fleet/mission/goals.h"
#include "host/fleet/mission/mission_json.h"
#include "host/fleet/service/service_state.h"

// The planner favours stations that see the transient findings. It gets a few voxels of each, up to a total.
enum { VOXELS_PER_FINDING = 8, MOST_FINDING_VOXELS = 1024 };

// It begins as zeros, but for the robot.
typedef struct state_copy {
    const char *robot;  // that is being planned for; may be null
    hm_mission mission; // the robot's, when its goal is sought
    hm_point_list pending, unreachable;
    hm_point_list taken; // the stations that other robots are about to scan from
    hm_point_list finding_voxels;
} state_copy;

static void free_state_copy(state_copy *copy) {
    hm_mission_free(&copy->mission);
    hm_array_free(&copy->pending);
    hm_array_free(&copy->unreachable);
    hm_array_free(&copy->taken);
    hm_array_free(&copy->finding_voxels);
}

static hm_status add_place(hm_point_list *places, const double at[3], hm_error *error) {
    const hm_point place = {{at[0], at[1], at[2]}};
    HM_TRY_ALLOC(hm_array_push(places, place), error);
    return HM_OK;
}

// Adds the stations from which a mission is scanning, or is going to.
static hm_status add_claimed_stations(const hm_mission *mission, hm_point_list *taken, hm_error *error) {
    if (mission->state == HM_IDLE || mission->state == HM_ENDED) {
        return HM_OK;
    }

    if (mission->state == HM_SCANNING) {
        HM_TRY(add_place(taken, mission->position, error));
    }
    HM_TRY_ALLOC(hm_append_places(taken, &mission->planned), error);
    if (mission->path.count > 0 && mission->goal_kind == HM_GOAL_STATION) {
        HM_TRY(add_place(taken, hm_mission_destination(mission), error));
    }
    return HM_OK;
}

// Picks evenly from the finding's anchors.
static hm_status add_finding_voxels(const hm_finding *finding, hm_point_list *voxels, hm_error *error) {
    const int count = hm_min(finding->anchor_count, VOXELS_PER_FINDING);
    for (int i = 0; i < count && voxels->count < MOST_FINDING_VOXELS; i++) {
        HM_TRY(add_place(voxels, finding->anchors[i * finding->anchor_count / count].at, error));
    }
    return HM_OK;
}

static hm_status copy_places(const hm_hall_state *hall, state_copy *copy, hm_error *error) {
    const hm_missions *missions = &hall->missions;
    HM_TRY_ALLOC(hm_append_places(&copy->pending, &missions->pending), error);
    HM_TRY_ALLOC(hm_append_places(&copy->unreachable, &missions->unreachable), error);

    const hm_mission *robots_mission = hm_missions_find(missions, copy->robot);
    for (size_t i = 0; i < missions->list.count; i++) {
        if (&missions->list.items[i] != robots_mission) {
            HM_TRY(add_claimed_stations(&missions->list.items[i], &copy->taken, error));
        }
    }

    for (size_t i = 0; i < hall->findings.list.count; i++) {
        if (hall->findings.list.items[i].state == HM_TRANSIENT) {
            HM_TRY(add_finding_voxels(&hall->findings.list.items[i], &copy->finding_voxels, error));
        }
    }
    return HM_OK;
}

static hm_status copy_mission(const hm_hall_state *hall, state_copy *copy, hm_error *error) {
    const hm_mission *mission = hm_missions_find(&hall->missions, copy->robot);
    assert(mission);
    HM_TRY_ALLOC(hm_mission_copy(&copy->mission, mission), error);

    // A mission that has been through a snapshot is rounded, and must get the same goal as one that has not.
    hm_mission_round_places(&copy->mission);
    return HM_OK;
}

// The robot gives up the station that it was last offered.
static hm_status copy_state(hm_service *service, bool needs_mission, state_copy *copy, hm_error *error) {
    pthread_mutex_lock(&service->hall_lock);
    hm_status status = copy_places(&service->hall, copy, error);
    if (status == HM_OK && needs_mission) {
        status = copy_mission(&service->hall, copy, error);
    }
    pthread_mutex_unlock(&service->hall_lock);
    HM_TRY(status);

    hm_offers_withdraw(&service->offers, copy->robot);
    HM_TRY_ALLOC(hm_offers_list(&service->offers, &copy->taken), error);
    return HM_OK;
}

// A request for one station, which borrows the copy and the settings.
static hm_next_request request_for(const hm_service *service, const state_copy *copy, const hm_planning *planning) {
    return (hm_next_request){.planning = planning,
                             .map = service->reader.map,
                             .count = 1,
                             .taken = &copy->taken,
                             .unreachable = &copy->unreachable,
                             .findings = &copy->finding_voxels};
}

// Tells the planner what the scanner has covered. Only a tripod has a map of its own for that.
static hm_status estimate_coverage(hm_service *service, const state_copy *copy, hm_next_request *next,
                                   hm_error *error) {
    const hm_map *map = service->reader.map;
    const hm_sensor *sensor = next->planning->has_sensor ? &next->planning->sensor : &map->history.last_sensor;
    if (sensor->kind != HM_SENSOR_TRIPOD) {
        return HM_OK;
    }
    return hm_estimate_update(service->reader.context, &service->estimate, map, service->reader_state.layer,
                              &copy->pending, sensor, &next->scanned, error);
}

static hm_status find_stations(hm_service *service, const cJSON *request, state_copy *copy, hm_stations *stations,
                               hm_error *error) {
    if (hm_json_member(request, "robot")) {
        HM_TRY(hm_json_text(request, "robot", HM_MAX_NAME_BYTES, &copy->robot, error));
    }
    HM_TRY(copy_state(service, false, copy, error));

    hm_planning planning = service->options.planning;
    double from[3], count = (double)service->options.count;
    HM_TRY(hm_planning_read(request, &planning, error));
    HM_TRY(hm_json_optional_number(request, "count", 1, HM_MAX_STATIONS, &count, error));
    hm_next_request next = request_for(service, copy, &planning);
    next.count = (size_t)count;
    if (hm_json_member(request, "from")) {
        HM_TRY(hm_json_numbers(request, "from", from, 3, error));
        next.from = from;
    }

    HM_TRY(estimate_coverage(service, copy, &next, error));
    HM_TRY(hm_find_next(service->reader.context, &next, stations, error));
    if (copy->robot && stations->count > 0) {
        HM_TRY_ALLOC(hm_offers_add(&service->offers, copy->robot, stations->list[0].position), error);
    }
    return HM_OK;
}

hm_status hm_run_next(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    state_copy copy = {0};
    hm_stations stations = {0};
    hm_status status = find_stations(service, job->request, &copy, &stations, error);
    if (status == HM_OK && !hm_stations_add_json(&stations, answer)) {
        status = hm_fail_memory(error);
    }
    hm_stations_free(&stations);
    free_state_copy(&copy);
    return status;
}

// Planned stations are estimated together after the last of them, when the lidar has seen most.
static bool may_choose_freely(const hm_mission *mission) {
    if (mission->goal_kind == HM_GOAL_CHECKPOINT || mission->goal_kind == HM_GOAL_HOME) {
        return false;
    }
    return mission->goal_kind == HM_GOAL_STATION || mission->planned.count <= 1;
}

static hm_status find_goal(hm_service *service, state_copy *copy, hm_goal *goal, hm_error *error) {
    hm_planning planning = service->options.planning;
    HM_TRY(copy_state(service, true, copy, error));
    HM_TRY(hm_mission_planning(&copy->mission, &planning, error));
    if (service->reader.map->history.scans == 0) {
        return hm_fail_input(error,
                             "the map has no scan yet, so no ground is known; send one from where the robot stands");
    }

    hm_next_request next = request_for(service, copy, &planning);
    next.from = copy->mission.position;
    if (may_choose_freely(&copy->mission)) {
        HM_TRY(estimate_coverage(service, copy, &next, error));
    }

    HM_TRY(hm_find_goal(service->reader.context, &copy->mission, &next, goal, error));
    if (goal->kind == HM_GOAL_STATION) {
        HM_TRY_ALLOC(hm_offers_add(&service->offers, copy->robot, goal->path.items[goal->path.count - 1].at), error);
    }
    return HM_OK;
}

hm_status hm_service_find_goal(hm_service *service, const char *robot, hm_goal *goal, double *step, hm_error *error) {
    state_copy copy = {.robot = robot};
    const hm_status status = find_goal(service, &copy, goal, error);
    *step = copy.mission.step;
    free_state_copy(&copy);
    return status;
}
