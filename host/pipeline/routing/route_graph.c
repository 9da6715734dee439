// Builds a routing graph from a roadmap or from a map's ground.
#include "host/pipeline/routing/route_graph.h"

#include <assert.h>

hm_status hm_route_graph_build(hm_context *context, const hm_drivable_area *area, hm_graph *graph, hm_error *error) {
    if (area->roadmap) {
        return hm_graph_from_roadmap(area->roadmap, &area->planning->keep_out, area->robot_radius, graph, error);
    }

    assert(area->map);
    hm_ground_options options = hm_ground_options_for(area->planning);
    options.robot_radius = area->robot_radius;
    if (area->is_floor_plan) {
        options.level_floor_z = 0;
    }

    hm_ground ground = {0};
    hm_status status = hm_ground_find(context, area->map, area->start, &options, &ground, error);
    if (status == HM_OK) {
        status = hm_graph_from_ground(&ground, graph, error);
    }
    hm_ground_free(&ground);
    return status;
}
