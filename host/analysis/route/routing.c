// Routes a fleet: by priority, or jointly if that fails; then repairs the routes, and checks them.
#include "host/analysis/route/routing.h"

#include "host/analysis/route/bookings.h"
#include "host/analysis/route/checker.h"
#include "host/analysis/route/joint.h"
#include "host/analysis/route/ordering.h"
#include "host/analysis/route/repair.h"

// Whether two robots cannot be on these places at the same time.
static bool are_too_close(const hm_graph *graph, const hm_routing_task *a, uint32_t place_a, const hm_routing_task *b,
                          uint32_t place_b) {
    if (place_a == place_b) {
        return true;
    }
    return !graph->is_unit && hm_graph_distance(graph, place_a, place_b) < hm_safe_distance_between(graph, a, b);
}

// Refuses a task that is plainly impossible, by itself or together with an earlier one.
static hm_status check_task(const hm_routing *routing, const hm_routing_task *task, hm_error *error) {
    if (task->alone >= HM_FOREVER) {
        return hm_fail_input(error, "there is no plan: robot %s cannot reach all its stops, even alone", task->name);
    }

    const hm_graph *graph = &routing->graph;
    for (const hm_routing_task *other = routing->tasks.items; other < task; other++) {
        if (are_too_close(graph, task, task->start, other, other->start)) {
            return hm_fail_input(error, "there is no plan: robots %s and %s start too close together", other->name,
                                 task->name);
        }
        if (are_too_close(graph, task, hm_last_stop(task)->place, other, hm_last_stop(other)->place)) {
            return hm_fail_input(error, "there is no plan: robots %s and %s end too close together", other->name,
                                 task->name);
        }
    }
    return HM_OK;
}

static hm_status check_memory(const hm_planner *planner, hm_error *error) {
    if (planner->exhausted) {
        return hm_fail_memory(error);
    }
    return HM_OK;
}

// Finds routes for all robots, and leaves them booked.
static hm_status find_first_plan(hm_planner *planner, hm_error *error) {
    hm_routing *routing = planner->routing;
    routing->was_joint = false;
    const bool is_planned = hm_plan_by_priority(planner);
    HM_TRY(check_memory(planner, error));
    if (is_planned) {
        return HM_OK;
    }

    // The joint search knows nothing of time, and so cannot avoid a track.
    routing->was_joint = true;
    if (routing->tracks.count > 0) {
        return hm_fail_input(error, "there is no way past the robots that have routes already");
    }
    HM_TRY(hm_plan_jointly(planner, error));

    for (size_t robot = 0; robot < planner->robot_count; robot++) {
        hm_book_route(planner, robot, &hm_planner_task(planner, robot)->route);
    }
    return check_memory(planner, error);
}

static hm_status solve(hm_planner *planner, hm_error *error) {
    const hm_routing *routing = planner->routing;
    for (size_t robot = 0; robot < planner->robot_count; robot++) {
        HM_TRY(check_task(routing, hm_planner_task(planner, robot), error));
    }

    hm_book_tracks(planner);
    HM_TRY(find_first_plan(planner, error));

    // A joint plan is full of detours and waiting, so it is repaired whatever the ordering.
    if (routing->was_joint || routing->ordering == HM_BY_TABU_AND_REPAIR) {
        hm_repair_routes(planner);
        HM_TRY(check_memory(planner, error));
    }
    return hm_check_routes(routing, error);
}

hm_status hm_route_fleet(hm_pool *pool, hm_routing *routing, hm_error *error) {
    if (routing->tasks.count == 0) {
        return hm_fail_input(error, "there is no robot to route");
    }

    hm_planner planner;
    hm_status status = hm_planner_begin(&planner, pool, routing, error);
    if (status == HM_OK) {
        status = solve(&planner, error);
    }
    hm_planner_free(&planner);
    return status;
}
