// The graph that robots drive on: places on the floor, and one-way steps between them.
#ifndef HM_HOST_ANALYSIS_ROUTE_GRAPH_H
#define HM_HOST_ANALYSIS_ROUTE_GRAPH_H

#include "base/error.h"
#include "host/core/spatial/cell_grid.h"

enum { HM_MAX_PLACES_IN_GRAPH = 1 << 22 };

#define HM_NO_PLACE UINT32_MAX

typedef struct hm_step {
    uint32_t from, to; // indices of places
    float length;
} hm_step;

// A graph begins as zeros. Places and steps are added, and hm_graph_finish then makes it ready for queries.
typedef struct hm_graph {
    bool is_unit;              // it is a MovingAI grid: a robot fills one cell, and a step takes one tick
    HM_ARRAY(hm_point) places; // with z = 0
    HM_ARRAY(hm_step) steps;   // sorted by `from` once the graph is finished
    double longest_step;
    bool exhausted; // something could not be added, which hm_graph_finish reports

    // The rest is filled in by hm_graph_finish.
    HM_ARRAY(hm_step) reversed_steps;       // every step with its ends exchanged, sorted by the new `from`
    HM_ARRAY(uint32_t) first_step;          // for each place, an index into `steps`; and one more for the end
    HM_ARRAY(uint32_t) first_reversed_step; // for each place, an index into `reversed_steps`; and one for the end
    hm_cells cells;                         // a spatial index, whose cells name runs of `places_by_cell`
    HM_ARRAY(uint32_t) places_by_cell;
} hm_graph;

// Frees the arrays of a graph, finished or not.
void hm_graph_free(hm_graph *graph);

// Adds a place and returns its index. A failure sets `exhausted`, and the index must then not be read.
uint32_t hm_graph_add_place(hm_graph *graph, double x, double y);

// Adds a straight one-way step between two places. A failure sets `exhausted`.
void hm_graph_add_step(hm_graph *graph, uint32_t from, uint32_t to);

// Builds the indices that queries need. Fails if the graph has no place or too many, or if anything could not be added.
hm_status hm_graph_finish(hm_graph *graph, hm_error *error);

// The x, y and z of a place.
static inline const double *hm_graph_position(const hm_graph *graph, uint32_t place) {
    return graph->places.items[place].at;
}

// The straight distance between two places.
static inline double hm_graph_distance(const hm_graph *graph, uint32_t a, uint32_t b) {
    return hm_distance(hm_graph_position(graph, a), hm_graph_position(graph, b));
}

typedef struct hm_step_range {
    const hm_step *begin, *end;
} hm_step_range;

// The steps that leave a place of a finished graph.
static inline hm_step_range hm_graph_steps_from(const hm_graph *graph, uint32_t place) {
    const uint32_t *first = &graph->first_step.items[place];
    return (hm_step_range){graph->steps.items + first[0], graph->steps.items + first[1]};
}

// The steps that lead to a place of a finished graph, each with its ends exchanged.
static inline hm_step_range hm_graph_reversed_steps_from(const hm_graph *graph, uint32_t place) {
    const uint32_t *first = &graph->first_reversed_step.items[place];
    return (hm_step_range){graph->reversed_steps.items + first[0], graph->reversed_steps.items + first[1]};
}

typedef void hm_place_visitor(void *user, uint32_t place, double distance);

// Calls `visit` for each place of a finished graph that is less than `reach` from a point.
void hm_graph_visit_near(const hm_graph *graph, const double at[2], double reach, hm_place_visitor *visit, void *user);

// The place nearest to a point, or HM_NO_PLACE if none is less than `reach` from it. A tie goes to the lowest index.
uint32_t hm_graph_nearest(const hm_graph *graph, const double at[2], double reach);

#endif
