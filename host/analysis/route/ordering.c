// Plans the robots one after another, and looks for a better order by Tabu search over swaps of two.
#include "host/analysis/route/ordering.h"

#include <assert.h>

#include "base/machine.h"
#include "host/analysis/route/bookings.h"
#include "host/analysis/route/search.h"

enum {
    MOST_RESTARTS = 30, // with the robot that found no route moved to the front
    MOST_FOR_TABU = 40, // robots; a round plans the fleet once for every pair of them
    TABU_ROUNDS = 40,
    TABU_TENURE = 7,        // the rounds for which two robots that were swapped may not be swapped again
    MOST_EFFORT = 150000000 // of the planner, after which the Tabu search ends
};

// A robot that is not planned yet keeps its start for so long, so that it can get out of the others' way.
static const double grace_seconds = 4;

// Each array has a robot for every rank.
typedef struct priority_planning {
    hm_planner *planner;
    size_t *order;  // the order that is being tried
    size_t *booked; // the order in which the booked routes were planned
    size_t booked_count;
    size_t *best_order;
} priority_planning;

typedef struct tabu_search {
    int round;
    double least_cost;                              // that of the best order so far
    int allowed_from[MOST_FOR_TABU][MOST_FOR_TABU]; // for two robots, the round from which they may be swapped
} tabu_search;

static hm_visit stay_at_start(const hm_planner *planner, size_t robot) {
    const int32_t grace_ticks = planner->graph->is_unit ? 0 : (int32_t)(grace_seconds / HM_TICK);
    return (hm_visit){.place = hm_planner_task(planner, robot)->start, .leaves = grace_ticks};
}

static void hold_start(hm_planner *planner, size_t robot) {
    hm_visit stay = stay_at_start(planner, robot);
    hm_book_route(planner, robot, &(hm_route){.items = &stay, .count = 1});
}

static void release_start(hm_planner *planner, size_t robot) {
    hm_visit stay = stay_at_start(planner, robot);
    hm_cancel_route(planner, robot, &(hm_route){.items = &stay, .count = 1});
}

// Cancels all but the first `count` booked routes. Their robots hold their starts again.
static void cancel_down_to(priority_planning *planning, size_t count) {
    hm_planner *planner = planning->planner;
    while (planning->booked_count > count) {
        const size_t robot = planning->booked[--planning->booked_count];
        hm_cancel_route(planner, robot, &hm_planner_task(planner, robot)->route);
        hold_start(planner, robot);
    }
}

// Plans and books the robots in the present order, and returns the cost. If a robot finds no route, the cost is
// infinite and `booked_count` is its rank.
static double plan_in_order(priority_planning *planning) {
    // The routes stay good as far as this order begins like the booked one.
    size_t common = 0;
    while (common < planning->booked_count && planning->booked[common] == planning->order[common]) {
        common++;
    }
    cancel_down_to(planning, common);

    hm_planner *planner = planning->planner;
    while (planning->booked_count < planner->robot_count) {
        const size_t robot = planning->order[planning->booked_count];
        hm_route *route = &hm_planner_task(planner, robot)->route;
        if (hm_seconds() > planner->deadline || !hm_search_route(planner, robot, HM_FOREVER, route)) {
            return INFINITY;
        }

        release_start(planner, robot);
        hm_book_route(planner, robot, route);
        planning->booked[planning->booked_count++] = robot;
    }
    return hm_routing_cost(planner->routing);
}

static void swap_ranks(size_t *order, size_t a, size_t b) {
    const size_t robot = order[a];
    order[a] = order[b];
    order[b] = robot;
}

typedef struct swap {
    size_t ranks[2];
    double cost;
} swap;

// The cheapest swap that is not tabu, or that beats the best order all the same. Its cost is infinite if there is none.
static swap find_best_swap(priority_planning *planning, const tabu_search *tabu) {
    const size_t count = planning->planner->robot_count;
    size_t *order = planning->order;
    swap best = {.cost = INFINITY};

    // Late ranks come first, since their swaps keep most of the booked routes.
    for (size_t a = count; a-- > 0;) {
        for (size_t b = count - 1; b > a && planning->planner->effort < MOST_EFFORT; b--) {
            swap_ranks(order, a, b);
            const double cost = plan_in_order(planning);
            swap_ranks(order, a, b);

            const bool is_allowed = tabu->round >= tabu->allowed_from[order[a]][order[b]] || cost < tabu->least_cost;
            if (is_allowed && cost < best.cost) {
                best = (swap){{a, b}, cost};
            }
        }
    }
    return best;
}

