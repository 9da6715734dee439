// Tries a mission's possible goals in order, until there is a path to one.
#include "host/fleet/mission/goals.h"

#include <assert.h>

#define NO_COLUMN SIZE_MAX

// In metres.
static const double near_enough = 0.7;  // to a place that itself cannot be reached
static const double least_progress = 1; // that makes a waypoint worth the drive
static const double least_retreat = 1;  // from where a robot got stuck to its checkpoint

// The ground around the robot, and the cost of driving to each of its columns.
typedef struct cost_map {
    hm_ground ground;
    hm_cost_field costs;
} cost_map;

typedef struct goal_search {
    hm_context *context;
    const hm_mission *mission;
    const hm_next_request *request;
    cost_map known;      // each of the two is built when it is first needed
    cost_map optimistic; // takes unknown ground as free
    hm_goal *goal;
} goal_search;

static void free_cost_map(cost_map *map) {
    hm_ground_free(&map->ground);
    hm_array_free(&map->costs);
}

static hm_status build_cost_map(const goal_search *search, hm_ground_source source, cost_map *map, hm_error *error) {
    if (map->costs.count > 0) {
        return HM_OK;
    }

    hm_ground_options options = hm_ground_options_for(search->request->planning);
    options.source = source;
    HM_TRY(hm_ground_find(search->context, search->request->map, search->mission->position, &options, &map->ground,
                          error));
    HM_TRY_ALLOC(hm_find_cost_field(&map->ground, map->ground.start_column, SIZE_MAX, &map->costs), error);
    return HM_OK;
}

// The reachable column that is nearest to a place and near enough to it, or NO_COLUMN.
static size_t nearest_reachable(const cost_map *map, const double place[3]) {
    assert(map->costs.items);
    const int reach = (int)(near_enough / map->ground.columns.cell);
    size_t nearest = NO_COLUMN;
    int least_square = reach * reach + 1;
    for (int dy = -reach; dy <= reach; dy++) {
        for (int dx = -reach; dx <= reach; dx++) {
            const double at[3] = {place[0] + dx * map->ground.columns.cell, place[1] + dy * map->ground.columns.cell,
                                  0};
            const size_t column = hm_ground_column(&map->ground, at);
            if (map->costs.items[column] != HM_UNREACHED && dx * dx + dy * dy < least_square) {
                nearest = column;
                least_square = dx * dx + dy * dy;
            }
        }
    }
    return nearest;
}

static bool has_goal(const goal_search *search) {
    return search->goal->kind != HM_NO_GOAL;
}

// Makes a reachable column the goal. With NO_COLUMN it does nothing.
static hm_status try_column(goal_search *search, size_t column, hm_goal_kind kind, hm_error *error) {
    if (column == NO_COLUMN) {
        return HM_OK;
    }

    hm_goal *goal = search->goal;
    HM_TRY_ALLOC(hm_path_to(&search->known.ground, &search->known.costs, column, &goal->path), error);
    memcpy(goal->path.items[0].at, search->mission->position, sizeof search->mission->position);
    goal->kind = kind;
    return HM_OK;
}

// Makes a place the goal, if the known ground leads there.
static hm_status try_place(goal_search *search, const double place[3], hm_goal_kind kind, hm_error *error) {
    HM_TRY(build_cost_map(search, HM_AS_SEEN, &search->known, error));

    double on_ground[3];
    hm_ground_station(&search->known.ground, hm_ground_column(&search->known.ground, place), on_ground);
    const bool is_within_ground = hypot(on_ground[0] - place[0], on_ground[1] - place[1]) < near_enough;
    if (!is_within_ground) {
        return HM_OK;
    }
    return try_column(search, nearest_reachable(&search->known, place), kind, error);
}

