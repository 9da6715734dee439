// Improves a fleet's plan by large neighbourhood search.
#ifndef HM_HOST_ANALYSIS_ROUTE_REPAIR_H
#define HM_HOST_ANALYSIS_ROUTE_REPAIR_H

#include "host/analysis/route/planner.h"

// Plans a few robots anew at a time, while that lessens the delays and the deadline allows. All routes must be booked,
// and are so again afterwards. The last arrival never gets later. Running out of memory sets the planner's `exhausted`.
void hm_repair_routes(hm_planner *planner);

#endif
