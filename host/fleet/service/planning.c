// The reader's part in `next` and in missions.
#include <stdio.h>

#include "base/machine.h"
#include "host/fleet/mission/goals.h"
#include "host/fleet/service/state.h"

enum { VOXELS_OF_A_FINDING = 8, MOST_FINDING_VOXELS = 1024 };

// A station that was offered to a robot is kept from the others for this long, unless the robot asks again.
static const double offer_seconds = 600;

// What the writer knows beside the map, copied so that it can go on.
typedef struct outlook {
    const char *robot; // may be null
    hm_planning planning;
    hm_mission mission;
    hm_point_list pending, unreachable, taken, findings;
    hm_next_request request;
} outlook;

static void free_outlook(outlook *view) {
    hm_mission_free(&view->mission);
    hm_array_free(&view->pending);
    hm_array_free(&view->unreachable);
    hm_array_free(&view->taken);
    hm_array_free(&view->findings);
}

static bool add_places(hm_point_list *to, const hm_point *places, size_t count) {
    bool added = true;
    for (size_t i = 0; i < count && added; i++) {
        added = hm_array_push(to, places[i]);
    }
    return added;
}

static bool add_claims(const hm_mission *mission, hm_point_list *taken) {
    const bool heads_for_station = mission->path.count > 0 && mission->goal_kind == HM_GOAL_STATION;
    const bool is_active = mission->state != HM_IDLE && mission->state != HM_ENDED;
    const hm_point here = {{mission->position[0], mission->position[1], mission->position[2]}};
    return !is_active || (add_places(taken, &here, mission->state == HM_SCANNING) &&
                          add_places(taken, mission->planned.items, mission->planned.count) &&
                          (!heads_for_station || add_places(taken, &mission->path.items[mission->path.count - 1], 1)));
}

static bool copy_lists(const hm_hall_state *watch, outlook *view) {
    const hm_missions *missions = &watch->missions;
    bool added = add_places(&view->pending, missions->pending.items, missions->pending.count) &&
                 add_places(&view->unreachable, missions->unreachable.items, missions->unreachable.count);
    for (size_t i = 0; i < missions->list.count && added; i++) {
        added = (view->robot && strcmp(missions->list.items[i].robot, view->robot) == 0) ||
                add_claims(&missions->list.items[i], &view->taken);
    }
    for (const hm_finding *finding = watch->findings.items; finding < hm_array_end(&watch->findings); finding++) {
        for (int i = 0; finding->state == HM_TRANSIENT && i < hm_min(finding->anchor_count, VOXELS_OF_A_FINDING) &&
                        view->findings.count < MOST_FINDING_VOXELS;
             i++) {
            const double *at =
                finding->anchors[i * finding->anchor_count / hm_min(finding->anchor_count, VOXELS_OF_A_FINDING)].at;
            added = added && hm_array_push(&view->findings, ((hm_point){{at[0], at[1], at[2]}}));
        }
    }
    return added;
}

// Takes the robot's own offer back, and adds the others to what is taken.
static bool add_offers(hm_service *service, outlook *view) {
    size_t kept = 0;
    bool added = true;
    for (size_t i = 0; i < service->offers.count; i++) {
        const hm_offer offer = service->offers.items[i];
        if (hm_seconds() < offer.until && !(view->robot && strcmp(offer.robot, view->robot) == 0)) {
            service->offers.items[kept++] = offer;
            added = added &&
                    (hm_any_near(&view->taken, offer.station.at, 0.01) || hm_array_push(&view->taken, offer.station));
        }
    }
    service->offers.count = kept;
    return added;
}

static bool keep_offer(hm_service *service, const char *robot, const double station[3]) {
    hm_offer offer = {.station = {{station[0], station[1], station[2]}}, .until = hm_seconds() + offer_seconds};
    snprintf(offer.robot, sizeof offer.robot, "%s", robot);
    return service->offers.count >= HM_MAX_FLEET || hm_array_push(&service->offers, offer);
}

