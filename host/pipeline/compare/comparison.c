// Chooses the way of comparing that suits the kind of model.
#include "host/pipeline/compare/comparison.h"

#include "host/analysis/moves/moves.h"

void hm_comparison_clear(hm_comparison *comparison) {
    hm_detector_clear(&comparison->detector);
    hm_version1_detector_clear(&comparison->version1);
    hm_judge_clear(&comparison->judge);
    hm_differences_free(&comparison->found);
}

// Whether what was worked out for a world model under one set of rules still holds under the other.
static bool same_for_world(const hm_rules *a, const hm_rules *b) {
    return a->min_voxels == b->min_voxels && a->ratios[HM_EXCEEDING] == b->ratios[HM_EXCEEDING] &&
           a->ratios[HM_MISSING] == b->ratios[HM_MISSING] && hm_same_regions(a, b);
}

static hm_status compare_with_world(hm_comparison *comparison, const hm_rules *rules, hm_error *error) {
    if (!same_for_world(rules, &comparison->judged_rules)) {
        hm_judge_clear(&comparison->judge);
    }
    comparison->judged_rules = *rules;

    comparison->judge.world = comparison->model->world;
    comparison->judge.map = comparison->map;
    return hm_judge_update(&comparison->judge, rules, &comparison->found, error);
}

static hm_status compare_maps(hm_comparison *comparison, hm_context *context, const hm_rules *rules, double share,
                              hm_error *error) {
    comparison->detector.model = comparison->model->map;
    comparison->detector.map = comparison->map;
    HM_TRY(hm_detector_update(&comparison->detector, context, rules, share, &comparison->found, error));
    if (share < 1) {
        return HM_OK;
    }

    const hm_overlay overlay = hm_detector_overlay(&comparison->detector);
    HM_TRY(hm_complete_moves(&comparison->found, overlay.model, overlay.map, rules, error));
    comparison->linked = comparison->found.list.count;
    return HM_OK;
}

hm_status hm_comparison_update(hm_comparison *comparison, hm_context *context, const hm_rules *rules, double share,
                               hm_error *error) {
    comparison->linked = 0;
    if (!comparison->model->map) {
        return compare_with_world(comparison, rules, error);
    }
    if (comparison->follows_version1) {
        return hm_version1_detector_update(&comparison->version1, context, comparison->model->map, comparison->map,
                                           rules, share, &comparison->found, error);
    }
    return compare_maps(comparison, context, rules, share, error);
}

hm_overlay hm_comparison_overlay(const hm_comparison *comparison) {
    if (comparison->follows_version1) {
        return (hm_overlay){.model = comparison->version1.model.seen,
                            .map = comparison->version1.maps[HM_EXCEEDING].seen};
    }
    return hm_detector_overlay(&comparison->detector);
}

hm_status hm_comparison_explain(hm_comparison *comparison, hm_error *error) {
    if (!hm_comparison_has_moves(comparison)) {
        const hm_overlay overlay = hm_comparison_overlay(comparison);
        const hm_map *model = comparison->model->world ? NULL : overlay.model;
        HM_TRY(hm_link_moves(&comparison->found, model, overlay.map, error));
        comparison->linked = comparison->found.list.count;
    }

    hm_model_name(comparison->model, &comparison->found);
    return HM_OK;
}
