// What a sensor can tell of a volume, though it sees only the faces of what stands in it.
#ifndef HM_HOST_ANALYSIS_WORLD_VOLUME_H
#define HM_HOST_ANALYSIS_WORLD_VOLUME_H

#include "formats/twins/world.h"
#include "host/analysis/world/sub_volume.h"

// A space, such as a cell, is lined by boards and posts, which must not count. A load is itself what is looked for.
typedef enum hm_volume_role { HM_AS_SPACE, HM_AS_LOAD } hm_volume_role;

// Areas are in voxels, from the side that shows most.
typedef struct hm_volume_view {
    double needed;                  // the least area that counts
    double blocked;                 // by a surface inside, or by one on the boundary with nothing seen behind it
    double walled;                  // by a surface on the boundary that was seen from outside
    double gaping;                  // the share of a side through which it is proven empty to the middle
    double proven, known, occupied; // shares of its inside
} hm_volume_view;

// The exhibits receive the voxels that block it and those that are proven empty. Either may be null.
hm_status hm_view_volume(const hm_judge_context *court, const hm_prism *prism, const hm_pose *pose, hm_volume_role role,
                         hm_volume_view *view, hm_node_evidence *blocking, hm_node_evidence *empty, hm_error *error);

// contents.c: looks into an open box. HM_UNSTATED where too little of its inside was seen.
hm_status hm_view_contents(const hm_judge_context *court, const hm_prism *prism, const hm_pose *pose,
                           hm_filling *contents, hm_node_evidence *exhibit, hm_error *error);

#endif
