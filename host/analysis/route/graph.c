// Sorts the steps by place, and the places by cell.
#include "host/analysis/route/graph.h"

void hm_graph_free(hm_graph *graph) {
    hm_array_free(&graph->places);
    hm_array_free(&graph->steps);
    hm_array_free(&graph->backwards);
    hm_array_free(&graph->firsts);
    hm_array_free(&graph->firsts_backwards);
    hm_array_free(&graph->cells.starts);
    hm_array_free(&graph->by_cell);
}

uint32_t hm_graph_add_place(hm_graph *graph, double x, double y) {
    graph->exhausted = graph->exhausted || graph->places.count == HM_MAX_PLACES_IN_GRAPH ||
                       !hm_array_push(&graph->places, ((hm_point){{x, y, 0}}));
    return (uint32_t)graph->places.count - 1;
}

void hm_graph_add_step(hm_graph *graph, uint32_t from, uint32_t to) {
    if (!graph->exhausted) {
        const double length = hm_distance(graph->places.items[from].at, graph->places.items[to].at);
        graph->longest_step = fmax(graph->longest_step, length);
        graph->exhausted = !hm_array_push(&graph->steps, ((hm_step){from, to, (float)length}));
    }
}

static void sort_reversed(const hm_step *steps, size_t count, size_t places, uint32_t *firsts, hm_step *sorted) {
    memset(firsts, 0, (places + 1) * sizeof *firsts);
    for (size_t i = 0; i < count; i++) {
        firsts[steps[i].to]++;
    }
    for (size_t i = 0; i < places; i++) {
        firsts[i + 1] += firsts[i];
    }
    for (size_t i = count; i-- > 0;) {
        sorted[--firsts[steps[i].to]] = (hm_step){steps[i].to, steps[i].from, steps[i].length};
    }
}

static size_t cell_of(const hm_graph *graph, size_t place) {
    const double *at = graph->places.items[place].at;
    return hm_cells_index(&graph->cells, 0, hm_cells_along(&graph->cells, 1, at[0]),
                          hm_cells_along(&graph->cells, 2, at[1]));
}

// The cells' axes are nothing, x and y, so that a stack runs along y.
hm_status hm_graph_finish(hm_graph *graph, hm_error *error) {
    const size_t places = graph->places.count, steps = graph->steps.count;
    hm_box bounds = hm_box_empty();
    for (size_t i = 0; i < places; i++) {
        hm_box_add(&bounds, (const double[3]){0, graph->places.items[i].at[0], graph->places.items[i].at[1]});
    }
    if (places == 0 || places == HM_MAX_PLACES_IN_GRAPH) {
        return hm_fail_input(error, places ? "it has more than 4 million places to be in; divide it"
                                           : "it has no place that a robot could be in");
    }
    if (graph->exhausted || !hm_array_resize(&graph->backwards, steps) || !hm_array_reserve(&graph->steps, steps) ||
        !hm_array_resize(&graph->firsts, places + 1) || !hm_array_resize(&graph->firsts_backwards, places + 1) ||
        !hm_array_resize(&graph->by_cell, places) ||
        !hm_cells_lay(&graph->cells, &bounds, fmax(0.5, hm_distance(bounds.min, bounds.max) / 1000))) {
        return hm_fail_memory(error);
    }
    sort_reversed(graph->steps.items, steps, places, graph->firsts_backwards.items, graph->backwards.items);
    sort_reversed(graph->backwards.items, steps, places, graph->firsts.items, graph->steps.items);
    for (size_t i = 0; i < places; i++) {
        graph->cells.starts.items[cell_of(graph, i)]++;
    }
    hm_cells_sum(&graph->cells);
    for (size_t i = 0; i < places; i++) {
        graph->by_cell.items[--graph->cells.starts.items[cell_of(graph, i)]] = (uint32_t)i;
    }
    return HM_OK;
}

void hm_graph_visit_near(const hm_graph *graph, const double at[2], double reach, hm_place_visitor *visit, void *user) {
    const hm_box box = {{0, at[0] - reach, at[1] - reach}, {0, at[0] + reach, at[1] + reach}};
    for (hm_stacks stacks = hm_stacks_in(&graph->cells, &box); hm_stacks_next(&graph->cells, &stacks);) {
        for (uint32_t i = graph->cells.starts.items[stacks.first]; i < graph->cells.starts.items[stacks.end]; i++) {
            const double *own = graph->places.items[graph->by_cell.items[i]].at, x = own[0] - at[0], y = own[1] - at[1];
            if (x * x + y * y < reach * reach) {
                visit(user, graph->by_cell.items[i], sqrt(x * x + y * y));
            }
        }
    }
}

typedef struct nearest {
    uint32_t place;
    double distance;
} nearest;

static void keep_nearest(void *user, uint32_t place, double distance) {
    nearest *best = user;
    *best = distance < best->distance || (distance == best->distance && place < best->place)
                ? (nearest){place, distance}
                : *best;
}

uint32_t hm_graph_nearest(const hm_graph *graph, const double at[2], double reach) {
    nearest best = {UINT32_MAX, INFINITY};
    hm_graph_visit_near(graph, at, reach, keep_nearest, &best);
    return best.place;
}
