// Plans the robots one after another, and looks for a better order by Tabu search over swaps of two.
#include "base/machine.h"
#include "host/analysis/route/planner.h"

enum { MOST_RESTARTS = 30, MOST_FOR_TABU = 40, ROUNDS = 40, TENURE = 7, MOST_EFFORT = 150000000 };

// A robot that is not planned yet may stay where it is for so long, so that it can get out of the way.
static const double grace_seconds = 4;

typedef struct orderer {
    hm_planner *planner;
    size_t *order, *booked, *best, booked_count; // the second is the order of the routes that are booked
    int *tabu;                                   // for each pair of robots, the round from which they may swap again
} orderer;

static void hold_start(hm_planner *planner, size_t robot, bool is_cancelled) {
    hm_visit stay = {planner->routing->errands.items[robot].start, 0,
                     planner->graph->is_unit ? 0 : (int32_t)(grace_seconds / HM_TICK), 0};
    hm_book_route(planner, robot, &(hm_route){&stay, 1, 1}, is_cancelled);
}

static void unbook_to(orderer *job, size_t count) {
    while (job->booked_count > count) {
        const size_t robot = job->booked[--job->booked_count];
        hm_book_route(job->planner, robot, &job->planner->routing->errands.items[robot].route, true);
        hold_start(job->planner, robot, false);
    }
}

// Keeps what it has of the order's beginning. Returns its cost, or infinity with `booked_count` at the one that failed.
static double plan_order(orderer *job) {
    hm_planner *planner = job->planner;
    size_t same = 0;
    while (same < job->booked_count && job->booked[same] == job->order[same]) {
        same++;
    }
    for (unbook_to(job, same); job->booked_count < planner->count; job->booked_count++) {
        const size_t robot = job->booked[job->booked_count] = job->order[job->booked_count];
        hm_route *route = &planner->routing->errands.items[robot].route;
        if (hm_seconds() > planner->deadline || !hm_search_route(planner, robot, HM_FOREVER, route)) {
            return INFINITY;
        }
        hold_start(planner, robot, true);
        hm_book_route(planner, robot, route, false);
    }
    return hm_routing_cost(planner->routing);
}

static void swap(size_t *order, size_t a, size_t b) {
    const size_t robot = order[a];
    order[a] = order[b];
    order[b] = robot;
}

// The late swaps come first, since they keep most of what is booked. False if every swap is tabu or fails.
static bool take_best_swap(orderer *job, int round, double *least) {
    const size_t count = job->planner->count;
    size_t chosen[2] = {0, 0};
    double best = INFINITY;
    for (size_t pair = count * count; pair-- > 0 && job->planner->effort < MOST_EFFORT;) {
        const size_t a = pair / count, b = pair % count;
        if (a < b) {
            swap(job->order, a, b);
            const double cost = plan_order(job);
            if (cost < best && (round >= job->tabu[job->order[a] * count + job->order[b]] || cost < *least)) {
                best = cost, chosen[0] = a, chosen[1] = b;
            }
            swap(job->order, a, b);
        }
    }
    swap(job->order, chosen[0], chosen[1]);
    job->tabu[job->order[chosen[0]] * count + job->order[chosen[1]]] =
        job->tabu[job->order[chosen[1]] * count + job->order[chosen[0]]] = round + TENURE;
    if (best < *least) {
        *least = best;
        memcpy(job->best, job->order, count * sizeof *job->best);
    }
    return best < INFINITY;
}

static bool is_unhindered(const hm_routing *routing) {
    bool is = true;
    for (size_t i = 0; i < routing->errands.count; i++) {
        is = is && hm_timing_of(&routing->errands.items[i]).arrival == routing->errands.items[i].alone;
    }
    return is;
}

// A large fleet is ordered shortest first, since a robot that has arrived can be passed but one that waits for its goal
// to be free loses much.
static void first_order(const orderer *job) {
    const hm_routing *routing = job->planner->routing;
    const int sign = routing->ordering == HM_BY_TABU_AND_REPAIR && job->planner->count > MOST_FOR_TABU ? -1 : 1;
    for (size_t i = 0; i < job->planner->count; i++) {
        job->order[i] = i;
        for (size_t at = i;
             at > 0 && routing->ordering != HM_AS_GIVEN &&
             sign * routing->errands.items[i].alone > sign * routing->errands.items[job->order[at - 1]].alone;
             at--) {
            swap(job->order, at, at - 1);
        }
        hold_start(job->planner, i, false);
    }
}

static bool plan(orderer *job) {
    hm_planner *planner = job->planner;
    first_order(job);
    double least = plan_order(job);
    for (int restart = 0; restart < MOST_RESTARTS && isinf(least) && job->booked_count > 0; restart++) {
        for (size_t at = job->booked_count; at > 0; at--) {
            swap(job->order, at, at - 1);
        }
        least = plan_order(job);
    }
    if (isfinite(least) && planner->routing->ordering >= HM_BY_TABU && planner->count <= MOST_FOR_TABU &&
        !is_unhindered(planner->routing)) {
        memcpy(job->best, job->order, planner->count * sizeof *job->best);
        for (int round = 0; round < ROUNDS && take_best_swap(job, round, &least); round++) {
        }
        // The best order was planned in time once.
        const double deadline = planner->deadline;
        planner->deadline = INFINITY;
        memcpy(job->order, job->best, planner->count * sizeof *job->best);
        least = plan_order(job);
        planner->deadline = deadline;
    }
    unbook_to(job, isfinite(least) ? planner->count : 0);
    for (size_t i = 0; i < planner->count && isinf(least); i++) {
        hold_start(planner, i, true);
    }
    return isfinite(least);
}

bool hm_plan_by_priority(hm_planner *planner) {
    size_t *orders = calloc(3 * planner->count, sizeof *orders);
    int tabu[MOST_FOR_TABU * MOST_FOR_TABU] = {0};
    const bool is_planned =
        orders && plan(&(orderer){planner, orders, orders + planner->count, orders + 2 * planner->count, 0, tabu});
    planner->exhausted = planner->exhausted || !orders;
    free(orders);
    return is_planned;
}
