// The three steps of routing: listing the tasks, planning them, and committing the routes.
#include "host/fleet/service/routes.h"

#include <stdio.h>

#include "base/machine.h"
#include "host/fleet/mission/mission_json.h"
#include "host/fleet/routes/rerouting.h"
#include "host/fleet/routes/reservation_json.h"
#include "host/fleet/service/health.h"
#include "host/fleet/service/journalling.h"
#include "host/fleet/service/service_state.h"

// In metres.
static const double most_lag = 0.5;      // between a robot and where its route has it
static const double headroom = 1;        // over the last sensor's height, from which a finding closes no way
static const double least_radius = 0.01; // that the router takes

// In seconds.
static const double retry_seconds = 5;   // after which a blocked robot is tried again
static const double late_seconds = 5;    // after its arrival, for which a robot is still held against its route
static const double longest_review = 60; // after which a review that has not come back no longer holds up the next
static const double usual_delay = 0.1;   // of a request, by which two measurements of one clock's offset may differ

// What a job carries between the steps.
typedef struct route_plan {
    hm_reservation_tasks tasks;
    double time;
    bool must_succeed;
    uint64_t revision;       // of the traffic against which the reader planned
    hm_reservations changed; // what the reader found
} route_plan;

static hm_status plan_routes(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);
static hm_status commit_routes(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);

static const hm_operation planning_routes = {.name = "route", .traits = HM_RUNS_ON_READER, .run = plan_routes};
static const hm_operation committing_routes = {.name = "route", .run = commit_routes};

static void free_route_plan(void *carried) {
    route_plan *plan = carried;
    hm_reservation_tasks_free(&plan->tasks);
    hm_reservations_free(&plan->changed);
    free(plan);
}

// Gives the job a plan without tasks, from the server's present time on. Null where memory runs out.
static route_plan *begin_plan(hm_job *job, bool must_succeed) {
    route_plan *plan = calloc(1, sizeof *plan);
    if (plan) {
        plan->time = hm_service_clock();
        plan->must_succeed = must_succeed;
        hm_job_carry(job, plan, free_route_plan);
    }
    return plan;
}

// Adds the confirmed findings that stand in the robots' way, for as long as there is room.
static void add_obstacles(const hm_hall_state *hall, hm_regions *closed) {
    const double ceiling = hall->map->history.last_position[2] + headroom;
    for (size_t i = 0; i < hall->findings.list.count && closed->count < HM_COUNT_OF(closed->boxes); i++) {
        const hm_finding *finding = &hall->findings.list.items[i];
        if (hm_needs_attention(finding) && finding->kind == HM_IS_EXCEEDING && finding->bounds.min[2] < ceiling) {
            closed->boxes[closed->count++] = finding->bounds;
        }
    }
}

// The caller frees the copy even after a failure.
static hm_status copy_traffic(const hm_traffic *traffic, hm_traffic *copy, hm_error *error) {
    copy->revision = traffic->revision;
    HM_TRY_ALLOC(hm_reservations_append(&copy->routes, traffic->routes.items, traffic->routes.count), error);
    if (traffic->roadmap) {
        copy->roadmap = cJSON_Duplicate(traffic->roadmap, true);
        HM_TRY_ALLOC(copy->roadmap, error);
    }
    return HM_OK;
}

// The second step, on the reader.
static hm_status plan_routes(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    (void)answer;
    route_plan *plan = job->carried;
    hm_traffic traffic = {0};
    hm_rerouting rerouting = {.context = service->reader.context,
                              .map = service->reader.map,
                              .planning = service->options.planning,
                              .routes = &traffic.routes,
                              .tasks = &plan->tasks,
                              .must_succeed = plan->must_succeed,
                              .time = plan->time};

    pthread_mutex_lock(&service->hall_lock);
    hm_status status = copy_traffic(&service->hall.traffic, &traffic, error);
    add_obstacles(&service->hall, &rerouting.planning.keep_out);
    pthread_mutex_unlock(&service->hall_lock);

    if (status == HM_OK) {
        rerouting.roadmap = traffic.roadmap;
        plan->revision = traffic.revision;
        hm_reservations_free(&plan->changed); // of an earlier try
        status = hm_reroute(&rerouting, &plan->changed, error);
    }
    hm_reservations_free(&traffic.routes);
    cJSON_Delete(traffic.roadmap);

    hm_job_continue(job, &committing_routes);
    return status;
}

