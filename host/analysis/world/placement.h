// Where a rack, a pallet or a box really stands: its outline is fitted to the map as seen from above.
#ifndef HM_HOST_ANALYSIS_WORLD_PLACEMENT_H
#define HM_HOST_ANALYSIS_WORLD_PLACEMENT_H

#include "formats/twins/world.h"
#include "host/analysis/world/sub_volume.h"

typedef enum hm_placement {
    HM_NOT_PLACED,
    HM_AT_ITS_PLACE,
    HM_SHIFTED,
    HM_OUTSIDE_AREA,
    HM_GONE,
    HM_PLACE_UNOBSERVED
} hm_placement;

typedef struct hm_footing {
    hm_placement placement; // never HM_OUTSIDE_AREA, which is for the caller to find
    hm_pose measured;       // the given pose where the map shows no better one
    double turn;            // from the given pose, about z
} hm_footing;

// How far beyond its outline a node's fit looks.
double hm_fit_reach(const hm_world_node *node, double resolution);

// `poses` has where each node of the world is taken to be. The exhibit gets the surfaces on the fitted outline or, if
// the node is gone, its empty place.
hm_status hm_fit_node(const hm_judge_context *court, const hm_world *world, const hm_pose *poses, size_t node,
                      hm_footing *fit, hm_node_evidence *exhibit, hm_error *error);

#endif
