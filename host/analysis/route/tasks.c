// A robot's errand from JSON.
#include <stdio.h>

#include "hallmap/plan.h"
#include "host/analysis/route/routing.h"

static const double snapping_reach = 1, longest_dwell = 86400;

static hm_status find_place(const hm_graph *graph, const cJSON *roadmap, const cJSON *json, const char *name,
                            uint32_t *place, hm_error *error) {
    const cJSON *value = hm_json_member(json, name);
    if (!cJSON_IsArray(value)) {
        return roadmap && value
                   ? hm_roadmap_vertex(roadmap, json, name, place, error)
                   : hm_fail_input(error, "\"%s\" must be [x, y]%s", name, roadmap ? ", or the id of a vertex" : "");
    }
    double at[3];
    HM_TRY(hm_json_numbers(json, name, at, cJSON_GetArraySize(value) == 3 ? 3 : 2, error));
    *place = hm_graph_nearest(graph, at, graph->is_unit ? 0.01 : snapping_reach);
    return *place != UINT32_MAX
               ? HM_OK
               : hm_fail_input(error, "\"%s\" (%g, %g) is not %s", name, at[0], at[1],
                               graph->is_unit ? "an open cell" : "within a metre of where the robot can drive");
}

static hm_status add_stop(const hm_graph *graph, const cJSON *roadmap, const cJSON *json, const char *name,
                          hm_errand *errand, hm_error *error) {
    hm_stop stop = {0};
    double dwell = 0;
    HM_TRY(find_place(graph, roadmap, json, name, &stop.place, error));
    HM_TRY(hm_json_optional_number(json, "dwell", 0, longest_dwell, &dwell, error));
    stop.dwell = (int32_t)ceil(dwell / hm_tick_seconds(graph) - 1e-6);
    return hm_array_push(&errand->stops, stop) ? HM_OK : hm_fail_memory(error);
}

static hm_status read_errand(const hm_graph *graph, const cJSON *json, const cJSON *roadmap, hm_errand *errand,
                             hm_error *error) {
    const cJSON *stops = hm_json_member(json, "stops"), *stop = NULL;
    HM_TRY(hm_json_check_names(json, (const char *const[]){"robot", "from", "stops", "to", "radius", "speed"},
                               graph->is_unit ? 4 : 6, error));
    HM_TRY(hm_json_optional_number(json, "radius", 0.01, HM_MAX_ROBOT_RADIUS, &errand->radius, error));
    HM_TRY(hm_json_optional_number(json, "speed", 0.01, 100, &errand->speed, error));
    HM_TRY(find_place(graph, roadmap, json, "from", &errand->start, error));
    if ((stops && !cJSON_IsArray(stops)) || cJSON_GetArraySize(stops) >= HM_MAX_STOPS ||
        (!hm_json_member(json, "to") && !(stops && stops->child))) {
        return hm_fail_input(error, "it needs \"to\", or an array of fewer than %d \"stops\"", HM_MAX_STOPS);
    }
    cJSON_ArrayForEach(stop, stops) {
        HM_TRY(cJSON_IsObject(stop)
                   ? hm_json_check_names(stop, (const char *const[]){"at", "dwell", "arrives"}, 3, error)
                   : hm_fail_input(error, "a stop is {\"at\": ..., \"dwell\": ...}"));
        HM_TRY_AT(add_stop(graph, roadmap, stop, "at", errand, error), error, "stop %zu", errand->stops.count + 1);
    }
    return hm_json_member(json, "to") ? add_stop(graph, roadmap, json, "to", errand, error) : HM_OK;
}

hm_status hm_routing_add_errand(hm_routing *routing, const cJSON *json, const cJSON *roadmap, double radius,
                                double speed, hm_error *error) {
    const bool is_unit = routing->graph.is_unit;
    const char *name = NULL;
    if (routing->errands.count == HM_MAX_ROUTED || !cJSON_IsObject(json)) {
        return hm_fail_input(error, "\"robots\" must be an array of up to %d objects", HM_MAX_ROUTED);
    }
    HM_TRY(hm_json_member(json, "robot") ? hm_json_text(json, "robot", HM_MAX_NAME_BYTES, &name, error) : HM_OK);
    HM_TRY(hm_array_push(&routing->errands,
                         ((hm_errand){.radius = is_unit ? 0 : fmax(radius, 0.01), .speed = is_unit ? 1 : speed}))
               ? HM_OK
               : hm_fail_memory(error));
    hm_errand *errand = &routing->errands.items[routing->errands.count - 1];
    name ? snprintf(errand->name, sizeof errand->name, "%s", name)
         : snprintf(errand->name, sizeof errand->name, "%zu", routing->errands.count);
    HM_TRY_AT(read_errand(&routing->graph, json, roadmap, errand, error), error, "robot %s", errand->name);
    return HM_OK;
}
