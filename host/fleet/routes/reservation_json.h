// Reserved routes as the JSON of docs/routing.md: for replies, the journal and snapshots, and for the router.
#ifndef HM_HOST_FLEET_ROUTES_RESERVATION_JSON_H
#define HM_HOST_FLEET_ROUTES_RESERVATION_JSON_H

#include "host/analysis/route/routing.h"
#include "host/fleet/routes/reservation.h"

// One route as an object, and a list of them as an array. Null where memory runs out.
cJSON *hm_reservation_to_json(const hm_reservation *route);
cJSON *hm_reservations_to_json(const hm_reservations *routes);
// Appends the routes of such an array, which may be null. The caller frees the list even after a failure.
hm_status hm_reservations_read(const cJSON *array, hm_reservations *routes, hm_error *error);

// Gives a task to the router, which checks its places against the graph and the roadmap. The roadmap may be null.
hm_status hm_reservation_task_submit(const hm_reservation_task *task, const cJSON *roadmap, hm_routing *routing,
                                     hm_error *error);
// Appends the route that the router has planned for its task of this index, with times from `start` on. It is rounded
// as in the router's answers. The caller frees the list even after a failure.
hm_status hm_reservations_add_planned(hm_reservations *routes, const hm_routing *routing, size_t index,
                                      bool is_on_mission, double start, hm_error *error);

#endif
