// The graph on which a fleet is routed, for the command line and the server alike.
#ifndef HM_HOST_PIPELINE_ROUTING_ROUTE_GRAPH_H
#define HM_HOST_PIPELINE_ROUTING_ROUTE_GRAPH_H

#include "host/analysis/plan/options.h"
#include "host/analysis/route/routing.h"

// Where robots may drive: on a roadmap if there is one, and otherwise on the ground of a map.
typedef struct hm_drivable_area {
    const hm_planning *planning; // gives the keep-out zones and the robots' heights, but not their radius
    double robot_radius;         // that of the widest robot, since all share one graph
    const cJSON *roadmap;        // as in docs/routing.md; may be null

    // These count only without a roadmap.
    const hm_map *map;
    double start[3];    // the ground is found from here, as from a scanner; it must have passed hm_lattice_check
    bool is_floor_plan; // the map shows no floor, which is then taken to be flat at a height of 0
} hm_drivable_area;

// Builds the graph of the places and steps that the widest robot can drive. The graph begins as zeros, and is freed by
// the caller even after a failure.
hm_status hm_route_graph_build(hm_context *context, const hm_drivable_area *area, hm_graph *graph, hm_error *error);

#endif
