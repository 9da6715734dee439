// Keeps the changed cells of both directions up to date, and hands them on to be clustered.
#include "host/change/detector.h"

#include "host/change/weighing.h"
#include "host/map/resample.h"

void hm_detector_clear(hm_detector *detector) {
    for (int kind = 0; kind < 2; kind++) {
        hm_map_destroy(detector->coarse_maps[kind].copy);
        hm_array_free(&detector->changed[kind].cells);
    }
    hm_map_destroy(detector->coarse_model.copy);
    hm_array_free(&detector->coverage.nodes);
    *detector = (hm_detector){.model = detector->model, .map = detector->map, .resolution = detector->resolution};
}

static hm_status follow(hm_compared_map *view, hm_context *context, const hm_map *source, double resolution,
                        double ratio, hm_error *error) {
    view->source = view->seen = source;
    if (source->resolution == resolution) {
        return HM_OK;
    }
    HM_TRY(view->copy ? HM_OK : hm_map_new(resolution, &view->copy, error));
    view->seen = view->copy;
    if (view->copied_revision != source->grid.revision) {
        HM_TRY(hm_map_resample(context, view->copy, source, view->copied_revision, ratio, error));
        view->copied_revision = source->grid.revision;
    }
    return HM_OK;
}

// Replaces the cells of the stale nodes by the fresh ones. All three lists are in ascending order.
static bool replace_cells(hm_changed *changed, const hm_node_list *stale, const hm_cell_list *fresh) {
    size_t kept = 0, next = 0;
    for (size_t i = 0; i < changed->cells.count; i++) {
        const uint32_t node = hm_cell_node(changed->cells.items[i].key);
        while (next < stale->count && stale->items[next] < node) {
            next++;
        }
        if (next == stale->count || stale->items[next] != node) {
            changed->cells.items[kept++] = changed->cells.items[i];
        }
    }
    changed->cells.count = kept;
    if (!hm_array_resize(&changed->cells, kept + fresh->count)) {
        return false;
    }
    hm_cell *cells = changed->cells.items;
    for (size_t added = fresh->count; added > 0;) {
        const size_t to = kept + added - 1;
        cells[to] =
            kept > 0 && cells[kept - 1].key > fresh->items[added - 1].key ? cells[--kept] : fresh->items[--added];
    }
    return true;
}

static hm_status refresh(hm_detector *detector, hm_context *context, const hm_sides *sides, hm_changed *changed,
                         hm_error *error) {
    const hm_grid *surfaces = &sides->surfaces->grid, *empties = &sides->empties->grid;
    hm_backend *backend = hm_context_backend(context);
    hm_node_list stale = {0};
    hm_cell_list fresh = {0};
    HM_TRY(hm_list_stale_nodes(surfaces, empties, changed->compared, &stale, error));
    hm_status status = stale.count == 0
                           ? HM_OK
                           : backend->operations->find_changes(backend, surfaces, empties, detector->tolerance,
                                                               stale.items, stale.count, &fresh, error);
    if (status == HM_OK && !replace_cells(changed, &stale, &fresh)) {
        status = hm_fail_memory(error);
    }
    detector->compared_nodes += stale.count;
    changed->compared = status == HM_OK ? (hm_compared){surfaces->revision, empties->revision} : changed->compared;
    hm_array_free(&stale);
    return status;
}

static hm_status adopt_rules(hm_detector *detector, const hm_rules *rules, double resolution, hm_error *error) {
    const double metres = hm_tolerance_for(rules, hm_map_deviation(detector->model), hm_map_deviation(detector->map));
    HM_TRY(hm_rules_check(rules, resolution, error));
    const int tolerance = (int)fmin(fmax(round(metres / resolution), 1), HM_MAX_TOLERANCE);
    if (tolerance != detector->tolerance || rules->ratios[0] != detector->rules.ratios[0] ||
        rules->ratios[1] != detector->rules.ratios[1]) {
        hm_detector_clear(detector);
    }
    if (!hm_same_regions(rules, &detector->rules)) {
        detector->coverage.compared = (hm_compared){0};
    }
    detector->rules = *rules;
    detector->tolerance = tolerance;
    detector->compared_nodes = 0;
    return HM_OK;
}

hm_status hm_detector_update(hm_detector *detector, hm_context *context, const hm_rules *rules, double share,
                             hm_differences *found, hm_error *error) {
    const double resolution = fmax(fmax(detector->model->resolution, detector->map->resolution), detector->resolution);
    HM_TRY(adopt_rules(detector, rules, resolution, error));
    HM_TRY(follow(&detector->coarse_model, context, detector->model, resolution, 0, error));
    found->resolution = resolution;
    found->tolerance = detector->tolerance * resolution;
    found->list.count = found->voxels.count = 0;
    for (int kind = 0; kind < 2; kind++) {
        const bool shares = kind == HM_MISSING && rules->ratios[0] == rules->ratios[1];
        hm_compared_map *map = &detector->coarse_maps[shares ? HM_EXCEEDING : kind];
        HM_TRY(follow(map, context, detector->map, resolution, rules->ratios[kind], error));
        const hm_compared_map *empty = kind == HM_EXCEEDING ? &detector->coarse_model : map;
        const hm_sides sides = {(hm_difference_kind)kind,
                                kind == HM_EXCEEDING ? map->seen : detector->coarse_model.seen, empty->seen,
                                &empty->source->history};
        hm_changed *changed = &detector->changed[kind];
        HM_TRY(refresh(detector, context, &sides, changed, error));
        HM_TRY(hm_weigh_changes(context, &sides, &(hm_cell_list){changed->cells.items, changed->cells.count}, rules,
                                share, found, error));
    }
    hm_differences_sort(found);
    return HM_OK;
}

hm_overlay hm_detector_overlay(const hm_detector *detector) {
    return (hm_overlay){detector->coarse_model.seen, detector->coarse_maps[HM_EXCEEDING].seen, &detector->rules,
                        detector->tolerance};
}
