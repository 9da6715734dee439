// The unseen voxels that rays a degree apart would meet first, as sets that can be compared between stations.
#ifndef HM_HOST_ANALYSIS_PLAN_GAIN_H
#define HM_HOST_ANALYSIS_PLAN_GAIN_H

#include "host/analysis/plan/next.h"

typedef HM_ARRAY(float) hm_directions;

// Adds x y z of rays about `angle` apart, all round and within the sensor's elevations. False where memory runs out.
bool hm_list_directions(const hm_sensor *sensor, double angle, hm_directions *list);

// It begins as zeros.
typedef struct hm_gain_sets {
    HM_ARRAY(uint64_t) starts;  // station i has the targets from starts[i] to starts[i + 1] - 1
    HM_ARRAY(uint64_t) targets; // ascending for each station
    HM_ARRAY(uint64_t) covered; // ascending
} hm_gain_sets;

// In the search's static model. What the stations of other robots will see is covered from the start.
hm_status hm_gain_sets_cast(const hm_search *search, const hm_point_list *stations, hm_gain_sets *prospects,
                            hm_error *error);
void hm_gain_sets_free(hm_gain_sets *prospects);

// A station's targets that are not covered.
uint64_t hm_gain_sets_count(const hm_gain_sets *prospects, size_t station);
hm_status hm_gain_sets_cover(hm_gain_sets *prospects, size_t station, hm_error *error);

#endif
