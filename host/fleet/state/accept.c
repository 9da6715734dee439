// Accepting a finding into a model that is a map. The model's file is never written, so the change is kept as a patch:
// the `corner` and `size` of a box of voxels, and `runs` of a count and a state, along x, then y, then z.
#include "host/fleet/state/hall_state.h"
#include "kernels/edit.h"

enum { MOST_PATCH_VOXELS = 1 << 26, UNCHANGED = 255 };

typedef struct patch {
    int64_t corner[3], size[3];
} patch;

static void voxel_at(const patch *box, int64_t index, int64_t voxel[3]) {
    voxel[0] = box->corner[0] + index % box->size[0];
    voxel[1] = box->corner[1] + index / box->size[0] % box->size[1];
    voxel[2] = box->corner[2] + index / box->size[0] / box->size[1];
}

// What the map cannot see is hidden by the object, or was a part of it, so the model no longer knows it either.
static uint32_t accepted_state(hm_difference_kind kind, uint32_t in_model, uint32_t in_map) {
    const uint32_t shown = kind == HM_IS_EXCEEDING ? HM_VOXEL_OCCUPIED : HM_VOXEL_FREE;
    const bool is_taken = in_map & shown || (in_map == 0 && !(in_model & shown));
    return is_taken && in_map != in_model ? in_map : UNCHANGED;
}

static bool belongs_to_another(const hm_hall_state *watch, const hm_finding *finding, const hm_difference *own,
                               const double point[3]) {
    const hm_differences *found = &watch->comparison.found;
    bool belongs = false;
    for (const hm_difference *other = found->list.items; other < hm_array_end(&found->list) && !belongs; other++) {
        const hm_box bounds = hm_cluster_bounds(&other->cluster);
        belongs = other != own && other->kind == finding->kind && hm_box_holds(&bounds, point, 0) &&
                  !(own && hm_box_holds(&bounds, own->cluster.centroid, 0));
    }
    return belongs;
}

static bool add_runs(const hm_hall_state *watch, const hm_finding *finding, const patch *box, cJSON *runs) {
    const hm_map *model = watch->model.map, *map = hm_comparison_overlay(&watch->comparison).map;
    const hm_difference *own = hm_match_finding(&watch->comparison.found, finding);
    const int64_t voxels = box->size[0] * box->size[1] * box->size[2];
    uint32_t running = UNCHANGED;
    bool added = runs != NULL;
    for (int64_t index = 0, length = 0; index <= voxels && added; index++, length++) {
        int64_t voxel[3];
        voxel_at(box, index, voxel);
        const double point[3] = {((double)voxel[0] + 0.5) * model->resolution,
                                 ((double)voxel[1] + 0.5) * model->resolution,
                                 ((double)voxel[2] + 0.5) * model->resolution};
        uint32_t state = index < voxels
                             ? accepted_state(finding->kind, hm_map_voxel(model, point), hm_map_voxel(map, point))
                             : UNCHANGED;
        state = state != UNCHANGED && belongs_to_another(watch, finding, own, point) ? UNCHANGED : state;
        if (state != running) {
            added = hm_json_add_number(runs, NULL, (double)length) && hm_json_add_number(runs, NULL, running);
            running = state;
            length = 0;
        }
    }
    return added;
}

hm_status hm_hall_state_accept_voxels(hm_hall_state *watch, const hm_finding *finding, bool applies, hm_error *error) {
    const double edge = watch->model.map->resolution,
                 rim = watch->comparison.found.tolerance + 2 * watch->comparison.found.resolution;
    patch box;
    double corner[3], size[3];
    for (int axis = 0; axis < 3; axis++) {
        corner[axis] = floor((finding->bounds.min[axis] - rim) / edge);
        size[axis] = ceil((finding->bounds.max[axis] + rim) / edge) - corner[axis];
        box.corner[axis] = (int64_t)corner[axis];
        box.size[axis] = (int64_t)size[axis];
    }
    if (size[0] * size[1] * size[2] > MOST_PATCH_VOXELS) {
        return hm_fail(error, HM_ERROR_LIMIT, "it spans more than %d voxels; make a snapshot the new model instead",
                       MOST_PATCH_VOXELS);
    }
    if (!applies) {
        return HM_OK;
    }
    cJSON *json = cJSON_CreateObject();
    json = hm_json_kept(json, hm_json_add_numbers(json, "corner", corner, 3) &&
                                  hm_json_add_numbers(json, "size", size, 3) &&
                                  add_runs(watch, finding, &box, hm_json_add_array(json, "runs")));
    HM_TRY(hm_json_add(watch->patches, NULL, json) ? hm_hall_state_apply_patch(watch, json, error)
                                                   : hm_fail_memory(error));
    cJSON *delta = cJSON_CreateObject();
    return hm_hall_state_add_delta(watch, "voxels",
                                   hm_json_kept(delta, hm_json_add_box(delta, "box", &finding->bounds)))
               ? HM_OK
               : hm_fail_memory(error);
}

static hm_status fill_runs(hm_edit *edit, const patch *box, const cJSON *runs, hm_error *error) {
    int64_t index = 0;
    for (const cJSON *run = runs ? runs->child : NULL; run && run->next; run = run->next->next) {
        const double length = cJSON_GetNumberValue(run), state = cJSON_GetNumberValue(run->next);
        if (!(length >= 0 && length <= (double)(box->size[0] * box->size[1] * box->size[2] - index) && state >= 0 &&
              (state <= HM_VOXEL_BITS || state == UNCHANGED))) {
            return hm_fail_input(error, "a patch of the model is damaged");
        }
        const int64_t end = index + (int64_t)length;
        for (; index < end && state != UNCHANGED; index++) {
            int64_t low[3];
            voxel_at(box, index, low);
            HM_TRY(hm_edit_fill(edit, low, (const int64_t[3]){low[0] + 1, low[1] + 1, low[2] + 1}, (uint32_t)state,
                                error));
        }
        index = end;
    }
    return HM_OK;
}

hm_status hm_hall_state_apply_patch(hm_hall_state *watch, const cJSON *json, hm_error *error) {
    double corner[3], size[3];
    HM_TRY(hm_json_numbers(json, "corner", corner, 3, error));
    HM_TRY(hm_json_numbers(json, "size", size, 3, error));
    patch box;
    for (int axis = 0; axis < 3; axis++) {
        if (fabs(corner[axis]) * watch->model.map->resolution > 2 * HM_MAX_COORDINATE || size[axis] < 1 ||
            size[0] * size[1] * size[2] > MOST_PATCH_VOXELS || size[axis] > MOST_PATCH_VOXELS) {
            return hm_fail_input(error, "a patch of the model is out of range");
        }
        box.corner[axis] = (int64_t)corner[axis];
        box.size[axis] = (int64_t)size[axis];
    }
    hm_edit edit = hm_edit_begin(&watch->model.map->grid, watch->context->budget_bytes);
    const hm_status status = fill_runs(&edit, &box, hm_json_member(json, "runs"), error);
    hm_edit_finish(&edit);
    return status;
}
