// Estimates the work that an edit would cause, without doing it.
#include "host/fleet/state/edit_limits.h"

#include "host/analysis/route/requests.h"
#include "host/analysis/world/judge.h"

// In metres. The graph of such a roadmap takes about 0.1 s and 40 MB, at its edit and for each route.
static const double longest_roadmap = 100e3;

// Judging so many voxels takes about a second.
static const double most_added_voxels = 1 << 25;

// NaN where the array is no [x, y].
static double distance_between(const cJSON *from, const cJSON *to) {
    double along[2];
    for (int axis = 0; axis < 2; axis++) {
        along[axis] =
            cJSON_GetNumberValue(cJSON_GetArrayItem(to, axis)) - cJSON_GetNumberValue(cJSON_GetArrayItem(from, axis));
    }
    return hypot(along[0], along[1]);
}

// Null where the edge names no vertex.
static const cJSON *position_of_end(const cJSON *roadmap, const cJSON *edge, const char *end) {
    uint32_t index = 0;
    if (hm_roadmap_vertex(roadmap, edge, end, &index, NULL) != HM_OK) {
        return NULL;
    }
    return hm_json_member(cJSON_GetArrayItem(hm_json_member(roadmap, "vertices"), (int)index), "position");
}

// Along its control points, which is never shorter than the curve. NaN for an edge that is not well formed.
static double edge_length(const cJSON *roadmap, const cJSON *edge) {
    const cJSON *last = position_of_end(roadmap, edge, "from"), *control = NULL;
    double length = 0;
    cJSON_ArrayForEach(control, hm_json_member(edge, "controls")) {
        length += distance_between(last, control);
        last = control;
    }
    return length + distance_between(last, position_of_end(roadmap, edge, "to"));
}

hm_status hm_check_roadmap_length(const cJSON *roadmap, hm_error *error) {
    const cJSON *edge = NULL;
    double total = 0;
    cJSON_ArrayForEach(edge, hm_json_member(roadmap, "edges")) {
        // The reader stops at such an edge, and names its fault.
        const double length = edge_length(roadmap, edge);
        if (isnan(length)) {
            break;
        }
        total += length;
    }

    if (total > longest_roadmap) {
        return hm_fail(
            error, HM_ERROR_LIMIT,
            "\"roadmap\": its edges are %.4g km long together, and a server takes %g km; are the positions in metres?",
            total / 1e3, longest_roadmap / 1e3);
    }
    return HM_OK;
}

hm_status hm_check_world_growth(const hm_hall_model *model, const hm_world *edited, hm_error *error) {
    if (!edited) {
        return HM_OK;
    }

    const double resolution = model->comparison.map->resolution;
    const double before = model->reference.world ? hm_judge_voxels(model->reference.world, resolution) : 0;
    const double added = hm_judge_voxels(edited, resolution) - before;
    if (added > most_added_voxels) {
        return hm_fail(error, HM_ERROR_LIMIT,
                       "the edit adds %.3g voxels to be judged, and one edit may add %.0f; check the nodes' units, or "
                       "put fewer at a time",
                       added, most_added_voxels);
    }
    return HM_OK;
}
