// A* in space and time, over safe intervals: all the ticks in which a place is free without a break are one state,
// since it is never worse to be there early and wait.
#include "host/analysis/route/search.h"

#include <assert.h>

#include "host/analysis/route/bookings.h"

enum {
    MOST_NODES = 1 << 24,
    EFFORT_PER_NODE = 8, // where a booking counts as 1

    // The fields of an entry in the heap, from the top: the stops left, the estimated end, and the node.
    STOPS_LEFT_SHIFT = 56,
    ESTIMATE_SHIFT = 28,
    NODE_MASK = (1 << ESTIMATE_SHIFT) - 1,

    // The fields of a state's key, from the top: the stops done, the end of the interval, and the place.
    KEY_STOPS_SHIFT = 54,
    KEY_INTERVAL_SHIFT = 24
};

static_assert(HM_MAX_PLACES_IN_GRAPH <= 1 << KEY_INTERVAL_SHIFT, "a place must fit into its field of a key");
static_assert(HM_MAX_STOPS < 1 << (64 - STOPS_LEFT_SHIFT), "the stops left must fit into their field of an entry");

typedef struct route_search {
    hm_planner *planner;
    size_t robot;
    const hm_routing_task *task;
    int32_t stop_count;
    int32_t latest;                            // the tick by which the route must end
    int32_t goal_free_from;                    // the tick after the last booking that blocks the last stop
    int32_t ticks_from_stop[HM_MAX_STOPS + 1]; // the least from arriving at each stop to the end of the task
} route_search;

static uint64_t state_key(const hm_search_node *node) {
    return (uint64_t)node->stops_done << KEY_STOPS_SHIFT | (uint64_t)node->free_until << KEY_INTERVAL_SHIFT |
           node->place;
}

// Nodes with fewer stops left come first, so the search goes back on a stop only if there is no way on from it. Among
// equal estimates the newest node comes first, since it is the farthest along.
static uint64_t heap_entry(int32_t stops_left, int32_t estimate, size_t node) {
    return (uint64_t)stops_left << STOPS_LEFT_SHIFT | (uint64_t)estimate << ESTIMATE_SHIFT | (NODE_MASK - node);
}

static uint32_t node_of_entry(uint64_t entry) {
    return NODE_MASK - (uint32_t)(entry & NODE_MASK);
}

// A lower bound on the tick at which a route through this node ends.
static int32_t estimate_end(const route_search *search, const hm_search_node *node) {
    int32_t end = node->ready;
    if (node->stops_done < search->stop_count) {
        end += hm_ticks_to_stop(search->planner, search->robot, (size_t)node->stops_done)[node->place] +
               search->ticks_from_stop[node->stops_done];
    }
    return hm_max(end, search->goal_free_from);
}

// Queues a node, unless it is too late or its state has been reached as early before.
static void open_node(const route_search *search, hm_search_node node) {
    hm_planner *planner = search->planner;
    const int32_t estimate = estimate_end(search, &node);
    if (estimate > search->latest || node.ready > node.free_until) {
        return;
    }

    hm_state_table *earliest = &planner->earliest_ready;
    if (planner->nodes.count >= MOST_NODES || !hm_state_table_reserve(earliest)) {
        planner->exhausted = true;
        return;
    }
    const uint64_t key = state_key(&node);
    hm_state_entry *state = hm_state_table_find(earliest, key);
    if (hm_state_table_holds(earliest, state) && state->value <= node.ready) {
        return;
    }
    hm_state_table_set(earliest, state, key, node.ready);

    const uint64_t entry = heap_entry(search->stop_count - node.stops_done, estimate, planner->nodes.count);
    if (!hm_array_push(&planner->nodes, node) || !hm_heap_push(&planner->open_nodes, entry)) {
        planner->exhausted = true;
    }
}

// Opens a node for the earliest arrival in each free interval of the place that a step leads to.
static void expand_step(const route_search *search, uint32_t parent, const hm_step *step) {
    const hm_planner *planner = search->planner;
    const hm_search_node from = planner->nodes.items[parent];
    const hm_bookings *list = &planner->bookings[step->to];
    const int32_t ticks = hm_step_ticks(planner->graph, search->task, step->length);

    // A robot with a size needs both places for the whole step. On a MovingAI grid it needs one place at each tick.
    const int32_t on_both = planner->graph->is_unit ? 0 : ticks;
    const int32_t latest_arrival = from.free_until + ticks - on_both;

    int32_t opens = 0;     // the first tick of the interval
    int32_t swaps_at = -1; // on a MovingAI grid, an arrival that would exchange cells with the robot that just left
    for (size_t i = 0; i <= list->count && opens + on_both <= latest_arrival && opens < HM_FOREVER; i++) {
        // Each blocking booking closes an interval, and the last interval never closes.
        const hm_booking *booking = i < list->count ? &list->items[i] : NULL;
        if (booking && !hm_booking_blocks(planner, booking, search->robot)) {
            continue;
        }
        const int32_t closes = booking ? booking->begins - 1 : HM_FOREVER;

        int32_t arrives = hm_max(from.ready + ticks, opens + on_both);
        if (arrives == swaps_at) {
            arrives++;
        }
        if (arrives <= closes && arrives <= latest_arrival) {
            open_node(search, (hm_search_node){.place = step->to,
                                               .parent = parent,
                                               .arrives = arrives,
                                               .ready = arrives,
                                               .free_until = closes,
                                               .stops_done = from.stops_done});
        }

        if (booking) {
            opens = hm_max(opens, booking->ends + 1);
            swaps_at = planner->graph->is_unit && booking->next == step->from ? opens : -1;
        }
    }
}

