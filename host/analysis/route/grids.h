// Graphs whose places lie on a regular grid.
#ifndef HM_HOST_ANALYSIS_ROUTE_GRIDS_H
#define HM_HOST_ANALYSIS_ROUTE_GRIDS_H

#include "formats/maps/movingai.h"
#include "host/analysis/navigation/ground.h"
#include "host/analysis/route/graph.h"

// Fills in and finishes a zeroed graph with the open cells of a MovingAI grid, each joined to four neighbours. The
// caller frees the graph even after a failure.
hm_status hm_graph_from_grid(const hm_movingai_grid *grid, hm_graph *graph, hm_error *error);

// Fills in and finishes a zeroed graph with places about 20 cm apart on the ground that the robot can drive on, each
// joined to eight neighbours. The caller frees the graph even after a failure.
hm_status hm_graph_from_ground(const hm_ground *ground, hm_graph *graph, hm_error *error);

#endif
