// An independent check of a fleet's routes. It shares no code with the planners.
#ifndef HM_HOST_ANALYSIS_ROUTE_CHECKER_H
#define HM_HOST_ANALYSIS_ROUTE_CHECKER_H

#include "host/analysis/route/problem.h"

// Checks that each robot drives along the graph to all its stops, no faster than it can, and never meets another robot
// or a track. HM_ERROR_INPUT names the first robot that fails.
hm_status hm_check_routes(const hm_routing *routing, hm_error *error);

#endif
