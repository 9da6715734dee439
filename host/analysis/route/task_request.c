// Reads a robot's task from JSON.
#include <stdio.h>

#include "hallmap/plan.h"
#include "host/analysis/route/requests.h"
#include "host/core/settings/fields.h"

// A position goes to the nearest place within this many metres. On a MovingAI grid it must name its cell.
static const double snapping_reach = 1, grid_snapping_reach = 0.01;

static const double longest_dwell = 86400; // a day
static const double least_radius = 0.01;

// Reads the member `name` of `json`, which is a position or the id of a roadmap's vertex.
static hm_status read_place(const hm_graph *graph, const cJSON *roadmap, const cJSON *json, const char *name,
                            uint32_t *place, hm_error *error) {
    const cJSON *value = hm_json_member(json, name);
    if (!cJSON_IsArray(value)) {
        if (roadmap && value) {
            return hm_roadmap_vertex(roadmap, json, name, place, error);
        }
        return hm_fail_input(error, "\"%s\" must be [x, y]%s", name, roadmap ? ", or the id of a vertex" : "");
    }

    double at[3];
    HM_TRY(hm_json_numbers(json, name, at, cJSON_GetArraySize(value) == 3 ? 3 : 2, error));
    *place = hm_graph_nearest(graph, at, graph->is_unit ? grid_snapping_reach : snapping_reach);
    if (*place == HM_NO_PLACE) {
        return hm_fail_input(error, "\"%s\" (%g, %g) is not %s", name, at[0], at[1],
                             graph->is_unit ? "an open cell" : "within a metre of where the robot can drive");
    }
    return HM_OK;
}

// Adds a stop at the place that the member `name` of `json` gives.
static hm_status add_stop(const hm_graph *graph, const cJSON *roadmap, const cJSON *json, const char *name,
                          hm_routing_task *task, hm_error *error) {
    hm_stop stop = {0};
    HM_TRY(read_place(graph, roadmap, json, name, &stop.place, error));

    // Rounding must not add a tick to a time that is a whole number of them.
    double seconds = 0;
    HM_TRY(hm_json_optional_number(json, "dwell", 0, longest_dwell, &seconds, error));
    stop.dwell = (int32_t)ceil(seconds / hm_tick_seconds(graph) - 1e-6);

    HM_TRY_ALLOC(hm_array_push(&task->stops, stop), error);
    return HM_OK;
}

// Reads `stops`, and then `to` as the last stop.
static hm_status read_stops(const hm_graph *graph, const cJSON *roadmap, const cJSON *json, hm_routing_task *task,
                            hm_error *error) {
    // `arrives` is passed over, so that the stops of an answer can be sent again.
    static const char *const names[] = {"at", "dwell", "arrives"};
    const cJSON *stops = hm_json_member(json, "stops");
    const bool has_goal = hm_json_member(json, "to") != NULL;
    const int count = cJSON_GetArraySize(stops);
    if ((stops && !cJSON_IsArray(stops)) || count >= HM_MAX_STOPS || (!has_goal && count == 0)) {
        return hm_fail_input(error, "it needs \"to\", or an array of fewer than %d \"stops\"", HM_MAX_STOPS);
    }

    const cJSON *stop = NULL;
    cJSON_ArrayForEach(stop, stops) {
        if (!cJSON_IsObject(stop)) {
            return hm_fail_input(error, "a stop is {\"at\": ..., \"dwell\": ...}");
        }
        HM_TRY(hm_json_check_names(stop, names, HM_COUNT_OF(names), error));
        HM_TRY_AT(add_stop(graph, roadmap, stop, "at", task, error), error, "stop %zu", task->stops.count + 1);
    }

    if (has_goal) {
        HM_TRY(add_stop(graph, roadmap, json, "to", task, error));
    }
    return HM_OK;
}

static hm_status read_task(const hm_graph *graph, const cJSON *roadmap, const cJSON *json, hm_routing_task *task,
                           hm_error *error) {
    // A robot on a MovingAI grid has neither of the last two.
    static const char *const names[] = {"robot", "from", "stops", "to", "radius", "speed"};
    HM_TRY(hm_json_check_names(json, names, HM_COUNT_OF(names) - (graph->is_unit ? 2 : 0), error));

    HM_TRY(hm_json_optional_number(json, "radius", least_radius, HM_MAX_ROBOT_RADIUS, &task->radius, error));
    HM_TRY(hm_setting_read_number(json, HM_SET_SPEED, &task->speed, error));
    HM_TRY(read_place(graph, roadmap, json, "from", &task->start, error));
    return read_stops(graph, roadmap, json, task, error);
}

hm_status hm_routing_read_task(hm_routing *routing, const cJSON *json, const cJSON *roadmap, double radius,
                               double speed, hm_error *error) {
    if (routing->tasks.count == HM_MAX_ROUTED || !cJSON_IsObject(json)) {
        return hm_fail_input(error, "\"robots\" must be an array of up to %d objects", HM_MAX_ROUTED);
    }

    const bool is_unit = routing->graph.is_unit;
    hm_routing_task blank = {.radius = is_unit ? 0 : fmax(radius, least_radius), .speed = is_unit ? 1 : speed};
    if (hm_json_member(json, "robot")) {
        const char *name = NULL;
        HM_TRY(hm_json_text(json, "robot", HM_MAX_NAME_BYTES, &name, error));
        snprintf(blank.name, sizeof blank.name, "%s", name);
    } else {
        snprintf(blank.name, sizeof blank.name, "%zu", routing->tasks.count + 1);
    }

    // The problem owns the task from here on, so its stops are freed whatever happens.
    HM_TRY_ALLOC(hm_array_push(&routing->tasks, blank), error);
    hm_routing_task *task = &routing->tasks.items[routing->tasks.count - 1];
    HM_TRY_AT(read_task(&routing->graph, roadmap, json, task, error), error, "robot %s", task->name);
    return HM_OK;
}
