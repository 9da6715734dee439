// Exact ray walking with OctoMap's rule: a ray passes every voxel from the sensor's up to the one before its end.
#ifndef HM_KERNELS_WALK_H
#define HM_KERNELS_WALK_H

#include "kernels/hits.h"

// Voxels that are gathered for one word of a table, and stored when the walk leaves that word.
typedef struct hm_marker {
    const hm_hits *table;
    uint64_t brick, bits;
    uint32_t entry, added;
    int z;
} hm_marker;

HM_KERNEL hm_marker hm_marker_for(const hm_hits *table) {
    const hm_marker marker = {table, 0, 0, 0, 0, 0};
    return marker;
}

HM_KERNEL void hm_marker_flush(hm_marker *marker) {
    if (marker->bits) {
        hm_hits_mark_word(marker->table, marker->entry, marker->z, marker->bits);
    }
    marker->bits = 0;
}

// Makes the voxel's brick an entry, and with `marks` sets its bit. Offsets are from the anchor's corner. False where
// the table is too full.
HM_KERNEL bool hm_marker_visit(hm_marker *marker, const int voxel[3], bool marks) {
    const uint64_t brick =
        hm_pack_brick(hm_pack_node(voxel[0], voxel[1], voxel[2]), hm_slot_place(voxel[0], voxel[1], voxel[2]));
    if (brick != marker->brick || (voxel[2] & 7) != marker->z) {
        hm_marker_flush(marker);
        marker->entry = brick != marker->brick ? hm_hits_insert(marker->table, brick, &marker->added) : marker->entry;
        marker->brick = brick;
        marker->z = voxel[2] & 7;
    }
    if (marker->entry == HM_NO_HIT) {
        return false;
    }
    marker->bits |= (uint64_t)marks << ((voxel[0] & 7) | (voxel[1] & 7) << 3);
    return true;
}

// Marks the voxels that a point's ray passes. The brick in which it ends becomes an entry too, so that the table lists
// every brick that the scan touches. Of two planes at one distance, the higher axis comes first.
HM_KERNEL bool hm_walk_point(const hm_scan_frame *frame, const hm_located_point *point, hm_marker *marker) {
    if (point->fate > HM_POINT_CLIPPED) {
        return true;
    }
    int voxel[3], left[3];
    float inverse[3], exits[3];
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        voxel[axis] = frame->voxel[axis];
        left[axis] = hm_floor(point->ray[axis] + frame->fraction[axis]);
        inverse[axis] = left[axis] ? 1 / point->ray[axis] : 0;
        exits[axis] = left[axis] ? ((left[axis] > 0 ? 1.0F : 0.0F) - frame->fraction[axis]) * inverse[axis] : INFINITY;
    }
    while (left[0] | left[1] | left[2]) {
        if (!hm_marker_visit(marker, voxel, true)) {
            return false;
        }
        const float first = hm_minf(exits[0], hm_minf(exits[1], exits[2]));
        const int crossed = exits[2] == first ? 2 : exits[1] == first;
        HM_UNROLL
        for (int axis = 0; axis < 3; axis++) {
            if (axis == crossed) {
                const int step = left[axis] > 0 ? 1 : -1;
                voxel[axis] += step;
                left[axis] -= step;
                const float plane = (float)(voxel[axis] - frame->voxel[axis] + (step > 0));
                exits[axis] = left[axis] ? (plane - frame->fraction[axis]) * inverse[axis] : INFINITY;
            }
        }
    }
    return hm_marker_visit(marker, voxel, false);
}

#endif
