// The nearest surface to a point: among triangles in a hierarchy of boxes, or among flat patches in a hash table.
// Lengths are in metres.
#ifndef HM_KERNELS_NEAREST_H
#define HM_KERNELS_NEAREST_H

#include "kernels/portable.h"

typedef struct hm_bvh_triangle {
    float corner[3], sides[2][3];
    float normal[3]; // of length 1, and outwards unless it is two-sided
    int32_t is_two_sided;
} hm_bvh_triangle;

// Branches lie in depth-first order, so a search needs no stack.
typedef struct hm_branch {
    float min[3], max[3];
    uint32_t after;        // the first branch that is not under it
    uint32_t first, count; // of a leaf's facets
} hm_branch;

enum { HM_SURFEL_LEVELS = 5, HM_SURFEL_REACH = 1 << 19 };

// The plane through the points in a cell. Each level's cells are twice as long as the last's.
typedef struct hm_surfel {
    uint64_t key; // 0 in an empty entry
    float centre[3], normal[3];
    float variance; // across the plane; negative where the points are no plane
    uint32_t row;   // for the host
} hm_surfel;

typedef struct hm_surfaces {
    const hm_branch *branches;
    const hm_bvh_triangle *facets;
    const hm_surfel *patches;                        // in place of those two: a table that is at most half full
    uint32_t branch_count, facet_count, patch_count; // the last is a power of two
    float cells_per_metre;                           // on level 0
} hm_surfaces;

typedef struct hm_match {
    float normal[3], offset; // of the point, along the normal
    float variance;
    float squared; // the distance's square; at first that of the reach
    bool is_found;
} hm_match;

