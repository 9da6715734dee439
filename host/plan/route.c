// The robot's way through a plan's stations, from the start.
#include <stdatomic.h>

#include "host/plan/prior.h"
#include "host/plan/tour.h"

// A way from one part to another counts as so much longer that each part is finished before the next.
static const double between_parts = 1e5;

typedef struct routing {
    hm_prior_plan *plan;
    size_t count, *stops; // candidates; the start is the first
    double *lengths;
    atomic_bool exhausted;
} routing;

static void measure_from(void *user, size_t stop, size_t end, int worker) {
    (void)end, (void)worker;
    routing *job = user;
    const hm_prior_plan *plan = job->plan;
    const size_t *columns = plan->candidates.columns.items;
    hm_ways ways = {0};
    const bool fits = hm_find_ways(&plan->ground, columns[job->stops[stop]], SIZE_MAX, &ways);
    for (size_t other = stop + 1; other < job->count && fits; other++) {
        const bool is_apart = plan->parts.items[job->stops[stop]] != plan->parts.items[job->stops[other]];
        job->lengths[stop * job->count + other] = job->lengths[other * job->count + stop] =
            hm_way_length(&plan->ground, &ways, columns[job->stops[other]]) + (is_apart ? between_parts : 0);
    }
    job->exhausted = job->exhausted || !fits;
    hm_array_free(&ways);
}

static void trace_leg(void *user, size_t leg, size_t end, int worker) {
    (void)end, (void)worker;
    routing *job = user;
    const hm_prior_plan *plan = job->plan;
    const size_t from = leg > 0 ? plan->stations.items[leg - 1] : 0,
                 goal = plan->candidates.columns.items[plan->stations.items[leg]];
    hm_spots *path = &plan->paths.items[leg];
    hm_ways ways = {0};
    if (hm_find_ways(&plan->ground, plan->candidates.columns.items[from], goal, &ways) &&
        hm_path_to(&plan->ground, &ways, goal, path)) {
        path->items[0] = plan->candidates.positions.items[from];
    } else {
        job->exhausted = true;
    }
    hm_array_free(&ways);
}

static bool route(hm_pool *pool, bool refines, routing *job, size_t *order) {
    hm_chosen *stations = &job->plan->stations;
    job->count = 1;
    for (size_t i = 0; i < stations->count; i++) {
        job->stops[job->count] = stations->items[i];
        job->count += stations->items[i] != 0;
    }
    hm_parallel_for(pool, job->count - 1, 1, measure_from, job);
    if (job->exhausted || !hm_order_tour(job->lengths, job->count, refines, order) ||
        !hm_array_reserve(&job->plan->paths, stations->count)) {
        return false;
    }
    for (size_t i = 0; i < stations->count; i++) {
        stations->items[i] = job->stops[order[i + job->count - stations->count]];
        job->plan->paths.items[job->plan->paths.count++] = (hm_spots){0};
    }
    hm_parallel_for(pool, stations->count, 1, trace_leg, job);
    return !job->exhausted;
}

hm_status hm_route_stations(hm_pool *pool, bool refines, hm_prior_plan *plan, hm_error *error) {
    const size_t most = plan->stations.count + 2;
    routing job = {.plan = plan, .stops = calloc(most, sizeof(size_t)), .lengths = calloc(most * most, sizeof(double))};
    size_t *order = calloc(most, sizeof *order);
    const bool fits = job.stops && job.lengths && order && route(pool, refines, &job, order);
    free(order);
    free(job.lengths);
    free(job.stops);
    return fits ? HM_OK : hm_fail_memory(error);
}
