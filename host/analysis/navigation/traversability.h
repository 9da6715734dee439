// Which columns are blocked, which are open and which are unknown, from evidence that may be sparse.
#ifndef HM_HOST_ANALYSIS_NAVIGATION_TRAVERSABILITY_H
#define HM_HOST_ANALYSIS_NAVIGATION_TRAVERSABILITY_H

#include "host/analysis/navigation/ground.h"

// Sets the flags BLOCKED, SOLID and OPEN of a ground that has its floor, and clears all others.
hm_status hm_judge_columns(hm_pool *pool, const hm_history *history, hm_ground *ground, hm_error *error);

// A stand's place in cells, with its height over the floor as the third. False where it is off this ground or storey.
bool hm_place_stand(const hm_ground *ground, const double position[3], double place[3]);

#endif
