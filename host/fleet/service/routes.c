// Routes in the server. The writer says which robots need one, the reader plans, and the writer journals the result
// unless the routes have changed meanwhile.
#include "base/machine.h"
#include "host/fleet/service/state.h"
#include "host/fleet/state/reservations.h"

// In metres: how far a robot may be from where its route has it, and how high a finding may be to close a way.
static const double most_lag = 0.5, headroom = 1;
static const double retry_seconds = 5;

static hm_status plan_routes(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);
static hm_status commit_routes(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);

static const hm_operation planning = {"route", NULL, HM_IS_LONG, plan_routes},
                          committing = {"route", NULL, 0, commit_routes};

static const hm_robot *robot_named(const hm_hall_state *watch, const char *name) {
    for (size_t i = 0; i < watch->fleet.count && name; i++) {
        if (strcmp(watch->fleet.items[i].name, name) == 0) {
            return &watch->fleet.items[i];
        }
    }
    return NULL;
}

static void add_obstacles(const hm_hall_state *watch, hm_regions *closed) {
    for (size_t i = 0; i < watch->findings.count && closed->count < HM_COUNT_OF(closed->boxes); i++) {
        const hm_finding *finding = &watch->findings.items[i];
        closed->boxes[closed->count] = finding->bounds;
        closed->count += (finding->state == HM_CONFIRMED || finding->state == HM_ACKNOWLEDGED) &&
                         finding->kind == HM_IS_EXCEEDING &&
                         closed->boxes[closed->count].min[2] < watch->map->history.last_position[2] + headroom;
    }
}

static hm_status hand_over(hm_job *job, cJSON *errands, double time, bool must_succeed, hm_error *error) {
    cJSON_Delete(job->result);
    job->result = cJSON_CreateObject();
    job->then = &planning;
    return hm_json_add(job->result, "errands", errands) && hm_json_add_number(job->result, "time", time) &&
                   hm_json_add_flag(job->result, "must_succeed", must_succeed)
               ? HM_OK
               : hm_fail_memory(error);
}

static hm_status plan_routes(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    (void)answer;
    hm_rerouting task = {service->reader.context,
                         service->reader.map,
                         NULL,
                         service->options.planning,
                         NULL,
                         hm_json_member(job->result, "errands"),
                         cJSON_IsTrue(hm_json_member(job->result, "must_succeed")),
                         cJSON_GetNumberValue(hm_json_member(job->result, "time"))};
    for (const char *const *name = (const char *const[]){"set", "turn", NULL}; *name; name++) {
        cJSON_DeleteItemFromObjectCaseSensitive(job->result, *name);
    }
    pthread_mutex_lock(&service->map_lock);
    cJSON *routes = cJSON_Duplicate(service->watch.routes, true),
          *roadmap = cJSON_Duplicate(service->watch.roadmap, true);
    const bool copied = routes && !roadmap == !service->watch.roadmap &&
                        hm_json_add_number(job->result, "turn", (double)service->watch.route_changes);
    add_obstacles(&service->watch, &task.planning.keep_out);
    pthread_mutex_unlock(&service->map_lock);
    task.routes = routes, task.roadmap = roadmap;
    const hm_status status =
        copied ? hm_reroute(&task, hm_json_add_array(job->result, "set"), error) : hm_fail_memory(error);
    cJSON_Delete(routes);
    cJSON_Delete(roadmap);
    job->then = &committing;
    return status;
}

hm_status hm_service_add_route(const hm_service *service, const char *robot, cJSON *answer, hm_error *error) {
    const cJSON *route = hm_route_of(service->watch.routes, robot);
    return !route || hm_json_add_copy(answer, "route", route) ? HM_OK : hm_fail_memory(error);
}

static hm_status change(hm_service *service, const char *name, const cJSON *value, hm_error *error) {
    cJSON *edit = hm_wire_request("route");
    const hm_status status =
        hm_json_add_copy(edit, name, value) ? hm_service_edit(service, edit, NULL, error) : hm_fail_memory(error);
    cJSON_Delete(edit);
    return status;
}

