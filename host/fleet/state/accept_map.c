// Accepting a finding into a model that is a map: the voxels around it take their states from the hall's map.
#include "host/fleet/state/accept.h"

// The box reaches beyond the finding's bounds by the comparison's tolerance and this many of its voxels.
static const double rim_voxels = 2;

typedef struct acceptance {
    const hm_map *model, *map;
    const hm_differences *found;
    const hm_finding *finding;
    const hm_difference *match; // the finding's own difference; may be null
} acceptance;

static uint32_t accepted_state(hm_difference_kind kind, uint32_t in_model, uint32_t in_map) {
    const uint32_t shown = kind == HM_IS_EXCEEDING ? HM_VOXEL_OCCUPIED : HM_VOXEL_FREE;
    const bool shows_change = (in_map & shown) != 0;

    // What the map cannot see is hidden by the object, or was a part of it, so the model no longer knows it either.
    const bool is_hidden = in_map == 0 && !(in_model & shown);
    return (shows_change || is_hidden) && in_map != in_model ? in_map : HM_UNCHANGED_VOXELS;
}

// Whether a point is in the bounds of another difference of the same kind. One that surrounds the finding does not
// count.
static bool belongs_to_another(const acceptance *accepting, const double point[3]) {
    const hm_difference *match = accepting->match;
    for (size_t i = 0; i < accepting->found->list.count; i++) {
        const hm_difference *other = &accepting->found->list.items[i];
        if (other == match || other->kind != accepting->finding->kind) {
            continue;
        }

        const hm_box bounds = hm_cluster_bounds(&other->cluster);
        const bool surrounds_finding = match && hm_box_holds(&bounds, match->cluster.centroid, 0);
        if (hm_box_holds(&bounds, point, 0) && !surrounds_finding) {
            return true;
        }
    }
    return false;
}

static uint32_t new_state_of(const acceptance *accepting, const int64_t voxel[3]) {
    double middle[3];
    for (int axis = 0; axis < 3; axis++) {
        middle[axis] = ((double)voxel[axis] + 0.5) * accepting->model->resolution;
    }

    const uint32_t state = accepted_state(accepting->finding->kind, hm_map_voxel(accepting->model, middle),
                                          hm_map_voxel(accepting->map, middle));
    if (state != HM_UNCHANGED_VOXELS && belongs_to_another(accepting, middle)) {
        return HM_UNCHANGED_VOXELS;
    }
    return state;
}

static hm_status encode_runs(const acceptance *accepting, hm_overwrite *overwrite, hm_error *error) {
    const int64_t volume = hm_overwrite_volume(overwrite);
    hm_voxel_run run = {0, HM_UNCHANGED_VOXELS};
    for (int64_t index = 0; index < volume; index++) {
        int64_t voxel[3];
        hm_overwrite_voxel(overwrite, index, voxel);

        const uint32_t state = new_state_of(accepting, voxel);
        if (state != run.state) {
            HM_TRY_ALLOC(hm_array_push(&overwrite->runs, run), error);
            run = (hm_voxel_run){0, state};
        }
        run.length++;
    }

    if (run.state != HM_UNCHANGED_VOXELS) {
        HM_TRY_ALLOC(hm_array_push(&overwrite->runs, run), error);
    }
    return HM_OK;
}

hm_status hm_accept_into_map(const hm_hall_model *model, const hm_finding *finding, hm_overwrite *overwrite,
                             hm_error *error) {
    const hm_differences *found = &model->comparison.found;
    const double edge = model->reference.map->resolution;
    const double rim = found->tolerance + rim_voxels * found->resolution;
    double size[3];
    for (int axis = 0; axis < 3; axis++) {
        const double corner = floor((finding->bounds.min[axis] - rim) / edge);
        size[axis] = ceil((finding->bounds.max[axis] + rim) / edge) - corner;
        overwrite->corner[axis] = (int64_t)corner;
        overwrite->size[axis] = (int64_t)size[axis];
    }
    if (size[0] * size[1] * size[2] > HM_MAX_OVERWRITE_VOXELS) {
        return hm_fail(error, HM_ERROR_LIMIT, "it spans more than %d voxels; make a snapshot the new model instead",
                       HM_MAX_OVERWRITE_VOXELS);
    }

    const acceptance accepting = {.model = model->reference.map,
                                  .map = hm_comparison_overlay(&model->comparison).map,
                                  .found = found,
                                  .finding = finding,
                                  .match = hm_match_finding(found, finding)};
    return encode_runs(&accepting, overwrite, error);
}