// The last column of a path that the known ground reaches, unless that makes a poor waypoint. Otherwise NO_COLUMN.
static size_t choose_waypoint(const goal_search *search, const hm_column_list *path) {
    size_t last_known = NO_COLUMN;
    for (size_t i = 0; i < path->count; i++) {
        if (search->known.costs.items[path->items[i]] != HM_UNREACHED) {
            last_known = path->items[i];
        }
    }
    if (last_known == NO_COLUMN) {
        return NO_COLUMN;
    }

    double at[3];
    hm_ground_station(&search->known.ground, last_known, at);
    if (hm_distance(at, search->mission->position) < least_progress ||
        hm_any_near(search->request->unreachable, at, HM_SAME_STATION)) {
        return NO_COLUMN;
    }
    return last_known;
}

// A planned station may lie in a part of the hall that the robot has not seen yet. The robot then follows the
// optimistic path as far as the ground is known, and looks again.
static hm_status try_waypoint(goal_search *search, const double station[3], hm_error *error) {
    HM_TRY(build_cost_map(search, HM_OPTIMISTIC, &search->optimistic, error));
    const size_t end = nearest_reachable(&search->optimistic, station);
    if (end == NO_COLUMN) {
        return HM_OK;
    }

    hm_column_list path = {0};
    if (!hm_trace_columns(&search->optimistic.ground, &search->optimistic.costs, end, &path)) {
        hm_array_free(&path);
        return hm_fail_memory(error);
    }
    const size_t waypoint = choose_waypoint(search, &path);
    hm_array_free(&path);
    return try_column(search, waypoint, HM_GOAL_WAYPOINT, error);
}

static hm_status try_planned_stations(goal_search *search, hm_error *error) {
    const hm_point_list *planned = &search->mission->planned;
    for (; search->goal->dropped < planned->count; search->goal->dropped++) {
        const double *station = planned->items[search->goal->dropped].at;
        HM_TRY(try_place(search, station, HM_GOAL_PLANNED, error));
        if (!has_goal(search)) {
            HM_TRY(try_waypoint(search, station, error));
        }
        if (has_goal(search)) {
            break;
        }
    }
    return HM_OK;
}

static hm_status try_next_best_station(goal_search *search, hm_error *error) {
    hm_stations stations = {0};
    const hm_status status = hm_find_next(search->context, search->request, &stations, error);
    if (status == HM_OK && stations.count > 0) {
        search->goal->kind = HM_GOAL_STATION;
        search->goal->path = stations.paths[0];
        stations.paths[0] = (hm_point_list){0};
    }
    hm_stations_free(&stations);
    return status;
}

// Tries the places from the newest to the oldest, unless there is a goal already.
static hm_status try_checkpoints(goal_search *search, const hm_point_list *places, hm_error *error) {
    for (size_t i = places->count; i > 0 && !has_goal(search); i--) {
        const double *place = places->items[i - 1].at;
        if (hm_distance(place, search->mission->position) >= least_retreat) {
            HM_TRY(try_place(search, place, HM_GOAL_CHECKPOINT, error));
        }
    }
    return HM_OK;
}

static hm_status find_goal(goal_search *search, hm_error *error) {
    const hm_mission *mission = search->mission;

    // A mission that was interrupted keeps its goal if it can.
    if (mission->path.count > 0) {
        HM_TRY(try_place(search, hm_mission_destination(mission), mission->goal_kind, error));
    }
    if (has_goal(search)) {
        return HM_OK;
    }

    if (mission->goal_kind == HM_GOAL_CHECKPOINT) {
        HM_TRY(try_checkpoints(search, &mission->trail, error));
        return try_checkpoints(search, &mission->scanned, error);
    }

    if (mission->goal_kind != HM_GOAL_HOME) {
        HM_TRY(try_planned_stations(search, error));
        if (!has_goal(search)) {
            HM_TRY(try_next_best_station(search, error));
        }
    }
    if (has_goal(search)) {
        return HM_OK;
    }
    return try_place(search, mission->home, HM_GOAL_HOME, error);
}

hm_status hm_find_goal(hm_context *context, const hm_mission *mission, const hm_next_request *request, hm_goal *goal,
                       hm_error *error) {
    goal_search search = {.context = context, .mission = mission, .request = request, .goal = goal};
    const hm_status status = find_goal(&search, error);
    free_cost_map(&search.known);
    free_cost_map(&search.optimistic);
    return status;
}
