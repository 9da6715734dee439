// Large neighbourhood search: takes a robot that is late and a few that are in its way, and plans them anew, it first.
#include "host/analysis/route/repair.h"

#include <assert.h>

#include "base/machine.h"
#include "host/analysis/route/bookings.h"
#include "host/analysis/route/search.h"

enum {
    MOST_MEMBERS = 6,        // robots in a neighbourhood
    MOST_EFFORT = 250000000, // of the planner, for the whole repair
    PATIENCE = 30,           // attempts in a row that may save nothing, for each robot
    SOLO_PERIOD = 4,         // of so many such attempts, one plans the late robot alone
    MOST_FOR_HALTS = 36      // in a larger fleet only the arrivals count
};

// A share of the sum of the robots' times alone. Less delay than this is not worth the search.
static const double negligible_delay = 0.003;
// It is added to the weight of the mean arrival, so that arrivals count even where that is 0.
static const double least_arrival_weight = 1e-6;

// The robots that are planned anew together.
typedef struct neighbourhood {
    hm_planner *planner;
    size_t members[MOST_MEMBERS]; // the late robot is the first
    size_t count;
    size_t offered;                      // how often a robot has been put forward as a member
    hm_route spare_routes[MOST_MEMBERS]; // each takes a member's new route, and then keeps its old one
} neighbourhood;

// The ticks by which a robot is done later than it would be alone.
static int32_t delay_of(const hm_routing_task *task) {
    return task->route.items[task->route.count - 1].arrives + hm_last_stop(task)->dwell - task->alone;
}

static bool is_member(const neighbourhood *group, size_t robot) {
    for (size_t i = 0; i < group->count; i++) {
        if (group->members[i] == robot) {
            return true;
        }
    }
    return false;
}

// Reservoir sampling, so that each robot that is offered has the same chance of being a member in the end.
static void offer_member(neighbourhood *group, size_t robot) {
    if (group->count < MOST_MEMBERS) {
        group->members[group->count++] = robot;
    } else {
        const size_t slot = 1 + hm_random_below(&group->planner->random, (uint32_t)group->offered);
        if (slot < MOST_MEMBERS) {
            group->members[slot] = robot;
        }
    }
    group->offered++;
}

// Offers the robots that block a place for the late one at some time between two ticks.
static void offer_blockers(neighbourhood *group, uint32_t place, int32_t begins, int32_t ends) {
    const hm_planner *planner = group->planner;
    const hm_bookings *list = &planner->bookings[place];
    for (size_t i = 0; i < list->count; i++) {
        const hm_booking *booking = &list->items[i];
        const bool is_track = booking->robot >= planner->robot_count;
        const bool overlaps = booking->begins <= ends && booking->ends >= begins;
        if (!is_track && overlaps && hm_booking_blocks(planner, booking, group->members[0]) &&
            !is_member(group, booking->robot)) {
            offer_member(group, booking->robot);
        }
    }
}

// Gathers a late robot and some that block a random one of its shortest paths, or its goal afterwards.
static void choose_members(neighbourhood *group, size_t late_robot) {
    hm_planner *planner = group->planner;
    const hm_routing_task *task = hm_planner_task(planner, late_robot);
    group->members[0] = late_robot;
    group->count = 1;
    group->offered = 1;

    uint32_t place = task->start;
    int32_t time = 0;
    for (size_t stop = 0; stop < task->stops.count; stop++) {
        const int32_t *ticks_to_stop = hm_ticks_to_stop(planner, late_robot, stop);
        while (ticks_to_stop[place] > 0) {
            // Steps are drawn until one lies on a shortest path.
            const hm_step_range steps = hm_graph_steps_from(planner->graph, place);
            const hm_step *step = steps.begin + hm_random_below(&planner->random, (uint32_t)(steps.end - steps.begin));
            const int32_t ticks = hm_step_ticks(planner->graph, task, step->length);
            if (ticks_to_stop[step->to] + ticks == ticks_to_stop[place]) {
                place = step->to;
                offer_blockers(group, place, time, time + ticks);
                time += ticks;
            }
        }
        time += task->stops.items[stop].dwell;
    }
    offer_blockers(group, place, time, HM_FOREVER);
}

static hm_routing_task *task_of(const neighbourhood *group, size_t member) {
    return hm_planner_task(group->planner, group->members[member]);
}

static void book_member(const neighbourhood *group, size_t member) {
    hm_book_route(group->planner, group->members[member], &task_of(group, member)->route);
}

