// Applies, stores and restores run-length encoded voxels.
#include "host/fleet/state/overwrite.h"

#include "base/number.h"
#include "kernels/edit.h"

int64_t hm_overwrite_volume(const hm_overwrite *overwrite) {
    return overwrite->size[0] * overwrite->size[1] * overwrite->size[2];
}

void hm_overwrite_voxel(const hm_overwrite *overwrite, int64_t index, int64_t voxel[3]) {
    voxel[0] = overwrite->corner[0] + index % overwrite->size[0];
    voxel[1] = overwrite->corner[1] + index / overwrite->size[0] % overwrite->size[1];
    voxel[2] = overwrite->corner[2] + index / overwrite->size[0] / overwrite->size[1];
}

static hm_status fail_out_of_range(hm_error *error) {
    return hm_fail_input(error, "a patch of the model is out of range");
}

static hm_status fill_run(const hm_overwrite *overwrite, int64_t first, const hm_voxel_run *run, hm_edit *edit,
                          hm_error *error) {
    for (int64_t index = first; index < first + run->length; index++) {
        int64_t low[3];
        hm_overwrite_voxel(overwrite, index, low);
        const int64_t high[3] = {low[0] + 1, low[1] + 1, low[2] + 1};
        HM_TRY(hm_edit_fill(edit, low, high, run->state, error));
    }
    return HM_OK;
}

hm_status hm_overwrite_apply(const hm_overwrite *overwrite, const hm_context *context, hm_map *map, hm_error *error) {
    for (int axis = 0; axis < 3; axis++) {
        if (fabs((double)overwrite->corner[axis]) * map->resolution > 2 * HM_MAX_COORDINATE) {
            return fail_out_of_range(error);
        }
    }

    hm_edit edit = hm_edit_begin(&map->grid, context->budget_bytes);
    hm_status status = HM_OK;
    int64_t first = 0;
    for (size_t i = 0; i < overwrite->runs.count && status == HM_OK; i++) {
        const hm_voxel_run *run = &overwrite->runs.items[i];
        if (run->state != HM_UNCHANGED_VOXELS) {
            status = fill_run(overwrite, first, run, &edit, error);
        }
        first += run->length;
    }
    hm_edit_finish(&edit);
    return status;
}

static bool add_triple(cJSON *json, const char *name, const int64_t values[3]) {
    const double numbers[3] = {(double)values[0], (double)values[1], (double)values[2]};
    return hm_json_add_numbers(json, name, numbers, 3);
}

static bool add_runs(const hm_overwrite *overwrite, cJSON *list) {
    bool added = list != NULL;
    for (size_t i = 0; i < overwrite->runs.count && added; i++) {
        const hm_voxel_run *run = &overwrite->runs.items[i];
        added = hm_json_add_number(list, NULL, (double)run->length) && hm_json_add_number(list, NULL, run->state);
    }
    return added;
}

cJSON *hm_overwrite_store(const hm_overwrite *overwrite) {
    cJSON *json = cJSON_CreateObject();
    const bool added = add_triple(json, "corner", overwrite->corner) && add_triple(json, "size", overwrite->size) &&
                       add_runs(overwrite, hm_json_add_array(json, "runs"));
    return hm_json_kept(json, added);
}

// The list has a length and then a state for each run.
static hm_status restore_runs(const cJSON *list, hm_overwrite *overwrite, hm_error *error) {
    int64_t voxels_left = hm_overwrite_volume(overwrite);
    for (const cJSON *item = cJSON_GetArrayItem(list, 0); item && item->next; item = item->next->next) {
        const double length = cJSON_GetNumberValue(item), state = cJSON_GetNumberValue(item->next);
        const bool is_valid_length = length >= 0 && length <= (double)voxels_left;
        const bool is_valid_state = (state >= 0 && state <= HM_VOXEL_BITS) || state == HM_UNCHANGED_VOXELS;
        if (!is_valid_length || !is_valid_state) {
            return hm_fail_input(error, "a patch of the model is damaged");
        }

        const hm_voxel_run run = {(int64_t)length, (uint32_t)state};
        HM_TRY_ALLOC(hm_array_push(&overwrite->runs, run), error);
        voxels_left -= run.length;
    }
    return HM_OK;
}

hm_status hm_overwrite_restore(const cJSON *json, hm_overwrite *overwrite, hm_error *error) {
    double corner[3], size[3];
    HM_TRY(hm_json_numbers(json, "corner", corner, 3, error));
    HM_TRY(hm_json_numbers(json, "size", size, 3, error));
    if (size[0] * size[1] * size[2] > HM_MAX_OVERWRITE_VOXELS) {
        return fail_out_of_range(error);
    }

    for (int axis = 0; axis < 3; axis++) {
        if (fabs(corner[axis]) > HM_MAX_WHOLE || size[axis] < 1 || size[axis] > HM_MAX_OVERWRITE_VOXELS) {
            return fail_out_of_range(error);
        }
        overwrite->corner[axis] = (int64_t)corner[axis];
        overwrite->size[axis] = (int64_t)size[axis];
    }
    return restore_runs(hm_json_member(json, "runs"), overwrite, error);
}
