// What the scan that was last swept saw of single voxels, whether or not that changed them.
#ifndef HM_KERNELS_PROBE_H
#define HM_KERNELS_PROBE_H

#include "kernels/brick_table.h"
#include "kernels/clearing.h"

// What a scan observed of one voxel.
typedef enum hm_observation {
    HM_OBSERVATION_NONE,
    HM_OBSERVATION_HIT,
    HM_OBSERVATION_PASSED, // by rays that are too sparse to be proof
    HM_OBSERVATION_EMPTY,  // passed by rays that are dense enough to be proof, or passed and crossed
    HM_OBSERVATION_CROSSED // or pierced, but not passed
} hm_observation;

// A voxel to ask about, by its offsets from the corner of the scan's anchor. It is no more than two nodes beyond
// HM_MAX_REACH.
typedef struct hm_probe {
    int32_t offsets[3];
} hm_probe;

// Whether one voxel meets a test, as hm_layer_test judges it. The voxel is named by its offsets from the sensor's.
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

// What the scan observed of a voxel. `passes` is read only for a scan that clears by rays. The caller says whether the
// voxel was crossed, since each back end keeps its crossings in its own way.
HM_KERNEL hm_observation hm_probe_voxel(const hm_view *view, const hm_brick_table *hits, const hm_brick_table *passes,
                                        bool is_crossed, hm_probe probe) {
    const int *at = probe.offsets;
    if (hm_table_has_voxel(hits, at[0], at[1], at[2])) {
        return HM_OBSERVATION_HIT;
    }

    const int voxel[3] = {at[0] - view->frame.voxel[0], at[1] - view->frame.voxel[1], at[2] - view->frame.voxel[2]};
    const bool is_graded = hm_voxel_within(view->rule.squared_ranges[0], voxel[0], voxel[1], voxel[2]);
    bool is_passed = false;
    if (view->frame.clearing == HM_BY_RAYS) {
        is_passed = hm_table_has_voxel(passes, at[0], at[1], at[2]);
    } else if (view->frame.clearing == HM_BY_DEPTH) {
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
