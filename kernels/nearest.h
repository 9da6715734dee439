// The nearest surface to a point: among triangles in a bounding volume hierarchy (BVH), or among surfels in a hash
// table. Lengths are in metres.
#ifndef HM_KERNELS_NEAREST_H
#define HM_KERNELS_NEAREST_H

#include "kernels/portable.h"

// A triangle, prepared for distance queries.
typedef struct hm_bvh_triangle {
    float corner[3];
    float sides[2][3]; // from that corner to the other two
    float normal[3];   // of length 1, and outwards unless it is two-sided
    int32_t is_two_sided;
} hm_bvh_triangle;

// A node of a flattened BVH. The nodes lie in depth-first order, so a search needs no stack.
typedef struct hm_flat_bvh_node {
    float min[3], max[3];  // its box
    uint32_t after;        // the first node that is not under it
    uint32_t first, count; // of a leaf's triangles; an inner node has a count of 0
} hm_flat_bvh_node;

enum {
    HM_SURFEL_LEVELS = 5,
    HM_SURFEL_LEVELS_TRIED = 3,                      // for one point: its level, and the next two
    HM_SURFEL_AXIS_BITS = 20,                        // of a cell's biased index on one axis, in a key
    HM_SURFEL_REACH = 1 << (HM_SURFEL_AXIS_BITS - 1) // in cells from the origin
};

// The plane through the points in a cell. Each level's cells are twice as long as the last's.
typedef struct hm_surfel {
    uint64_t key; // hm_surfel_key, or 0 in an empty entry
    float centre[3], normal[3];
    float variance; // across the plane; negative where the points are no plane
    uint32_t row;   // where the host keeps the cell's sums; kernels do not read it
} hm_surfel;

// The surfaces that points are matched to: a BVH of triangles, or else surfels. The arrays are borrowed.
typedef struct hm_surfaces {
    const hm_flat_bvh_node *bvh_nodes;
    const hm_bvh_triangle *triangles;
    const hm_surfel *surfels; // null for a BVH; otherwise a hash table that is at most half full
    uint32_t bvh_node_count, triangle_count;
    uint32_t surfel_count; // the table's entries, which are a power of two
    float cells_per_metre; // of the surfels on level 0
} hm_surfaces;

// The nearest surface that a search has found so far.
typedef struct hm_match {
    float normal[3];
    float offset;   // of the point from the surface, along that normal
    float variance; // of a surfel's points across its plane
    float squared;  // the square of the distance; before the search, that of the farthest distance that counts
    bool is_found;
} hm_match;

// The shortest vector from a shape to a point.
typedef struct hm_separation {
    float vector[3];
    float squared; // its length's square
} hm_separation;

// Keeps the separation of a point from a segment if it is the shorter. The point is at `from` from the segment's start.
HM_KERNEL void hm_try_segment(const float from[3], const float along[3], hm_separation *nearest) {
    const float share = hm_clampf(hm_dotf(from, along) / hm_dotf(along, along), 0, 1);
    const float vector[3] = {from[0] - share * along[0], from[1] - share * along[1], from[2] - share * along[2]};
    const float squared = hm_dotf(vector, vector);

    if (squared < nearest->squared) {
        nearest->vector[0] = vector[0];
        nearest->vector[1] = vector[1];
        nearest->vector[2] = vector[2];
        nearest->squared = squared;
    }
}

// Makes a triangle the match if it is nearer, and does not face away from `toward`. A point up to `slack` beyond an
// edge is measured from the triangle's plane, as noise may have carried it there. Farther out it is measured from the
// edge.
HM_KERNEL void hm_try_triangle(const hm_bvh_triangle *triangle, const float point[3], const float toward[3],
                               float slack, hm_match *match) {
    const float from[3] = {point[0] - triangle->corner[0], point[1] - triangle->corner[1],
                           point[2] - triangle->corner[2]};
    const float height = hm_dotf(from, triangle->normal);
    if (height * height >= match->squared || (!triangle->is_two_sided && hm_dotf(toward, triangle->normal) < 0)) {
        return;
    }

    // The barycentric coordinates u and v of the point's foot on the plane, times the determinant aa bb - ab ab.
    const float *a = triangle->sides[0], *b = triangle->sides[1];
    const float aa = hm_dotf(a, a), ab = hm_dotf(a, b), bb = hm_dotf(b, b);
    const float fa = hm_dotf(from, a), fb = hm_dotf(from, b);
    const float u = fa * bb - fb * ab, v = fb * aa - fa * ab;
    const bool is_over_triangle = u >= 0 && v >= 0 && u + v < aa * bb - ab * ab;

    hm_separation nearest = {{0, 0, 0}, height * height};
    if (!is_over_triangle) {
        const float from_second[3] = {from[0] - a[0], from[1] - a[1], from[2] - a[2]};
        const float third_side[3] = {b[0] - a[0], b[1] - a[1], b[2] - a[2]};
        nearest.squared = INFINITY;
        hm_try_segment(from, a, &nearest);
        hm_try_segment(from, b, &nearest);
        hm_try_segment(from_second, third_side, &nearest);
    }

    if (nearest.squared < match->squared) {
        const bool is_beyond = nearest.squared - height * height > slack * slack;
        const float length = sqrtf(nearest.squared);
        HM_UNROLL
        for (int axis = 0; axis < 3; axis++) {
            match->normal[axis] = is_beyond ? nearest.vector[axis] / length : triangle->normal[axis];
        }
        match->offset = is_beyond ? length : height;
        match->squared = nearest.squared;
        match->is_found = true;
    }
}