// By how much the asker's clock is ahead of the server's. The known offset stays unless the request's `time`, which has
// been checked, shows another. So one route has the same times in each reply.
static double offset_of_asker(const hm_job *job, double known) {
    const cJSON *time = hm_json_member(job->request, "time");
    if (!time) {
        return known;
    }

    const double offset = round(1e3 * (cJSON_GetNumberValue(time) - hm_job_arrival(job))) / 1e3;
    return fabs(offset - known) > usual_delay ? offset : known;
}

hm_status hm_service_add_route(const hm_service *service, const hm_job *job, cJSON *answer, hm_error *error) {
    const hm_reservation *route = hm_reservations_find(&service->hall.traffic.routes, hm_job_robot(job));
    if (!route) {
        return HM_OK;
    }

    const double offset = offset_of_asker(job, route->clock_offset);
    hm_reservations copy = {0};
    bool added = hm_reservations_append(&copy, route, 1);
    if (added) {
        copy.items[0].clock_offset = offset;
        hm_reservation_shift(&copy.items[0], offset);
        added = hm_json_add(answer, "route", hm_reservation_to_json(&copy.items[0])) &&
                hm_json_add_number(answer, "time", hm_service_clock() + offset);
    }
    hm_reservations_free(&copy);
    HM_TRY_ALLOC(added, error);
    return HM_OK;
}

// A route that is planned anew keeps its robot's offset, and one that a client has asked for gets that client's.
static void set_clock_offsets(const hm_reservations *before, const hm_job *job, route_plan *plan) {
    const char *asker = job->sender == HM_SENDER_SERVER ? NULL : hm_job_robot(job);
    for (size_t i = 0; i < plan->changed.count; i++) {
        hm_reservation *route = &plan->changed.items[i];
        const hm_reservation *old = hm_reservations_find(before, route->vehicle.name);
        route->clock_offset = old ? old->clock_offset : 0;

        if (asker && strcmp(asker, route->vehicle.name) == 0) {
            const bool is_new = plan->tasks.items[0].request != NULL;
            route->clock_offset = offset_of_asker(job, is_new ? 0 : route->clock_offset);
        }
    }
}

static hm_status set_routes(hm_service *service, const hm_reservations *routes, hm_error *error) {
    cJSON *request = hm_wire_request("route");
    const bool added = hm_json_add(request, "set", hm_reservations_to_json(routes));
    return hm_service_own_edit(service, hm_json_kept(request, added), error);
}

static hm_status release_route(hm_service *service, const char *robot, hm_error *error) {
    cJSON *request = hm_wire_request("route");
    const bool added = hm_json_add_text(request, "drop", robot);
    return hm_service_own_edit(service, hm_json_kept(request, added), error);
}

// Whether all the changed routes are of robots that were blocked and still are.
static bool are_all_still_blocked(const hm_reservations *routes, const hm_reservations *changed) {
    for (size_t i = 0; i < changed->count; i++) {
        const hm_reservation *now = &changed->items[i];
        const hm_reservation *before = hm_reservations_find(routes, now->vehicle.name);
        if (now->state != HM_RESERVATION_BLOCKED || !before || before->state != HM_RESERVATION_BLOCKED) {
            return false;
        }
    }
    return true;
}

