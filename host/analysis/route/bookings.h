// The reservation table: which robot is on or near each place, and when.
#ifndef HM_HOST_ANALYSIS_ROUTE_BOOKINGS_H
#define HM_HOST_ANALYSIS_ROUTE_BOOKINGS_H

#include "host/analysis/route/planner.h"

// Books the places of a robot's route. Running out of memory sets the planner's `exhausted`.
void hm_book_route(hm_planner *planner, size_t robot, const hm_route *route);

// Removes all of a robot's bookings from the places that booking this route touches.
void hm_cancel_route(hm_planner *planner, size_t robot, const hm_route *route);

// Books the problem's tracks, which are never cancelled. Running out of memory sets the planner's `exhausted`.
void hm_book_tracks(hm_planner *planner);

// Whether a booking keeps a robot off its place while it lasts.
static inline bool hm_booking_blocks(const hm_planner *planner, const hm_booking *booking, size_t robot) {
    return booking->robot != robot &&
           (planner->graph->is_unit || booking->room < hm_planner_task(planner, robot)->radius);
}

#endif
