// Gaps in coverage: space that the map has seen into, but too thinly for a change there to be reported.
#ifndef HM_HOST_ANALYSIS_PLAN_GAPS_H
#define HM_HOST_ANALYSIS_PLAN_GAPS_H

#include "host/analysis/plan/station_search.h"

// Whether the cell of 4 x 4 x 4 voxels around a point of the hall is observed, as kernels/observed.h defines it.
bool hm_is_observed(const hm_map *map, const double point[3]);

// Adds a run of targets in the gaps of the search's map within its band, most of them near the floor. Running out of
// memory sets the targets' `exhausted`.
void hm_sample_gaps(const hm_station_search *search, hm_targets *targets);

// The search's sensor, with its range cut to that at which even a sparse one closes a gap.
hm_sensor hm_sensor_for_gaps(const hm_station_search *search);

#endif
