// Writes routes as JSON.
#include "host/analysis/route/answers.h"

// In metres. Places along a straight line are no further from it than this, through rounding.
static const double straightness = 1e-7;

static bool add_rounded(cJSON *json, const char *name, double value) {
    return hm_json_add_number(json, name, hm_round_to_millionths(value));
}

// The path on a MovingAI grid: the robot's cell at every tick.
static bool add_cells(const hm_graph *graph, const hm_routing_task *task, cJSON *path) {
    const int32_t arrival = hm_timing_of(task).arrival;
    for (size_t i = 0; i < task->route.count; i++) {
        const hm_visit *visit = &task->route.items[i];
        for (int32_t tick = visit->arrives; tick <= hm_min(visit->leaves, arrival); tick++) {
            if (!hm_json_add_numbers(path, NULL, hm_graph_position(graph, visit->place), 2)) {
                return false;
            }
        }
    }
    return true;
}

// Whether the robot waits, turns or changes its pace at a visit that is neither its first nor its last.
static bool is_corner(const hm_graph *graph, const hm_visit *visit) {
    const hm_visit *previous = visit - 1, *next = visit + 1;
    if (visit->leaves != visit->arrives || visit->arrives - previous->leaves != next->arrives - visit->leaves) {
        return true;
    }

    const double *before = hm_graph_position(graph, previous->place);
    const double *at = hm_graph_position(graph, visit->place);
    const double *after = hm_graph_position(graph, next->place);
    return hypot(before[0] + after[0] - 2 * at[0], before[1] + after[1] - 2 * at[1]) > straightness;
}

static bool add_corner(cJSON *path, const double at[2], double start, int32_t tick) {
    return hm_json_add_point(path, NULL, (const double[3]){at[0], at[1], start + HM_TICK * tick});
}

// The path of a robot with a size: x, y and the time of each corner. A corner at which it waits is given twice.
static bool add_corners(const hm_graph *graph, const hm_routing_task *task, double start, cJSON *path) {
    for (size_t i = 0; i < task->route.count; i++) {
        const hm_visit *visit = &task->route.items[i];
        const bool is_last = i + 1 == task->route.count;
        if (i > 0 && !is_last && !is_corner(graph, visit)) {
            continue;
        }

        const double *at = hm_graph_position(graph, visit->place);
        const int32_t leaves = is_last ? hm_timing_of(task).arrival : visit->leaves;
        if (!add_corner(path, at, start, visit->arrives)) {
            return false;
        }
        if (leaves != visit->arrives && !add_corner(path, at, start, leaves)) {
            return false;
        }
    }
    return true;
}

static bool add_path(const hm_graph *graph, const hm_routing_task *task, double start, cJSON *json) {
    cJSON *path = hm_json_add_array(json, "path");
    if (!path) {
        return false;
    }

    if (graph->is_unit) {
        return add_cells(graph, task, path);
    }
    return add_corners(graph, task, start, path);
}

static bool add_stops(const hm_graph *graph, const hm_routing_task *task, double start, cJSON *json) {
    cJSON *list = hm_json_add_array(json, "stops");
    if (!list) {
        return false;
    }

    const double tick = hm_tick_seconds(graph);
    const hm_visit *visit = task->route.items;
    for (size_t i = 0; i < task->stops.count; i++) {
        while (visit->stops_done <= (int32_t)i) {
            visit++;
        }

        const double *at = hm_graph_position(graph, visit->place);
        const double rounded[2] = {hm_round_to_millionths(at[0]), hm_round_to_millionths(at[1])};
        cJSON *stop = hm_json_add_object(list, NULL);
        const bool added = hm_json_add_numbers(stop, "at", rounded, 2) &&
                           add_rounded(stop, "arrives", start + tick * visit->arrives) &&
                           add_rounded(stop, "dwell", tick * task->stops.items[i].dwell);
        if (!added) {
            return false;
        }
    }
    return true;
}

bool hm_routing_task_add_json(const hm_routing *routing, const hm_routing_task *task, double start, cJSON *json) {
    const hm_graph *graph = &routing->graph;
    const double tick = hm_tick_seconds(graph);
    const hm_timing timing = hm_timing_of(task);
    const int32_t waiting = timing.arrival - timing.moving - timing.dwelling;
    return hm_json_add_text(json, "robot", task->name) && add_rounded(json, "arrival", start + tick * timing.arrival) &&
           add_rounded(json, "moving", tick * timing.moving) && add_rounded(json, "waiting", tick * waiting) &&
           hm_json_add_number(json, "halts", timing.halts) && add_stops(graph, task, start, json) &&
           add_path(graph, task, start, json);
}

bool hm_routing_add_json(const hm_routing *routing, cJSON *answer) {
    cJSON *list = hm_json_add_array(answer, "robots");
    if (!list) {
        return false;
    }
    for (size_t i = 0; i < routing->tasks.count; i++) {
        if (!hm_routing_task_add_json(routing, &routing->tasks.items[i], 0, hm_json_add_object(list, NULL))) {
            return false;
        }
    }

    const hm_fleet_timing fleet = hm_fleet_timing_of(routing);
    const double tick = hm_tick_seconds(&routing->graph), count = (double)routing->tasks.count;
    return add_rounded(answer, "last_arrival", tick * fleet.last_arrival) &&
           add_rounded(answer, "mean_arrival", tick * fleet.arrival_sum / count) &&
           add_rounded(answer, "mean_alone", tick * fleet.alone_sum / count) &&
           hm_json_add_number(answer, "halts", fleet.halts) && add_rounded(answer, "cost", hm_routing_cost(routing)) &&
           hm_json_add_text(answer, "method", routing->was_joint ? "joint" : "priority");
}
