// A roadmap's edges, straight or cubic Bezier curves, as chains of short steps.
#include "host/analysis/route/graph.h"

enum { MOST_VERTICES = 5000, CHORDS = 64 };

static const double spacing = 0.25, longest_edge = 2000;

typedef struct curve {
    double points[4][2];
} curve;

// Returns -1 where there is none.
static int index_of(const cJSON *roadmap, const cJSON *id) {
    const cJSON *vertex = NULL;
    int index = 0;
    cJSON_ArrayForEach(vertex, hm_json_member(roadmap, "vertices")) {
        if (cJSON_Compare(hm_json_member(vertex, "id"), id, true)) {
            return index;
        }
        index++;
    }
    return -1;
}

hm_status hm_roadmap_vertex(const cJSON *roadmap, const cJSON *json, const char *name, uint32_t *vertex,
                            hm_error *error) {
    const cJSON *id = hm_json_member(json, name);
    *vertex = (uint32_t)index_of(roadmap, id);
    if (*vertex != UINT32_MAX) {
        return HM_OK;
    }
    return cJSON_IsString(id) ? hm_fail_input(error, "\"%s\": no vertex has the id \"%.60s\"", name, id->valuestring)
                              : hm_fail_input(error, "\"%s\" must be the id of a vertex", name);
}

static hm_status read_place(const cJSON *array, const char *name, double at[2], hm_error *error) {
    for (int axis = 0; axis < 2; axis++) {
        at[axis] = cJSON_GetNumberValue(cJSON_GetArrayItem(array, axis));
    }
    return cJSON_IsArray(array) && cJSON_GetArraySize(array) == 2 && fabs(at[0]) <= HM_MAX_COORDINATE &&
                   fabs(at[1]) <= HM_MAX_COORDINATE
               ? HM_OK
               : hm_fail_input(error, "%s must be [x, y]", name);
}

static hm_status add_vertex(const cJSON *roadmap, const cJSON *vertex, hm_graph *graph, hm_error *error) {
    const cJSON *id = hm_json_member(vertex, "id");
    const char *text = NULL;
    double at[2];
    HM_TRY(cJSON_IsObject(vertex) ? hm_json_check_names(vertex, (const char *const[]){"id", "position"}, 2, error)
                                  : hm_fail_input(error, "it must be an object"));
    HM_TRY(cJSON_IsNumber(id) ? HM_OK : hm_json_text(vertex, "id", HM_MAX_NAME_BYTES, &text, error));
    HM_TRY(read_place(hm_json_member(vertex, "position"), "\"position\"", at, error));
    return index_of(roadmap, id) == (int)hm_graph_add_place(graph, at[0], at[1])
               ? HM_OK
               : hm_fail_input(error, "another has the same id");
}

static hm_point point_on(const curve *bezier, double t) {
    const double s = 1 - t, weights[4] = {s * s * s, 3 * s * s * t, 3 * s * t * t, t * t * t};
    hm_point point = {{0}};
    for (int i = 0; i < 8; i++) {
        point.at[i % 2] += weights[i / 2] * bezier->points[i / 2][i % 2];
    }
    return point;
}

static hm_status read_curve(const cJSON *roadmap, const cJSON *edge, const hm_graph *graph, uint32_t ends[2],
                            curve *bezier, hm_error *error) {
    const cJSON *controls = hm_json_member(edge, "controls");
    HM_TRY(cJSON_IsObject(edge)
               ? hm_json_check_names(edge, (const char *const[]){"from", "to", "controls", "one_way"}, 4, error)
               : hm_fail_input(error, "it must be an object"));
    HM_TRY(hm_roadmap_vertex(roadmap, edge, "from", &ends[0], error));
    HM_TRY(hm_roadmap_vertex(roadmap, edge, "to", &ends[1], error));
    if (ends[0] == ends[1] || (controls && cJSON_GetArraySize(controls) != 2)) {
        return hm_fail_input(error, "\"from\" and \"to\" must differ, and any \"controls\" be two points");
    }
    for (int i = 0; i < 8; i++) {
        const int point = i / 2;
        bezier->points[point][i % 2] =
            ((3 - point) * graph->places.items[ends[0]].at[i % 2] + point * graph->places.items[ends[1]].at[i % 2]) / 3;
    }
    for (int i = 0; i < 2 && controls; i++) {
        HM_TRY(read_place(cJSON_GetArrayItem(controls, i), "each of \"controls\"", bezier->points[1 + i], error));
    }
    return HM_OK;
}

