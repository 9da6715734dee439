// Tries to route the robots that have a task, first alone and then together with all others.
#include "host/fleet/routes/rerouting.h"

#include <assert.h>

#include "host/fleet/routes/reservation_json.h"
#include "host/pipeline/routing/route_graph.h"

// The router's time limit for one attempt.
static const double attempt_seconds = 5;

// A stop takes 4 bytes for each place, so this is 128 MB. It leaves eight stops on the largest graph.
enum { MOST_STOPS_TIMES_PLACES = 1 << 25 };

// Tells the router of a route that it must keep clear of.
static hm_status add_track(const hm_reservation *route, double now, hm_routing *routing, hm_error *error) {
    const hm_track track = {.radius = route->vehicle.radius};
    HM_TRY_ALLOC(hm_array_push(&routing->tracks, track), error);

    hm_point_list *corners = &routing->tracks.items[routing->tracks.count - 1].corners;
    for (size_t i = 0; i < route->path.count; i++) {
        const hm_waypoint *waypoint = &route->path.items[i];
        const hm_point corner = {{waypoint->at[0], waypoint->at[1], (waypoint->time - now) / HM_TICK}};
        HM_TRY_ALLOC(hm_array_push(corners, corner), error);
    }
    return HM_OK;
}

// Scan stations lie off the roadmap, so a mission drives on the grid. Null for the grid.
static const cJSON *roadmap_for(const hm_rerouting *rerouting, const hm_reservation_tasks *tasks) {
    for (size_t i = 0; i < tasks->count; i++) {
        if (tasks->items[i].vehicle.is_on_mission) {
            return NULL;
        }
    }
    return rerouting->roadmap;
}

static double widest_radius(const hm_reservation_tasks *tasks) {
    double radius = 0;
    for (size_t i = 0; i < tasks->count; i++) {
        radius = fmax(radius, tasks->items[i].vehicle.radius);
    }
    return radius;
}

// Without a roadmap, the graph covers the free floor that is connected with the first task's start.
static hm_status build_graph(const hm_rerouting *rerouting, const hm_reservation_tasks *tasks, const cJSON *roadmap,
                             hm_graph *graph, hm_error *error) {
    const hm_history *history = &rerouting->map->history;
    const hm_drivable_area area = {
        .planning = &rerouting->planning,
        .robot_radius = widest_radius(tasks),
        .roadmap = roadmap,
        .map = rerouting->map,
        .start = {tasks->items[0].from[0], tasks->items[0].from[1], history->last_position[2]}};
    if (!roadmap && (history->scans == 0 || hm_lattice_check(area.start, NULL) != HM_OK)) {
        return hm_fail_input(error, "without a roadmap, routes need a scan in the map, and \"from\" as [x, y]");
    }
    return hm_route_graph_build(rerouting->context, &area, graph, error);
}

// Checks the task that was submitted last.
static hm_status check_task_size(const hm_routing *routing, hm_error *error) {
    const size_t most = MOST_STOPS_TIMES_PLACES / routing->graph.places.count;
    if (routing->tasks.items[routing->tasks.count - 1].stops.count > most) {
        return hm_fail(error, HM_ERROR_LIMIT,
                       "a route may have %zu stops where there are so many places to be in; ask for it in parts", most);
    }
    return HM_OK;
}

static hm_status set_up_routing(const hm_rerouting *rerouting, const hm_reservation_tasks *tasks,
                                const hm_reservations *changed, hm_routing *routing, hm_error *error) {
    const cJSON *roadmap = roadmap_for(rerouting, tasks);
    HM_TRY(build_graph(rerouting, tasks, roadmap, &routing->graph, error));

    for (size_t i = 0; i < tasks->count; i++) {
        HM_TRY(hm_reservation_task_submit(&tasks->items[i], roadmap, routing, error));
        HM_TRY(check_task_size(routing, error));
    }

    for (size_t i = 0; i < rerouting->routes->count; i++) {
        const hm_reservation *route = &rerouting->routes->items[i];
        const char *robot = route->vehicle.name;
        if (!hm_reservation_tasks_include(tasks, robot) && !hm_reservations_find(changed, robot)) {
            HM_TRY(add_track(route, rerouting->time, routing, error));
        }
    }
    for (size_t i = 0; i < changed->count; i++) {
        HM_TRY(add_track(&changed->items[i], rerouting->time, routing, error));
    }
    return HM_OK;
}

static hm_status run_router(const hm_rerouting *rerouting, const hm_reservation_tasks *tasks, hm_routing *routing,
                            hm_reservations *changed, hm_error *error) {
    HM_TRY(set_up_routing(rerouting, tasks, changed, routing, error));
    HM_TRY(hm_route_fleet(rerouting->context->pool, routing, error));

    assert(routing->tasks.count == tasks->count);
    for (size_t i = 0; i < tasks->count; i++) {
        const bool is_on_mission = tasks->items[i].vehicle.is_on_mission;
        HM_TRY(hm_reservations_add_planned(changed, routing, i, is_on_mission, rerouting->time, error));
    }
    return HM_OK;
}