static void expand_node(const route_search *search, uint32_t index) {
    const hm_search_node node = search->planner->nodes.items[index];
    const hm_step_range steps = hm_graph_steps_from(search->planner->graph, node.place);
    for (const hm_step *step = steps.begin; step < steps.end; step++) {
        expand_step(search, index, step);
    }

    // The robot stays at its last stop, so that one counts only in an interval that never closes.
    const hm_stop *stop = &search->task->stops.items[node.stops_done];
    const bool is_last_stop = node.stops_done + 1 == search->stop_count;
    if (node.place == stop->place && (!is_last_stop || node.free_until == HM_FOREVER)) {
        hm_search_node after_stop = node;
        after_stop.parent = index;
        after_stop.ready += stop->dwell;
        after_stop.stops_done++;
        open_node(search, after_stop);
    }
}

static int32_t ticks_between(const route_search *search, uint32_t from, uint32_t to) {
    const hm_graph *graph = search->planner->graph;
    const hm_step *step = hm_graph_steps_from(graph, from).begin;
    while (step->to != to) {
        step++;
    }
    assert(step->from == from);
    return hm_step_ticks(graph, search->task, step->length);
}

// Follows the parents from the last node back to node 0. Nodes in a row on one place make one visit. False where memory
// runs out.
static bool trace_route(const route_search *search, uint32_t last, hm_route *route) {
    const hm_search_node *nodes = search->planner->nodes.items;
    size_t count = 1;
    for (uint32_t at = last; at > 0; at = nodes[at].parent) {
        count += nodes[at].place != nodes[nodes[at].parent].place;
    }
    if (!hm_array_resize(route, count)) {
        return false;
    }

    route->items[--count] = (hm_visit){nodes[last].place, nodes[last].arrives, HM_FOREVER, nodes[last].stops_done};
    for (uint32_t at = last; at > 0; at = nodes[at].parent) {
        const hm_search_node *node = &nodes[at], *before = &nodes[node->parent];
        if (before->place != node->place) {
            const int32_t leaves = node->arrives - ticks_between(search, before->place, node->place);
            route->items[--count] = (hm_visit){before->place, before->arrives, leaves, before->stops_done};
        }
    }
    assert(count == 0);
    return true;
}

// The last tick before a place is first blocked for a robot, or HM_FOREVER.
static int32_t free_until(const hm_planner *planner, size_t robot, uint32_t place) {
    const hm_bookings *list = &planner->bookings[place];
    int32_t until = HM_FOREVER;
    for (size_t i = 0; i < list->count; i++) {
        if (hm_booking_blocks(planner, &list->items[i], robot)) {
            until = hm_min(until, list->items[i].begins - 1);
        }
    }
    return until;
}

// The first tick after which a place is never blocked for a robot.
static int32_t free_for_good_from(const hm_planner *planner, size_t robot, uint32_t place) {
    const hm_bookings *list = &planner->bookings[place];
    int32_t from = 0;
    for (size_t i = 0; i < list->count; i++) {
        if (hm_booking_blocks(planner, &list->items[i], robot)) {
            from = hm_max(from, list->items[i].ends + 1);
        }
    }
    return from;
}

static void sum_ticks_from_stops(route_search *search) {
    const hm_stop *stops = search->task->stops.items;
    search->ticks_from_stop[search->stop_count] = 0;
    for (int32_t stop = search->stop_count - 1; stop >= 0; stop--) {
        int32_t ticks = stops[stop].dwell + search->ticks_from_stop[stop + 1];
        if (stop + 1 < search->stop_count) {
            ticks += hm_ticks_to_stop(search->planner, search->robot, (size_t)stop + 1)[stops[stop].place];
        }
        search->ticks_from_stop[stop] = ticks;
    }
}

bool hm_search_route(hm_planner *planner, size_t robot, int32_t latest, hm_route *route) {
    const hm_routing_task *task = hm_planner_task(planner, robot);
    route_search search = {.planner = planner,
                           .robot = robot,
                           .task = task,
                           .stop_count = (int32_t)task->stops.count,
                           .latest = hm_min(latest, HM_FOREVER - 1),
                           .goal_free_from = free_for_good_from(planner, robot, hm_last_stop(task)->place)};
    sum_ticks_from_stops(&search);

    planner->nodes.count = 0;
    planner->open_nodes.count = 0;
    hm_state_table_clear(&planner->earliest_ready);
    open_node(&search, (hm_search_node){.place = task->start, .free_until = free_until(planner, robot, task->start)});

    while (planner->open_nodes.count > 0 && !planner->exhausted) {
        const uint32_t index = node_of_entry(hm_heap_pop(&planner->open_nodes));
        const hm_search_node *node = &planner->nodes.items[index];
        if (node->stops_done == search.stop_count) {
            planner->exhausted = !trace_route(&search, index, route);
            return !planner->exhausted;
        }

        const bool is_superseded = hm_state_table_find(&planner->earliest_ready, state_key(node))->value < node->ready;
        if (!is_superseded) {
            expand_node(&search, index);
        }
        planner->effort += EFFORT_PER_NODE;
    }
    return false;
}
