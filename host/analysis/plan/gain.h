// Information gain: the unseen voxels that rays a degree apart would meet first, as sets that can be compared between
// stations.
#ifndef HM_HOST_ANALYSIS_PLAN_GAIN_H
#define HM_HOST_ANALYSIS_PLAN_GAIN_H

#include "host/analysis/plan/station_search.h"

// It begins as zeros. A voxel is a key that is the same from every station.
typedef struct hm_gain_sets {
    HM_ARRAY(uint64_t) starts;  // station i has the voxels from starts[i] to starts[i + 1] - 1
    HM_ARRAY(uint64_t) voxels;  // ascending for each station
    HM_ARRAY(uint64_t) covered; // the voxels that no longer count, ascending
} hm_gain_sets;

// Fills in zeroed sets for stations at these positions, by casting rays in the search's static model. What the stations
// of other robots will see is covered from the start. The caller frees the sets even after a failure.
hm_status hm_gain_sets_cast(const hm_station_search *search, const hm_point_list *stations, hm_gain_sets *gains,
                            hm_error *error);

// Frees the sets, and leaves them empty.
void hm_gain_sets_free(hm_gain_sets *gains);

// How many of a station's voxels are not covered.
uint64_t hm_gain_sets_count(const hm_gain_sets *gains, size_t station);

// Covers a station's voxels, so that they count for no station any more. After a failure the sets are as they were.
hm_status hm_gain_sets_cover(hm_gain_sets *gains, size_t station, hm_error *error);

#endif
