// What the scan that was last swept saw of single voxels, whether or not that changed them.
#ifndef HM_KERNELS_PROBE_H
#define HM_KERNELS_PROBE_H

#include "kernels/clearing.h"
#include "kernels/hits.h"

// Empty means passed by rays that are dense enough to be proof, or passed and crossed. Crossed means crossed or
// pierced, but not passed.
typedef enum hm_observation {
    HM_OBSERVATION_NONE,
    HM_OBSERVATION_HIT,
    HM_OBSERVATION_PASSED,
    HM_OBSERVATION_EMPTY,
    HM_OBSERVATION_CROSSED
} hm_observation;

// From the corner of the scan's anchor, and no more than two nodes beyond HM_MAX_REACH.
typedef struct hm_probe {
    int32_t offsets[3];
} hm_probe;

HM_KERNEL bool hm_table_has_voxel(const hm_hits *table, int x, int y, int z) {
    const uint32_t entry = hm_hits_find(table, hm_pack_brick(hm_pack_node(x, y, z), hm_slot_place(x, y, z)));
    return entry != HM_NO_HIT && table->masks[(size_t)entry * 8 + (size_t)(z & 7)] >> ((x & 7) | (y & 7) << 3) & 1;
}

// hm_layer_test for one voxel, which is named by its offsets from the sensor's.
HM_KERNEL bool hm_voxel_test(const hm_view *view, hm_depth_test test, const int voxel[3]) {
    const float offsets[3] = {hm_voxel_offset(&view->frame, 0, voxel[0]), hm_voxel_offset(&view->frame, 1, voxel[1]),
                              hm_voxel_offset(&view->frame, 2, voxel[2])};
    bool is_met = false;
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        const hm_slice slice = hm_slice_at(view, test, axis, voxel[axis]);
        is_met = is_met || hm_slice_passed(&slice, hm_slice_pyramid(&view->cube, test, &slice),
                                           offsets[hm_face_u(axis)], offsets[hm_face_v(axis)]);
    }
    return is_met;
}

HM_KERNEL hm_observation hm_probe_voxel(const hm_view *view, const hm_hits *hits, const hm_hits *passes,
                                        bool is_crossed, hm_probe probe) {
    const int *at = probe.offsets;
    if (hm_table_has_voxel(hits, at[0], at[1], at[2])) {
        return HM_OBSERVATION_HIT;
    }

    const int voxel[3] = {at[0] - view->frame.voxel[0], at[1] - view->frame.voxel[1], at[2] - view->frame.voxel[2]};
    const bool is_graded = hm_voxel_within(view->rule.squared_ranges[0], voxel[0], voxel[1], voxel[2]);
    bool is_passed = view->frame.way == HM_BY_RAYS && hm_table_has_voxel(passes, at[0], at[1], at[2]);
    if (view->frame.way == HM_BY_DEPTH) {
        is_passed = hm_voxel_test(view, HM_TEST_PASSED, voxel);
    }

    if (is_passed) {
        return is_graded || is_crossed ? HM_OBSERVATION_EMPTY : HM_OBSERVATION_PASSED;
    }
    if (is_crossed) {
        return view->rule.weights.crossing_passes ? HM_OBSERVATION_EMPTY : HM_OBSERVATION_CROSSED;
    }
    const bool is_pierced = view->rule.weights.pierces && is_graded && hm_voxel_test(view, HM_TEST_PIERCED, voxel);
    return is_pierced ? HM_OBSERVATION_CROSSED : HM_OBSERVATION_NONE;
}

#endif
