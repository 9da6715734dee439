// Reading coordinates out of a caller's point records, which may have any layout and alignment.
#ifndef HM_KERNELS_POINT_RECORDS_H
#define HM_KERNELS_POINT_RECORDS_H

#include "hallmap/base.h"
#include "kernels/portable.h"

// One coordinate of a point.
HM_KERNEL float hm_point_coordinate(const hm_points *points, size_t index, int axis) {
    float value;
    memcpy(&value, (const char *)points->data + index * points->step + points->offsets[axis], sizeof value);
    return value;
}

// Whether the records are x y z triples of floats, with nothing between them.
static inline bool hm_points_are_packed(const hm_points *points) {
    return points->step == sizeof(float[3]) && points->offsets[0] == 0 && points->offsets[1] == sizeof(float) &&
           points->offsets[2] == 2 * sizeof(float);
}

// Copies `count` points from `first` on into x y z triples.
static inline void hm_copy_points(const hm_points *points, size_t first, size_t count, float *to) {
    const hm_points view = *points;
    if (hm_points_are_packed(&view) && count > 0) {
        memcpy(to, (const char *)view.data + sizeof(float[3]) * first, sizeof(float[3]) * count);
        return;
    }

    for (size_t i = 0; i < count; i++) {
        HM_UNROLL
        for (int axis = 0; axis < 3; axis++) {
            to[3 * i + (size_t)axis] = hm_point_coordinate(&view, first + i, axis);
        }
    }
}

// Gives `count` points from `first` on, at least one, as x y z triples: where they lie if they are stored so, and
// otherwise copied to `room`.
static inline const float *hm_view_points(const hm_points *points, size_t first, size_t count, float *room) {
    if (hm_points_are_packed(points) && (uintptr_t)points->data % sizeof(float) == 0) {
        return (const float *)points->data + 3 * first;
    }

    hm_copy_points(points, first, count, room);
    return room;
}

#endif
