// Searching a plan view for the pose at which its outline fits best.
#ifndef HM_HOST_ANALYSIS_WORLD_OUTLINE_SEARCH_H
#define HM_HOST_ANALYSIS_WORLD_OUTLINE_SEARCH_H

#include "host/analysis/world/plan_view.h"

// The poses up to a shift, in cells, and up to a turn to either side.
typedef struct hm_pose_limits {
    float shift, turn;
} hm_pose_limits;

// The score of a measured fit, in points of the outline: its support less its conflict, and a little less the farther
// it has moved.
float hm_outline_score(const hm_plan_view *view, const hm_outline_fit *fit);
// Climbs from a pose to a nearby maximum of the score within the limits. The result is measured with all the points.
hm_outline_fit hm_outline_refine(const hm_plan_view *view, hm_pose_limits limits, hm_outline_fit start);
// Tries a grid of all the poses within the limits, and refines the best.
hm_outline_fit hm_outline_search(const hm_plan_view *view, hm_pose_limits limits);

#endif