// Searches from the present order, which has the given cost. Books the best order that it finds, and returns its cost.
static double improve_by_tabu_search(priority_planning *planning, double cost) {
    hm_planner *planner = planning->planner;
    assert(planner->robot_count <= MOST_FOR_TABU);
    const size_t order_bytes = planner->robot_count * sizeof *planning->order;
    memcpy(planning->best_order, planning->order, order_bytes);

    for (tabu_search tabu = {.least_cost = cost}; tabu.round < TABU_ROUNDS; tabu.round++) {
        const swap best = find_best_swap(planning, &tabu);
        if (isinf(best.cost)) {
            break;
        }

        // The swap is taken even if it is worse than the present order, which leads out of a local minimum.
        const size_t first = planning->order[best.ranks[0]], second = planning->order[best.ranks[1]];
        swap_ranks(planning->order, best.ranks[0], best.ranks[1]);
        tabu.allowed_from[first][second] = tabu.round + TABU_TENURE;
        tabu.allowed_from[second][first] = tabu.round + TABU_TENURE;
        if (best.cost < tabu.least_cost) {
            tabu.least_cost = best.cost;
            memcpy(planning->best_order, planning->order, order_bytes);
        }
    }

    // The best order was planned in time once, so the deadline must not lose it now.
    const double deadline = planner->deadline;
    planner->deadline = INFINITY;
    memcpy(planning->order, planning->best_order, order_bytes);
    const double least_cost = plan_in_order(planning);
    planner->deadline = deadline;
    return least_cost;
}

static bool is_any_delayed(const hm_planner *planner) {
    for (size_t robot = 0; robot < planner->robot_count; robot++) {
        const hm_routing_task *task = hm_planner_task(planner, robot);
        if (hm_timing_of(task).arrival != task->alone) {
            return true;
        }
    }
    return false;
}

static bool goes_before(const hm_planner *planner, size_t robot, size_t other) {
    const hm_ordering ordering = planner->routing->ordering;
    if (ordering == HM_AS_GIVEN) {
        return false;
    }

    // A large fleet goes shortest first: a robot that has arrived can be passed, but one that waits for its goal to be
    // free loses much.
    const int32_t ticks = hm_planner_task(planner, robot)->alone, other_ticks = hm_planner_task(planner, other)->alone;
    if (ordering == HM_BY_TABU_AND_REPAIR && planner->robot_count > MOST_FOR_TABU) {
        return ticks < other_ticks;
    }
    return ticks > other_ticks;
}

// An insertion sort, which keeps equal robots in the order of their tasks.
static void choose_starting_order(const hm_planner *planner, size_t *order) {
    for (size_t robot = 0; robot < planner->robot_count; robot++) {
        order[robot] = robot;
        for (size_t rank = robot; rank > 0 && goes_before(planner, robot, order[rank - 1]); rank--) {
            swap_ranks(order, rank, rank - 1);
        }
    }
}

// Plans the present order, and while a robot finds no route, moves that one to the front. Returns the last cost.
static double plan_with_restarts(priority_planning *planning) {
    double cost = plan_in_order(planning);
    for (int restart = 0; restart < MOST_RESTARTS && isinf(cost) && planning->booked_count > 0; restart++) {
        for (size_t rank = planning->booked_count; rank > 0; rank--) {
            swap_ranks(planning->order, rank, rank - 1);
        }
        cost = plan_in_order(planning);
    }
    return cost;
}

static bool plan_fleet(priority_planning *planning) {
    hm_planner *planner = planning->planner;
    choose_starting_order(planner, planning->order);
    for (size_t robot = 0; robot < planner->robot_count; robot++) {
        hold_start(planner, robot);
    }

    double cost = plan_with_restarts(planning);
    const bool wants_tabu_search = planner->routing->ordering >= HM_BY_TABU && planner->robot_count <= MOST_FOR_TABU;
    if (isfinite(cost) && wants_tabu_search && is_any_delayed(planner)) {
        cost = improve_by_tabu_search(planning, cost);
    }
    if (isfinite(cost)) {
        assert(planning->booked_count == planner->robot_count);
        return true;
    }

    cancel_down_to(planning, 0);
    for (size_t robot = 0; robot < planner->robot_count; robot++) {
        release_start(planner, robot);
    }
    return false;
}

bool hm_plan_by_priority(hm_planner *planner) {
    const size_t count = planner->robot_count;
    size_t *orders = calloc(3 * count, sizeof *orders);
    if (!orders) {
        planner->exhausted = true;
        return false;
    }

    priority_planning planning = {
        .planner = planner, .order = orders, .booked = orders + count, .best_order = orders + 2 * count};
    const bool is_planned = plan_fleet(&planning);
    free(orders);
    return is_planned;
}