// A robot that was blocked and still is makes no news.
static bool is_news(const hm_hall_state *watch, const cJSON *changed) {
    bool is = false;
    for (const cJSON *route = changed->child; route; route = route->next) {
        is = is || !hm_route_is(route, "blocked") ||
             !hm_route_is(hm_route_of(watch->routes, cJSON_GetStringValue(hm_json_member(route, "robot"))), "blocked");
    }
    return is;
}

static hm_status commit_routes(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    const char *robot = cJSON_GetStringValue(hm_json_member(job->request, "robot"));
    const cJSON *changed = hm_json_member(job->result, "set");
    const bool is_stale =
        cJSON_GetNumberValue(hm_json_member(job->result, "turn")) != (double)service->watch.route_changes;
    if (is_stale && job->sender) {
        job->then = &planning;
        return HM_OK;
    }
    service->routes_due = job->sender ? service->routes_due : 0;
    HM_TRY(!is_stale && (job->sender || is_news(&service->watch, changed)) ? change(service, "set", changed, error)
                                                                           : HM_OK);
    const hm_mission *mission = hm_json_member(hm_json_member(job->result, "errands")->child, "of_mission")
                                    ? hm_missions_find(&service->watch.missions, robot)
                                    : NULL;
    HM_TRY(!mission || hm_json_add(answer, "mission", hm_mission_to_json(mission)) ? HM_OK : hm_fail_memory(error));
    return hm_service_add_route(service, robot, answer, error);
}

static cJSON *errand_for(const hm_service *service, const cJSON *request, const hm_robot *robot) {
    const hm_planning *usual = &service->options.planning;
    cJSON *errand = cJSON_CreateObject();
    bool added = true;
    for (const char *const *name = (const char *const[]){"robot", "from", "stops", "to", "radius", "speed", NULL};
         *name; name++) {
        added = added &&
                (!hm_json_member(request, *name) || hm_json_add_copy(errand, *name, hm_json_member(request, *name)));
    }
    return hm_json_kept(
        errand,
        added &&
            (hm_json_member(errand, "from") || !robot || hm_json_add_numbers(errand, "from", robot->position, 2)) &&
            (hm_json_member(errand, "radius") ||
             hm_json_add_number(errand, "radius", fmax(usual->robot_radius, 0.01))) &&
            (hm_json_member(errand, "speed") || hm_json_add_number(errand, "speed", usual->speed)));
}

// From where it last said it was, if that is since the route began.
static cJSON *remainder_of(const hm_hall_state *watch, const cJSON *route, double time, bool is_held) {
    const hm_robot *robot = robot_named(watch, cJSON_GetStringValue(hm_json_member(route, "robot")));
    const cJSON *first = cJSON_GetArrayItem(hm_json_member(route, "path"), 0);
    double at[2];
    hm_route_place(route, time, at);
    cJSON *errand = hm_route_remainder(
        route, time,
        robot && robot->last_time >= cJSON_GetNumberValue(cJSON_GetArrayItem(first, 2)) ? robot->position : at);
    return hm_json_kept(errand, !is_held || hm_json_add_flag(errand, "held", true));
}

static cJSON *alone(cJSON *errand) {
    cJSON *errands = cJSON_CreateArray();
    return hm_json_kept(errands, hm_json_add(errands, NULL, errand));
}

hm_status hm_service_take_route(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    enum { STUCK, RESUME, RELEASE };
    const char *robot = NULL;
    double time = hm_service_clock();
    int event = -1;
    HM_TRY(hm_json_text(job->request, "robot", HM_MAX_NAME_BYTES, &robot, error));
    HM_TRY(hm_json_optional_number(job->request, "time", 0, 1e11, &time, error));
    HM_TRY(hm_json_optional_number(job->request, "radius", 0.01, HM_MAX_ROBOT_RADIUS, &(double){0}, error));
    HM_TRY(hm_json_optional_choice(job->request, "event", (const char *const[]){"stuck", "resume", "release"}, 3,
                                   &event, error));
    const cJSON *route = hm_route_of(service->watch.routes, robot);
    if (event < 0 && (hm_json_member(job->request, "stops") || hm_json_member(job->request, "to"))) {
        return hand_over(job, alone(errand_for(service, job->request, robot_named(&service->watch, robot))), time, true,
                         error);
    }
    if (!route) {
        return hm_fail_input(error, "robot \"%s\" has no route; ask for one with \"to\" or \"stops\"", robot);
    }
    if (event == STUCK || event == RESUME) {
        return hand_over(job, alone(remainder_of(&service->watch, route, time, event == STUCK)), time, false, error);
    }
    return event == RELEASE ? change(service, "drop", hm_json_member(job->request, "robot"), error)
                            : hm_service_add_route(service, robot, answer, error);
}

