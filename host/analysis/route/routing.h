// Conflict-free routes for a fleet. Time is in whole ticks.
#ifndef HM_HOST_ANALYSIS_ROUTE_ROUTING_H
#define HM_HOST_ANALYSIS_ROUTE_ROUTING_H

#include "host/analysis/route/graph.h"

enum { HM_MAX_STOPS = 200, HM_MAX_ROUTED = 10000, HM_FOREVER = 1 << 27 };

// The seconds of a tick, except on a MovingAI grid.
#define HM_TICK 0.005

typedef struct hm_stop {
    uint32_t place;
    int32_t dwell;
} hm_stop;

// The robot is there from `arrives` to `leaves`, which is HM_FOREVER for the last.
typedef struct hm_visit {
    uint32_t place;
    int32_t arrives, leaves;
    int32_t stops_done; // when it leaves
} hm_visit;

typedef HM_ARRAY(hm_visit) hm_route;

typedef struct hm_errand {
    char name[HM_MAX_NAME_BYTES + 1];
    double radius, speed; // 0 and 1 on a MovingAI grid
    uint32_t start;
    HM_ARRAY(hm_stop) stops; // at least one
    hm_route route;
    int32_t alone; // when it would arrive with no other robot about
} hm_errand;

// A robot whose way is settled: x, y and the tick of each corner. It stays at the last.
typedef struct hm_track {
    double radius;
    hm_point_list corners;
} hm_track;

typedef enum hm_ordering { HM_AS_GIVEN, HM_LONGEST_FIRST, HM_BY_TABU, HM_BY_TABU_AND_REPAIR } hm_ordering;

// It begins as zeros, and is freed even after a failure.
typedef struct hm_routing {
    hm_graph graph;
    HM_ARRAY(hm_errand) errands;
    HM_ARRAY(hm_track) tracks;
    hm_ordering ordering;
    double weights[3]; // of the last arrival and the mean one, in seconds, and of the number of halts
    double seconds;    // the time limit
    bool was_joint;    // planning by priority failed, and the complete search found the plan
} hm_routing;

// With the usual settings.
hm_routing hm_default_routing(void);
void hm_routing_free(hm_routing *routing);

static inline double hm_tick_seconds(const hm_graph *graph) {
    return graph->is_unit ? 1 : HM_TICK;
}

static inline int32_t hm_step_ticks(const hm_graph *graph, const hm_errand *errand, float length) {
    return graph->is_unit ? 1 : 1 + (int32_t)(length / (errand->speed * HM_TICK) * (1 - 1e-6));
}

// Fills in the routes, which hm_check_routes has passed. HM_ERROR_INPUT says that there is no plan, and HM_ERROR_LIMIT
// that none was found in time.
hm_status hm_route_fleet(hm_pool *pool, hm_routing *routing, hm_error *error);
// checker.c: shares no code with the planners.
hm_status hm_check_routes(const hm_routing *routing, hm_error *error);

// In ticks, and the times that it stands still without having a stop there.
typedef struct hm_timing {
    int32_t arrival, moving, dwelling, halts;
} hm_timing;

hm_timing hm_timing_of(const hm_errand *errand);
double hm_routing_cost(const hm_routing *routing);

// tasks.c: a robot of docs/routing.md. Its `radius` and `speed` default to those given. The roadmap may be null.
hm_status hm_routing_add_errand(hm_routing *routing, const cJSON *json, const cJSON *roadmap, double radius,
                                double speed, hm_error *error);
// answers.c: with times from `start` on.
bool hm_errand_add_json(const hm_routing *routing, const hm_errand *errand, double start, cJSON *json);
bool hm_routing_add_json(const hm_routing *routing, cJSON *answer);

#endif
