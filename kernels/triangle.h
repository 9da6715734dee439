// The voxels that a triangle touches. It is cut into tiles of columns along the axis that it faces most, so that a
// floor and a bolt make work of like size.
#ifndef HM_KERNELS_TRIANGLE_H
#define HM_KERNELS_TRIANGLE_H

#include "kernels/marker.h"

// The columns along each side of a tile.
enum { HM_TRIANGLE_TILE = 8 };

// A square of columns through a triangle. The axes are rotated into u, v and w, so that the columns run along w.
typedef struct hm_triangle_tile {
    float corners[3][3]; // u, v and w of each corner, in voxels from the anchor's corner
    int32_t axis;        // the hall's axis that w is
    int32_t u, v;        // the first column
} hm_triangle_tile;

// Whether the triangle's projection onto two axes meets the unit square with this low corner. Their boxes are known to
// overlap, so only the normals of the three edges can be separating axes.
HM_KERNEL bool hm_projection_meets(const float corners[3][3], int first, int second, float low_first,
                                   float low_second) {
    bool meets = true;
    HM_UNROLL
    for (int edge = 0; edge < 3; edge++) {
        const float *from = corners[edge], *to = corners[(edge + 1) % 3], *other = corners[(edge + 2) % 3];
        const float a = from[second] - to[second], b = to[first] - from[first];

        // Along the edge's normal (a, b), the triangle reaches from 0 to its apex, and the square lies around its
        // middle.
        const float apex = a * (other[first] - from[first]) + b * (other[second] - from[second]);
        const float middle = a * (low_first + 0.5F - from[first]) + b * (low_second + 0.5F - from[second]);
        const float reach = 0.5F * (fabsf(a) + fabsf(b));
        meets = meets && middle + reach >= hm_minf(apex, 0) && middle - reach <= hm_maxf(apex, 0);
    }
    return meets;
}

// The voxels from `low` to `high` on one axis that a triangle's box reaches.
HM_KERNEL void hm_triangle_span(const float corners[3][3], int axis, int *low, int *high) {
    *low = hm_floor(hm_minf(corners[0][axis], hm_minf(corners[1][axis], corners[2][axis])));
    *high = hm_floor(hm_maxf(corners[0][axis], hm_maxf(corners[1][axis], corners[2][axis])));
}

// The cross product of a triangle's edges from its first corner. Its length is twice the area.
HM_KERNEL void hm_triangle_normal(const float corners[3][3], float normal[3]) {
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        const int a = (axis + 1) % 3, b = (axis + 2) % 3;
        normal[axis] = (corners[1][a] - corners[0][a]) * (corners[2][b] - corners[0][b]) -
                       (corners[1][b] - corners[0][b]) * (corners[2][a] - corners[0][a]);
    }
}

// The first, second or third value, for an index of 0, 1 or 2. Unlike indexing an array, it stays in a GPU's registers.
HM_KERNEL int hm_one_of(int index, int first, int second, int third) {
    const int later = index == 1 ? second : third;
    return index == 0 ? first : later;
}

// Marks the voxels of a tile that its triangle touches: those that the triangle's plane passes through and all three of
// its projections meet. False where the table is too full.
HM_KERNEL bool hm_mark_tile(const hm_triangle_tile *tile, hm_marker *marker) {
    int low[3], high[3];
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        hm_triangle_span(tile->corners, axis, &low[axis], &high[axis]);
    }

    // Within a column, the plane's w is up to `spread` from its value in the column's middle.
    float normal[3];
    hm_triangle_normal(tile->corners, normal);
    const float slope_u = -normal[0] / normal[2];
    const float slope_v = -normal[1] / normal[2];
    const float spread = 0.5F * (fabsf(slope_u) + fabsf(slope_v));

    for (int v = hm_max(tile->v, low[1]); v < tile->v + HM_TRIANGLE_TILE && v <= high[1]; v++) {
        for (int u = hm_max(tile->u, low[0]); u < tile->u + HM_TRIANGLE_TILE && u <= high[0]; u++) {
            if (!hm_projection_meets(tile->corners, 0, 1, (float)u, (float)v)) {
                continue;
            }

            const float middle = tile->corners[0][2] + slope_u * ((float)u + 0.5F - tile->corners[0][0]) +
                                 slope_v * ((float)v + 0.5F - tile->corners[0][1]);
            const int last_w = hm_min(hm_floor(middle + spread), high[2]);
            for (int w = hm_max(hm_floor(middle - spread), low[2]); w <= last_w; w++) {
                if (!hm_projection_meets(tile->corners, 1, 2, (float)v, (float)w) ||
                    !hm_projection_meets(tile->corners, 2, 0, (float)w, (float)u)) {
                    continue;
                }

                const int voxel[3] = {hm_one_of(tile->axis, w, v, u), hm_one_of(tile->axis, u, w, v),
                                      hm_one_of(tile->axis, v, u, w)};
                if (!hm_marker_visit(marker, voxel, true)) {
                    return false;
                }
            }
        }
    }
    return true;
}

#endif
