// Reads roadmaps and robots' tasks from the JSON that docs/routing.md describes.
#ifndef HM_HOST_ANALYSIS_ROUTE_REQUESTS_H
#define HM_HOST_ANALYSIS_ROUTE_REQUESTS_H

#include "base/json.h"
#include "host/analysis/change/rules.h"
#include "host/analysis/route/problem.h"

// Fills in and finishes a zeroed graph from a roadmap, whose vertices become the first places, in their order. It
// leaves out the steps that lead within `margin` of a box of `closed`, which may be null. The caller frees the graph
// even after a failure.
hm_status hm_graph_from_roadmap(const cJSON *roadmap, const hm_regions *closed, double margin, hm_graph *graph,
                                hm_error *error);

// Finds the index of the roadmap's vertex whose id is the member `name` of `json`. Refuses an id that no vertex has.
hm_status hm_roadmap_vertex(const cJSON *roadmap, const cJSON *json, const char *name, uint32_t *vertex,
                            hm_error *error);

// Reads one robot's task, and adds it to a routing problem whose graph is finished. `radius` and `speed` apply where
// the task gives none. `roadmap` is the one that the graph was made from, or null. After a failure the problem may hold
// a part of the task, and can only be freed.
hm_status hm_routing_read_task(hm_routing *routing, const cJSON *json, const cJSON *roadmap, double radius,
                               double speed, hm_error *error);

#endif
