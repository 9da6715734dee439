// Places where the scanner could stand, spread over the ground that the robot can reach.
#ifndef HM_HOST_ANALYSIS_PLAN_CANDIDATES_H
#define HM_HOST_ANALYSIS_PLAN_CANDIDATES_H

#include "host/analysis/navigation/cost_field.h"

// Two lists of the same length. It begins as zeros.
typedef struct hm_candidates {
    hm_column_list columns;
    hm_point_list positions; // of the scanner, in the hall
} hm_candidates;

// Where candidates may lie, and how many there are to be.
typedef struct hm_candidate_options {
    const hm_map *map;
    const hm_ground *ground;
    const hm_cost_field *costs;      // from the robot
    double farthest;                 // metres of travel
    double least_spacing;            // metres between candidates, roughly
    size_t wanted_count;             // about so many, if the spacing allows
    const hm_point_list *avoided[2]; // places to keep a metre from; each may be null
    const hm_regions *within;        // null or empty for everywhere
} hm_candidate_options;

// Adds candidates that are spread evenly over all columns that the options allow. False where memory runs out.
bool hm_spread_candidates(const hm_candidate_options *options, hm_candidates *candidates);

// Whether the options allow a candidate on a column.
bool hm_is_candidate(const hm_candidate_options *options, size_t column);

// Adds one candidate. False where memory runs out.
bool hm_add_candidate(hm_candidates *candidates, size_t column, const double position[3]);

// Keeps only the first `count` candidates.
void hm_candidates_truncate(hm_candidates *candidates, size_t count);

// Frees both lists, and leaves them empty.
void hm_candidates_free(hm_candidates *candidates);

// Whether any of the places, which may be null, is less than a distance from a point along x and y.
bool hm_any_near(const hm_point_list *places, const double point[3], double distance);

#endif