static void cancel_member(const neighbourhood *group, size_t member) {
    hm_cancel_route(group->planner, group->members[member], &task_of(group, member)->route);
}

static void swap_with_spare_route(neighbourhood *group, size_t member) {
    hm_routing_task *task = task_of(group, member);
    const hm_route spare = group->spare_routes[member];
    group->spare_routes[member] = task->route;
    task->route = spare;
}

// The members' share of the plan's cost. It leaves out the last arrival, which the searches keep from getting later.
static double cost_of_members(const neighbourhood *group) {
    const hm_planner *planner = group->planner;
    const double *weights = planner->routing->weights;
    const double tick_weight =
        (weights[HM_WEIGHT_MEAN_ARRIVAL] + least_arrival_weight) * hm_tick_seconds(planner->graph);
    const double halt_weight = planner->robot_count <= MOST_FOR_HALTS ? weights[HM_WEIGHT_HALTS] : 0;

    double cost = 0;
    for (size_t i = 0; i < group->count; i++) {
        const hm_timing timing = hm_timing_of(task_of(group, i));
        cost += tick_weight * timing.arrival / (double)planner->robot_count + halt_weight * timing.halts;
    }
    return cost;
}

// Gives the members their old routes back, after the first `replanned` of them have booked new ones.
static void restore_routes(neighbourhood *group, size_t replanned) {
    for (size_t i = 0; i < replanned; i++) {
        cancel_member(group, i);
        swap_with_spare_route(group, i);
    }
    for (size_t i = 0; i < group->count; i++) {
        book_member(group, i);
    }
}

// Plans the members anew, and keeps their new routes unless those cost more. Returns the ticks of delay that it saved.
static int64_t replan_members(neighbourhood *group, int32_t last_arrival) {
    // The new routes may have as much delay together as the old ones.
    const double old_cost = cost_of_members(group);
    int64_t delay_budget = 0;
    for (size_t i = 0; i < group->count; i++) {
        delay_budget += delay_of(task_of(group, i));
        cancel_member(group, i);
    }

    for (size_t i = 0; i < group->count; i++) {
        const hm_routing_task *task = task_of(group, i);
        const int32_t latest = (int32_t)fmin((double)(task->alone + delay_budget), last_arrival);
        if (!hm_search_route(group->planner, group->members[i], latest, &group->spare_routes[i])) {
            restore_routes(group, i);
            return 0;
        }

        swap_with_spare_route(group, i);
        delay_budget -= delay_of(task);
        book_member(group, i);
    }

    if (cost_of_members(group) > old_cost) {
        restore_routes(group, group->count);
        return 0;
    }
    assert(delay_budget >= 0);
    return delay_budget;
}

// Draws a robot with a chance in proportion to its delay.
static size_t draw_late_robot(hm_planner *planner, int64_t total_delay) {
    double rest = hm_random_between(&planner->random, 0, (double)total_delay);
    for (size_t robot = 0; robot + 1 < planner->robot_count; robot++) {
        rest -= delay_of(hm_planner_task(planner, robot));
        if (rest < 0) {
            return robot;
        }
    }
    return planner->robot_count - 1;
}

void hm_repair_routes(hm_planner *planner) {
    int64_t total_delay = 0, total_alone = 0;
    int32_t last_arrival = 0;
    for (size_t robot = 0; robot < planner->robot_count; robot++) {
        const hm_routing_task *task = hm_planner_task(planner, robot);
        total_delay += delay_of(task);
        total_alone += task->alone;
        last_arrival = hm_max(last_arrival, task->alone + delay_of(task));
    }

    const uint64_t most_effort = planner->effort + MOST_EFFORT;
    const size_t most_failures = PATIENCE * (planner->robot_count + 2);
    neighbourhood group = {.planner = planner};
    size_t failures = 0; // in a row
    while ((double)total_delay > negligible_delay * (double)total_alone && failures < most_failures) {
        if (planner->effort >= most_effort || planner->exhausted || hm_seconds() >= planner->deadline) {
            break;
        }

        choose_members(&group, draw_late_robot(planner, total_delay));
        if (failures % SOLO_PERIOD == SOLO_PERIOD - 1) {
            group.count = 1; // which takes the detours out of a joint plan
        }

        const int64_t saved = replan_members(&group, last_arrival);
        total_delay -= saved;
        failures = saved > 0 ? 0 : failures + 1;
    }

    for (size_t i = 0; i < MOST_MEMBERS; i++) {
        hm_array_free(&group.spare_routes[i]);
    }
}
