// Where a change would have been reported: on how much of the model's surface, and in how much of the space.
#ifndef HM_HOST_ANALYSIS_CHANGE_COVERAGE_H
#define HM_HOST_ANALYSIS_CHANGE_COVERAGE_H

#include "host/analysis/change/rules.h"
#include "host/analysis/change/tolerance.h"

// Counts of what was observed, within the regions that the rules search.
typedef struct hm_covered {
    uint64_t surface, unobserved;   // voxels of the model
    hm_box gap;                     // around the unobserved ones
    uint64_t space, observed_space; // cells of 4 x 4 x 4 voxels that either map has seen through
    int tolerance;                  // that a node was counted with
} hm_covered;

// A model and a map of one resolution, with what they were compared by. It borrows all of them.
typedef struct hm_overlay {
    const hm_map *model, *map;
    const hm_rules *rules;
    const hm_tolerances *tolerances;
    hm_observing_rule model_rule, map_rule;
} hm_overlay;

// It begins as zeros.
typedef struct hm_coverage {
    HM_ARRAY(hm_covered) nodes; // of the model
    hm_covered total;
    hm_compared compared; // to be zeroed when the regions change
    hm_observing_rule model_rule, map_rule;
    int usual_tolerance;
} hm_coverage;

// Counts again the nodes that have changed since the last update, and sets `total`.
hm_status hm_coverage_update(hm_coverage *coverage, hm_pool *pool, const hm_overlay *overlay, hm_error *error);
// Counts the model's surface within a box. The counts of space stay 0.
hm_covered hm_coverage_in(const hm_overlay *overlay, const hm_box *box);

// The edge of a cube that would have been reported, had it stood with its middle in observed space.
double hm_change_size(const hm_overlay *overlay);
// Whether both maps have observed the space at a point that has passed hm_lattice_check.
bool hm_space_is_observed(const hm_overlay *overlay, const double point[3]);

// The share of the surface that was observed, from 0 to 1. It is 0 where there is no surface.
double hm_observed_share(const hm_covered *covered);
// The share of the open space that was observed, from 0 to 1. It is 0 where there is no such space.
double hm_observed_space_share(const hm_covered *covered);

#endif
