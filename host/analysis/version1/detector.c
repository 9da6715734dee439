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

// It is the rules' tolerance, or else two standard deviations of the worst sensors of both maps.
static int tolerance_in_voxels(const hm_rules *rules, const hm_map *model, const hm_map *map, double resolution) {
    const double metres = rules->tolerance > 0 ? rules->tolerance : 2 * hypot(deviation_of(model), deviation_of(map));
    return (int)fmin(fmax(round(metres / resolution), 1), MOST_TOLERANCE_VOXELS);
}

// Makes the view show the source at this resolution. The ratio is that of hm_map_resample.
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
static hm_status merge_cells(const hm_version1_map_pair *pair, int tolerance, const hm_node_list *stale,
                             const hm_version1_cells *old, hm_version1_cells *merged, hm_error *error) {
    size_t next_stale = 0, next_old = 0;
    for (uint32_t node = 0; node < pair->surfaces.node_count; node++) {
        const bool is_stale = next_stale < stale->count && stale->items[next_stale] == node;
        if (is_stale) {
            next_stale++;
            HM_TRY_ALLOC(hm_version1_find_cells(&pair->surfaces, &pair->empties, node, tolerance, merged), error);
        }

        for (; next_old < old->count && old->items[next_old].node == node; next_old++) {
            if (!is_stale) {
                HM_TRY_ALLOC(hm_array_push(merged, old->items[next_old]), error);
            }
        }
    }
    return HM_OK;
}

// After a failure the changes are as they were.
static hm_status update_cells(hm_version1_changes *changes, const hm_version1_map_pair *pair, int tolerance,
                              const hm_grid *surfaces, const hm_grid *empties, hm_error *error) {
    hm_node_list stale = {0};
    HM_TRY(hm_list_stale_nodes(surfaces, empties, changes->compared, &stale, error));

    hm_version1_cells merged = {0};
    const hm_status status = merge_cells(pair, tolerance, &stale, &changes->cells, &merged, error);
    hm_array_free(&stale);
    if (status != HM_OK) {
        hm_array_free(&merged);
        return status;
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

    // The cells that were kept hold only for the tolerance and the ratios with which they were found.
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
    found->list.count = 0;
    found->voxels.count = 0;

    for (int kind = 0; kind < 2; kind++) {
        // With equal ratios, both directions share one copy of the map.
        hm_version1_view *view = &detector->maps[rules->ratios[0] == rules->ratios[1] ? HM_EXCEEDING : kind];
        HM_TRY(update_view(view, context, map, resolution, rules->ratios[kind], error));

        // What is exceeding has its surface in the map, and what is missing has it in the model.
        const bool is_exceeding = kind == HM_EXCEEDING;
        const hm_grid *surfaces = is_exceeding ? &view->seen->grid : &detector->model.seen->grid;
        const hm_grid *empties = is_exceeding ? &detector->model.seen->grid : &view->seen->grid;
        const hm_version1_map_pair pair = {.kind = (hm_difference_kind)kind,
                                           .surfaces = hm_grid_tree(surfaces),
                                           .empties = hm_grid_tree(empties),
                                           .empty_history = is_exceeding ? &model->history : &map->history};
        HM_TRY(update_cells(&detector->changes[kind], &pair, tolerance, surfaces, empties, error));
        HM_TRY_ALLOC(hm_version1_add_clusters(&pair, &detector->changes[kind].cells, rules, share, found), error);
    }

    hm_differences_sort(found);
    return HM_OK;
}
