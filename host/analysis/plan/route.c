// The robot's way through a plan's stations, from the start.
#include <stdatomic.h>

#include "host/analysis/navigation/tour.h"
#include "host/analysis/plan/prior.h"

// A way from one part to another counts as so much longer that each part is finished before the next.
static const double between_parts = 1e5;

// A gap that is a little too narrow in the plan may be open in the hall, where the robot finds its own paths. So a tour
// may be this much longer if it would then be shorter.
static const double slimmer = 2.0 / 3, hedge = 1.03;

typedef struct routing {
    hm_prior_plan *plan;
    const hm_ground *ground;
    size_t count, *stops; // candidates; the start is the first
    double *lengths;
    atomic_bool exhausted;
} routing;

static void measure_from(void *user, size_t stop, size_t end, int worker) {
    (void)end, (void)worker;
    routing *job = user;
    const hm_prior_plan *plan = job->plan;
    const size_t *columns = plan->candidates.columns.items;
    hm_cost_field ways = {0};
    const bool fits = hm_find_cost_field(job->ground, columns[job->stops[stop]], SIZE_MAX, &ways);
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
    hm_point_list *path = &plan->paths.items[leg];
    hm_cost_field ways = {0};
    if (hm_find_cost_field(&plan->ground, plan->candidates.columns.items[from], goal, &ways) &&
        hm_path_to(&plan->ground, &ways, goal, path)) {
        path->items[0] = plan->candidates.positions.items[from];
    } else {
        job->exhausted = true;
    }
    hm_array_free(&ways);
}

static double length_of(const double *lengths, const size_t *order, size_t count) {
    double length = 0;
    for (size_t i = 1; i < count; i++) {
        length += lengths[order[i - 1] * count + order[i]];
    }
    return length;
}

static bool hedge_order(hm_pool *pool, const routing *job, size_t *order) {
    const size_t count = job->count;
    hm_ground wider;
    routing other = {job->plan, &wider, count, job->stops, calloc(count * count, sizeof(double)), false};
    size_t *rival = calloc(count, sizeof *rival);
    bool fits = hm_ground_widen(job->ground, slimmer, &wider) && other.lengths && rival;
    if (fits) {
        hm_parallel_for(pool, count - 1, 1, measure_from, &other);
    }
    const double least = length_of(job->lengths, order, count), most = least + (hedge - 1) * fmod(least, between_parts);
    for (int round = 0; round < 2 && fits; round++) {
        fits = !other.exhausted && hm_order_tour(other.lengths, count, true, rival);
        if (fits && length_of(job->lengths, rival, count) <= most) {
            memcpy(order, rival, count * sizeof *order);
            break;
        }
        for (size_t i = 0; i < count * count; i++) {
            other.lengths[i] = (other.lengths[i] + job->lengths[i]) / 2;
        }
    }
    hm_array_free(&wider.flags);
    free(other.lengths);
    free(rival);
    return fits;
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
        (refines && !hedge_order(pool, job, order)) || !hm_array_reserve(&job->plan->paths, stations->count)) {
        return false;
    }
    for (size_t i = 0; i < stations->count; i++) {
        stations->items[i] = job->stops[order[i + job->count - stations->count]];
        job->plan->paths.items[job->plan->paths.count++] = (hm_point_list){0};
    }
    hm_parallel_for(pool, stations->count, 1, trace_leg, job);
    return !job->exhausted;
}

hm_status hm_route_stations(hm_pool *pool, bool refines, hm_prior_plan *plan, hm_error *error) {
    const size_t most = plan->stations.count + 2;
    routing job = {.plan = plan,
                   .ground = &plan->ground,
                   .stops = calloc(most, sizeof(size_t)),
                   .lengths = calloc(most * most, sizeof(double))};
    size_t *order = calloc(most, sizeof *order);
    const bool fits = job.stops && job.lengths && order && route(pool, refines, &job, order);
    free(order);
    free(job.lengths);
    free(job.stops);
    return fits ? HM_OK : hm_fail_memory(error);
}