HM_KERNEL float hm_dotf(const float a[3], const float b[3]) {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

// Leaves in `gap` the shorter of itself and the way from a segment to the point, which is `from` its start.
HM_KERNEL void hm_try_segment(const float from[3], const float along[3], float gap[4]) {
    const float share = hm_clampf(hm_dotf(from, along) / hm_dotf(along, along), 0, 1);
    const float way[3] = {from[0] - share * along[0], from[1] - share * along[1], from[2] - share * along[2]};
    const float squared = hm_dotf(way, way);
    if (squared < gap[3]) {
        gap[0] = way[0], gap[1] = way[1], gap[2] = way[2], gap[3] = squared;
    }
}

// A point up to `slack` beyond an edge is measured from the facet's plane, as noise may have carried it there. Farther
// out it is measured from the edge.
HM_KERNEL void hm_try_triangle(const hm_bvh_triangle *facet, const float point[3], const float toward[3], float slack,
                               hm_match *match) {
    const float from[3] = {point[0] - facet->corner[0], point[1] - facet->corner[1], point[2] - facet->corner[2]};
    const float height = hm_dotf(from, facet->normal);
    if (height * height >= match->squared || (!facet->is_two_sided && hm_dotf(toward, facet->normal) < 0)) {
        return;
    }
    const float *a = facet->sides[0], *b = facet->sides[1];
    const float aa = hm_dotf(a, a), ab = hm_dotf(a, b), bb = hm_dotf(b, b), fa = hm_dotf(from, a),
                fb = hm_dotf(from, b);
    const float u = fa * bb - fb * ab, v = fb * aa - fa * ab;
    float gap[4] = {0, 0, 0, height * height};
    if (!(u >= 0 && v >= 0 && u + v < aa * bb - ab * ab)) {
        const float beyond[3] = {from[0] - a[0], from[1] - a[1], from[2] - a[2]},
                    third[3] = {b[0] - a[0], b[1] - a[1], b[2] - a[2]};
        gap[3] = INFINITY;
        hm_try_segment(from, a, gap);
        hm_try_segment(from, b, gap);
        hm_try_segment(beyond, third, gap);
    }
    if (gap[3] < match->squared) {
        const bool is_beyond = gap[3] - height * height > slack * slack;
        const float length = sqrtf(gap[3]);
        HM_UNROLL
        for (int axis = 0; axis < 3; axis++) {
            match->normal[axis] = is_beyond ? gap[axis] / length : facet->normal[axis];
        }
        match->offset = is_beyond ? length : height;
        match->squared = gap[3];
        match->is_found = true;
    }
}

// Only facets that face the way `toward` the sensor count; all do where that is zero.
HM_KERNEL void hm_nearest_triangle(const hm_surfaces *surfaces, uint32_t root, const float point[3],
                                   const float toward[3], float slack, hm_match *match) {
    const uint32_t end = surfaces->branches[root].after;
    for (uint32_t index = root; index < end;) {
        const hm_branch *branch = &surfaces->branches[index];
        float squared = 0;
        HM_UNROLL
        for (int axis = 0; axis < 3; axis++) {
            const float outside = hm_maxf(hm_maxf(branch->min[axis] - point[axis], point[axis] - branch->max[axis]), 0);
            squared += outside * outside;
        }
        const bool is_near = squared < match->squared;
        for (uint32_t i = 0; is_near && i < branch->count; i++) {
            hm_try_triangle(&surfaces->facets[branch->first + i], point, toward, slack, match);
        }
        index = is_near ? index + 1 : branch->after;
    }
}

// For cells within HM_SURFEL_REACH of 0.
HM_KERNEL uint64_t hm_surfel_key(int level, int x, int y, int z) {
    return (uint64_t)(level + 1) << 60 | (uint64_t)(z + HM_SURFEL_REACH) << 40 | (uint64_t)(y + HM_SURFEL_REACH) << 20 |
           (uint64_t)(x + HM_SURFEL_REACH);
}

// The entry that has the key, or else the empty one where it belongs.
HM_KERNEL uint32_t hm_surfel_entry(const hm_surfel *table, uint32_t count, uint64_t key) {
    uint32_t entry = (uint32_t)((key ^ key >> 29) * 0x9E3779B97F4A7C15U >> 32) & (count - 1);
    while (table[entry].key != 0 && table[entry].key != key) {
        entry = (entry + 1) & (count - 1);
    }
    return entry;
}

// The point's own cell if that is flat, and otherwise the nearest centre among the eight cells around it.
HM_KERNEL void hm_try_surfels(const hm_surfaces *surfaces, int level, const float point[3], hm_match *match) {
    int cell[3], step[3];
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        const int half = hm_floor(hm_clampf(2 * point[axis] * surfaces->cells_per_metre, -1e6F, 1e6F)) >> level;
        cell[axis] = half >> 1;
        step[axis] = 2 * (half & 1) - 1;
    }
    float nearest = INFINITY;
    for (int i = 0; i < 8 && !(i == 1 && match->is_found); i++) {
        const uint64_t key = hm_surfel_key(level, cell[0] + (i & 1) * step[0], cell[1] + (i >> 1 & 1) * step[1],
                                           cell[2] + (i >> 2) * step[2]);
        const hm_surfel *patch = &surfaces->patches[hm_surfel_entry(surfaces->patches, surfaces->patch_count, key)];
        if (patch->key == 0 || patch->variance < 0) {
            continue;
        }
        const float from[3] = {point[0] - patch->centre[0], point[1] - patch->centre[1], point[2] - patch->centre[2]};
        if (hm_dotf(from, from) < nearest) {
            nearest = hm_dotf(from, from);
            match->normal[0] = patch->normal[0], match->normal[1] = patch->normal[1],
            match->normal[2] = patch->normal[2];
            match->offset = hm_dotf(from, patch->normal);
            match->variance = patch->variance;
            match->is_found = true;
        }
    }
}

// Far from a sensor a small cell has too few points for a plane, so the next two levels stand in for it.
HM_KERNEL void hm_nearest_surfel(const hm_surfaces *surfaces, int level, const float point[3], hm_match *match) {
    for (int tried = level; tried < hm_min(level + 3, HM_SURFEL_LEVELS) && !match->is_found; tried++) {
        hm_try_surfels(surfaces, tried, point, match);
    }
    match->is_found = match->is_found && match->offset * match->offset < match->squared;
    match->squared = match->offset * match->offset;
}

#endif
