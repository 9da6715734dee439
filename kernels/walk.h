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

// One axis of a ray that is being walked. Voxels count from the sensor's.
typedef struct hm_stride {
    int voxel, last;
    float inverse;
} hm_stride;

HM_KERNEL hm_stride hm_stride_along(float fraction, float ray) {
    const int last = hm_floor(ray + fraction);
    const hm_stride stride = {0, last, 1 / (last ? ray : 1)};
    return stride;
}

HM_KERNEL float hm_stride_exit(hm_stride stride, float fraction) {
    const float exit = ((float)(stride.voxel + (stride.last > 0)) - fraction) * stride.inverse;
    return stride.voxel == stride.last ? INFINITY : exit;
}

// Moves on by a voxel, unless it is in the last. Of two planes at one distance, the higher axis comes first.
HM_KERNEL void hm_stride_on(hm_stride strides[3], const float fraction[3]) {
    const float x = hm_stride_exit(strides[0], fraction[0]), y = hm_stride_exit(strides[1], fraction[1]),
                z = hm_stride_exit(strides[2], fraction[2]);
    const float first = hm_minf(x, hm_minf(y, z));
    const int crossed = z == first ? 2 : y == first ? 1 : 0;
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        strides[axis].voxel += axis == crossed ? hm_clamp(strides[axis].last - strides[axis].voxel, -1, 1) : 0;
    }
}

HM_KERNEL int hm_steps_left(const hm_stride strides[3]) {
    int left = 0;
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        left += hm_max(strides[axis].last - strides[axis].voxel, strides[axis].voxel - strides[axis].last);
    }
    return left;
}

// Marks the voxels that a point's ray passes. The brick in which it ends becomes an entry too, so that the table lists
// every brick that the scan touches.
HM_KERNEL bool hm_walk_point(const hm_scan_frame *frame, const hm_located_point *point, hm_marker *marker) {
    hm_stride strides[3];
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        strides[axis] = hm_stride_along(frame->fraction[axis], point->ray[axis]);
    }
    bool fits = true;
    for (int left = point->point_class > HM_POINT_CLIPPED ? -1 : hm_steps_left(strides); left >= 0 && fits; left--) {
        const int voxel[3] = {frame->voxel[0] + strides[0].voxel, frame->voxel[1] + strides[1].voxel,
                              frame->voxel[2] + strides[2].voxel};
        fits = hm_marker_visit(marker, voxel, left > 0);
        hm_stride_on(strides, frame->fraction);
    }
    return fits;
}

#endif