typedef struct paver {
    hm_graph *graph;
    const hm_regions *closed;
    double margin;
} paver;

static bool is_closed(const paver *job, uint32_t place) {
    bool is = false;
    for (size_t i = 0; job->closed && i < job->closed->count && !job->graph->exhausted; i++) {
        const hm_box *box = &job->closed->boxes[i];
        const double *at = job->graph->places.items[place].at;
        is = is || hypot(fmax(fmax(box->min[0] - at[0], at[0] - box->max[0]), 0),
                         fmax(fmax(box->min[1] - at[1], at[1] - box->max[1]), 0)) < job->margin + spacing / 2;
    }
    return is;
}

static hm_status add_edge(const paver *job, const cJSON *roadmap, const cJSON *edge, hm_error *error) {
    uint32_t ends[2];
    curve bezier;
    bool is_one_way = false;
    HM_TRY(read_curve(roadmap, edge, job->graph, ends, &bezier, error));
    HM_TRY(hm_json_optional_flag(edge, "one_way", &is_one_way, error));
    double lengths[CHORDS + 1] = {0};
    for (int i = 0; i < CHORDS; i++) {
        lengths[i + 1] = lengths[i] + hm_distance(point_on(&bezier, (double)i / CHORDS).at,
                                                  point_on(&bezier, (i + 1.0) / CHORDS).at);
    }
    if (lengths[CHORDS] > longest_edge) {
        return hm_fail_input(error, "it is longer than %g m; are the positions in metres?", longest_edge);
    }
    const int steps = hm_max((int)ceil(lengths[CHORDS] / spacing - 1e-6), 1);
    uint32_t last = ends[0];
    for (int step = 1, chord = 0; step <= steps; step++) {
        const double length = lengths[CHORDS] * step / steps;
        while (chord + 1 < CHORDS && lengths[chord + 1] < length) {
            chord++;
        }
        const hm_point point = point_on(
            &bezier, (chord + (length - lengths[chord]) / fmax(lengths[chord + 1] - lengths[chord], 1e-12)) / CHORDS);
        const uint32_t next = step == steps ? ends[1] : hm_graph_add_place(job->graph, point.at[0], point.at[1]);
        if (!is_closed(job, next)) {
            hm_graph_add_step(job->graph, last, next);
        }
        if (!is_one_way && !is_closed(job, last)) {
            hm_graph_add_step(job->graph, next, last);
        }
        last = next;
    }
    return HM_OK;
}

hm_status hm_graph_from_roadmap(const cJSON *roadmap, const hm_regions *closed, double margin, hm_graph *graph,
                                hm_error *error) {
    const cJSON *vertices = hm_json_member(roadmap, "vertices"), *edges = hm_json_member(roadmap, "edges"),
                *item = NULL;
    if (!cJSON_IsArray(vertices) || !cJSON_IsArray(edges) || cJSON_GetArraySize(vertices) > MOST_VERTICES) {
        return hm_fail_input(error, "a roadmap has the arrays \"vertices\", up to %d, and \"edges\"", MOST_VERTICES);
    }
    HM_TRY(hm_json_check_names(roadmap, (const char *const[]){"vertices", "edges"}, 2, error));
    int number = 0;
    cJSON_ArrayForEach(item, vertices) {
        number++;
        HM_TRY_AT(add_vertex(roadmap, item, graph, error), error, "vertex %d", number);
    }
    number = 0;
    cJSON_ArrayForEach(item, edges) {
        number++;
        HM_TRY_AT(graph->exhausted ? HM_OK : add_edge(&(paver){graph, closed, margin}, roadmap, item, error), error,
                  "edge %d", number);
    }
    return hm_graph_finish(graph, error);
}
