// Exact ray walking with OctoMap's rule: a ray passes every voxel from the sensor's up to the one before its end.
#ifndef HM_KERNELS_WALK_H
#define HM_KERNELS_WALK_H

#include "kernels/marker.h"

// One axis of a ray that is being walked. Voxels count from the sensor's.
typedef struct hm_walk_axis {
    int voxel;     // that the walk is in
    int last;      // in which the ray ends
    float inverse; // of the ray's extent, or 1 where it stays in one slice
} hm_walk_axis;

// Begins one axis of a walk, given the sensor's position in its voxel and the ray's extent, both in voxels.
HM_KERNEL hm_walk_axis hm_walk_axis_begin(float fraction, float ray) {
    const int last = hm_floor(ray + fraction);
    const hm_walk_axis axis = {0, last, 1 / (last ? ray : 1)};
    return axis;
}

// The share of the ray at which it leaves its present slice on this axis, or infinity in the last slice.
HM_KERNEL float hm_walk_axis_exit(hm_walk_axis axis, float fraction) {
    const float exit = ((float)(axis.voxel + (axis.last > 0)) - fraction) * axis.inverse;
    return axis.voxel == axis.last ? INFINITY : exit;
}

// Moves on by a voxel, unless the walk is in the last. Of two planes at one distance, the higher axis comes first. It
// only selects between values, so that a loop over many rays vectorises.
HM_KERNEL void hm_walk_step(hm_walk_axis axes[3], const float fraction[3]) {
    const float x = hm_walk_axis_exit(axes[0], fraction[0]);
    const float y = hm_walk_axis_exit(axes[1], fraction[1]);
    const float z = hm_walk_axis_exit(axes[2], fraction[2]);

    const float first = hm_minf(x, hm_minf(y, z));
    const int unless_z = y == first ? 1 : 0;
    const int crossed = z == first ? 2 : unless_z;
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        axes[axis].voxel += axis == crossed ? hm_clamp(axes[axis].last - axes[axis].voxel, -1, 1) : 0;
    }
}

// The number of steps from a walk's present voxel to its last.
HM_KERNEL int hm_steps_left(const hm_walk_axis axes[3]) {
    int left = 0;
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        left += hm_max(axes[axis].last - axes[axis].voxel, axes[axis].voxel - axes[axis].last);
    }
    return left;
}

// Marks the voxels that a point's ray passes, if its class clears any. The brick in which it ends becomes an entry too,
// so that the table lists every brick that the scan touches. False where the table is too full.
HM_KERNEL bool hm_walk_point(const hm_scan_frame *frame, const hm_located_point *point, hm_marker *marker) {
    if (point->point_class > HM_POINT_CLIPPED) {
        return true;
    }

    hm_walk_axis axes[3];
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        axes[axis] = hm_walk_axis_begin(frame->fraction[axis], point->ray[axis]);
    }

    for (int left = hm_steps_left(axes); left >= 0; left--) {
        const int voxel[3] = {frame->voxel[0] + axes[0].voxel, frame->voxel[1] + axes[1].voxel,
                              frame->voxel[2] + axes[2].voxel};
        if (!hm_marker_visit(marker, voxel, left > 0)) {
            return false;
        }
        hm_walk_step(axes, frame->fraction);
    }
    return true;
}

#endif
