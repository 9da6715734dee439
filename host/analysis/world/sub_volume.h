// The map in and around a prism, sampled along the prism's own axes at the map's resolution.
#ifndef HM_HOST_ANALYSIS_WORLD_SUB_VOLUME_H
#define HM_HOST_ANALYSIS_WORLD_SUB_VOLUME_H

#include "base/prism.h"
#include "host/analysis/change/differences.h"
#include "host/analysis/change/rules.h"

// What all judging needs.
typedef struct hm_judge_context {
    const hm_map *map;
    const hm_rules *rules;
    double margin;       // how far from a surface a sample may still fall into a voxel that it occupies
    double floor_margin; // the same for a floor or a board, which is hit so often that rarer errors show
} hm_judge_context;

typedef struct hm_sub_volume {
    const hm_judge_context *court;
    hm_pose hall_from_lump;
    double step, low[3]; // the first sample
    int counts[3];
    uint8_t *states; // x runs fastest, then y. What is out of scope is unknown
    float *depths;   // hm_prism_depth of each column
} hm_sub_volume;

hm_status hm_sub_volume_check(double samples, hm_error *error);
// From `bottom` to `top`, and `rim` beyond the prism on every side. Free the lump even after a failure.
hm_status hm_sub_volume_take(hm_sub_volume *lump, const hm_judge_context *court, const hm_prism *prism,
                             const hm_pose *pose, double rim, double bottom, double top, hm_error *error);
void hm_sub_volume_free(hm_sub_volume *lump);

static inline uint8_t hm_sub_volume_state(const hm_sub_volume *lump, const int at[3]) {
    return lump
        ->states[((size_t)at[2] * (size_t)lump->counts[1] + (size_t)at[1]) * (size_t)lump->counts[0] + (size_t)at[0]];
}

static inline float hm_sub_volume_depth(const hm_sub_volume *lump, const int at[3]) {
    return lump->depths[(size_t)at[1] * (size_t)lump->counts[0] + (size_t)at[0]];
}

static inline bool hm_is_proven(uint32_t state) {
    return state & HM_VOXEL_FREE && (state & 7) < HM_LEVEL_SEEN;
}

// The voxels that bear out a verdict.
typedef struct hm_node_evidence {
    hm_point_list voxels;
    double worth, needed;
    bool exhausted; // memory ran out
} hm_node_evidence;

// Adds the voxel of a sample. The exhibit may be null.
void hm_node_evidence_add(hm_node_evidence *exhibit, const hm_sub_volume *lump, const int at[3]);

#endif
