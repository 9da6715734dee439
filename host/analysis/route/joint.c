// Okumura's LaCAM: a depth-first search over configurations, each of which is the places of all robots at once. A
// configuration's successors are made lazily, one each time that the search comes back to it.
#include "host/analysis/route/joint.h"

#include <xxhash.h>

#include "base/machine.h"
#include "host/analysis/route/pibt.h"

// The search gives up when its configurations, with about 8 words of bookkeeping each, fill so many 32-bit words.
enum { MOST_WORDS = 1 << 27, BOOKKEEPING_WORDS = 8 };

// A configuration on the path from the start to the one that is being expanded.
typedef struct path_node {
    uint32_t configuration;
    uint64_t successors_tried;
} path_node;

typedef struct joint_search {
    hm_planner *planner;
    hm_pibt pibt;
    HM_ARRAY(hm_robot_state) robot_states; // a row for each known configuration, and then one for a candidate
    hm_state_table known;                  // from a configuration's hash to its row
    HM_ARRAY(path_node) path;
} joint_search;

static hm_robot_state *configuration_at(const joint_search *search, size_t row) {
    return search->robot_states.items + row * search->planner->robot_count;
}

static hm_robot_state *candidate_of(const joint_search *search) {
    return configuration_at(search, search->known.count);
}

// Makes room for the candidate to become known. False where memory runs out.
static bool reserve_candidate(joint_search *search) {
    const size_t states = (search->known.count + 1) * search->planner->robot_count;
    return hm_state_table_reserve(&search->known) && hm_array_resize(&search->robot_states, states) &&
           hm_array_reserve(&search->path, search->path.count + 1);
}

// Makes the candidate known and extends the path by it. False if it is known already.
static bool visit_candidate(joint_search *search) {
    const hm_robot_state *candidate = candidate_of(search);
    const size_t bytes = search->planner->robot_count * sizeof *candidate;
    uint64_t key = XXH3_64bits(candidate, bytes);
    hm_state_entry *entry = hm_state_table_find(&search->known, key);
    while (hm_state_table_holds(&search->known, entry)) {
        if (memcmp(configuration_at(search, (size_t)entry->value), candidate, bytes) == 0) {
            return false;
        }
        key++; // another configuration has the same hash
        entry = hm_state_table_find(&search->known, key);
    }

    const uint32_t row = (uint32_t)search->known.count;
    hm_state_table_set(&search->known, entry, key, (int32_t)row);
    search->path.items[search->path.count++] = (path_node){.configuration = row};
    return true;
}

static bool path_ends_at_goal(const joint_search *search) {
    const hm_robot_state *states = configuration_at(search, search->path.items[search->path.count - 1].configuration);
    for (size_t robot = 0; robot < search->planner->robot_count; robot++) {
        if (!hm_robot_state_is_final(search->planner, robot, states[robot])) {
            return false;
        }
    }
    return true;
}

static hm_status check_limits(const joint_search *search, hm_error *error) {
    const hm_planner *planner = search->planner;
    const bool is_out_of_time = hm_seconds() > planner->deadline;
    const bool is_out_of_room = search->known.count * (planner->robot_count + BOOKKEEPING_WORDS) > MOST_WORDS;
    if (is_out_of_time || is_out_of_room) {
        return hm_fail(error, HM_ERROR_LIMIT,
                       "the search ran out of %s before it found a plan, though there may be one; route fewer "
                       "robots, or search for longer with a higher `time-limit`",
                       is_out_of_time ? "time" : "room");
    }
    return HM_OK;
}

// Tries the next successor of the path's last configuration, or backtracks. True if the path has grown.
static bool advance(joint_search *search) {
    const uint32_t depth = (uint32_t)search->path.count - 1;
    path_node *last = &search->path.items[depth];
    const hm_successor_outcome outcome = hm_pibt_successor(&search->pibt, configuration_at(search, last->configuration),
                                                           depth, last->successors_tried, candidate_of(search));
    last->successors_tried++;

    if (outcome == HM_SUCCESSOR_MADE) {
        return visit_candidate(search);
    }
    if (outcome == HM_NO_MORE_SUCCESSORS) {
        search->path.count--;
    }
    return false;
}

