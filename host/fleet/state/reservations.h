// A server's routes, as the JSON objects of docs/routing.md, and how they follow what happens.
#ifndef HM_HOST_FLEET_STATE_RESERVATIONS_H
#define HM_HOST_FLEET_STATE_RESERVATIONS_H

#include "host/analysis/plan/options.h"
#include "host/analysis/route/routing.h"

const cJSON *hm_route_of(const cJSON *routes, const char *robot);
bool hm_route_is(const cJSON *route, const char *state);
// Where it has the robot at a time.
void hm_route_place(const cJSON *route, double time, double at[2]);
// Whether what is left of it comes within the robot's radius of a box, along the floor.
bool hm_route_meets(const cJSON *route, double time, const hm_box *box);
// The robot's errand from a place on: a request with the stops that it has yet to make. Null where memory runs out.
cJSON *hm_route_remainder(const cJSON *route, double time, const double at[2]);

typedef struct hm_rerouting {
    hm_context *context;
    const hm_map *map;
    const cJSON *roadmap; // may be null
    hm_planning planning; // whose keep-out zones include the confirmed findings
    const cJSON *routes;
    const cJSON *errands; // of the robots that need a route. One with `held` only stays where it is
    bool must_succeed;    // otherwise a robot without a way is stopped, and the others go round it
    double time;
} hm_rerouting;

// Adds the routes that change to the array.
hm_status hm_reroute(const hm_rerouting *job, cJSON *changed, hm_error *error);

#endif
