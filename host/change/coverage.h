// How much of a model's surface a map has observed: seen through, or hit within the tolerance.
#ifndef HM_HOST_CHANGE_COVERAGE_H
#define HM_HOST_CHANGE_COVERAGE_H

#include "host/change/rules.h"
#include "host/change/stale.h"

typedef struct hm_covered {
    uint64_t surface, unobserved; // voxels of the model in scope
    hm_box gap;                   // around the unobserved ones
} hm_covered;

// Two maps of one resolution.
typedef struct hm_overlay {
    const hm_map *model, *map;
    const hm_rules *rules;
    int tolerance; // in voxels
} hm_overlay;

// It begins as zeros.
typedef struct hm_coverage {
    HM_ARRAY(hm_covered) nodes; // of the model
    hm_covered total;
    hm_compared compared; // to be zeroed when the tolerance or the regions change
} hm_coverage;

hm_status hm_coverage_update(hm_coverage *coverage, hm_pool *pool, const hm_overlay *overlay, hm_error *error);
hm_covered hm_coverage_in(const hm_overlay *overlay, const hm_box *box);

// From 0 to 1, and 0 where there is no surface.
double hm_observed_share(const hm_covered *covered);

#endif
