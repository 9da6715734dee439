// A routing problem: a graph, the robots' tasks and their routes, and what a plan costs. Time is in whole ticks.
#ifndef HM_HOST_ANALYSIS_ROUTE_PROBLEM_H
#define HM_HOST_ANALYSIS_ROUTE_PROBLEM_H

#include "host/analysis/route/graph.h"
#include "host/core/map/history.h"

enum {
    HM_MAX_STOPS = 200,    // of one task
    HM_MAX_ROUTED = 10000, // robots
    HM_FOREVER = 1 << 27   // a tick later than any other, yet small enough that a few can be added up
};

// The seconds of a tick, except on a MovingAI grid.
#define HM_TICK 0.005

// A place that a robot must go to, and the ticks for which it must stay.
typedef struct hm_stop {
    uint32_t place;
    int32_t dwell;
} hm_stop;

// A robot's stay on one place of its route.
typedef struct hm_visit {
    uint32_t place;
    int32_t arrives, leaves; // ticks; the last visit leaves at HM_FOREVER
    int32_t stops_done;      // how many of the task's stops are behind the robot when it leaves
} hm_visit;

// Every place that a robot passes, from its start on.
typedef HM_ARRAY(hm_visit) hm_route;

// What one robot is to do, and the route that was planned for it.
typedef struct hm_routing_task {
    char name[HM_MAX_NAME_BYTES + 1];
    double radius, speed;    // 0 and 1 on a MovingAI grid
    uint32_t start;          // a place
    HM_ARRAY(hm_stop) stops; // at least one; the robot stays at the last

    // The planner fills these in.
    hm_route route;
    int32_t alone; // the tick at which the robot would be done if there were no other
} hm_routing_task;

// The settled trajectory of a robot that the planned ones must avoid.
typedef struct hm_track {
    double radius;
    hm_point_list corners; // x, y and the tick. The robot moves evenly between them, and stays at the last
} hm_track;

// The order in which robots are planned. Each value does what the one before does, and more.
typedef enum hm_ordering { HM_AS_GIVEN, HM_LONGEST_FIRST, HM_BY_TABU, HM_BY_TABU_AND_REPAIR } hm_ordering;

// Indices of a problem's weights.
enum { HM_WEIGHT_LAST_ARRIVAL, HM_WEIGHT_MEAN_ARRIVAL, HM_WEIGHT_HALTS, HM_ROUTING_WEIGHTS };

// It begins as hm_default_routing(), and owns its graph, tasks and tracks.
typedef struct hm_routing {
    hm_graph graph;
    HM_ARRAY(hm_routing_task) tasks;
    HM_ARRAY(hm_track) tracks;
    hm_ordering ordering;
    double weights[HM_ROUTING_WEIGHTS]; // the cost of a second of either arrival, and of a halt
    double seconds;                     // the time limit of planning
    bool was_joint;                     // a result: planning by priority failed, and the joint search took over
} hm_routing;

// A problem with the usual settings, an empty graph and no robots.
hm_routing hm_default_routing(void);

// Frees all that a problem owns, whether or not anything has failed.
void hm_routing_free(hm_routing *routing);

// The length of a tick on a graph, in the time unit of requests and answers.
static inline double hm_tick_seconds(const hm_graph *graph) {
    return graph->is_unit ? 1 : HM_TICK;
}

// The ticks that a robot needs for a step of some length: its time rounded up, and at least one.
static inline int32_t hm_step_ticks(const hm_graph *graph, const hm_routing_task *task, float length) {
    if (graph->is_unit) {
        return 1;
    }
    // The last factor keeps a time that is a whole number of ticks from getting one more.
    return 1 + (int32_t)(length / (task->speed * HM_TICK) * (1 - 1e-6));
}

// The stop at which a task ends.
static inline const hm_stop *hm_last_stop(const hm_routing_task *task) {
    return &task->stops.items[task->stops.count - 1];
}

// How a robot spends the time of its route.
typedef struct hm_timing {
    int32_t arrival;          // the tick at which it has dwelt at its last stop
    int32_t moving, dwelling; // ticks
    int32_t halts;            // how often it stands still after setting out, other than at a stop
} hm_timing;

// Adds up the route of a task that has been planned.
hm_timing hm_timing_of(const hm_routing_task *task);

// The timings of a whole fleet, in ticks.
typedef struct hm_fleet_timing {
    double last_arrival;
    double arrival_sum, alone_sum; // over the robots, as planned and as if each were alone
    double halts;
} hm_fleet_timing;

// Adds up the routes of a problem whose tasks have all been planned.
hm_fleet_timing hm_fleet_timing_of(const hm_routing *routing);

// The weighted sum of the last arrival, the mean arrival and the halts of a problem whose tasks have all been planned.
double hm_routing_cost(const hm_routing *routing);

#endif
