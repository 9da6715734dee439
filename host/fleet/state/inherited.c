// Marks the inherited findings, and keeps them open with version 1's detector.
#include "host/fleet/state/inherited.h"

static bool is_open_and_inherited(const hm_finding *finding) {
    return finding->is_inherited && hm_is_open(finding);
}

static bool needs_version1_detector(const hm_hall_model *model, const hm_findings *findings) {
    if (!model->reference.map) {
        return false;
    }

    for (size_t i = 0; i < findings->list.count; i++) {
        if (is_open_and_inherited(&findings->list.items[i])) {
            return true;
        }
    }
    return false;
}

// Today's detector may draw a larger box around the same object, which is no growth to tell the technician of. A
// finding with anchors was growing already, and is left to be confirmed again.
static void settle_on_todays_difference(const hm_differences *found, hm_finding *finding) {
    const hm_difference *match = hm_match_finding(found, finding);
    if (match && finding->anchor_count == 0) {
        hm_box_add(&finding->settled, match->cluster.min);
        hm_box_add(&finding->settled, match->cluster.max);
    }
}

hm_status hm_leave_version1(hm_context *context, hm_hall_model *model, hm_findings *findings, hm_error *error) {
    if (!model->comparison.follows_version1) {
        return HM_OK;
    }

    model->comparison.follows_version1 = false;
    for (size_t i = 0; i < findings->list.count; i++) {
        hm_finding *finding = &findings->list.items[i];
        finding->is_inherited = !model->reference.world && hm_needs_attention(finding);
    }
    if (!needs_version1_detector(model, findings)) {
        return HM_OK;
    }

    HM_TRY(hm_comparison_update(&model->comparison, context, &model->rules, HM_KEEPING_SHARE, error));
    for (size_t i = 0; i < findings->list.count; i++) {
        if (findings->list.items[i].is_inherited) {
            settle_on_todays_difference(&model->comparison.found, &findings->list.items[i]);
        }
    }
    return HM_OK;
}

static hm_status copy_difference(const hm_differences *source, const hm_difference *difference, hm_differences *target,
                                 hm_error *error) {
    hm_difference copy = *difference;
    copy.first_voxel = target->voxels.count;
    HM_TRY_ALLOC(hm_array_resize(&target->voxels, copy.first_voxel + difference->cluster.voxels), error);

    memcpy(target->voxels.items + copy.first_voxel, hm_voxels_of(source, difference),
           difference->cluster.voxels * sizeof *target->voxels.items);
    HM_TRY_ALLOC(hm_array_push(&target->list, copy), error);
    return HM_OK;
}

static hm_status keep_inherited(hm_findings *findings, const hm_differences *by_version1, hm_differences *found,
                                hm_error *error) {
    for (size_t i = 0; i < findings->list.count; i++) {
        hm_finding *finding = &findings->list.items[i];
        if (!is_open_and_inherited(finding)) {
            continue;
        }

        const hm_difference *match = hm_match_finding(by_version1, finding);
        finding->version1_voxels = match ? (double)match->cluster.voxels : 0;
        if (match && !hm_match_finding(found, finding)) {
            HM_TRY(copy_difference(by_version1, match, found, error));
        }
    }
    return HM_OK;
}

hm_status hm_add_inherited_differences(hm_context *context, hm_hall_model *model, hm_findings *findings,
                                       hm_error *error) {
    hm_comparison *comparison = &model->comparison;
    if (comparison->follows_version1) {
        return HM_OK;
    }
    if (!needs_version1_detector(model, findings)) {
        hm_version1_detector_clear(&comparison->version1);
        return HM_OK;
    }

    hm_differences by_version1 = {0};
    hm_status status =
        hm_version1_detector_update(&comparison->version1, context, model->reference.map, comparison->map,
                                    &model->rules, HM_KEEPING_SHARE, &by_version1, error);
    if (status == HM_OK) {
        status = keep_inherited(findings, &by_version1, &comparison->found, error);
    }
    hm_differences_free(&by_version1);
    return status;
}
