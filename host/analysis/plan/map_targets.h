// Targets that are drawn from a voxel map. Running out of memory sets the targets' `exhausted`.
#ifndef HM_HOST_ANALYSIS_PLAN_MAP_TARGETS_H
#define HM_HOST_ANALYSIS_PLAN_MAP_TARGETS_H

#include "base/random.h"
#include "host/analysis/plan/targets.h"

// Adds a run of targets on the surfaces of the targets' own map, over the ground's rectangle.
void hm_sample_map(const hm_ground *ground, const hm_sampling *sampling, hm_targets *targets);

// Adds targets on what a scanner has yet to see between two heights over the floor. One run has the equipment that the
// targets' map has and `scanned` lacks, and the backs of all equipment. A second has unknown space.
void hm_sample_unseen(const hm_ground *ground, const hm_map *scanned, const double band[2], const hm_sampling *sampling,
                      hm_targets *targets);

typedef bool hm_point_test(const void *user, const double point[3]);

// Which points of space become targets.
typedef struct hm_space_sampling {
    const hm_rules *scope;
    double band[2];     // the heights over the floor between which points are drawn
    size_t count;       // about so many are drawn
    bool favours_floor; // half of them then lie in the lowest quarter of the band
    hm_point_test *is_wanted;
    const void *user;
} hm_space_sampling;

// Draws points on a jittered grid over the ground's rectangle, and adds those that are wanted as a run for space.
void hm_sample_space(const hm_ground *ground, const hm_space_sampling *sampling, hm_random *random,
                     hm_targets *targets);

#endif
