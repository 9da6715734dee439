// What the files of the router share.
#ifndef HM_HOST_ANALYSIS_ROUTE_PLANNER_H
#define HM_HOST_ANALYSIS_ROUTE_PLANNER_H

#include "base/heap.h"
#include "base/random.h"
#include "host/analysis/route/routing.h"

// A time in which a robot is on or near a place.
typedef struct hm_booking {
    int32_t begins, ends;
    uint32_t robot; // an errand's index, or a later one for a track
    union {
        float room;    // the largest radius of a robot that could be on the place all the same
        uint32_t next; // on a MovingAI grid: where it goes from here
    };
} hm_booking;

typedef HM_ARRAY(hm_booking) hm_bookings; // by their beginnings

typedef struct hm_search_node {
    uint32_t place, parent;
    int32_t arrives, ready, until; // the last ends its free interval
    int32_t stage;
} hm_search_node;

typedef struct hm_search_mark {
    uint64_t key;
    uint32_t search;
    int32_t ready;
} hm_search_mark;

typedef struct hm_planner {
    hm_routing *routing;
    const hm_graph *graph;
    size_t count;
    HM_ARRAY(size_t) first_tables; // for each robot
    HM_ARRAY(int32_t) tables;      // for each of their stops: the ticks to it from every place
    double widest;
    hm_bookings *bookings; // for each place
    HM_ARRAY(hm_search_node) nodes;
    HM_ARRAY(hm_search_mark) marks;
    hm_heap heap;
    uint32_t searches;
    uint64_t effort; // nodes and bookings so far, by which the improvements are bounded so that they repeat exactly
    double deadline;
    hm_random random;
    bool exhausted;
} hm_planner;

static inline const int32_t *hm_table_for(const hm_planner *planner, size_t robot, size_t stop) {
    return planner->tables.items + (planner->first_tables.items[robot] + stop) * planner->graph->places.count;
}

// How far apart two places must be for robots to be safe on any steps from them.
static inline double hm_clearance(const hm_graph *graph, double radii) {
    return sqrt(radii * radii + graph->longest_step * graph->longest_step / 2);
}

// bookings.c
void hm_book_route(hm_planner *planner, size_t robot, const hm_route *route, bool is_cancelled);
void hm_book_tracks(hm_planner *planner);
// Whether a booking is in a robot's way.
static inline bool hm_hinders(const hm_planner *planner, const hm_booking *booking, size_t robot) {
    return booking->robot != robot &&
           (planner->graph->is_unit || booking->room < planner->routing->errands.items[robot].radius);
}

// search.c: Time Enhanced A*. Replaces the route if there is one that ends by the tick `latest`.
bool hm_search_route(hm_planner *planner, size_t robot, int32_t latest, hm_route *route);

// ordering.c: plans by priority, and leaves the routes booked. False, with nothing booked, if it fails.
bool hm_plan_by_priority(hm_planner *planner);
// repair.c: plans a few robots anew at a time.
void hm_repair_routes(hm_planner *planner);
// joint.c: LaCAM. It ignores the tracks.
hm_status hm_plan_jointly(hm_planner *planner, hm_error *error);

#endif
