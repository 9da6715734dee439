// Distances, planning by priority, the complete search if that fails, repair, and the check.
#include <stdatomic.h>

#include "base/machine.h"
#include "host/analysis/route/planner.h"

static const double most_table_entries = 5e8;

hm_routing hm_default_routing(void) {
    return (hm_routing){.ordering = HM_BY_TABU_AND_REPAIR, .weights = {1, 1, 1}, .seconds = 60};
}

void hm_routing_free(hm_routing *routing) {
    for (size_t i = 0; i < routing->errands.count; i++) {
        hm_array_free(&routing->errands.items[i].stops);
        hm_array_free(&routing->errands.items[i].route);
    }
    for (size_t i = 0; i < routing->tracks.count; i++) {
        hm_array_free(&routing->tracks.items[i].corners);
    }
    hm_array_free(&routing->errands);
    hm_array_free(&routing->tracks);
    hm_graph_free(&routing->graph);
}

hm_timing hm_timing_of(const hm_errand *errand) {
    hm_timing timing = {0};
    int32_t done = 0;
    for (const hm_visit *visit = errand->route.items; visit < hm_array_end(&errand->route); visit++) {
        timing.arrival = visit->arrives;
        timing.halts += done == visit->stops_done && visit->leaves > visit->arrives && visit > errand->route.items;
        for (; done < visit->stops_done; done++) {
            timing.dwelling += errand->stops.items[done].dwell;
            timing.arrival += errand->stops.items[done].dwell;
        }
        timing.moving += visit > errand->route.items ? visit->arrives - visit[-1].leaves : 0;
    }
    return timing;
}

double hm_routing_cost(const hm_routing *routing) {
    double last = 0, sum = 0, halts = 0;
    for (size_t i = 0; i < routing->errands.count; i++) {
        const hm_timing timing = hm_timing_of(&routing->errands.items[i]);
        last = fmax(last, timing.arrival), sum += timing.arrival, halts += timing.halts;
    }
    return hm_tick_seconds(&routing->graph) *
               (routing->weights[0] * last + routing->weights[1] * sum / (double)routing->errands.count) +
           routing->weights[2] * halts;
}

typedef struct measurer {
    const hm_planner *planner;
    atomic_bool exhausted;
} measurer;

// Where every step takes one tick, the heap can be read in the order in which it was filled.
static bool measure_to(const hm_graph *graph, const hm_errand *errand, uint32_t goal, int32_t *table, hm_heap *heap) {
    for (size_t i = 0; i < graph->places.count; i++) {
        table[i] = HM_FOREVER;
    }
    table[goal] = 0;
    heap->count = 0;
    bool fits = hm_array_reserve(heap, graph->places.count) && hm_heap_push(heap, goal);
    for (size_t done = 0; fits && done < heap->count;) {
        const uint64_t entry = graph->is_unit ? heap->items[done++] : hm_heap_pop(heap);
        const uint32_t place = (uint32_t)entry,
                       end = entry >> 32 == (uint64_t)table[place] ? graph->firsts_backwards.items[place + 1] : 0;
        for (uint32_t i = graph->firsts_backwards.items[place]; i < end; i++) {
            const hm_step *step = &graph->backwards.items[i];
            const int32_t ticks = table[place] + hm_step_ticks(graph, errand, step->length);
            if (ticks < table[step->to]) {
                table[step->to] = ticks;
                fits = fits && (graph->is_unit ? hm_array_push(heap, (uint64_t)ticks << 32 | step->to)
                                               : hm_heap_push(heap, (uint64_t)ticks << 32 | step->to));
            }
        }
    }
    return fits;
}

static void measure_robots(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    measurer *job = user;
    hm_heap heap = {0};
    for (size_t robot = begin; robot < end; robot++) {
        hm_errand *errand = &job->planner->routing->errands.items[robot];
        errand->alone = 0;
        for (size_t stop = 0; stop < errand->stops.count; stop++) {
            int32_t *table = (int32_t *)hm_table_for(job->planner, robot, stop);
            if (!measure_to(job->planner->graph, errand, errand->stops.items[stop].place, table, &heap)) {
                job->exhausted = true;
            }
            errand->alone = hm_min(errand->alone + table[stop ? errand->stops.items[stop - 1].place : errand->start] +
                                       errand->stops.items[stop].dwell,
                                   HM_FOREVER);
        }
    }
    hm_array_free(&heap);
}

