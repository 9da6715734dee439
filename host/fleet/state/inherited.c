// The change from version 1's rules to today's, and the findings that are inherited across it.
//
// Today's detector may see nothing where version 1 confirmed a finding, although nothing there has been put right. So
// version 1's detector goes on running for as long as such a finding is open.
#include "host/fleet/state/hall_state.h"

// Today's detector may draw a larger box around the same object, which is no growth to tell the technician of. A
// finding with anchors was growing already, and is left to be confirmed again.
static void settle_on_todays_difference(const hm_hall_state *watch, hm_finding *finding) {
    const hm_difference *match = hm_match_finding(&watch->comparison.found, finding);
    if (match && finding->anchor_count == 0) {
        hm_box_add(&finding->settled, match->cluster.min);
        hm_box_add(&finding->settled, match->cluster.max);
    }
}

static bool has_inherited_findings(const hm_hall_state *watch) {
    for (size_t i = 0; i < watch->findings.count; i++) {
        if (watch->findings.items[i].is_inherited && hm_is_open(&watch->findings.items[i])) {
            return true;
        }
    }
    return false;
}

hm_status hm_hall_state_leave_version1(hm_hall_state *watch, hm_error *error) {
    if (!watch->comparison.follows_version1) {
        return HM_OK;
    }

    watch->comparison.follows_version1 = false;
    for (size_t i = 0; i < watch->findings.count; i++) {
        hm_finding *finding = &watch->findings.items[i];
        finding->is_inherited = !watch->model.world && hm_needs_attention(finding);
    }
    if (!watch->model.map || !has_inherited_findings(watch)) {
        return HM_OK;
    }

    HM_TRY(hm_comparison_update(&watch->comparison, watch->context, &watch->rules, HM_KEEPING_SHARE, error));
    for (size_t i = 0; i < watch->findings.count; i++) {
        if (watch->findings.items[i].is_inherited) {
            settle_on_todays_difference(watch, &watch->findings.items[i]);
        }
    }
    return HM_OK;
}

static bool copy_difference(const hm_differences *source, const hm_difference *difference, hm_differences *target) {
    hm_difference copy = *difference;
    copy.first_voxel = target->voxels.count;
    if (!hm_array_resize(&target->voxels, copy.first_voxel + difference->cluster.voxels)) {
        return false;
    }

    memcpy(target->voxels.items + copy.first_voxel, hm_voxels_of(source, difference),
           difference->cluster.voxels * sizeof *target->voxels.items);
    return hm_array_push(&target->list, copy);
}

static bool keep_inherited(hm_hall_state *watch, const hm_differences *by_version1) {
    hm_differences *found = &watch->comparison.found;
    for (size_t i = 0; i < watch->findings.count; i++) {
        hm_finding *finding = &watch->findings.items[i];
        if (!finding->is_inherited || !hm_is_open(finding)) {
            continue;
        }

        const hm_difference *match = hm_match_finding(by_version1, finding);
        finding->version1_voxels = match ? (double)match->cluster.voxels : 0;
        if (match && !hm_match_finding(found, finding) && !copy_difference(by_version1, match, found)) {
            return false;
        }
    }
    return true;
}

hm_status hm_hall_state_add_inherited(hm_hall_state *watch, hm_error *error) {
    hm_comparison *comparison = &watch->comparison;
    if (comparison->follows_version1) {
        return HM_OK;
    }
    if (!watch->model.map || !has_inherited_findings(watch)) {
        hm_version1_detector_clear(&comparison->version1);
        return HM_OK;
    }

    hm_differences by_version1 = {0};
    hm_status status = hm_version1_detector_update(&comparison->version1, watch->context, watch->model.map, watch->map,
                                                   &watch->rules, HM_KEEPING_SHARE, &by_version1, error);
    if (status == HM_OK && !keep_inherited(watch, &by_version1)) {
        status = hm_fail_memory(error);
    }
    hm_differences_free(&by_version1);
    return status;
}
