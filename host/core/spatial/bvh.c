// Builds a BVH from the top down, by the binned surface area heuristic.
#include "host/core/spatial/bvh.h"

#include <assert.h>

#include "kernels/portable.h"

enum { BINS = 16, LEAF_TRIANGLES = 4 };

// A box is this much larger than its triangle, so that rounding cannot make a ray miss the box of one that it hits.
static const float padding = 1e-3F;

static const hm_bounds no_bounds = {{INFINITY, INFINITY, INFINITY}, {-INFINITY, -INFINITY, -INFINITY}};

static void grow(hm_bounds *box, const hm_bounds *other) {
    for (int axis = 0; axis < 3; axis++) {
        box->min[axis] = hm_minf(box->min[axis], other->min[axis]);
        box->max[axis] = hm_maxf(box->max[axis], other->max[axis]);
    }
}

static hm_bounds bounds_of(const hm_triangle *triangle) {
    hm_bounds box;
    for (int axis = 0; axis < 3; axis++) {
        const float a = triangle->corners[0][axis], b = triangle->corners[1][axis], c = triangle->corners[2][axis];
        box.min[axis] = hm_minf(a, hm_minf(b, c)) - padding;
        box.max[axis] = hm_maxf(a, hm_maxf(b, c)) + padding;
    }
    return box;
}

float hm_half_area(const hm_bounds *box) {
    const float x = box->max[0] - box->min[0], y = box->max[1] - box->min[1], z = box->max[2] - box->min[2];
    return x * y + y * z + z * x;
}

static int bin_of(const hm_triangle *triangle, const hm_bounds *within, int axis) {
    const hm_bounds box = bounds_of(triangle);
    const float centre = 0.5F * (box.min[axis] + box.max[axis]);
    const float share = (centre - within->min[axis]) / (within->max[axis] - within->min[axis]);
    return (int)hm_clampf(share * BINS, 0, BINS - 1);
}

typedef struct split {
    int axis;
    int bin;    // the first of the second child
    float cost; // infinite until a split has been found
} split;

// Replaces the best split so far by any cheaper one along this axis.
static void try_axis(const hm_triangle *triangles, const hm_bvh_node *parent, int axis, split *best) {
    hm_bounds boxes[BINS];
    uint32_t counts[BINS] = {0};
    for (int bin = 0; bin < BINS; bin++) {
        boxes[bin] = no_bounds;
    }
    for (uint32_t i = parent->first; i < parent->first + parent->count; i++) {
        const int bin = bin_of(&triangles[i], &parent->box, axis);
        const hm_bounds box = bounds_of(&triangles[i]);
        grow(&boxes[bin], &box);
        counts[bin]++;
    }

    hm_bounds above[BINS + 1]; // of each bin and all that follow it
    above[BINS] = no_bounds;
    for (int bin = BINS - 1; bin >= 0; bin--) {
        above[bin] = above[bin + 1];
        grow(&above[bin], &boxes[bin]);
    }

    hm_bounds below = no_bounds;
    uint32_t count_below = 0;
    for (int bin = 1; bin < BINS; bin++) {
        grow(&below, &boxes[bin - 1]);
        count_below += counts[bin - 1];
        const uint32_t count_above = parent->count - count_below;
        if (count_below == 0 || count_above == 0) {
            continue;
        }

        const float cost = hm_half_area(&below) * (float)count_below + hm_half_area(&above[bin]) * (float)count_above;
        if (cost < best->cost) {
            *best = (split){axis, bin, cost};
        }
    }
}

// Moves the first child's triangles to the front. Returns the index of the second child's first triangle.
static uint32_t partition(hm_triangle *triangles, const hm_bvh_node *parent, const split *chosen) {
    uint32_t middle = parent->first;
    for (uint32_t i = parent->first; i < parent->first + parent->count; i++) {
        const hm_triangle triangle = triangles[i];
        if (bin_of(&triangle, &parent->box, chosen->axis) < chosen->bin) {
            triangles[i] = triangles[middle];
            triangles[middle++] = triangle;
        }
    }
    return middle;
}

// Gives a leaf its box, and splits it again and again for as long as that is possible and worthwhile.
static void subdivide(hm_bvh *bvh, size_t index, int depth) {
    hm_bvh_node *parent = &bvh->nodes.items[index];
    hm_triangle *triangles = bvh->triangles.items;
    const uint32_t first = parent->first, end = parent->first + parent->count;

    parent->box = no_bounds;
    for (uint32_t i = first; i < end; i++) {
        const hm_bounds box = bounds_of(&triangles[i]);
        grow(&parent->box, &box);
    }
    if (parent->count <= LEAF_TRIANGLES || depth >= HM_BVH_MAX_DEPTH) {
        return;
    }

    split best = {.cost = INFINITY};
    for (int axis = 0; axis < 3; axis++) {
        try_axis(triangles, parent, axis, &best);
    }
    if (best.cost == INFINITY) {
        return;
    }

    const uint32_t middle = partition(triangles, parent, &best);
    const size_t child = bvh->nodes.count;
    assert(child + 2 <= bvh->nodes.capacity);
    bvh->nodes.items[child] = (hm_bvh_node){.first = first, .count = middle - first};
    bvh->nodes.items[child + 1] = (hm_bvh_node){.first = middle, .count = end - middle};
    bvh->nodes.count += 2;
    parent->first = (uint32_t)child;
    parent->count = 0;

    subdivide(bvh, child, depth + 1);
    subdivide(bvh, child + 1, depth + 1);
}

bool hm_bvh_build(const hm_mesh *mesh, hm_bvh *bvh) {
    const size_t count = mesh->triangles.count;
    if (mesh->exhausted || count > INT32_MAX) {
        return false;
    }

    // No leaf is empty, so there are fewer than two nodes for each triangle.
    if (!hm_array_resize(&bvh->triangles, count) || !hm_array_reserve(&bvh->nodes, 2 * count)) {
        return false;
    }

    if (count > 0) {
        memcpy(bvh->triangles.items, mesh->triangles.items, count * sizeof(hm_triangle));
        bvh->nodes.items[bvh->nodes.count++] = (hm_bvh_node){.count = (uint32_t)count};
        subdivide(bvh, 0, 0);
    }
    return true;
}

void hm_bvh_free(hm_bvh *bvh) {
    hm_array_free(&bvh->triangles);
    hm_array_free(&bvh->nodes);
}
