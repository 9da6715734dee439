// How far a surface may lie from its counterpart, measured place by place from what has not changed.
#ifndef HM_HOST_ANALYSIS_CHANGE_TOLERANCE_H
#define HM_HOST_ANALYSIS_CHANGE_TOLERANCE_H

#include "host/analysis/change/stale.h"

typedef struct hm_node_agreement {
    // In voxels, from the model's surfaces that face each axis to the map's: 0 unless most of them are off one way, and
    // then the distance that nine in ten are within.
    int8_t offsets[3];
    bool is_measured[3];
    uint8_t tolerance; // in voxels
} hm_node_agreement;

// It begins as zeros.
typedef struct hm_tolerances {
    HM_ARRAY(hm_node_agreement) nodes; // of the model
    hm_compared compared;
    int usual, largest; // in voxels: the median over the nodes that were measured, and the most
} hm_tolerances;

// Measures again the nodes that have changed since the last update. The maps have one resolution. A `fixed` tolerance
// above 0, in voxels, holds everywhere, and nothing is measured.
hm_status hm_tolerances_update(hm_tolerances *tolerances, hm_pool *pool, const hm_map *model, const hm_map *map,
                               int fixed, hm_error *error);

// The tolerance in voxels at the node with this key, or the usual one where the model lacks that node.
int hm_tolerance_at(const hm_tolerances *tolerances, const hm_tree *model, hm_key key);

#endif
