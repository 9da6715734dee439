// The routes that a server has reserved for its robots, as docs/routing.md describes them. Times are Unix seconds on
// the server's clock.
#ifndef HM_HOST_FLEET_ROUTES_RESERVATION_H
#define HM_HOST_FLEET_ROUTES_RESERVATION_H

#include "host/analysis/plan/options.h"

typedef enum hm_reservation_state {
    HM_RESERVATION_MOVING,
    HM_RESERVATION_HELD,    // the robot is stuck, or its mission has no goal for it
    HM_RESERVATION_BLOCKED, // no way is left
    HM_RESERVATION_STATES
} hm_reservation_state;

extern const char *const hm_reservation_state_names[HM_RESERVATION_STATES];

typedef struct hm_reserved_stop {
    double at[2];
    bool is_scheduled; // the router has planned it, so that the next two are set
    double arrival, dwell;
} hm_reserved_stop;

typedef HM_ARRAY(hm_reserved_stop) hm_reserved_stops;

typedef struct hm_waypoint {
    double at[2], time;
} hm_waypoint;

// What the router needs to know of a robot.
typedef struct hm_vehicle {
    char name[HM_MAX_NAME_BYTES + 1];
    double radius, speed;
    bool is_on_mission; // its route leads to a mission's goal
} hm_vehicle;

// One robot's route. It owns its two arrays.
typedef struct hm_reservation {
    hm_vehicle vehicle;
    hm_reservation_state state;
    double arrival;                                // for a robot that is not moving, when it was stopped
    double moving_seconds, waiting_seconds, halts; // only for one that is moving
    double clock_offset;                           // by which the robot's clock was ahead of the server's when it asked
    hm_reserved_stops stops;
    // At least one. The robot drives straight and evenly between them, and stays at the last.
    HM_ARRAY(hm_waypoint) path;
} hm_reservation;

// At most one for each robot. It begins as zeros.
typedef HM_ARRAY(hm_reservation) hm_reservations;

// A robot that needs a new route. It owns its stops.
typedef struct hm_reservation_task {
    hm_vehicle vehicle;
    double from[2]; // NaN where it is unknown, or is a vertex of the roadmap
    hm_reserved_stops stops;
    bool is_held; // it is only to stay where it is
    // Borrowed, and null unless a client asked for the route. Only the router can read the places in a request, since
    // they may be the ids of vertices. They then count in place of `from` and `stops`.
    const cJSON *request;
} hm_reservation_task;

typedef HM_ARRAY(hm_reservation_task) hm_reservation_tasks;

void hm_reservation_free(hm_reservation *route);
// Adds this many seconds to each of the route's times.
void hm_reservation_shift(hm_reservation *route, double seconds);
// Where the route has the robot at a time.
void hm_reservation_position(const hm_reservation *route, double time, double at[2]);
// Whether the route, from a time on, comes within the robot's radius of a box, measured along the floor.
bool hm_reservation_meets(const hm_reservation *route, double time, const hm_box *box);

void hm_reservations_free(hm_reservations *routes);
// The robot's route. Null where it has none, or where the name is null.
const hm_reservation *hm_reservations_find(const hm_reservations *routes, const char *robot);
// Drops the robot's route if it has one. The others keep their order.
void hm_reservations_remove(hm_reservations *routes, const char *robot);
// Appends deep copies of other routes. False where memory runs out, and only some may then have been appended.
bool hm_reservations_append(hm_reservations *routes, const hm_reservation *more, size_t count);
// Appends a route on which the robot of a task stays where it is from a time on, and keeps its stops for later. False
// where memory runs out.
bool hm_reservations_add_standing(hm_reservations *routes, const hm_reservation_task *task, hm_reservation_state state,
                                  double time);

void hm_reservation_tasks_free(hm_reservation_tasks *tasks);
// Appends a deep copy of a task. False where memory runs out.
bool hm_reservation_tasks_add(hm_reservation_tasks *tasks, const hm_reservation_task *task);
// Appends the task of making a route's remaining stops, for a robot that is at a place at a time. Returns the task, or
// null where memory runs out.
hm_reservation_task *hm_reservation_tasks_add_remainder(hm_reservation_tasks *tasks, const hm_reservation *route,
                                                        double time, const double at[2]);
// Whether one of the tasks is the robot's.
bool hm_reservation_tasks_include(const hm_reservation_tasks *tasks, const char *robot);

#endif
