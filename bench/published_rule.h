// The detector of Arrais (2015), as its Algorithm 1 has it, on the pruned octree that OctoMap would hold.
#ifndef HM_BENCH_PUBLISHED_RULE_H
#define HM_BENCH_PUBLISHED_RULE_H

#include "host/analysis/change/differences.h"

// The edge of the cube of voxels that is compared. Its lowest corner is the hall's origin.
enum { PUBLISHED_EDGE = 128 };

// A dense copy of that cube of a map.
typedef struct published_map {
    uint8_t voxels[PUBLISHED_EDGE][PUBLISHED_EDGE][PUBLISHED_EDGE]; // by z, y and x; 0 is unknown
} published_map;

// Copies a map's voxels. Those outside the search region are left unknown.
void published_copy(const hm_map *map, const hm_box *search, published_map *copy);

// Adds every cluster of touching inconsistent voxels to `found`, whatever its volume. A leaf of the model counts as
// occupied in the target if more than `ratio` of its known voxels are. `found` must have its resolution set, and may
// have some of the clusters after a failure.
hm_status published_compare(const published_map *model, const published_map *target, double ratio,
                            hm_differences *found, hm_error *error);

#endif
