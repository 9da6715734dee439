// The robot's tour through the stations of a plan.
#ifndef HM_HOST_ANALYSIS_PLAN_STATION_TOUR_H
#define HM_HOST_ANALYSIS_PLAN_STATION_TOUR_H

#include "host/analysis/plan/prior.h"

// Puts the chosen stations of a plan into a short order from the start, and fills in its paths, which must be empty.
// Without `refines` the robot always goes on to the nearest station. It fails only where memory runs out.
hm_status hm_order_stations(hm_pool *pool, bool refines, hm_prior_plan *plan, hm_error *error);

#endif