// The third step, on the writer.
static hm_status commit_routes(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    route_plan *plan = job->carried;
    const hm_traffic *traffic = &service->hall.traffic;
    const bool is_stale = plan->revision != traffic->revision;
    set_clock_offsets(&traffic->routes, job, plan);

    // A stale review is dropped, since the next one follows within a second.
    if (job->sender == HM_SENDER_SERVER) {
        service->route_review_due = 0;
        if (is_stale || are_all_still_blocked(&traffic->routes, &plan->changed)) {
            return HM_OK;
        }
        return set_routes(service, &plan->changed, error);
    }

    if (is_stale) {
        hm_job_continue(job, &planning_routes);
        return HM_OK;
    }
    HM_TRY(set_routes(service, &plan->changed, error));

    const hm_mission *mission = hm_missions_find(&service->hall.missions, hm_job_robot(job));
    if (mission && plan->tasks.items[0].vehicle.is_on_mission) {
        HM_TRY_ALLOC(hm_json_add(answer, "mission", hm_mission_to_json(mission)), error);
    }
    return hm_service_add_route(service, job, answer, error);
}

static hm_vehicle vehicle_for(const char *robot, const hm_planning *planning) {
    hm_vehicle vehicle = {.radius = fmax(planning->robot_radius, least_radius), .speed = planning->speed};
    snprintf(vehicle.name, sizeof vehicle.name, "%s", robot);
    return vehicle;
}

// Makes the job go on to plan one task.
static hm_status plan_task(hm_job *job, const hm_reservation_task *task, bool must_succeed, hm_error *error) {
    route_plan *plan = begin_plan(job, must_succeed);
    HM_TRY_ALLOC(plan && hm_reservation_tasks_add(&plan->tasks, task), error);
    hm_job_continue(job, &planning_routes);
    return HM_OK;
}

// The route starts where the request says, or else where the robot last was.
static hm_status plan_requested_route(const hm_service *service, hm_job *job, const hm_vehicle *vehicle,
                                      hm_error *error) {
    const cJSON *from = hm_json_member(job->request, "from");
    const hm_robot *robot = hm_robots_find(&service->hall.robots, vehicle->name);
    hm_reservation_task task = {.vehicle = *vehicle, .from = {NAN, NAN}, .request = job->request};
    for (int axis = 0; axis < 2; axis++) {
        if (from) {
            task.from[axis] = cJSON_GetNumberValue(cJSON_GetArrayItem(from, axis));
        } else if (robot) {
            task.from[axis] = robot->position[axis];
        }
    }
    return plan_task(job, &task, true, error);
}

// Adds the task of going on with a route. It starts where the robot last said it was, if that is since the route began.
static hm_status add_remainder(const hm_service *service, const hm_reservation *route, bool is_held, route_plan *plan,
                               hm_error *error) {
    const hm_robot *robot = hm_robots_find(&service->hall.robots, route->vehicle.name);
    double at[2];
    if (robot && hm_service_placed_time(service, robot) >= route->path.items[0].time) {
        memcpy(at, robot->position, sizeof at);
    } else {
        hm_reservation_position(route, plan->time, at);
    }

    hm_reservation_task *task = hm_reservation_tasks_add_remainder(&plan->tasks, route, plan->time, at);
    HM_TRY_ALLOC(task, error);
    task->is_held = is_held;
    return HM_OK;
}

hm_status hm_run_route(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    enum { NO_EVENT = -1, STUCK, RESUME, RELEASE, EVENTS };
    static const char *const event_names[EVENTS] = {"stuck", "resume", "release"};
    const cJSON *request = job->request;
    const char *robot = NULL;
    double only_checked = 0;
    int event = NO_EVENT;
    HM_TRY(hm_json_text(request, "robot", HM_MAX_NAME_BYTES, &robot, error));
    HM_TRY(hm_request_time(request, &only_checked, error));
    hm_vehicle vehicle = vehicle_for(robot, &service->options.planning);
    HM_TRY(hm_json_optional_number(request, "radius", least_radius, HM_MAX_ROBOT_RADIUS, &vehicle.radius, error));
    HM_TRY(hm_json_optional_choice(request, "event", event_names, EVENTS, &event, error));

    if (event == NO_EVENT && (hm_json_member(request, "stops") || hm_json_member(request, "to"))) {
        return plan_requested_route(service, job, &vehicle, error);
    }

    const hm_reservation *route = hm_reservations_find(&service->hall.traffic.routes, robot);
    if (!route) {
        return hm_fail_input(error, "robot \"%s\" has no route; ask for one with \"to\" or \"stops\"", robot);
    }
    if (event == NO_EVENT) {
        return hm_service_add_route(service, job, answer, error);
    }
    if (event == RELEASE) {
        return release_route(service, robot, error);
    }

    route_plan *plan = begin_plan(job, false);
    HM_TRY_ALLOC(plan, error);
    HM_TRY(add_remainder(service, route, event == STUCK, plan, error));
    hm_job_continue(job, &planning_routes);
    return HM_OK;
}

