// Rough poses at which a source may lie in a target, from a correlation of their walls and then of their heights.
#ifndef HM_HOST_ANALYSIS_ALIGN_PROPOSALS_H
#define HM_HOST_ANALYSIS_ALIGN_PROPOSALS_H

#include "formats/text/poses.h"
#include "host/analysis/align/rating.h"

typedef enum hm_proposal_scope {
    HM_NEAR_THE_GUESS,     // within a few metres and 30 degrees of it
    HM_AT_LIKELY_HEADINGS, // anywhere, at the headings at which the walls' directions agree
    HM_AT_ALL_HEADINGS     // anywhere, for a site whose walls have no main directions
} hm_proposal_scope;

// Replaces the poses by proposals, of which there may be none. The guess counts only for the first scope.
hm_status hm_propose_poses(hm_pool *pool, const hm_structure_pair *pair, hm_proposal_scope scope, const hm_pose *guess,
                           hm_poses *poses, hm_error *error);

#endif
