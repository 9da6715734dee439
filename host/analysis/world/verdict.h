// What was found of one node of a world model.
#ifndef HM_HOST_ANALYSIS_WORLD_VERDICT_H
#define HM_HOST_ANALYSIS_WORLD_VERDICT_H

#include "host/analysis/world/placement.h"

typedef enum hm_volume_status {
    HM_NOT_CHECKED,
    HM_CONSISTENT,
    HM_VOLUME_EXCEEDING,
    HM_VOLUME_MISSING,
    HM_VOLUME_UNOBSERVED
} hm_volume_status;

// The respects in which a node can differ from its model.
typedef enum hm_node_aspect { HM_ABOUT_VOLUME, HM_ABOUT_PLACE, HM_ABOUT_CONTENTS, HM_ASPECTS } hm_node_aspect;

typedef struct hm_verdict {
    bool is_judged; // its volume, place or contents are to be checked, and its middle is in scope

    hm_volume_status status;
    double observed; // the share of its inside that the map knows

    hm_placement placement;
    double offset[3], turn; // of its measured place from the modelled one, within its parent as that was measured
    bool has_moved;         // in the last update, so that what it carries is judged again

    hm_filling contents;
    hm_node_evidence evidence[HM_ASPECTS];
} hm_verdict;

// Frees the verdict's evidence, and leaves it as that of a node that is not judged.
void hm_verdict_clear(hm_verdict *verdict);

// Appends a difference for each aspect in which the verdict departs from the node, if its evidence has the least volume
// that the rules ask for. `found` must have its resolution, and its differences borrow the node's name and id. Fails if
// memory runs out, or ran out while the evidence was collected; some differences may then have been added.
hm_status hm_verdict_add_differences(const hm_verdict *verdict, const hm_world_node *node, const hm_rules *rules,
                                     hm_differences *found, hm_error *error);

#endif
