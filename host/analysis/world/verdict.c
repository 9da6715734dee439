// Turns a node's verdict into differences.
#include "host/analysis/world/verdict.h"

static const hm_difference_kind no_difference = HM_DIFFERENCE_KINDS;

void hm_verdict_clear(hm_verdict *verdict) {
    for (int aspect = 0; aspect < HM_ASPECTS; aspect++) {
        hm_array_free(&verdict->evidence[aspect].voxels);
    }
    *verdict = (hm_verdict){.contents = HM_UNSTATED};
}

static hm_difference_kind volume_difference(const hm_verdict *verdict) {
    switch (verdict->status) {
    case HM_VOLUME_EXCEEDING:
        return HM_IS_EXCEEDING;
    case HM_VOLUME_MISSING:
        return HM_IS_MISSING;
    default:
        return no_difference;
    }
}

static hm_difference_kind place_difference(const hm_verdict *verdict, const hm_world_node *node) {
    switch (verdict->placement) {
    case HM_SHIFTED:
        return HM_IS_SHIFTED;
    case HM_OUTSIDE_AREA:
        return HM_IS_OUTSIDE_AREA;
    case HM_PLACE_VACANT:
        // A node whose volume is checked is reported missing by that check.
        return node->is_checked ? no_difference : HM_IS_MISSING;
    default:
        return no_difference;
    }
}

static hm_difference_kind contents_difference(const hm_verdict *verdict, const hm_world_node *node) {
    if (node->contents == HM_EMPTY && verdict->contents == HM_FILLED) {
        return HM_IS_FILLED;
    }
    if (node->contents == HM_FILLED && verdict->contents == HM_EMPTY) {
        return HM_IS_EMPTY;
    }
    return no_difference;
}

hm_status hm_verdict_add_differences(const hm_verdict *verdict, const hm_world_node *node, const hm_rules *rules,
                                     hm_differences *found, hm_error *error) {
    const hm_difference_kind kinds[HM_ASPECTS] = {[HM_ABOUT_VOLUME] = volume_difference(verdict),
                                                  [HM_ABOUT_PLACE] = place_difference(verdict, node),
                                                  [HM_ABOUT_CONTENTS] = contents_difference(verdict, node)};

    for (int aspect = 0; aspect < HM_ASPECTS; aspect++) {
        const hm_node_evidence *evidence = &verdict->evidence[aspect];
        if (evidence->exhausted) {
            return hm_fail_memory(error);
        }
        const size_t count = evidence->voxels.count;
        const double volume = (double)count * pow(found->resolution, 3);
        if (kinds[aspect] == no_difference || count == 0 || volume < rules->min_volume) {
            continue;
        }

        hm_difference difference = {.kind = kinds[aspect],
                                    .evidence = {.worth = evidence->worth, .needed = evidence->needed},
                                    .first_voxel = found->voxels.count,
                                    .object = node->name,
                                    .node = node->id};
        if (aspect == HM_ABOUT_PLACE) {
            memcpy(difference.cluster.displacement, verdict->offset, sizeof verdict->offset);
        }

        HM_TRY_ALLOC(hm_array_resize(&found->voxels, difference.first_voxel + count), error);
        memcpy(&found->voxels.items[difference.first_voxel], evidence->voxels.items, count * sizeof(hm_point));
        HM_TRY_ALLOC(hm_differences_add(found, difference), error);
    }
    return HM_OK;
}
