// Prioritised planning: robots are planned one after another, each around those before it.
#ifndef HM_HOST_ANALYSIS_ROUTE_ORDERING_H
#define HM_HOST_ANALYSIS_ROUTE_ORDERING_H

#include "host/analysis/route/planner.h"

// Plans all robots in the order that the problem's `ordering` asks for, and leaves their routes booked. False, with no
// robot booked, if no order that it tries has a plan, or if time or memory runs out.
bool hm_plan_by_priority(hm_planner *planner);

#endif
