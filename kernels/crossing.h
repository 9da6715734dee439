// The voxels that a real ray crossed: one in each slice of the lattice across the axis along which the ray is longest.
//
// So a ray that only cuts a voxel's corner does not count. All is in integers, and a part of a span has the very voxels
// that the whole has there.
#ifndef HM_KERNELS_CROSSING_H
#define HM_KERNELS_CROSSING_H

#include "kernels/point.h"

// A span's coordinates are fixed-point numbers with this many bits after the point.
enum { HM_SPAN_FRACTION_BITS = 16 };

// A stretch of a ray, in voxels from the corner of the scan's anchor.
typedef struct hm_ray_span {
    int32_t at[3];   // in the middle of its first slice, in fixed point
    int32_t step[3]; // to the next slice, in fixed point: one voxel along its longest axis, and no more along others
    int32_t slices;  // it has one voxel in each
} hm_ray_span;

// The span of a ray from the sensor, between two shares of its length. The ray is in voxels and not zero. The span may
// have no slices.
HM_KERNEL hm_ray_span hm_span_of_ray(const hm_scan_frame *frame, const float ray[3], float from, float to) {
    // Slice i has its middle at a distance of i + first_middle along the ray's longest axis.
    float length = 0, first_middle = 0;
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        const float middle = copysignf(1, ray[axis]) * (0.5F - frame->fraction[axis]);
        first_middle = fabsf(ray[axis]) > length ? middle : first_middle;
        length = hm_maxf(fabsf(ray[axis]), length);
    }
    const int first = hm_floor(length * from - first_middle) + 1;
    const int last = hm_floor(length * to - first_middle);

    const float unit = (float)(1 << HM_SPAN_FRACTION_BITS);
    const float distance = (float)first + first_middle;
    hm_ray_span span;
    span.slices = last - first + 1;
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        const float slope = ray[axis] / length;
        span.at[axis] = hm_floor((slope * distance + frame->fraction[axis]) * unit) +
                        frame->voxel[axis] * (1 << HM_SPAN_FRACTION_BITS);
        span.step[axis] = hm_floor(slope * unit + 0.5F);
    }
    return span;
}

// The coordinate on one axis of a span's voxel in one of its slices, from the corner of the scan's anchor.
HM_KERNEL int hm_span_voxel(const hm_ray_span *span, int slice, int axis) {
    return (span->at[axis] + slice * span->step[axis]) >> HM_SPAN_FRACTION_BITS;
}

#endif
