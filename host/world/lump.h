// The map in and around a prism, sampled along the prism's own axes at the map's resolution.
#ifndef HM_HOST_WORLD_LUMP_H
#define HM_HOST_WORLD_LUMP_H

#include "base/prism.h"
#include "host/change/differences.h"
#include "host/change/rules.h"

// What all judging needs.
typedef struct hm_court {
    const hm_map *map;
    const hm_rules *rules;
    double margin;       // how far from a surface a sample may still fall into a voxel that it occupies
    double floor_margin; // the same for a floor or a board, which is hit so often that rarer errors show
} hm_court;

typedef struct hm_lump {
    const hm_court *court;
    hm_pose hall_from_lump;
    double step, low[3]; // the first sample
    int counts[3];
    uint8_t *states; // x runs fastest, then y. What is out of scope is unknown
    float *depths;   // hm_prism_depth of each column
} hm_lump;

hm_status hm_lump_check(double samples, hm_error *error);
// From `bottom` to `top`, and `rim` beyond the prism on every side. Free the lump even after a failure.
hm_status hm_lump_take(hm_lump *lump, const hm_court *court, const hm_prism *prism, const hm_pose *pose, double rim,
                       double bottom, double top, hm_error *error);
void hm_lump_free(hm_lump *lump);

static inline uint8_t hm_lump_state(const hm_lump *lump, const int at[3]) {
    return lump
        ->states[((size_t)at[2] * (size_t)lump->counts[1] + (size_t)at[1]) * (size_t)lump->counts[0] + (size_t)at[0]];
}

static inline float hm_lump_depth(const hm_lump *lump, const int at[3]) {
    return lump->depths[(size_t)at[1] * (size_t)lump->counts[0] + (size_t)at[0]];
}

static inline bool hm_is_proven(uint32_t state) {
    return state & HM_VOXEL_FREE && (state & 7) < HM_LEVEL_SEEN;
}

// The voxels that bear out a verdict.
typedef struct hm_exhibit {
    hm_spots voxels;
    double worth, needed;
    bool exhausted; // memory ran out
} hm_exhibit;

// Adds the voxel of a sample. The exhibit may be null.
void hm_exhibit_add(hm_exhibit *exhibit, const hm_lump *lump, const int at[3]);

#endif
