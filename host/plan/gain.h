// What a scan from each of some stations would reveal, as sets of voxels that can be compared between stations.
#ifndef HM_HOST_PLAN_GAIN_H
#define HM_HOST_PLAN_GAIN_H

#include "host/plan/ground.h"

// It begins as zeros.
typedef struct hm_prospects {
    HM_ARRAY(uint64_t) starts;  // station i has the targets from starts[i] to starts[i + 1] - 1
    HM_ARRAY(uint64_t) targets; // ascending for each station
} hm_prospects;

// Casts rays about `angle` apart, all round, from the stations on these columns. Replaces the prospects.
hm_status hm_prospects_cast(hm_context *context, const hm_map *map, const hm_ground *ground, const hm_sensor *sensor,
                            const size_t *columns, size_t count, double angle, hm_prospects *prospects,
                            hm_error *error);
void hm_prospects_free(hm_prospects *prospects);

typedef struct hm_choice {
    size_t station;
    uint64_t gain;
} hm_choice;

// Chooses up to `most` stations greedily, each for the targets that those before it leave, while it adds `least_gain`.
hm_status hm_prospects_choose(const hm_prospects *prospects, size_t most, uint64_t least_gain, hm_choice *choices,
                              size_t *count, hm_error *error);

#endif
