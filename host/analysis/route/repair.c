// Large neighbourhood search: takes a robot that is late and a few that are in its way, and plans them anew, it first.
#include "base/machine.h"
#include "host/analysis/route/planner.h"

enum { MOST_TAKEN = 6, MOST_EFFORT = 250000000, PATIENCE = 30 };

// Of the sum of the times alone: less delay than this is not worth the search.
static const double negligible = 0.003;

typedef struct repairer {
    hm_planner *planner;
    size_t taken[MOST_TAKEN], count, met;
    hm_route routes[MOST_TAKEN];
} repairer;

static int32_t delay_of(const hm_errand *errand) {
    return errand->route.items[errand->route.count - 1].arrives + errand->stops.items[errand->stops.count - 1].dwell -
           errand->alone;
}

// Each robot that is met has the same chance of being taken.
static void meet(repairer *job, uint32_t place, int32_t begins, int32_t ends) {
    hm_planner *planner = job->planner;
    const hm_bookings *list = &planner->bookings[place];
    for (const hm_booking *booking = list->items; booking < hm_array_end(list); booking++) {
        bool is_new = booking->robot < planner->count && booking->begins <= ends && booking->ends >= begins &&
                      hm_hinders(planner, booking, job->taken[0]);
        for (size_t i = 0; i < job->count && is_new; i++) {
            is_new = job->taken[i] != booking->robot;
        }
        const size_t slot =
            is_new
                ? (job->count < MOST_TAKEN ? job->count++ : 1 + hm_random_below(&planner->random, (uint32_t)job->met))
                : MOST_TAKEN;
        job->met += is_new;
        if (slot < MOST_TAKEN) {
            job->taken[slot] = booking->robot;
        }
    }
}

// Along one of its shortest ways, and at its goal from then on.
static void find_hindrances(repairer *job, size_t robot) {
    hm_planner *planner = job->planner;
    const hm_graph *graph = planner->graph;
    const hm_errand *errand = &planner->routing->errands.items[robot];
    uint32_t place = errand->start;
    int32_t time = 0;
    job->taken[0] = robot;
    job->count = job->met = 1;
    for (size_t stop = 0; stop < errand->stops.count; time += errand->stops.items[stop++].dwell) {
        for (const int32_t *table = hm_table_for(planner, robot, stop); table[place] > 0;) {
            const uint32_t first = graph->firsts.items[place], count = graph->firsts.items[place + 1] - first;
            const hm_step *step = &graph->steps.items[first + hm_random_below(&planner->random, count)];
            const int32_t ticks = hm_step_ticks(graph, errand, step->length);
            if (table[step->to] + ticks == table[place]) {
                meet(job, place = step->to, time, time + ticks);
                time += ticks;
            }
        }
    }
    meet(job, place, time, HM_FOREVER);
}

static void exchange(repairer *job, size_t index) {
    hm_route *own = &job->planner->routing->errands.items[job->taken[index]].route, other = job->routes[index];
    job->routes[index] = *own;
    *own = other;
}

// The cost that the taken robots answer for. The last arrival may only fall.
static double cost_of(const repairer *job, int32_t *last) {
    const hm_routing *routing = job->planner->routing;
    double cost = 0;
    for (size_t i = 0; i < job->count; i++) {
        const hm_timing timing = hm_timing_of(&routing->errands.items[job->taken[i]]);
        cost += (routing->weights[1] + 1e-6) * hm_tick_seconds(&routing->graph) * timing.arrival /
                    (double)job->planner->count +
                (job->planner->count <= MOST_TAKEN * (size_t)MOST_TAKEN ? routing->weights[2] * timing.halts : 0);
        *last = hm_max(*last, timing.arrival);
    }
    return cost;
}

// Returns the delay that it saved.
static int64_t replan(repairer *job, int32_t last_arrival) {
    hm_planner *planner = job->planner;
    hm_errand *errands = planner->routing->errands.items;
    int32_t last = 0;
    int64_t spare = 0;
    const double before = cost_of(job, &last);
    for (size_t i = 0; i < job->count; i++) {
        spare += delay_of(&errands[job->taken[i]]);
        hm_book_route(planner, job->taken[i], &errands[job->taken[i]].route, true);
    }
    size_t done = 0;
    for (; done < job->count; done++) {
        hm_errand *errand = &errands[job->taken[done]];
        if (!hm_search_route(planner, job->taken[done], (int32_t)fmin((double)(errand->alone + spare), last_arrival),
                             &job->routes[done])) {
            break;
        }
        exchange(job, done);
        spare -= delay_of(errand);
        hm_book_route(planner, job->taken[done], &errand->route, false);
    }
    if (done == job->count && cost_of(job, &last) <= before) {
        return spare;
    }
    for (size_t i = 0; i < done; i++) {
        hm_book_route(planner, job->taken[i], &errands[job->taken[i]].route, true);
        exchange(job, i);
    }
    for (size_t i = 0; i < job->count; i++) {
        hm_book_route(planner, job->taken[i], &errands[job->taken[i]].route, false);
    }
    return 0;
}

// The later a robot is, the likelier it is drawn.
static size_t draw_late(hm_planner *planner, int64_t delay) {
    double mark = hm_random_between(&planner->random, 0, (double)delay);
    size_t robot = 0;
    while (robot + 1 < planner->count && (mark -= delay_of(&planner->routing->errands.items[robot])) >= 0) {
        robot++;
    }
    return robot;
}

void hm_repair_routes(hm_planner *planner) {
    repairer job = {.planner = planner};
    int64_t delay = 0, alone = 0;
    int32_t last_arrival = 0;
    for (const hm_errand *errand = planner->routing->errands.items;
         errand < planner->routing->errands.items + planner->count; errand++) {
        delay += delay_of(errand);
        alone += errand->alone;
        last_arrival = hm_max(last_arrival, errand->alone + delay_of(errand));
    }
    const uint64_t most_effort = planner->effort + MOST_EFFORT;
    for (size_t idle = 0; (double)delay > negligible * (double)alone && idle < PATIENCE * (planner->count + 2) &&
                          planner->effort < most_effort && !planner->exhausted && hm_seconds() < planner->deadline;) {
        find_hindrances(&job, draw_late(planner, delay));
        // Now and then it goes alone, which takes the detours out of a joint plan.
        job.count = idle % 4 == 3 ? 1 : job.count;
        const int64_t saved = replan(&job, last_arrival);
        delay -= saved;
        idle = saved > 0 ? 0 : idle + 1;
    }
    for (size_t i = 0; i < MOST_TAKEN; i++) {
        hm_array_free(&job.routes[i]);
    }
}
