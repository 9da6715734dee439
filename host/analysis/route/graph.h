// What robots drive on: places on the floor, and one-way steps between them.
#ifndef HM_HOST_ANALYSIS_ROUTE_GRAPH_H
#define HM_HOST_ANALYSIS_ROUTE_GRAPH_H

#include "formats/maps/movingai.h"
#include "host/analysis/navigation/ground.h"
#include "host/core/spatial/cell_grid.h"

enum { HM_MAX_PLACES_IN_GRAPH = 1 << 22 };

typedef struct hm_step {
    uint32_t from, to;
    float length;
} hm_step;

// It begins as zeros. Adding never fails; hm_graph_finish tells.
typedef struct hm_graph {
    bool is_unit; // a MovingAI grid: robots fill one cell, and a step takes one tick
    HM_ARRAY(hm_point) places;
    HM_ARRAY(hm_step) steps, backwards;          // in the order of `from`; the second has each one reversed
    HM_ARRAY(uint32_t) firsts, firsts_backwards; // for each place, and the end
    double longest_step;
    hm_cells cells;
    HM_ARRAY(uint32_t) by_cell;
    bool exhausted;
} hm_graph;

void hm_graph_free(hm_graph *graph);
uint32_t hm_graph_add_place(hm_graph *graph, double x, double y);
void hm_graph_add_step(hm_graph *graph, uint32_t from, uint32_t to);
hm_status hm_graph_finish(hm_graph *graph, hm_error *error);

// Within a reach, or UINT32_MAX.
uint32_t hm_graph_nearest(const hm_graph *graph, const double at[2], double reach);

typedef void hm_place_visitor(void *user, uint32_t place, double distance);
void hm_graph_visit_near(const hm_graph *graph, const double at[2], double reach, hm_place_visitor *visit, void *user);

// grids.c and roadmap.c: each fills in and finishes a graph.
hm_status hm_graph_from_grid(const hm_movingai_grid *grid, hm_graph *graph, hm_error *error);
hm_status hm_graph_from_ground(const hm_ground *ground, hm_graph *graph, hm_error *error);
// Its vertices are the first places. It leaves out the steps that come within the margin of a closed box.
hm_status hm_graph_from_roadmap(const cJSON *roadmap, const hm_regions *closed, double margin, hm_graph *graph,
                                hm_error *error);
// The index of the vertex whose id is the member `name` of `json`.
hm_status hm_roadmap_vertex(const cJSON *roadmap, const cJSON *json, const char *name, uint32_t *vertex,
                            hm_error *error);

#endif
