// Plans new routes around those that are reserved.
#ifndef HM_HOST_FLEET_ROUTES_REROUTING_H
#define HM_HOST_FLEET_ROUTES_REROUTING_H

#include "host/fleet/routes/reservation.h"

// All that it points to is borrowed.
typedef struct hm_rerouting {
    hm_context *context;
    const hm_map *map;
    const cJSON *roadmap; // may be null
    hm_planning planning; // whose keep-out zones include the confirmed findings
    const hm_reservations *routes;
    const hm_reservation_tasks *tasks;
    bool must_succeed; // otherwise a robot without a way is blocked, and the others go round it
    double time;       // from which the new routes run
} hm_rerouting;

// Fills an empty list with the routes that change, which may include those of robots without a task. The caller frees
// the list even after a failure.
hm_status hm_reroute(const hm_rerouting *rerouting, hm_reservations *changed, hm_error *error);

#endif