// Plans these tasks around all other routes, old and changed, and appends their routes to the changed ones.
static hm_status attempt(const hm_rerouting *rerouting, const hm_reservation_tasks *tasks, hm_reservations *changed,
                         hm_error *error) {
    if (tasks->count == 0) {
        return HM_OK;
    }

    hm_routing routing = hm_default_routing();
    routing.seconds = attempt_seconds;
    const hm_status status = run_router(rerouting, tasks, &routing, changed, error);
    hm_routing_free(&routing);
    return status;
}

// The groups of robots that are planned together.
typedef struct task_groups {
    hm_reservation_tasks asking;     // those with a task, unless they are held
    hm_reservation_tasks bystanders; // the others that are under way
    hm_reservation_tasks all;        // the bystanders, and then the asking ones
} task_groups;

static hm_status group_bystanders(const hm_rerouting *rerouting, task_groups *groups, hm_error *error) {
    for (size_t i = 0; i < rerouting->routes->count; i++) {
        const hm_reservation *route = &rerouting->routes->items[i];
        const bool is_under_way = route->state == HM_RESERVATION_MOVING && route->arrival > rerouting->time;
        if (!is_under_way || hm_reservation_tasks_include(rerouting->tasks, route->vehicle.name)) {
            continue;
        }

        double at[2];
        hm_reservation_position(route, rerouting->time, at);
        const hm_reservation_task *task =
            hm_reservation_tasks_add_remainder(&groups->bystanders, route, rerouting->time, at);
        HM_TRY_ALLOC(task && hm_reservation_tasks_add(&groups->all, task), error);
    }
    return HM_OK;
}

// A held robot needs no planning, and gets its route here.
static hm_status group_asking(const hm_rerouting *rerouting, task_groups *groups, hm_reservations *changed,
                              hm_error *error) {
    for (size_t i = 0; i < rerouting->tasks->count; i++) {
        const hm_reservation_task *task = &rerouting->tasks->items[i];
        if (task->is_held) {
            HM_TRY_ALLOC(hm_reservations_add_standing(changed, task, HM_RESERVATION_HELD, rerouting->time), error);
        } else {
            HM_TRY_ALLOC(hm_reservation_tasks_add(&groups->asking, task), error);
            HM_TRY_ALLOC(hm_reservation_tasks_add(&groups->all, task), error);
        }
    }
    return HM_OK;
}

static hm_status block(const hm_reservation_tasks *tasks, double time, hm_reservations *changed, hm_error *error) {
    for (size_t i = 0; i < tasks->count; i++) {
        HM_TRY_ALLOC(hm_reservations_add_standing(changed, &tasks->items[i], HM_RESERVATION_BLOCKED, time), error);
    }
    return HM_OK;
}

// Plans the asking robots alone, and failing that together with the bystanders.
static hm_status route_asking(const hm_rerouting *rerouting, const task_groups *groups, hm_reservations *changed,
                              hm_error *error) {
    // A robot that is newly held may stand in anybody's way.
    const bool is_any_held = changed->count > 0;
    if (!is_any_held) {
        const hm_status status = attempt(rerouting, &groups->asking, changed, error);
        if (status == HM_OK || groups->bystanders.count == 0) {
            return status;
        }
    }
    return attempt(rerouting, &groups->all, changed, error);
}

static hm_status reroute(const hm_rerouting *rerouting, task_groups *groups, hm_reservations *changed,
                         hm_error *error) {
    HM_TRY(group_bystanders(rerouting, groups, error));
    HM_TRY(group_asking(rerouting, groups, changed, error));

    const hm_status status = route_asking(rerouting, groups, changed, error);
    if (status == HM_OK || rerouting->must_succeed) {
        return status;
    }

    // The asking robots stay where they are. The bystanders go round them, or else stay too.
    HM_TRY(block(&groups->asking, rerouting->time, changed, error));
    if (attempt(rerouting, &groups->bystanders, changed, error) != HM_OK) {
        HM_TRY(block(&groups->bystanders, rerouting->time, changed, error));
    }
    return HM_OK;
}

hm_status hm_reroute(const hm_rerouting *rerouting, hm_reservations *changed, hm_error *error) {
    assert(changed->count == 0);

    task_groups groups = {0};
    const hm_status status = reroute(rerouting, &groups, changed, error);
    hm_reservation_tasks_free(&groups.asking);
    hm_reservation_tasks_free(&groups.bystanders);
    hm_reservation_tasks_free(&groups.all);
    return status;
}
