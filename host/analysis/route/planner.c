// Sets up the planners' state, above all the travel times to every stop, which guide their searches.
#include "host/analysis/route/planner.h"

#include <assert.h>
#include <stdatomic.h>

#include "base/machine.h"

// The travel times then take 2 GB.
static const double most_table_entries = 5e8;

// The robots are handed to the pool's threads in about this many batches.
enum { BATCHES = 64 };

static uint64_t queue_entry(int32_t ticks, uint32_t place) {
    return (uint64_t)ticks << 32 | place;
}

// Breadth-first search back from the goal, for a graph whose steps all take one tick. `queue` is scratch memory.
static bool measure_unit_steps(const hm_graph *graph, uint32_t goal, int32_t *ticks_to_goal, hm_heap *queue) {
    if (!hm_array_reserve(queue, graph->places.count)) {
        return false;
    }

    size_t queued = 0;
    queue->items[queued++] = goal;
    for (size_t done = 0; done < queued; done++) {
        const uint32_t place = (uint32_t)queue->items[done];
        const int32_t ticks = ticks_to_goal[place] + 1;
        const hm_step_range steps = hm_graph_reversed_steps_from(graph, place);
        for (const hm_step *step = steps.begin; step < steps.end; step++) {
            if (ticks < ticks_to_goal[step->to]) {
                ticks_to_goal[step->to] = ticks;
                queue->items[queued++] = step->to;
            }
        }
    }
    return true;
}

// Dijkstra's algorithm back from the goal. `heap` is scratch memory.
static bool measure_timed_steps(const hm_graph *graph, const hm_routing_task *task, uint32_t goal,
                                int32_t *ticks_to_goal, hm_heap *heap) {
    heap->count = 0;
    if (!hm_heap_push(heap, queue_entry(0, goal))) {
        return false;
    }

    while (heap->count > 0) {
        const uint64_t entry = hm_heap_pop(heap);
        const uint32_t place = (uint32_t)entry;
        if (entry != queue_entry(ticks_to_goal[place], place)) {
            continue; // the place has been reached sooner since
        }

        const hm_step_range steps = hm_graph_reversed_steps_from(graph, place);
        for (const hm_step *step = steps.begin; step < steps.end; step++) {
            const int32_t ticks = ticks_to_goal[place] + hm_step_ticks(graph, task, step->length);
            if (ticks >= ticks_to_goal[step->to]) {
                continue;
            }
            ticks_to_goal[step->to] = ticks;
            if (!hm_heap_push(heap, queue_entry(ticks, step->to))) {
                return false;
            }
        }
    }
    return true;
}

// Fills in the table of one stop. False where memory runs out.
static bool measure_to_goal(const hm_graph *graph, const hm_routing_task *task, uint32_t goal, int32_t *ticks_to_goal,
                            hm_heap *scratch) {
    for (size_t place = 0; place < graph->places.count; place++) {
        ticks_to_goal[place] = HM_FOREVER;
    }
    ticks_to_goal[goal] = 0;

    if (graph->is_unit) {
        return measure_unit_steps(graph, goal, ticks_to_goal, scratch);
    }
    return measure_timed_steps(graph, task, goal, ticks_to_goal, scratch);
}

// Fills in a robot's tables and its task's `alone`. False where memory runs out.
static bool measure_robot(const hm_planner *planner, size_t robot, hm_heap *scratch) {
    hm_routing_task *task = hm_planner_task(planner, robot);
    uint32_t from = task->start;
    task->alone = 0;
    for (size_t i = 0; i < task->stops.count; i++) {
        const hm_stop *stop = &task->stops.items[i];
        int32_t *ticks_to_stop = hm_ticks_to_stop(planner, robot, i);
        if (!measure_to_goal(planner->graph, task, stop->place, ticks_to_stop, scratch)) {
            return false;
        }

        task->alone = hm_min(task->alone + ticks_to_stop[from] + stop->dwell, HM_FOREVER);
        from = stop->place;
    }
    return true;
}

typedef struct measurement {
    const hm_planner *planner;
    atomic_bool exhausted;
} measurement;

static void measure_robots(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    measurement *shared = user;
    hm_heap scratch = {0};
    for (size_t robot = begin; robot < end; robot++) {
        if (!measure_robot(shared->planner, robot, &scratch)) {
            shared->exhausted = true;
        }
    }
    hm_array_free(&scratch);
}

hm_status hm_planner_begin(hm_planner *planner, hm_pool *pool, hm_routing *routing, hm_error *error) {
    const size_t robots = routing->tasks.count, places = routing->graph.places.count;
    assert(robots > 0);
    *planner = (hm_planner){.routing = routing,
                            .graph = &routing->graph,
                            .robot_count = robots,
                            .deadline = hm_seconds() + routing->seconds,
                            .random = hm_random_stream(1, 0)};

    size_t tables = 0;
    HM_TRY_ALLOC(hm_array_resize(&planner->first_tables, robots), error);
    for (size_t robot = 0; robot < robots; robot++) {
        const hm_routing_task *task = hm_planner_task(planner, robot);
        assert(task->stops.count > 0 && task->stops.count <= HM_MAX_STOPS);
        planner->first_tables.items[robot] = tables;
        tables += task->stops.count;
        planner->largest_radius = fmax(planner->largest_radius, task->radius);
    }
    if ((double)tables * (double)places > most_table_entries) {
        return hm_fail(error, HM_ERROR_LIMIT, "%zu stops times %zu places is more than %g; route fewer at a time",
                       tables, places, most_table_entries);
    }

    planner->bookings = calloc(places, sizeof *planner->bookings);
    HM_TRY_ALLOC(planner->bookings, error);
    HM_TRY_ALLOC(hm_array_resize(&planner->travel_times, tables * places), error);

    measurement shared = {.planner = planner};
    hm_parallel_for(pool, robots, robots / BATCHES + 1, measure_robots, &shared);
    if (shared.exhausted) {
        return hm_fail_memory(error);
    }
    return HM_OK;
}

void hm_planner_free(hm_planner *planner) {
    if (planner->bookings) {
        for (size_t place = 0; place < planner->graph->places.count; place++) {
            hm_array_free(&planner->bookings[place]);
        }
        free(planner->bookings);
    }

    hm_array_free(&planner->first_tables);
    hm_array_free(&planner->travel_times);
    hm_array_free(&planner->nodes);
    hm_state_table_free(&planner->earliest_ready);
    hm_array_free(&planner->open_nodes);
}
