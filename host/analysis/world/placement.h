// Where a rack, a pallet or a box really stands: its outline is fitted to the map as seen from above.
#ifndef HM_HOST_ANALYSIS_WORLD_PLACEMENT_H
#define HM_HOST_ANALYSIS_WORLD_PLACEMENT_H

#include "formats/twins/world.h"
#include "host/analysis/world/sub_volume.h"

typedef enum hm_placement {
    HM_NOT_PLACED, // its place is not judged
    HM_AT_ITS_PLACE,
    HM_SHIFTED,
    HM_OUTSIDE_AREA,
    HM_PLACE_VACANT, // it is missing
    HM_PLACE_UNOBSERVED
} hm_placement;

typedef struct hm_node_fit {
    hm_placement placement; // never HM_NOT_PLACED or HM_OUTSIDE_AREA, which are for the caller to decide
    hm_pose measured;       // the given pose where the map shows no better one
    double turn;            // from the given pose, about z
} hm_node_fit;

// Whether a node is a physical thing, rather than a region or a group.
static inline bool hm_is_solid_node(const hm_world_node *node) {
    return node->type == HM_RACK || node->type == HM_PALLET || node->type == HM_BOX;
}

// How far beyond a node's outline its fit reads a map of this resolution.
double hm_node_fit_reach(const hm_world_node *node, double resolution);

// Fits one node of the world to the map. `poses` has the pose in the hall at which each node is expected. The evidence
// gets the occupied voxels on the fitted outline or, if the place is vacant, the empty ones. Refuses a node that is too
// large. After a failure the fit and the evidence are unchanged.
hm_status hm_fit_node(const hm_judge_context *context, const hm_world *world, const hm_pose *poses, size_t node,
                      hm_node_fit *fit, hm_node_evidence *evidence, hm_error *error);

#endif