static hm_status check_ends(const hm_routing *routing, const hm_errand *own, hm_error *error) {
    const hm_graph *graph = &routing->graph;
    if (own->alone >= HM_FOREVER) {
        return hm_fail_input(error, "there is no plan: robot %s cannot reach all its stops, even alone", own->name);
    }
    for (const hm_errand *other = routing->errands.items; other < own; other++) {
        const uint32_t ends[2][2] = {
            {own->start, other->start},
            {own->stops.items[own->stops.count - 1].place, other->stops.items[other->stops.count - 1].place}};
        for (int i = 0; i < 2; i++) {
            if (ends[i][0] == ends[i][1] ||
                (!graph->is_unit &&
                 hm_distance(graph->places.items[ends[i][0]].at, graph->places.items[ends[i][1]].at) <
                     hm_clearance(graph, own->radius + other->radius + 2e-5))) {
                return hm_fail_input(error, "there is no plan: robots %s and %s %s too close together", other->name,
                                     own->name, i ? "end" : "start");
            }
        }
    }
    return HM_OK;
}

static hm_status prepare(hm_pool *pool, hm_planner *planner, hm_error *error) {
    size_t tables = 0;
    HM_TRY(hm_array_resize(&planner->first_tables, planner->count) ? HM_OK : hm_fail_memory(error));
    for (size_t i = 0; i < planner->count; i++) {
        planner->first_tables.items[i] = tables;
        tables += planner->routing->errands.items[i].stops.count;
        planner->widest = fmax(planner->widest, planner->routing->errands.items[i].radius);
    }
    if ((double)tables * (double)planner->graph->places.count > most_table_entries) {
        return hm_fail(error, HM_ERROR_LIMIT, "%zu stops times %zu places is more than %g; route fewer at a time",
                       tables, planner->graph->places.count, most_table_entries);
    }
    measurer job = {.planner = planner};
    HM_TRY(planner->bookings && hm_array_resize(&planner->tables, tables * planner->graph->places.count)
               ? HM_OK
               : hm_fail_memory(error));
    hm_parallel_for(pool, planner->count, planner->count / 64 + 1, measure_robots, &job);
    HM_TRY(job.exhausted ? hm_fail_memory(error) : HM_OK);
    for (size_t i = 0; i < planner->count; i++) {
        HM_TRY(check_ends(planner->routing, &planner->routing->errands.items[i], error));
    }
    hm_book_tracks(planner);
    return HM_OK;
}

static hm_status plan(hm_pool *pool, hm_planner *planner, hm_error *error) {
    hm_routing *routing = planner->routing;
    HM_TRY(prepare(pool, planner, error));
    routing->was_joint = !hm_plan_by_priority(planner) && !planner->exhausted;
    if (routing->was_joint && routing->tracks.count > 0) {
        return hm_fail_input(error, "there is no way past the robots that have routes already");
    }
    HM_TRY(routing->was_joint ? hm_plan_jointly(planner, error) : HM_OK);
    for (size_t i = 0; i < planner->count && routing->was_joint && !planner->exhausted; i++) {
        hm_book_route(planner, i, &routing->errands.items[i].route, false);
    }
    if (!planner->exhausted && (routing->was_joint || routing->ordering == HM_BY_TABU_AND_REPAIR)) {
        hm_repair_routes(planner);
    }
    return planner->exhausted ? hm_fail_memory(error) : hm_check_routes(routing, error);
}

hm_status hm_route_fleet(hm_pool *pool, hm_routing *routing, hm_error *error) {
    hm_planner planner = {.routing = routing,
                          .graph = &routing->graph,
                          .count = routing->errands.count,
                          .bookings = calloc(routing->graph.places.count, sizeof(hm_bookings)),
                          .deadline = hm_seconds() + routing->seconds,
                          .random = hm_random_stream(1, 0)};
    const hm_status status =
        planner.count > 0 ? plan(pool, &planner, error) : hm_fail_input(error, "there is no robot to route");
    for (size_t i = 0; i < routing->graph.places.count && planner.bookings; i++) {
        hm_array_free(&planner.bookings[i]);
    }
    free(planner.bookings);
    hm_array_free(&planner.first_tables);
    hm_array_free(&planner.tables);
    hm_array_free(&planner.nodes);
    hm_array_free(&planner.marks);
    hm_array_free(&planner.heap);
    return status;
}
