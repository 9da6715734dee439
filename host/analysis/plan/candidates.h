// Places where the scanner could stand, spread over the ground that the robot can reach.
#ifndef HM_HOST_ANALYSIS_PLAN_CANDIDATES_H
#define HM_HOST_ANALYSIS_PLAN_CANDIDATES_H

#include "host/analysis/navigation/cost_field.h"

// It begins as zeros.
typedef struct hm_candidates {
    hm_column_list columns;
    hm_point_list positions;
} hm_candidates;

typedef struct hm_spread {
    const hm_map *map;
    const hm_ground *ground;
    const hm_cost_field *ways;
    double farthest; // along the way
    double least_spacing;
    size_t about;                    // this many, if the spacing allows
    const hm_point_list *shunned[2]; // places to keep a metre from; each may be null
    const hm_regions *within;        // may be null or empty
} hm_spread;

// These add to the candidates, and are false where memory runs out.
bool hm_spread_candidates(const hm_spread *spread, hm_candidates *candidates);
bool hm_add_candidate(hm_candidates *candidates, size_t column, const double position[3]);
void hm_candidates_free(hm_candidates *candidates);

bool hm_is_candidate(const hm_spread *spread, size_t column);
// Whether any of the places, which may be null, is within a distance along the floor.
bool hm_any_near(const hm_point_list *places, const double point[3], double distance);

#endif
