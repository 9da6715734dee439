// The state that the route planners share while they solve one problem. A robot is named by the index of its task.
#ifndef HM_HOST_ANALYSIS_ROUTE_PLANNER_H
#define HM_HOST_ANALYSIS_ROUTE_PLANNER_H

#include "base/heap.h"
#include "base/pool.h"
#include "base/random.h"
#include "host/analysis/route/problem.h"
#include "host/analysis/route/state_table.h"

// In metres. It is added to a robot's radius, so that rounding never brings two robots too close.
#define HM_RADIUS_MARGIN 1e-5

// A time in which a robot is on or near a place.
typedef struct hm_booking {
    int32_t begins, ends; // ticks, both included
    uint32_t robot;       // tracks are numbered after the tasks
    union {
        float room;    // the largest radius of a robot that could be on the place all the same
        uint32_t next; // on a MovingAI grid: the place that the robot goes to from here
    };
} hm_booking;

// The bookings of one place, sorted by their beginnings.
typedef HM_ARRAY(hm_booking) hm_bookings;

// A state of the search for one robot's route: a place, in one of the intervals in which it is free.
typedef struct hm_search_node {
    uint32_t place;
    uint32_t parent;    // the index of the node before
    int32_t arrives;    // the tick at which the robot gets here
    int32_t ready;      // the tick from which it can go on, after any dwelling
    int32_t free_until; // the last tick of the interval
    int32_t stops_done;
} hm_search_node;

typedef struct hm_planner {
    hm_routing *routing;
    const hm_graph *graph;
    size_t robot_count;
    double largest_radius;

    HM_ARRAY(int32_t) travel_times; // a table for each stop of each robot; see hm_ticks_to_stop
    HM_ARRAY(size_t) first_tables;  // for each robot, the index of its first stop's table
    hm_bookings *bookings;          // for each place

    // The memory of hm_search_route, which is kept from one search to the next.
    HM_ARRAY(hm_search_node) nodes;
    hm_state_table earliest_ready; // for each state, the least `ready` of its nodes
    hm_heap open_nodes;

    uint64_t
        effort; // the work so far. It bounds the improving searches, so that they repeat exactly, as time would not
    double deadline; // on the clock of hm_seconds
    hm_random random;
    bool exhausted; // memory has run out, and the routes are worthless
} hm_planner;

// Sets up a planner with no bookings for a problem that has tasks, and fills in each task's `alone`. The time limit
// runs from now. The problem must outlive the planner, which the caller frees even after a failure.
hm_status hm_planner_begin(hm_planner *planner, hm_pool *pool, hm_routing *routing, hm_error *error);

// Frees the planner's own memory. The routes stay with the problem.
void hm_planner_free(hm_planner *planner);

// The task of a robot.
static inline hm_routing_task *hm_planner_task(const hm_planner *planner, size_t robot) {
    return &planner->routing->tasks.items[robot];
}

// For every place, the ticks in which a robot would get from there to one of its stops if it were alone, or HM_FOREVER.
static inline int32_t *hm_ticks_to_stop(const hm_planner *planner, size_t robot, size_t stop) {
    return planner->travel_times.items + (planner->first_tables.items[robot] + stop) * planner->graph->places.count;
}

// How far apart two places must be for robots whose radii add up to `radii` to be safe on any steps from them.
static inline double hm_safe_distance(const hm_graph *graph, double radii) {
    return sqrt(radii * radii + graph->longest_step * graph->longest_step / 2);
}

// How far apart the places of two robots must be for them to be safe on any steps from there.
static inline double hm_safe_distance_between(const hm_graph *graph, const hm_routing_task *a,
                                              const hm_routing_task *b) {
    return hm_safe_distance(graph, a->radius + b->radius + 2 * HM_RADIUS_MARGIN);
}

#endif
