// Successors of a configuration, which is the places of all robots at once. The moves of a few robots are fixed, and
// the others are chosen by priority inheritance with backtracking (PIBT).
#ifndef HM_HOST_ANALYSIS_ROUTE_PIBT_H
#define HM_HOST_ANALYSIS_ROUTE_PIBT_H

#include "host/analysis/route/planner.h"

// One robot's part of a configuration: its place in the low bits, and above those the index of its next stop.
typedef uint32_t hm_robot_state;

enum { HM_NEXT_STOP_SHIFT = 24 };

// The place that a robot is on.
static inline uint32_t hm_robot_state_place(hm_robot_state state) {
    return state & ((1U << HM_NEXT_STOP_SHIFT) - 1);
}

// The index of the stop that a robot is heading for. It stays at that of the last stop once the robot is there.
static inline uint32_t hm_robot_state_next_stop(hm_robot_state state) {
    return state >> HM_NEXT_STOP_SHIFT;
}

// The state of a robot that was heading for `next_stop` and is now on a place, where it does any stops that are due.
hm_robot_state hm_robot_state_on(const hm_routing_task *task, uint32_t place, uint32_t next_stop);

// Whether a robot in this state is on its last stop, with all others done.
bool hm_robot_state_is_final(const hm_planner *planner, size_t robot, hm_robot_state state);

// The working memory for making successors. Places and robots that are not set are -1.
typedef struct hm_pibt {
    hm_planner *planner;
    const hm_robot_state *now; // the configuration that is being expanded
    uint64_t *by_priority;     // the robots in the low 32 bits, sorted by the priorities above those
    int32_t *next_places;      // for each robot
    int32_t *occupants;        // for each place, the robot that is on it
    int32_t *claimants;        // for each place, the robot that goes there
} hm_pibt;

// Allocates the working memory, which the caller frees even after a failure. False where memory runs out.
bool hm_pibt_begin(hm_pibt *pibt, hm_planner *planner);

// Frees the working memory.
void hm_pibt_free(hm_pibt *pibt);

typedef enum hm_successor_outcome {
    HM_SUCCESSOR_MADE,
    HM_SUCCESSOR_COLLIDES, // this number gives none, but a higher one may
    HM_NO_MORE_SUCCESSORS
} hm_successor_outcome;

// Makes a successor of the configuration `now`, which is `depth` steps from the start. The numbers from 0 on give every
// possible successor in the end. `successor` has room for all robots, and is written only if one is made.
hm_successor_outcome hm_pibt_successor(hm_pibt *pibt, const hm_robot_state *now, uint32_t depth, uint64_t number,
                                       hm_robot_state *successor);

#endif
