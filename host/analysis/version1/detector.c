// Keeps the changed cells of both directions up to date, and hands them on to be clustered.
#include "host/analysis/version1/detector.h"

#include "host/core/map/resample.h"

// A voxel is compared with those in the next brick at most.
enum { MOST_TOLERANCE_VOXELS = 7 };
// The standard deviation of a map that came from a file, and so names no sensor.
static const double deviation_without_scans = 0.02;

void hm_version1_detector_clear(hm_version1_detector *detector) {
    for (int kind = 0; kind < 2; kind++) {
        hm_map_destroy(detector->maps[kind].copy);
        hm_array_free(&detector->changes[kind].cells);
    }
    hm_map_destroy(detector->model.copy);
    memset(detector, 0, sizeof *detector);
}

static double deviation_of(const hm_map *map) {
    return map->history.scans > 0 ? map->history.deviation : deviation_without_scans;
}

// The rules' own, or else two standard deviations of the worst sensors on both sides.
static int tolerance_in_voxels(const hm_rules *rules, const hm_map *model, const hm_map *map, double resolution) {
    const double metres = rules->tolerance > 0 ? rules->tolerance : 2 * hypot(deviation_of(model), deviation_of(map));
    return (int)fmin(fmax(round(metres / resolution), 1), MOST_TOLERANCE_VOXELS);
}

static hm_status update_view(hm_version1_view *view, hm_context *context, const hm_map *source, double resolution,
                             double ratio, hm_error *error) {
    view->seen = source;
    if (source->resolution == resolution) {
        return HM_OK;
    }

    if (!view->copy) {
        HM_TRY(hm_map_new(resolution, &view->copy, error));
    }
    view->seen = view->copy;
    if (view->copied_revision != source->grid.revision) {
        HM_TRY(hm_map_resample(context, view->copy, source, view->copied_revision, ratio, 0, error));
        view->copied_revision = source->grid.revision;
    }
    return HM_OK;
}

// Lists the cells of the stale nodes anew, and those of the other nodes as they were.
static bool merge_cells(const hm_version1_map_pair *sides, int tolerance, const hm_node_list *stale,
                        const hm_version1_cells *old, hm_version1_cells *merged) {
    size_t next_stale = 0, next_old = 0;
    bool fits = true;
    for (uint32_t node = 0; node < sides->surfaces.node_count && fits; node++) {
        const bool is_stale = next_stale < stale->count && stale->items[next_stale] == node;
        if (is_stale) {
            next_stale++;
            fits = hm_version1_find_cells(&sides->surfaces, &sides->empties, node, tolerance, merged);
        }
        for (; next_old < old->count && old->items[next_old].node == node && fits; next_old++) {
            fits = is_stale || hm_array_push(merged, old->items[next_old]);
        }
    }
    return fits;
}

static hm_status update_cells(hm_version1_changes *changes, const hm_version1_map_pair *sides, int tolerance,
                              const hm_grid *surfaces, const hm_grid *empties, hm_error *error) {
    hm_node_list stale = {0};
    HM_TRY(hm_list_stale_nodes(surfaces, empties, changes->compared, &stale, error));

    hm_version1_cells merged = {0};
    const bool fits = merge_cells(sides, tolerance, &stale, &changes->cells, &merged);
    hm_array_free(&stale);
    if (!fits) {
        hm_array_free(&merged);
        return hm_fail_memory(error);
    }

    hm_array_free(&changes->cells);
    *changes = (hm_version1_changes){merged, {surfaces->revision, empties->revision}};
    return HM_OK;
}

hm_status hm_version1_detector_update(hm_version1_detector *detector, hm_context *context, const hm_map *model,
                                      const hm_map *map, const hm_rules *rules, double share, hm_differences *found,
                                      hm_error *error) {
    const double resolution = fmax(model->resolution, map->resolution);
    HM_TRY(hm_rules_check(rules, resolution, error));

    const int tolerance = tolerance_in_voxels(rules, model, map, resolution);
    if (tolerance != detector->tolerance || rules->ratios[0] != detector->ratios[0] ||
        rules->ratios[1] != detector->ratios[1]) {
        hm_version1_detector_clear(detector);
        detector->tolerance = tolerance;
        memcpy(detector->ratios, rules->ratios, sizeof detector->ratios);
    }
    HM_TRY(update_view(&detector->model, context, model, resolution, 0, error));

    found->resolution = resolution;
    found->tolerance = tolerance * resolution;
    found->list.count = found->voxels.count = 0;
    for (int kind = 0; kind < 2; kind++) {
        hm_version1_view *view = &detector->maps[rules->ratios[0] == rules->ratios[1] ? HM_EXCEEDING : kind];
        HM_TRY(update_view(view, context, map, resolution, rules->ratios[kind], error));

        const bool is_exceeding = kind == HM_EXCEEDING;
        const hm_grid *surfaces = is_exceeding ? &view->seen->grid : &detector->model.seen->grid;
        const hm_grid *empties = is_exceeding ? &detector->model.seen->grid : &view->seen->grid;
        const hm_version1_map_pair sides = {(hm_difference_kind)kind, hm_grid_tree(surfaces), hm_grid_tree(empties),
                                            is_exceeding ? &model->history : &map->history};
        HM_TRY(update_cells(&detector->changes[kind], &sides, tolerance, surfaces, empties, error));
        if (!hm_version1_add_clusters(&sides, &detector->changes[kind].cells, rules, share, found)) {
            return hm_fail_memory(error);
        }
    }
    hm_differences_sort(found);
    return HM_OK;
}
