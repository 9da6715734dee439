// Keeps the changed cells of both directions up to date, and hands them on to be clustered.
#include "host/analysis/change/detector.h"

#include "host/analysis/change/weighing.h"
#include "host/core/map/resample.h"

// A map's surfaces have fringes where its deviation exceeds the other's by this share of a voxel. Over a visit, noise
// marks voxels up to three deviations from a face.
static const double least_fringe = 0.125;

void hm_detector_clear(hm_detector *detector) {
    for (int kind = 0; kind < 2; kind++) {
        hm_map_destroy(detector->coarse_maps[kind].copy);
        hm_array_free(&detector->changed[kind].cells);
        hm_array_free(&detector->changed[kind].tolerances);
    }
    hm_map_destroy(detector->coarse_model.copy);
    hm_array_free(&detector->coverage.nodes);
    hm_array_free(&detector->tolerances.nodes);
    *detector = (hm_detector){.model = detector->model,
                              .map = detector->map,
                              .resolution = detector->resolution,
                              .follows_version2 = detector->follows_version2};
}

// Points the view at the source, or at a copy of it that is brought up to date at a coarser resolution.
static hm_status update_view(hm_compared_map *view, hm_context *context, const hm_map *source, double resolution,
                             double ratio, hm_error *error) {
    view->source = view->seen = source;
    if (source->resolution == resolution) {
        return HM_OK;
    }

    if (!view->copy) {
        HM_TRY(hm_map_new(resolution, &view->copy, error));
    }
    view->seen = view->copy;

    if (view->copied_revision != source->grid.revision) {
        HM_TRY(hm_map_resample(context, view->copy, source, view->copied_revision, ratio,
                               source->history.is_planar ? HM_LEVEL_SEEN : HM_CROSSING_PROOF, error));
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

    // Merging from the back needs no second array.
    hm_cell *cells = changed->cells.items;
    for (size_t added = fresh->count; added > 0;) {
        const size_t to = kept + added - 1;
        if (kept > 0 && cells[kept - 1].key > fresh->items[added - 1].key) {
            cells[to] = cells[--kept];
        } else {
            cells[to] = fresh->items[--added];
        }
    }
    return true;
}

typedef HM_ARRAY(hm_compared_node) compared_nodes;

// Adds to the stale nodes those whose tolerance has changed, and gives each its tolerance.
static bool list_nodes(const hm_detector *detector, const hm_grid *surfaces, hm_changed *changed, hm_node_list *stale,
                       compared_nodes *nodes) {
    const size_t known = changed->tolerances.count, count = surfaces->keys.count;
    if (!hm_array_reserve(nodes, count) || !hm_array_reserve(stale, count) ||
        !hm_array_resize(&changed->tolerances, count)) {
        return false;
    }

    const hm_tree model = hm_grid_tree(&detector->coarse_model.seen->grid);
    size_t next = 0;
    for (uint32_t node = 0; node < count; node++) {
        const int tolerance = hm_tolerance_at(&detector->tolerances, &model, surfaces->keys.items[node]);
        const bool is_stale = next < stale->count && stale->items[next] == node;
        next += is_stale;
        if (is_stale || node >= known || changed->tolerances.items[node] != tolerance) {
            nodes->items[nodes->count++] = (hm_compared_node){node, tolerance};
        }
        changed->tolerances.items[node] = (uint8_t)tolerance;
    }

    stale->count = nodes->count;
    for (size_t i = 0; i < nodes->count; i++) {
        stale->items[i] = nodes->items[i].node;
    }
    return true;
}

// A twin or a map from a file has no passes, and all of its faces, so the tolerance covers the fringes on those.
static bool has_fringes(const hm_map_pair *maps) {
    const double excess = maps->surface_scans->deviation - maps->empty_scans->deviation;
    return !maps->follows_version2 && maps->empty_scans->scans > 0 &&
           excess > least_fringe * maps->surfaces->resolution;
}

// A map from a file or a twin has no scans that could have seen through its surfaces.
static hm_change_rule rule_for(const hm_map_pair *maps) {
    const hm_history *scans = maps->surface_scans;
    return (hm_change_rule){.solid_level = hm_history_solid_level(scans),
                            .intact_level = hm_history_intact_level(scans),
                            .has_planar_surfaces = scans->is_planar,
                            .has_planar_empties = maps->empty_scans->is_planar,
                            .has_tripod_surfaces = hm_history_is_from_tripods(scans),
                            .has_fringes = has_fringes(maps)};
}

static bool same_rule(hm_change_rule a, hm_change_rule b) {
    return a.solid_level == b.solid_level && a.intact_level == b.intact_level &&
           a.has_planar_surfaces == b.has_planar_surfaces && a.has_planar_empties == b.has_planar_empties &&
           a.has_tripod_surfaces == b.has_tripod_surfaces && a.has_fringes == b.has_fringes;
}

static hm_status compare_stale_nodes(hm_detector *detector, hm_context *context, const hm_map_pair *maps,
                                     hm_node_list *stale, compared_nodes *nodes, hm_error *error) {
    hm_changed *changed = &detector->changed[maps->kind];
    const hm_grid *surfaces = &maps->surfaces->grid, *empties = &maps->empties->grid;

    const hm_change_rule rule = rule_for(maps);
    const hm_compared since = same_rule(rule, changed->rule) ? changed->compared : (hm_compared){0};
    changed->compared = (hm_compared){0}; // after a failure, all is compared again
    HM_TRY(hm_list_stale_nodes(surfaces, empties, since, stale, error));
    if (!list_nodes(detector, surfaces, changed, stale, nodes)) {
        return hm_fail_memory(error);
    }

    hm_cell_list fresh = {0};
    if (nodes->count > 0) {
        hm_backend *backend = hm_context_backend(context);
        HM_TRY(backend->operations->find_changes(backend, surfaces, empties, rule, nodes->items, nodes->count, &fresh,
                                                 error));
    }
    if (!replace_cells(changed, stale, &fresh)) {
        return hm_fail_memory(error);
    }

    detector->compared_nodes += nodes->count;
    changed->compared = (hm_compared){surfaces->revision, empties->revision};
    changed->rule = rule;
    return HM_OK;
}

static hm_status update_changed_cells(hm_detector *detector, hm_context *context, const hm_map_pair *maps,
                                      hm_error *error) {
    hm_node_list stale = {0};
    compared_nodes nodes = {0};
    const hm_status status = compare_stale_nodes(detector, context, maps, &stale, &nodes, error);
    hm_array_free(&stale);
    hm_array_free(&nodes);
    return status;
}

static hm_status adopt_rules(hm_detector *detector, const hm_rules *rules, double resolution, hm_error *error) {
    HM_TRY(hm_rules_check(rules, resolution, error));
    if (rules->ratios[0] != detector->rules.ratios[0] || rules->ratios[1] != detector->rules.ratios[1]) {
        hm_detector_clear(detector);
    }
    if (!hm_same_regions(rules, &detector->rules)) {
        detector->coverage.compared = (hm_compared){0};
    }

    detector->rules = *rules;
    detector->compared_nodes = 0;
    return HM_OK;
}

// The map as one kind of cluster reads it. The two share a copy where their ratios are the same.
static hm_compared_map *map_for(hm_detector *detector, int kind) {
    const bool shares = detector->rules.ratios[0] == detector->rules.ratios[1];
    return &detector->coarse_maps[shares ? HM_EXCEEDING : kind];
}

hm_status hm_detector_update(hm_detector *detector, hm_context *context, const hm_rules *rules, double share,
                             hm_differences *found, hm_error *error) {
    const double resolution = fmax(fmax(detector->model->resolution, detector->map->resolution), detector->resolution);
    HM_TRY(adopt_rules(detector, rules, resolution, error));
    HM_TRY(update_view(&detector->coarse_model, context, detector->model, resolution, 0, error));
    for (int kind = 0; kind < 2; kind++) {
        HM_TRY(update_view(map_for(detector, kind), context, detector->map, resolution, rules->ratios[kind], error));
    }

    const hm_map *model = detector->coarse_model.seen;
    int fixed = 0;
    if (rules->tolerance > 0) {
        fixed = hm_max((int)lround(rules->tolerance / resolution), 1);
    }
    HM_TRY(hm_tolerances_update(&detector->tolerances, context->pool, model, map_for(detector, HM_EXCEEDING)->seen,
                                fixed, error));

    found->resolution = resolution;
    found->tolerance = detector->tolerances.usual * resolution;
    found->list.count = found->voxels.count = found->intermittent.count = 0;

    const hm_map_pair both[2] = {{HM_IS_EXCEEDING, map_for(detector, HM_EXCEEDING)->seen, model,
                                  &detector->map->history, &detector->model->history, &detector->tolerances,
                                  detector->follows_version2},
                                 {HM_IS_MISSING, model, map_for(detector, HM_MISSING)->seen, &detector->model->history,
                                  &detector->map->history, &detector->tolerances, detector->follows_version2}};
    for (int kind = 0; kind < 2; kind++) {
        HM_TRY(update_changed_cells(detector, context, &both[kind], error));
        const hm_cell_list cells = {detector->changed[kind].cells.items, detector->changed[kind].cells.count};
        HM_TRY(hm_weigh_changes(context, &both[kind], &cells, rules, share, found, error));
    }

    hm_differences_sort(found);
    return HM_OK;
}

hm_overlay hm_detector_overlay(const hm_detector *detector) {
    if (!detector->model) {
        return (hm_overlay){0};
    }
    return (hm_overlay){detector->coarse_model.seen,
                        detector->coarse_maps[HM_EXCEEDING].seen,
                        &detector->rules,
                        &detector->tolerances,
                        hm_history_observing_rule(&detector->model->history),
                        hm_history_observing_rule(&detector->map->history)};
}