hm_status hm_service_route_mission(hm_service *service, hm_job *job, const hm_mission *mission, double time,
                                   hm_error *error) {
    hm_planning own = service->options.planning;
    HM_TRY(hm_mission_planning(mission, &own, error));
    cJSON *errand = cJSON_CreateObject();
    const bool added = hm_json_add_text(errand, "robot", mission->robot) &&
                       hm_json_add_numbers(errand, "from", mission->position, 2) &&
                       hm_json_add_numbers(hm_json_add_object(hm_json_add_array(errand, "stops"), NULL), "at",
                                           mission->path.items[mission->path.count - 1].at, 2) &&
                       hm_json_add_number(errand, "radius", fmax(own.robot_radius, 0.01)) &&
                       hm_json_add_number(errand, "speed", own.speed) && hm_json_add_flag(errand, "of_mission", true);
    return hand_over(job, alone(hm_json_kept(errand, added)), time, false, error);
}

static bool is_off_course(const hm_hall_state *watch, const cJSON *route, const hm_regions *obstacles, double time) {
    const hm_robot *robot = robot_named(watch, cJSON_GetStringValue(hm_json_member(route, "robot")));
    const double began =
        cJSON_GetNumberValue(cJSON_GetArrayItem(cJSON_GetArrayItem(hm_json_member(route, "path"), 0), 2));
    double at[2];
    hm_route_place(route, robot ? robot->last_time : time, at);
    bool is = robot && robot->last_time > began &&
              robot->last_time < cJSON_GetNumberValue(hm_json_member(route, "arrival")) + retry_seconds &&
              hypot(at[0] - robot->position[0], at[1] - robot->position[1]) > most_lag;
    for (size_t i = 0; i < obstacles->count && !is; i++) {
        is = hm_route_meets(route, time, &obstacles->boxes[i]);
    }
    return is;
}

hm_status hm_service_review_routes(hm_service *service, hm_job *job, hm_error *error) {
    const hm_hall_state *watch = &service->watch;
    const double time = fmax(hm_service_clock(), hm_hall_state_last_time(watch));
    hm_regions obstacles = {0};
    cJSON *errands = cJSON_CreateArray();
    bool added = errands != NULL;
    add_obstacles(watch, &obstacles);
    for (const cJSON *route = watch->routes->child; route && added && hm_seconds() >= service->routes_due;
         route = route->next) {
        const hm_mission *mission =
            hm_json_member(route, "of_mission")
                ? hm_missions_find(&watch->missions, cJSON_GetStringValue(hm_json_member(route, "robot")))
                : NULL;
        const bool sensor_origins =
            mission && (mission->path.count == 0 || mission->state == HM_IDLE || mission->state == HM_TELEOPERATED);
        const bool is_moving = hm_route_is(route, "moving"),
                   is_under_way = cJSON_GetNumberValue(hm_json_member(route, "arrival")) > time;
        const bool is_due =
            is_moving
                ? (sensor_origins && is_under_way) || is_off_course(watch, route, &obstacles, time)
                : hm_route_is(route, "blocked") &&
                      (sensor_origins || time > cJSON_GetNumberValue(hm_json_member(route, "arrival")) + retry_seconds);
        added = !is_due || hm_json_add(errands, NULL, remainder_of(watch, route, time, sensor_origins));
    }
    if (added && errands->child) {
        service->routes_due = hm_seconds() + 60; // or as soon as this review is done
        return hand_over(job, errands, time, false, error);
    }
    cJSON_Delete(errands);
    return added ? HM_OK : hm_fail_memory(error);
}
