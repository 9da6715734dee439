// The complete search, which moves all robots at once.
#ifndef HM_HOST_ANALYSIS_ROUTE_JOINT_H
#define HM_HOST_ANALYSIS_ROUTE_JOINT_H

#include "host/analysis/route/planner.h"

// Replaces the routes of all robots, without booking them, and without regard to bookings or tracks. HM_ERROR_INPUT
// says that there is no plan, and HM_ERROR_LIMIT that the search ran out of time or room.
hm_status hm_plan_jointly(hm_planner *planner, hm_error *error);

#endif
