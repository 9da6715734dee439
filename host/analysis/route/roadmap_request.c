// Reads a roadmap's vertices and edges from JSON.
#include "host/analysis/route/requests.h"
#include "host/analysis/route/roadmap.h"
#include "host/core/spatial/lattice.h"

// Ids are looked up by a linear search, which this limit keeps short.
enum { MOST_VERTICES = 5000 };

// The index of the first vertex with this id, or HM_NO_PLACE.
static uint32_t find_vertex(const cJSON *roadmap, const cJSON *id) {
    const cJSON *vertex = NULL;
    uint32_t index = 0;
    cJSON_ArrayForEach(vertex, hm_json_member(roadmap, "vertices")) {
        if (cJSON_Compare(hm_json_member(vertex, "id"), id, true)) {
            return index;
        }
        index++;
    }
    return HM_NO_PLACE;
}

hm_status hm_roadmap_vertex(const cJSON *roadmap, const cJSON *json, const char *name, uint32_t *vertex,
                            hm_error *error) {
    const cJSON *id = hm_json_member(json, name);
    *vertex = find_vertex(roadmap, id);
    if (*vertex != HM_NO_PLACE) {
        return HM_OK;
    }

    if (cJSON_IsString(id)) {
        return hm_fail_input(error, "\"%s\": no vertex has the id \"%.60s\"", name, id->valuestring);
    }
    return hm_fail_input(error, "\"%s\" must be the id of a vertex", name);
}

// `subject` is what the message calls the array.
static hm_status read_position(const cJSON *array, const char *subject, double at[2], hm_error *error) {
    for (int axis = 0; axis < 2; axis++) {
        at[axis] = cJSON_GetNumberValue(cJSON_GetArrayItem(array, axis));
    }

    // What is not a number was read as NaN, and so is out of range.
    const bool is_in_range = fabs(at[0]) <= HM_MAX_COORDINATE && fabs(at[1]) <= HM_MAX_COORDINATE;
    if (!cJSON_IsArray(array) || cJSON_GetArraySize(array) != 2 || !is_in_range) {
        return hm_fail_input(error, "%s must be [x, y]", subject);
    }
    return HM_OK;
}

static hm_status add_vertex(const cJSON *roadmap, const cJSON *vertex, hm_graph *graph, hm_error *error) {
    static const char *const names[] = {"id", "position"};
    if (!cJSON_IsObject(vertex)) {
        return hm_fail_input(error, "it must be an object");
    }
    HM_TRY(hm_json_check_names(vertex, names, HM_COUNT_OF(names), error));

    const cJSON *id = hm_json_member(vertex, "id");
    if (!cJSON_IsNumber(id)) {
        const char *text = NULL;
        HM_TRY(hm_json_text(vertex, "id", HM_MAX_NAME_BYTES, &text, error));
    }

    double at[2];
    HM_TRY(read_position(hm_json_member(vertex, "position"), "\"position\"", at, error));
    const uint32_t place = hm_graph_add_place(graph, at[0], at[1]);
    if (graph->exhausted) {
        return hm_graph_finish(graph, error); // which names the cause
    }
    if (find_vertex(roadmap, id) != place) {
        return hm_fail_input(error, "another has the same id");
    }
    return HM_OK;
}

static hm_status read_edge(const cJSON *roadmap, const cJSON *json, hm_graph_edge *edge, hm_error *error) {
    static const char *const names[] = {"from", "to", "controls", "one_way"};
    if (!cJSON_IsObject(json)) {
        return hm_fail_input(error, "it must be an object");
    }
    HM_TRY(hm_json_check_names(json, names, HM_COUNT_OF(names), error));

    HM_TRY(hm_roadmap_vertex(roadmap, json, "from", &edge->from, error));
    HM_TRY(hm_roadmap_vertex(roadmap, json, "to", &edge->to, error));
    const cJSON *controls = hm_json_member(json, "controls");
    if (edge->from == edge->to || (controls && cJSON_GetArraySize(controls) != 2)) {
        return hm_fail_input(error, "\"from\" and \"to\" must differ, and any \"controls\" be two points");
    }

    if (controls) {
        edge->is_curved = true;
        for (int i = 0; i < 2; i++) {
            HM_TRY(read_position(cJSON_GetArrayItem(controls, i), "each of \"controls\"", edge->controls[i], error));
        }
    }
    return hm_json_optional_flag(json, "one_way", &edge->is_one_way, error);
}

hm_status hm_graph_from_roadmap(const cJSON *roadmap, const hm_regions *closed, double margin, hm_graph *graph,
                                hm_error *error) {
    static const char *const names[] = {"vertices", "edges"};
    const cJSON *vertices = hm_json_member(roadmap, "vertices"), *edges = hm_json_member(roadmap, "edges");
    if (!cJSON_IsArray(vertices) || !cJSON_IsArray(edges) || cJSON_GetArraySize(vertices) > MOST_VERTICES) {
        return hm_fail_input(error, "a roadmap has the arrays \"vertices\", up to %d, and \"edges\"", MOST_VERTICES);
    }
    HM_TRY(hm_json_check_names(roadmap, names, HM_COUNT_OF(names), error));

    int number = 0;
    for (const cJSON *vertex = vertices->child; vertex; vertex = vertex->next) {
        number++;
        HM_TRY_AT(add_vertex(roadmap, vertex, graph, error), error, "vertex %d", number);
    }

    number = 0;
    for (const cJSON *json = edges->child; json && !graph->exhausted; json = json->next) {
        number++;
        hm_graph_edge edge = {0};
        HM_TRY_AT(read_edge(roadmap, json, &edge, error), error, "edge %d", number);
        HM_TRY_AT(hm_graph_add_edge(graph, &edge, closed, margin, error), error, "edge %d", number);
    }
    return hm_graph_finish(graph, error);
}
