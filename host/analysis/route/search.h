// Time Enhanced A*: the route of one robot among the bookings of the others.
#ifndef HM_HOST_ANALYSIS_ROUTE_SEARCH_H
#define HM_HOST_ANALYSIS_ROUTE_SEARCH_H

#include "host/analysis/route/planner.h"

// Searches for a route through the robot's stops that ends by the tick `latest`, on a place that stays free for good.
// If there is one, it replaces `route` and is not booked yet. Otherwise the result is false and `route` is as it was;
// the planner's `exhausted` then tells whether memory ran out.
bool hm_search_route(hm_planner *planner, size_t robot, int32_t latest, hm_route *route);

#endif