// Improves a match by the triangles under a node of the BVH. Only those that face `toward` the sensor count, and all do
// where that direction is zero.
HM_KERNEL void hm_nearest_triangle(const hm_surfaces *surfaces, uint32_t root, const float point[3],
                                   const float toward[3], float slack, hm_match *match) {
    const uint32_t end = surfaces->bvh_nodes[root].after;
    for (uint32_t index = root; index < end;) {
        const hm_flat_bvh_node *node = &surfaces->bvh_nodes[index];
        float squared = 0;
        HM_UNROLL
        for (int axis = 0; axis < 3; axis++) {
            const float outside = hm_maxf(hm_maxf(node->min[axis] - point[axis], point[axis] - node->max[axis]), 0);
            squared += outside * outside;
        }

        if (!(squared < match->squared)) {
            index = node->after;
            continue;
        }

        for (uint32_t i = 0; i < node->count; i++) {
            hm_try_triangle(&surfaces->triangles[node->first + i], point, toward, slack, match);
        }
        index++;
    }
}

// The key of a level's cell, whose indices are within HM_SURFEL_REACH of 0. It is never 0.
HM_KERNEL uint64_t hm_surfel_key(int level, int x, int y, int z) {
    return (uint64_t)(level + 1) << 3 * HM_SURFEL_AXIS_BITS |
           (uint64_t)(z + HM_SURFEL_REACH) << 2 * HM_SURFEL_AXIS_BITS |
           (uint64_t)(y + HM_SURFEL_REACH) << HM_SURFEL_AXIS_BITS | (uint64_t)(x + HM_SURFEL_REACH);
}

// The entry that has the key, or else the empty one where it belongs. `count` is the table's size, a power of two.
HM_KERNEL uint32_t hm_surfel_entry(const hm_surfel *table, uint32_t count, uint64_t key) {
    uint32_t entry = (uint32_t)((key ^ key >> 29) * 0x9E3779B97F4A7C15U >> 32) & (count - 1);
    while (table[entry].key != 0 && table[entry].key != key) {
        entry = (entry + 1) & (count - 1);
    }
    return entry;
}

// Matches a point to a surfel of one level: that of its cell if the points there are a plane, and otherwise the one
// with the nearest centre among the eight cells around the point.
HM_KERNEL void hm_try_surfels(const hm_surfaces *surfaces, int level, const float point[3], hm_match *match) {
    // The half of its cell that the point is in gives the side on which the nearer neighbour lies.
    const float most_halves = 1e6F; // keeps the cells within HM_SURFEL_REACH
    int cell[3], step[3];
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        const int half =
            hm_floor(hm_clampf(2 * point[axis] * surfaces->cells_per_metre, -most_halves, most_halves)) >> level;
        cell[axis] = half >> 1;
        step[axis] = 2 * (half & 1) - 1;
    }

    float nearest = INFINITY;
    for (int i = 0; i < 8; i++) {
        if (i == 1 && match->is_found) {
            break; // the point's cell has a plane
        }

        const uint64_t key = hm_surfel_key(level, cell[0] + (i & 1) * step[0], cell[1] + (i >> 1 & 1) * step[1],
                                           cell[2] + (i >> 2) * step[2]);
        const hm_surfel *surfel = &surfaces->surfels[hm_surfel_entry(surfaces->surfels, surfaces->surfel_count, key)];
        if (surfel->key == 0 || surfel->variance < 0) {
            continue;
        }

        const float from[3] = {point[0] - surfel->centre[0], point[1] - surfel->centre[1],
                               point[2] - surfel->centre[2]};
        if (hm_dotf(from, from) < nearest) {
            nearest = hm_dotf(from, from);
            match->normal[0] = surfel->normal[0];
            match->normal[1] = surfel->normal[1];
            match->normal[2] = surfel->normal[2];
            match->offset = hm_dotf(from, surfel->normal);
            match->variance = surfel->variance;
            match->is_found = true;
        }
    }
}

// Matches a point to a surfel whose plane is within the match's distance. Far from a sensor a small cell has too few
// points for a plane, so coarser levels are tried after the given one.
HM_KERNEL void hm_nearest_surfel(const hm_surfaces *surfaces, int level, const float point[3], hm_match *match) {
    for (int tried = level; tried < hm_min(level + HM_SURFEL_LEVELS_TRIED, HM_SURFEL_LEVELS) && !match->is_found;
         tried++) {
        hm_try_surfels(surfaces, tried, point, match);
    }

    match->is_found = match->is_found && match->offset * match->offset < match->squared;
    match->squared = match->offset * match->offset;
}

#endif