static hm_status look(hm_service *service, const cJSON *request, bool is_mission, outlook *view, hm_error *error) {
    HM_TRY(hm_json_member(request, "robot") ? hm_json_text(request, "robot", HM_MAX_NAME_BYTES, &view->robot, error)
                                            : HM_OK);
    pthread_mutex_lock(&service->map_lock);
    const hm_mission *mission = hm_missions_find(&service->watch.missions, view->robot);
    cJSON *stored = is_mission && mission ? hm_mission_store(mission) : NULL;
    const bool copied = copy_lists(&service->watch, view) && (stored || !is_mission);
    pthread_mutex_unlock(&service->map_lock);
    hm_status status = copied && add_offers(service, view) ? HM_OK : hm_fail_memory(error);
    status = status == HM_OK && is_mission ? hm_mission_restore(stored, &view->mission, error) : status;
    cJSON_Delete(stored);
    HM_TRY(status);
    view->planning = service->options.planning;
    view->request = (hm_next_request){&view->planning, service->reader.map, NULL,           NULL, 1,
                                      &view->taken,    &view->unreachable,  &view->findings};
    return is_mission ? hm_mission_planning(&view->mission, &view->planning, error)
                      : hm_planning_read(request, &view->planning, error);
}

// Only a tripod has a model of its own.
static hm_status find_static_model(hm_service *service, outlook *view, hm_error *error) {
    const hm_map *map = service->reader.map;
    const hm_sensor *sensor = view->planning.has_sensor ? &view->planning.sensor : &map->history.last_sensor;
    return sensor->kind == HM_SENSOR_TRIPOD
               ? hm_estimate_update(service->reader.context, &service->estimate, map, map->tripod, &view->pending,
                                    sensor, &view->request.scanned, error)
               : HM_OK;
}

static hm_status find_next(hm_service *service, const cJSON *request, outlook *view, hm_stations *stations,
                           hm_error *error) {
    double from[3], count = (double)service->options.count;
    HM_TRY(look(service, request, false, view, error));
    HM_TRY(hm_json_optional_number(request, "count", 1, HM_MAX_STATIONS, &count, error));
    if (hm_json_member(request, "from")) {
        HM_TRY(hm_json_numbers(request, "from", from, 3, error));
    }
    HM_TRY(find_static_model(service, view, error));
    hm_next_request next = view->request;
    next.from = hm_json_member(request, "from") ? from : NULL;
    next.count = (size_t)count;
    HM_TRY(hm_find_next(service->reader.context, &next, stations, error));
    return !view->robot || stations->count == 0 || keep_offer(service, view->robot, stations->list[0].position)
               ? HM_OK
               : hm_fail_memory(error);
}

hm_status hm_service_answer_next(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    outlook view = {0};
    hm_stations stations = {0};
    hm_status status = find_next(service, job->request, &view, &stations, error);
    status = status == HM_OK && !hm_stations_add_json(&stations, answer) ? hm_fail_memory(error) : status;
    hm_stations_free(&stations);
    free_outlook(&view);
    return status;
}

static hm_status find_goal(hm_service *service, const cJSON *request, outlook *view, hm_goal *goal, hm_error *error) {
    HM_TRY(look(service, request, true, view, error));
    view->request.from = view->mission.position;
    if (service->reader.map->history.scans == 0) {
        return hm_fail_input(error,
                             "the map has no scan yet, so no ground is known; send one from where the robot stands");
    }
    // Planned stations are estimated together after the last of them, when the lidar has seen most.
    const bool is_free_choice = view->mission.goal_kind == HM_GOAL_STATION || view->mission.planned.count <= 1;
    HM_TRY(view->mission.goal_kind <= HM_GOAL_WAYPOINT && is_free_choice ? find_static_model(service, view, error)
                                                                         : HM_OK);
    HM_TRY(hm_find_goal(service->reader.context, &view->mission, &view->request, goal, error));
    return goal->kind != HM_GOAL_STATION ||
                   keep_offer(service, view->mission.robot, goal->path.items[goal->path.count - 1].at)
               ? HM_OK
               : hm_fail_memory(error);
}

// The event that led here has counted, so a failure is no refusal. The mission then waits, and the next request tries
// again.
hm_status hm_service_plan_goal(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    (void)answer;
    outlook view = {0};
    hm_goal goal = {0};
    const hm_status status = find_goal(service, job->request, &view, &goal, error);
    job->result = cJSON_CreateObject();
    const bool added = status != HM_OK ? hm_json_add_text(job->result, "problem", error->message)
                                       : hm_json_add_number(job->result, "step", view.mission.step) &&
                                             hm_json_add_text(job->result, "kind", hm_goal_kind_names[goal.kind]) &&
                                             hm_json_add_number(job->result, "dropped", (double)goal.dropped) &&
                                             hm_json_add_places(job->result, "path", &goal.path);
    hm_array_free(&goal.path);
    free_outlook(&view);
    job->then = &hm_goal_taking;
    return added ? HM_OK : hm_fail_memory(error);
}
