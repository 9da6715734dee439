// Moves all robots by one step at once. A robot that wants another's place pushes that one away, which may push a
// third.
#include "host/analysis/route/pibt.h"

#include <assert.h>

enum {
    NONE = -1,
    MOST_MOVES = 32,     // of one robot from one place; further steps are not tried
    PRIORITY_PERIOD = 64 // steps, after which the robots' priorities are drawn anew
};

// A ranked move has its cost in the high 32 bits, random bits that break ties under those, and its index at the bottom.
enum { TIE_BREAK_MASK = 0xFFFF00, MOVE_MASK = 0xFF };

static_assert(HM_MAX_PLACES_IN_GRAPH <= 1 << HM_NEXT_STOP_SHIFT, "a place must fit into a robot's state");
static_assert(HM_MAX_STOPS <= 1 << (32 - HM_NEXT_STOP_SHIFT), "a stop must fit into a robot's state");

hm_robot_state hm_robot_state_on(const hm_routing_task *task, uint32_t place, uint32_t next_stop) {
    while (next_stop + 1 < task->stops.count && task->stops.items[next_stop].place == place) {
        next_stop++;
    }
    return next_stop << HM_NEXT_STOP_SHIFT | place;
}

bool hm_robot_state_is_final(const hm_planner *planner, size_t robot, hm_robot_state state) {
    return hm_ticks_to_stop(planner, robot, hm_robot_state_next_stop(state))[hm_robot_state_place(state)] == 0;
}

bool hm_pibt_begin(hm_pibt *pibt, hm_planner *planner) {
    const size_t robots = planner->robot_count, places = planner->graph->places.count;
    *pibt = (hm_pibt){.planner = planner,
                      .by_priority = calloc(robots, sizeof *pibt->by_priority),
                      .next_places = calloc(robots, sizeof *pibt->next_places),
                      .occupants = calloc(places, sizeof *pibt->occupants),
                      .claimants = calloc(places, sizeof *pibt->claimants)};
    if (!pibt->by_priority || !pibt->next_places || !pibt->occupants || !pibt->claimants) {
        return false;
    }

    for (size_t place = 0; place < places; place++) {
        pibt->occupants[place] = NONE;
        pibt->claimants[place] = NONE;
    }
    return true;
}

void hm_pibt_free(hm_pibt *pibt) {
    free(pibt->by_priority);
    free(pibt->next_places);
    free(pibt->occupants);
    free(pibt->claimants);
}

static uint32_t place_of(const hm_pibt *pibt, size_t robot) {
    return hm_robot_state_place(pibt->now[robot]);
}

static size_t robot_at_rank(const hm_pibt *pibt, size_t rank) {
    return (uint32_t)pibt->by_priority[rank];
}

static bool has_moved(const hm_pibt *pibt, size_t robot) {
    return pibt->next_places[robot] != NONE;
}

// Lists the places that a robot can be on next, its present one first, and returns their number.
static size_t list_moves(const hm_pibt *pibt, size_t robot, uint32_t moves[MOST_MOVES]) {
    moves[0] = place_of(pibt, robot);
    size_t count = 1;
    const hm_step_range steps = hm_graph_steps_from(pibt->planner->graph, moves[0]);
    for (const hm_step *step = steps.begin; step < steps.end && count < MOST_MOVES; step++) {
        moves[count++] = step->to;
    }
    return count;
}

// On a MovingAI grid: the robot that goes to the same cell, or with which this one would exchange cells.
static int32_t find_blocker_on_grid(const hm_pibt *pibt, size_t robot, uint32_t to) {
    if (pibt->claimants[to] != NONE) {
        return pibt->claimants[to];
    }

    const int32_t occupant = pibt->occupants[to];
    if (occupant != NONE && pibt->next_places[occupant] == (int32_t)place_of(pibt, robot)) {
        return occupant;
    }
    return NONE;
}

