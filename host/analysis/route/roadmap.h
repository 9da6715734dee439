// The edges of a roadmap, which are straight or cubic Bezier curves, as chains of a graph's steps.
#ifndef HM_HOST_ANALYSIS_ROUTE_ROADMAP_H
#define HM_HOST_ANALYSIS_ROUTE_ROADMAP_H

#include "host/analysis/change/rules.h"
#include "host/analysis/route/graph.h"

typedef struct hm_graph_edge {
    uint32_t from, to; // places that are in the graph already
    bool is_curved;
    double controls[2][2]; // x and y of the two inner control points of a curved edge
    bool is_one_way;
} hm_graph_edge;

// Adds an edge to an unfinished graph as steps of equal length, at most 25 cm each. It leaves out the steps that lead
// within `margin` of a box of `closed`, which may be null. Refuses an edge longer than 2 km. Running out of memory only
// sets the graph's `exhausted`.
hm_status hm_graph_add_edge(hm_graph *graph, const hm_graph_edge *edge, const hm_regions *closed, double margin,
                            hm_error *error);

#endif
