// Builds a graph's adjacency lists and its spatial index, and finds places near a point.
#include "host/analysis/route/graph.h"

#include <assert.h>
#include <string.h>

// A cell of the spatial index holds a few places. It grows in a large hall, so that the index stays small.
static const double least_cell_edge = 0.5, most_cells_across = 1000;

void hm_graph_free(hm_graph *graph) {
    hm_array_free(&graph->places);
    hm_array_free(&graph->steps);
    hm_array_free(&graph->reversed_steps);
    hm_array_free(&graph->first_step);
    hm_array_free(&graph->first_reversed_step);
    hm_array_free(&graph->cells.starts);
    hm_array_free(&graph->places_by_cell);
}

uint32_t hm_graph_add_place(hm_graph *graph, double x, double y) {
    if (graph->places.count == HM_MAX_PLACES_IN_GRAPH) {
        graph->exhausted = true;
    }
    if (!graph->exhausted && !hm_array_push(&graph->places, ((hm_point){{x, y, 0}}))) {
        graph->exhausted = true;
    }
    return (uint32_t)graph->places.count - 1;
}

void hm_graph_add_step(hm_graph *graph, uint32_t from, uint32_t to) {
    if (graph->exhausted) {
        return;
    }
    assert(from < graph->places.count && to < graph->places.count);

    const double length = hm_graph_distance(graph, from, to);
    graph->longest_step = fmax(graph->longest_step, length);
    if (!hm_array_push(&graph->steps, ((hm_step){from, to, (float)length}))) {
        graph->exhausted = true;
    }
}

// A stable counting sort by `to`, which also exchanges the ends of each step.
static void sort_reversed(const hm_step *steps, size_t count, size_t places, uint32_t *first_step, hm_step *sorted) {
    memset(first_step, 0, (places + 1) * sizeof *first_step);
    for (size_t i = 0; i < count; i++) {
        first_step[steps[i].to]++;
    }
    for (size_t i = 0; i < places; i++) {
        first_step[i + 1] += first_step[i];
    }

    for (size_t i = count; i-- > 0;) {
        sorted[--first_step[steps[i].to]] = (hm_step){steps[i].to, steps[i].from, steps[i].length};
    }
}

static bool index_steps(hm_graph *graph) {
    const size_t places = graph->places.count, steps = graph->steps.count;
    if (!hm_array_reserve(&graph->steps, steps) || !hm_array_resize(&graph->reversed_steps, steps) ||
        !hm_array_resize(&graph->first_step, places + 1) || !hm_array_resize(&graph->first_reversed_step, places + 1)) {
        return false;
    }

    // Reversing twice gives the steps back, now sorted by `from`.
    sort_reversed(graph->steps.items, steps, places, graph->first_reversed_step.items, graph->reversed_steps.items);
    sort_reversed(graph->reversed_steps.items, steps, places, graph->first_step.items, graph->steps.items);
    return true;
}

// The cell grid is three-dimensional, and its runs of cells lie along its last axis. So x and y are its last two axes.
static size_t cell_of(const hm_graph *graph, uint32_t place) {
    const double *at = hm_graph_position(graph, place);
    return hm_cells_index(&graph->cells, 0, hm_cells_along(&graph->cells, 1, at[0]),
                          hm_cells_along(&graph->cells, 2, at[1]));
}

static bool index_places(hm_graph *graph) {
    const size_t places = graph->places.count;
    hm_box bounds = hm_box_empty();
    for (uint32_t place = 0; place < places; place++) {
        const double *at = hm_graph_position(graph, place);
        hm_box_add(&bounds, (const double[3]){0, at[0], at[1]});
    }

    const double edge = fmax(least_cell_edge, hm_distance(bounds.min, bounds.max) / most_cells_across);
    if (!hm_array_resize(&graph->places_by_cell, places) || !hm_cells_init(&graph->cells, &bounds, edge)) {
        return false;
    }

    uint32_t *starts = graph->cells.starts.items;
    for (uint32_t place = 0; place < places; place++) {
        starts[cell_of(graph, place)]++;
    }
    hm_cells_sum(&graph->cells);
    for (uint32_t place = 0; place < places; place++) {
        graph->places_by_cell.items[--starts[cell_of(graph, place)]] = place;
    }
    return true;
}

hm_status hm_graph_finish(hm_graph *graph, hm_error *error) {
    // A full graph is exhausted too, and has a message of its own.
    if (graph->exhausted && graph->places.count < HM_MAX_PLACES_IN_GRAPH) {
        return hm_fail_memory(error);
    }
    if (graph->places.count == 0) {
        return hm_fail_input(error, "it has no place that a robot could be in");
    }
    if (graph->places.count == HM_MAX_PLACES_IN_GRAPH) {
        return hm_fail_input(error, "it has more than 4 million places to be in; divide it");
    }

    HM_TRY_ALLOC(index_steps(graph), error);
    HM_TRY_ALLOC(index_places(graph), error);
    return HM_OK;
}

void hm_graph_visit_near(const hm_graph *graph, const double at[2], double reach, hm_place_visitor *visit, void *user) {
    const hm_box box = {{0, at[0] - reach, at[1] - reach}, {0, at[0] + reach, at[1] + reach}};
    const uint32_t *starts = graph->cells.starts.items;
    for (hm_cell_columns columns = hm_cell_columns_in(&graph->cells, &box);
         hm_cell_columns_next(&graph->cells, &columns);) {
        for (uint32_t i = starts[columns.first]; i < starts[columns.end]; i++) {
            const uint32_t place = graph->places_by_cell.items[i];
            const double *position = hm_graph_position(graph, place);
            const double dx = position[0] - at[0], dy = position[1] - at[1];
            if (dx * dx + dy * dy < reach * reach) {
                visit(user, place, sqrt(dx * dx + dy * dy));
            }
        }
    }
}

typedef struct nearest_place {
    uint32_t place;
    double distance;
} nearest_place;

static void keep_nearest(void *user, uint32_t place, double distance) {
    nearest_place *nearest = user;
    if (distance < nearest->distance || (distance == nearest->distance && place < nearest->place)) {
        *nearest = (nearest_place){place, distance};
    }
}

uint32_t hm_graph_nearest(const hm_graph *graph, const double at[2], double reach) {
    nearest_place nearest = {HM_NO_PLACE, INFINITY};
    hm_graph_visit_near(graph, at, reach, keep_nearest, &nearest);
    return nearest.place;
}
