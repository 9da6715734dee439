// Conflict-free routes for a fleet. This header gives other folders all that they need to state a problem, solve it and
// write the answer.
#ifndef HM_HOST_ANALYSIS_ROUTE_ROUTING_H
#define HM_HOST_ANALYSIS_ROUTE_ROUTING_H

#include "base/pool.h"
#include "host/analysis/route/answers.h"
#include "host/analysis/route/grids.h"
#include "host/analysis/route/problem.h"
#include "host/analysis/route/requests.h"

// Fills in the route of every task, and returns HM_OK only for a plan that has passed an independent check.
// HM_ERROR_INPUT says that there is no plan, and HM_ERROR_LIMIT that none was found within the limits of time and size.
// After a failure the routes are worthless, and the problem must still be freed.
hm_status hm_route_fleet(hm_pool *pool, hm_routing *routing, hm_error *error);

#endif
