// What a sensor can tell of a volume, though it sees only the faces of what stands in it.
#ifndef HM_HOST_ANALYSIS_WORLD_VOLUME_H
#define HM_HOST_ANALYSIS_WORLD_VOLUME_H

#include "formats/twins/world.h"
#include "host/analysis/world/sub_volume.h"

// A space, such as a cell, is lined by boards and posts, which must not count. A load is itself what is looked for.
typedef enum hm_volume_role { HM_AS_SPACE, HM_AS_LOAD } hm_volume_role;

// Areas are in voxels, as seen from the side that shows most.
typedef struct hm_volume_view {
    double needed_area;   // the least that counts
    double blocked_area;  // of surfaces inside, and of those on the boundary with nothing seen behind them
    double boundary_area; // of surfaces on the boundary that were seen from outside
    double clear_share;   // of a side, through which the volume is proven empty up to its middle

    double proven_share, known_share, occupied_share; // of its inside
} hm_volume_view;

// Measures a prism at a pose in the map. The voxels that block it are appended to `blocking`, and those that are proven
// empty to `empty`; either may be null. Refuses a prism that is too large. After a failure the view means nothing.
hm_status hm_view_volume(const hm_judge_context *context, const hm_prism *prism, const hm_pose *pose,
                         hm_volume_role role, hm_volume_view *view, hm_node_evidence *blocking, hm_node_evidence *empty,
                         hm_error *error);

// Looks down into an open box at a pose, and fills in the evidence if it is filled or empty. `contents` is HM_UNSTATED
// if too little of its inside was seen, and after a failure.
hm_status hm_view_contents(const hm_judge_context *context, const hm_prism *prism, const hm_pose *pose,
                           hm_filling *contents, hm_node_evidence *evidence, hm_error *error);

#endif