// A robot with a size keeps the others away from both ends of its step. Standing still is always safe.
static int32_t find_blocker_by_distance(const hm_pibt *pibt, size_t robot, uint32_t to) {
    if (to == place_of(pibt, robot)) {
        return NONE;
    }

    const hm_planner *planner = pibt->planner;
    const hm_graph *graph = planner->graph;
    for (size_t other = 0; other < planner->robot_count; other++) {
        if (other == robot) {
            continue;
        }
        const double safe =
            hm_safe_distance_between(graph, hm_planner_task(planner, robot), hm_planner_task(planner, other));
        if (hm_graph_distance(graph, to, place_of(pibt, other)) < safe ||
            (has_moved(pibt, other) && hm_graph_distance(graph, to, (uint32_t)pibt->next_places[other]) < safe)) {
            return (int32_t)other;
        }
    }
    return NONE;
}

// A robot that keeps this one from moving to a place, or NONE.
static int32_t find_blocker(const hm_pibt *pibt, size_t robot, uint32_t to) {
    if (pibt->planner->graph->is_unit) {
        return find_blocker_on_grid(pibt, robot, to);
    }
    return find_blocker_by_distance(pibt, robot, to);
}

static void claim(const hm_pibt *pibt, size_t robot, uint32_t to) {
    pibt->next_places[robot] = (int32_t)to;
    pibt->claimants[to] = (int32_t)robot;
}

// A robot prefers to get near its next stop. One with a size that is pushed prefers to get away from the pusher.
static uint64_t cost_of_move(const hm_pibt *pibt, size_t robot, uint32_t to, int32_t pusher) {
    static const double millimetres_per_metre = 1000, most_millimetres = 1e6;
    const hm_planner *planner = pibt->planner;
    if (planner->graph->is_unit || pusher == NONE) {
        return (uint64_t)hm_ticks_to_stop(planner, robot, hm_robot_state_next_stop(pibt->now[robot]))[to];
    }

    const double distance = hm_graph_distance(planner->graph, to, place_of(pibt, (size_t)pusher));
    return (uint64_t)(HM_FOREVER - fmin(millimetres_per_metre * distance, most_millimetres));
}

static bool move_robot(const hm_pibt *pibt, size_t robot, int32_t pusher);

// On a MovingAI grid a robot can follow another into its cell, if that one can be pushed on.
static bool try_move_on_grid(const hm_pibt *pibt, size_t robot, uint32_t to) {
    if (find_blocker_on_grid(pibt, robot, to) != NONE) {
        return false;
    }

    claim(pibt, robot, to);
    const int32_t occupant = pibt->occupants[to];
    if (occupant == NONE || has_moved(pibt, (size_t)occupant)) {
        return true;
    }
    return move_robot(pibt, (size_t)occupant, (int32_t)robot);
}

// A robot with a size cannot follow another in the same step. It pushes that one away for the sake of a later step.
static bool try_move_with_size(const hm_pibt *pibt, size_t robot, uint32_t to) {
    const int32_t blocker = find_blocker_by_distance(pibt, robot, to);
    if (blocker == NONE) {
        claim(pibt, robot, to);
        return true;
    }

    if (!has_moved(pibt, (size_t)blocker)) {
        pibt->next_places[robot] = (int32_t)place_of(pibt, robot); // so that it is not pushed back meanwhile
        move_robot(pibt, (size_t)blocker, (int32_t)robot);
    }
    return false;
}

// Gives a robot the best of its moves that is possible. False if none is, and the robot then stays where it is.
static bool move_robot(const hm_pibt *pibt, size_t robot, int32_t pusher) {
    uint32_t moves[MOST_MOVES];
    uint64_t ranked[MOST_MOVES];
    const size_t count = list_moves(pibt, robot, moves);
    for (size_t i = 0; i < count; i++) {
        const uint64_t tie_break = hm_random_bits(&pibt->planner->random) & TIE_BREAK_MASK;
        ranked[i] = cost_of_move(pibt, robot, moves[i], pusher) << 32 | tie_break | i;
    }
    qsort(ranked, count, sizeof *ranked, hm_order_u64);

    const bool is_on_grid = pibt->planner->graph->is_unit;
    for (size_t i = 0; i < count; i++) {
        const uint32_t to = moves[ranked[i] & MOVE_MASK];
        if (is_on_grid && try_move_on_grid(pibt, robot, to)) {
            return true;
        }
        if (!is_on_grid && try_move_with_size(pibt, robot, to)) {
            return true;
        }
    }

    claim(pibt, robot, place_of(pibt, robot));
    return false;
}