// Leaves the path leading from the start to the goal.
static hm_status find_path(joint_search *search, hm_error *error) {
    HM_TRY_ALLOC(reserve_candidate(search), error);
    for (size_t robot = 0; robot < search->planner->robot_count; robot++) {
        const hm_routing_task *task = hm_planner_task(search->planner, robot);
        candidate_of(search)[robot] = hm_robot_state_on(task, task->start, 0);
    }

    bool has_grown = visit_candidate(search);
    while (!has_grown || !path_ends_at_goal(search)) {
        if (search->path.count == 0) {
            return hm_fail_input(
                error,
                "there is no plan: the robots cannot get past each other, in any of the %zu ways that they can stand",
                search->known.count);
        }
        HM_TRY(check_limits(search, error));

        HM_TRY_ALLOC(reserve_candidate(search), error);
        has_grown = advance(search);
    }
    return HM_OK;
}

// Extends a robot's route to its state in the next configuration. `time` is the tick at which it sets out, and becomes
// that at which it has arrived and dwelt. False where memory or the range of ticks runs out.
static bool extend_route(const hm_graph *graph, hm_routing_task *task, hm_robot_state state, int32_t *time) {
    hm_route *route = &task->route;
    hm_visit *last = &route->items[route->count - 1];
    const uint32_t place = hm_robot_state_place(state);
    if (place != last->place) {
        last->leaves = *time;
        *time += hm_step_ticks(graph, task, (float)hm_graph_distance(graph, last->place, place));
        const hm_visit visit = {place, *time, HM_FOREVER, last->stops_done};
        if (*time >= HM_FOREVER / 2 || !hm_array_push(route, visit)) {
            return false;
        }
        last = &route->items[route->count - 1];
    }

    for (; last->stops_done < (int32_t)hm_robot_state_next_stop(state); last->stops_done++) {
        *time += task->stops.items[last->stops_done].dwell;
    }
    return true;
}

// Turns the path into routes on which all robots step together: all wait for the slowest, and while any dwells. False
// where memory or the range of ticks runs out.
static bool write_routes(const joint_search *search) {
    const hm_planner *planner = search->planner;
    for (size_t robot = 0; robot < planner->robot_count; robot++) {
        hm_routing_task *task = hm_planner_task(planner, robot);
        task->route.count = 0;
        if (!hm_array_push(&task->route, ((hm_visit){.place = task->start, .leaves = HM_FOREVER}))) {
            return false;
        }
    }

    // The bookings of robots with a size include both ends of a step, so a tick must pass between two steps.
    const int32_t pause = planner->graph->is_unit ? 0 : 1;
    int32_t step_begins = 0;
    for (size_t i = 0; i < search->path.count; i++) {
        const hm_robot_state *states = configuration_at(search, search->path.items[i].configuration);
        int32_t all_ready = step_begins;
        for (size_t robot = 0; robot < planner->robot_count; robot++) {
            int32_t time = step_begins;
            if (!extend_route(planner->graph, hm_planner_task(planner, robot), states[robot], &time)) {
                return false;
            }
            all_ready = hm_max(all_ready, time + pause);
        }
        step_begins = all_ready;
    }

    // A robot's state never counts its last stop as done.
    for (size_t robot = 0; robot < planner->robot_count; robot++) {
        hm_route *route = &hm_planner_task(planner, robot)->route;
        route->items[route->count - 1].stops_done++;
    }
    return true;
}

static hm_status search_jointly(joint_search *search, hm_error *error) {
    HM_TRY_ALLOC(hm_pibt_begin(&search->pibt, search->planner), error);
    HM_TRY(find_path(search, error));
    HM_TRY_ALLOC(write_routes(search), error);
    return HM_OK;
}

hm_status hm_plan_jointly(hm_planner *planner, hm_error *error) {
    joint_search search = {.planner = planner};
    const hm_status status = search_jointly(&search, error);

    hm_pibt_free(&search.pibt);
    hm_array_free(&search.robot_states);
    hm_state_table_free(&search.known);
    hm_array_free(&search.path);
    return status;
}
