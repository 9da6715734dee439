// The detector of Arrais (2015), as its Algorithm 1 has it, on the pruned octree that OctoMap would hold.
#ifndef HM_BENCH_PUBLISHED_RULE_H
#define HM_BENCH_PUBLISHED_RULE_H

#include "host/analysis/change/differences.h"

// The cube of voxels from the hall's origin that is compared.
enum { PUBLISHED_EDGE = 128 };

typedef struct published_map {
    uint8_t voxels[PUBLISHED_EDGE][PUBLISHED_EDGE][PUBLISHED_EDGE];
} published_map;

// What lies outside the search region is left unknown.
void published_take(const hm_map *map, const hm_box *search, published_map *copy);
// Adds every cluster of touching cells, whatever its volume. False where memory runs out.
bool published_compare(const published_map *model, const published_map *target, double ratio, hm_differences *found);

#endif