// Robots that have arrived come last. The others are in a random order, which changes as the search gets deeper.
static void rank_robots(const hm_pibt *pibt, uint32_t depth) {
    const size_t count = pibt->planner->robot_count;
    for (size_t robot = 0; robot < count; robot++) {
        const bool has_arrived = hm_robot_state_is_final(pibt->planner, robot, pibt->now[robot]);
        const uint64_t random_31_bits = hm_random_stream(depth / PRIORITY_PERIOD, robot).state >> 33;
        pibt->by_priority[robot] = (has_arrived ? UINT32_MAX : random_31_bits) << 32 | robot;
    }
    qsort(pibt->by_priority, count, sizeof *pibt->by_priority, hm_order_u64);
}

// Fixes the moves that a successor's number stands for. Number 0 fixes none. The next few are the moves of the first
// robot, then come all combinations of the moves of the first two, and so on.
static hm_successor_outcome fix_moves(const hm_pibt *pibt, uint64_t number) {
    uint32_t moves[MOST_MOVES];
    size_t fixed_robots = 0;
    uint64_t combinations = 1;
    while (number >= combinations) {
        if (fixed_robots == pibt->planner->robot_count) {
            return HM_NO_MORE_SUCCESSORS;
        }
        number -= combinations;
        combinations *= list_moves(pibt, robot_at_rank(pibt, fixed_robots), moves);
        fixed_robots++;
    }

    // What is left of the number has a digit for each of those robots, in the base of its count of moves.
    for (size_t rank = 0; rank < fixed_robots; rank++) {
        const size_t robot = robot_at_rank(pibt, rank);
        const size_t count = list_moves(pibt, robot, moves);
        const uint32_t to = moves[number % count];
        if (find_blocker(pibt, robot, to) != NONE) {
            return HM_SUCCESSOR_COLLIDES;
        }
        claim(pibt, robot, to);
        number /= count;
    }
    return HM_SUCCESSOR_MADE;
}

static hm_successor_outcome move_other_robots(const hm_pibt *pibt) {
    for (size_t rank = 0; rank < pibt->planner->robot_count; rank++) {
        const size_t robot = robot_at_rank(pibt, rank);
        if (has_moved(pibt, robot)) {
            continue;
        }

        // On a MovingAI grid, a robot without a move stays on a cell that a fixed move has claimed.
        const bool has_move = move_robot(pibt, robot, NONE);
        if (!has_move && pibt->planner->graph->is_unit) {
            return HM_SUCCESSOR_COLLIDES;
        }
    }
    return HM_SUCCESSOR_MADE;
}

// Resets only the places that the robots can have touched, which are far fewer than the graph's.
static void clear_places(const hm_pibt *pibt) {
    for (size_t robot = 0; robot < pibt->planner->robot_count; robot++) {
        uint32_t moves[MOST_MOVES];
        const size_t count = list_moves(pibt, robot, moves);
        for (size_t i = 0; i < count; i++) {
            pibt->occupants[moves[i]] = NONE;
            pibt->claimants[moves[i]] = NONE;
        }
    }
}

hm_successor_outcome hm_pibt_successor(hm_pibt *pibt, const hm_robot_state *now, uint32_t depth, uint64_t number,
                                       hm_robot_state *successor) {
    const hm_planner *planner = pibt->planner;
    pibt->now = now;
    for (size_t robot = 0; robot < planner->robot_count; robot++) {
        pibt->occupants[place_of(pibt, robot)] = (int32_t)robot;
        pibt->next_places[robot] = NONE;
    }
    rank_robots(pibt, depth);

    hm_successor_outcome outcome = fix_moves(pibt, number);
    if (outcome == HM_SUCCESSOR_MADE) {
        outcome = move_other_robots(pibt);
    }
    clear_places(pibt);
    if (outcome != HM_SUCCESSOR_MADE) {
        return outcome;
    }

    for (size_t robot = 0; robot < planner->robot_count; robot++) {
        assert(has_moved(pibt, robot));
        successor[robot] = hm_robot_state_on(hm_planner_task(planner, robot), (uint32_t)pibt->next_places[robot],
                                             hm_robot_state_next_stop(now[robot]));
    }
    return HM_SUCCESSOR_MADE;
}
