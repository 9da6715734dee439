// A path only ever runs over ground that is known to be free.
#include "host/fleet/mission/goals.h"

// In metres.
static const double near_enough = 0.7; // to a place that itself cannot be reached
static const double least_progress = 1, least_retreat = 1;

typedef struct lookout {
    hm_ground ground;
    hm_cost_field ways;
} lookout;

typedef struct finder {
    hm_context *context;
    const hm_mission *mission;
    const hm_next_request *request;
    lookout known, hoped; // the second takes unknown ground as free, and is surveyed only if need be
    hm_goal *goal;
} finder;

static hm_status look_out(const finder *job, hm_ground_source source, lookout *view, hm_error *error) {
    hm_ground_options options = hm_ground_options_for(job->request->planning);
    options.source = source;
    if (view->ways.count > 0) {
        return HM_OK;
    }
    HM_TRY(hm_ground_find(job->context, job->request->map, job->mission->position, &options, &view->ground, error));
    return hm_find_cost_field(&view->ground, view->ground.start_column, SIZE_MAX, &view->ways) ? HM_OK
                                                                                               : hm_fail_memory(error);
}

// The nearest column to a place that is reached, or SIZE_MAX.
static size_t reached_near(const lookout *view, const double place[3]) {
    const int reach = (int)(near_enough / view->ground.columns.cell), side = 2 * reach + 1;
    size_t best = SIZE_MAX;
    int nearest = reach * reach + 1;
    for (int i = 0; i < side * side; i++) {
        const int dx = i % side - reach, dy = i / side - reach;
        const size_t column =
            hm_ground_column(&view->ground, (const double[3]){place[0] + dx * view->ground.columns.cell,
                                                              place[1] + dy * view->ground.columns.cell, 0});
        if (view->ways.items[column] != HM_UNREACHED && dx * dx + dy * dy < nearest) {
            best = column;
            nearest = dx * dx + dy * dy;
        }
    }
    return best;
}

static hm_status route_to(finder *job, size_t column, hm_goal_kind kind, hm_error *error) {
    if (column != SIZE_MAX) {
        HM_TRY(hm_path_to(&job->known.ground, &job->known.ways, column, &job->goal->path) ? HM_OK
                                                                                          : hm_fail_memory(error));
        memcpy(job->goal->path.items[0].at, job->mission->position, sizeof job->mission->position);
        job->goal->kind = kind;
    }
    return HM_OK;
}

// Leaves the goal as it is where there is no way.
static hm_status go_to(finder *job, const double place[3], hm_goal_kind kind, hm_error *error) {
    HM_TRY(look_out(job, HM_AS_SEEN, &job->known, error));
    double there[3];
    hm_ground_station(&job->known.ground, hm_ground_column(&job->known.ground, place), there);
    const bool is_on_ground = hypot(there[0] - place[0], there[1] - place[1]) < near_enough;
    return route_to(job, is_on_ground ? reached_near(&job->known, place) : SIZE_MAX, kind, error);
}

// A planned station may lie in a part that the robot has not seen yet. It then drives as far as it knows the way that
// it hopes for, and looks again.
static hm_status head_for(finder *job, const double place[3], hm_error *error) {
    HM_TRY(look_out(job, HM_HOPEFULLY, &job->hoped, error));
    const size_t end = reached_near(&job->hoped, place);
    hm_column_list way = {0};
    HM_TRY(end == SIZE_MAX || hm_trace_way(&job->hoped.ground, &job->hoped.ways, end, &way) ? HM_OK
                                                                                            : hm_fail_memory(error));
    size_t last = SIZE_MAX;
    for (size_t i = 0; i < way.count; i++) {
        double at[3];
        hm_ground_station(&job->known.ground, way.items[i], at);
        const bool is_known = job->known.ways.items[way.items[i]] != HM_UNREACHED;
        last = is_known ? way.items[i] : last;
        last = is_known && (hm_distance(at, job->mission->position) < least_progress ||
                            hm_any_near(job->request->unreachable, at, 1))
                   ? SIZE_MAX
                   : last;
    }
    hm_array_free(&way);
    return route_to(job, last, HM_GOAL_WAYPOINT, error);
}

static hm_status find_station(finder *job, hm_error *error) {
    const hm_point_list *planned = &job->mission->planned;
    for (; job->goal->dropped < planned->count; job->goal->dropped++) {
        const double *place = planned->items[job->goal->dropped].at;
        HM_TRY(go_to(job, place, HM_GOAL_PLANNED, error));
        HM_TRY(job->goal->kind == HM_NO_GOAL ? head_for(job, place, error) : HM_OK);
        if (job->goal->kind != HM_NO_GOAL) {
            return HM_OK;
        }
    }
    hm_stations stations = {0};
    const hm_status status = hm_find_next(job->context, job->request, &stations, error);
    if (status == HM_OK && stations.count > 0) {
        job->goal->kind = HM_GOAL_STATION;
        job->goal->path = stations.paths[0];
        stations.paths[0] = (hm_point_list){0};
    }
    hm_stations_free(&stations);
    return status == HM_OK && job->goal->kind == HM_NO_GOAL ? go_to(job, job->mission->home, HM_GOAL_HOME, error)
                                                            : status;
}

static hm_status find_checkpoint(finder *job, hm_error *error) {
    const hm_point_list *const lists[2] = {&job->mission->trail, &job->mission->scanned};
    for (int list = 0; list < 2; list++) {
        for (size_t i = lists[list]->count; i-- > 0 && job->goal->kind == HM_NO_GOAL;) {
            const double *place = lists[list]->items[i].at;
            HM_TRY(hm_distance(place, job->mission->position) >= least_retreat
                       ? go_to(job, place, HM_GOAL_CHECKPOINT, error)
                       : HM_OK);
        }
    }
    return HM_OK;
}

static hm_status find(finder *job, hm_error *error) {
    const hm_mission *mission = job->mission;
    if (mission->path.count > 0) {
        HM_TRY(go_to(job, mission->path.items[mission->path.count - 1].at, mission->goal_kind, error));
    }
    if (job->goal->kind != HM_NO_GOAL) {
        return HM_OK;
    }
    if (mission->goal_kind == HM_GOAL_HOME) {
        return go_to(job, mission->home, HM_GOAL_HOME, error);
    }
    return mission->goal_kind == HM_GOAL_CHECKPOINT ? find_checkpoint(job, error) : find_station(job, error);
}

hm_status hm_find_goal(hm_context *context, const hm_mission *mission, const hm_next_request *request, hm_goal *goal,
                       hm_error *error) {
    finder job = {.context = context, .mission = mission, .request = request, .goal = goal};
    const hm_status status = find(&job, error);
    hm_ground_free(&job.known.ground);
    hm_ground_free(&job.hoped.ground);
    hm_array_free(&job.known.ways);
    hm_array_free(&job.hoped.ways);
    return status;
}