hm_status hm_run_routes(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    (void)job;
    HM_TRY_ALLOC(hm_json_add(answer, "routes", hm_reservations_to_json(&service->hall.traffic.routes)), error);
    return HM_OK;
}

hm_status hm_service_route_mission(hm_service *service, hm_job *job, const hm_mission *mission, hm_error *error) {
    hm_planning planning = service->options.planning;
    HM_TRY(hm_mission_planning(mission, &planning, error));

    const double *goal = hm_mission_destination(mission);
    hm_reserved_stop stop = {.at = {goal[0], goal[1]}};
    hm_reservation_task task = {.vehicle = vehicle_for(mission->robot, &planning),
                                .from = {mission->position[0], mission->position[1]},
                                .stops = {.items = &stop, .count = 1}};
    task.vehicle.is_on_mission = true;
    return plan_task(job, &task, false, error);
}

// Whether the robot has reported, during its route, a position that is too far from it.
static bool is_off_route(const hm_service *service, const hm_reservation *route) {
    const hm_robot *robot = hm_robots_find(&service->hall.robots, route->vehicle.name);
    if (!robot) {
        return false;
    }
    const double time = hm_service_placed_time(service, robot);
    if (time <= route->path.items[0].time || time >= route->arrival + late_seconds) {
        return false;
    }

    double expected[2];
    hm_reservation_position(route, time, expected);
    return hypot(expected[0] - robot->position[0], expected[1] - robot->position[1]) > most_lag;
}

static bool is_obstructed(const hm_reservation *route, const hm_regions *obstacles, double time) {
    for (size_t i = 0; i < obstacles->count; i++) {
        if (hm_reservation_meets(route, time, &obstacles->boxes[i])) {
            return true;
        }
    }
    return false;
}

// Whether the route leads to the goal of a mission that no longer drives there.
static bool has_lost_its_goal(const hm_hall_state *hall, const hm_reservation *route) {
    if (!route->vehicle.is_on_mission) {
        return false;
    }
    const hm_mission *mission = hm_missions_find(&hall->missions, route->vehicle.name);
    return mission && (mission->path.count == 0 || hm_mission_is_suspended(mission));
}

static bool needs_new_route(const hm_service *service, const hm_reservation *route, const hm_regions *obstacles,
                            double time) {
    const hm_hall_state *hall = &service->hall;
    switch (route->state) {
    case HM_RESERVATION_MOVING:
        return (has_lost_its_goal(hall, route) && route->arrival > time) || is_off_route(service, route) ||
               is_obstructed(route, obstacles, time);
    case HM_RESERVATION_BLOCKED:
        return has_lost_its_goal(hall, route) || time > route->arrival + retry_seconds;
    default:
        return false;
    }
}

hm_status hm_service_review_routes(hm_service *service, hm_job *job, hm_error *error) {
    if (hm_seconds() < service->route_review_due) {
        return HM_OK;
    }

    const hm_hall_state *hall = &service->hall;
    route_plan *plan = begin_plan(job, false);
    HM_TRY_ALLOC(plan, error);

    hm_regions obstacles = {0};
    add_obstacles(hall, &obstacles);
    for (size_t i = 0; i < hall->traffic.routes.count; i++) {
        const hm_reservation *route = &hall->traffic.routes.items[i];
        if (needs_new_route(service, route, &obstacles, plan->time)) {
            HM_TRY(add_remainder(service, route, has_lost_its_goal(hall, route), plan, error));
        }
    }

    if (plan->tasks.count > 0) {
        service->route_review_due = hm_seconds() + longest_review;
        hm_job_continue(job, &planning_routes);
    }
    return HM_OK;
}
