// Splits by the surface area heuristic, on bins.
#include "host/core/spatial/bvh.h"

#include "kernels/portable.h"

enum { BINS = 16, LEAF_TRIANGLES = 4 };

static const hm_bounds no_bounds = {{INFINITY, INFINITY, INFINITY}, {-INFINITY, -INFINITY, -INFINITY}};

static void grow(hm_bounds *box, const hm_bounds *other) {
    for (int axis = 0; axis < 3; axis++) {
        box->min[axis] = hm_minf(box->min[axis], other->min[axis]);
        box->max[axis] = hm_maxf(box->max[axis], other->max[axis]);
    }
}

// A little larger than the triangle, so that rounding cannot make a ray miss the box of one that it hits.
static hm_bounds bounds_of(const hm_triangle *triangle) {
    hm_bounds box;
    for (int axis = 0; axis < 3; axis++) {
        const float a = triangle->corners[0][axis], b = triangle->corners[1][axis], c = triangle->corners[2][axis];
        box.min[axis] = hm_minf(a, hm_minf(b, c)) - 1e-3F;
        box.max[axis] = hm_maxf(a, hm_maxf(b, c)) + 1e-3F;
    }
    return box;
}

float hm_half_area(const hm_bounds *box) {
    const float x = box->max[0] - box->min[0], y = box->max[1] - box->min[1], z = box->max[2] - box->min[2];
    return x * y + y * z + z * x;
}

static int bin_of(const hm_triangle *triangle, const hm_bounds *within, int axis) {
    const hm_bounds box = bounds_of(triangle);
    const float place =
        (0.5F * (box.min[axis] + box.max[axis]) - within->min[axis]) / (within->max[axis] - within->min[axis]);
    return (int)hm_clampf(place * BINS, 0, BINS - 1);
}

typedef struct split {
    int axis, bin; // the first bin of the second child
    float cost;
} split;

static void try_axis(const hm_triangle *triangles, const hm_bvh_node *parent, int axis, split *best) {
    hm_bounds boxes[BINS], above[BINS + 1];
    uint32_t counts[BINS] = {0};
    above[BINS] = no_bounds;
    for (int bin = 0; bin < BINS; bin++) {
        boxes[bin] = no_bounds;
    }
    for (uint32_t i = parent->first; i < parent->first + parent->count; i++) {
        const int bin = bin_of(&triangles[i], &parent->box, axis);
        const hm_bounds box = bounds_of(&triangles[i]);
        grow(&boxes[bin], &box);
        counts[bin]++;
    }
    for (int bin = BINS - 1; bin >= 0; bin--) {
        above[bin] = above[bin + 1];
        grow(&above[bin], &boxes[bin]);
    }
    hm_bounds below = no_bounds;
    uint32_t count = 0;
    for (int bin = 1; bin < BINS; bin++) {
        grow(&below, &boxes[bin - 1]);
        count += counts[bin - 1];
        if (count > 0 && count < parent->count) {
            const float cost =
                hm_half_area(&below) * (float)count + hm_half_area(&above[bin]) * (float)(parent->count - count);
            *best = cost < best->cost ? (split){axis, bin, cost} : *best;
        }
    }
}

static void build(hm_bvh *hierarchy, size_t index, int depth) {
    hm_bvh_node *parent = &hierarchy->limbs.items[index];
    hm_triangle *triangles = hierarchy->triangles.items;
    parent->box = no_bounds;
    for (uint32_t i = parent->first; i < parent->first + parent->count; i++) {
        const hm_bounds box = bounds_of(&triangles[i]);
        grow(&parent->box, &box);
    }
    split best = {.cost = INFINITY};
    for (int axis = 0; axis < 3 && parent->count > LEAF_TRIANGLES && depth < HM_BVH_MAX_DEPTH; axis++) {
        try_axis(triangles, parent, axis, &best);
    }
    if (best.cost == INFINITY) {
        return;
    }
    uint32_t middle = parent->first;
    for (uint32_t i = parent->first; i < parent->first + parent->count; i++) {
        const hm_triangle triangle = triangles[i];
        if (bin_of(&triangle, &parent->box, best.axis) < best.bin) {
            triangles[i] = triangles[middle];
            triangles[middle++] = triangle;
        }
    }
    const size_t child = hierarchy->limbs.count;
    hierarchy->limbs.items[hierarchy->limbs.count++] =
        (hm_bvh_node){.first = parent->first, .count = middle - parent->first};
    hierarchy->limbs.items[hierarchy->limbs.count++] =
        (hm_bvh_node){.first = middle, .count = parent->first + parent->count - middle};
    parent->first = (uint32_t)child;
    parent->count = 0;
    build(hierarchy, child, depth + 1);
    build(hierarchy, child + 1, depth + 1);
}

bool hm_bvh_build(const hm_mesh *mesh, hm_bvh *hierarchy) {
    const size_t count = mesh->triangles.count;
    if (mesh->exhausted || count > INT32_MAX || !hm_array_resize(&hierarchy->triangles, count) ||
        !hm_array_reserve(&hierarchy->limbs, 2 * count)) {
        return false;
    }
    if (count > 0) {
        memcpy(hierarchy->triangles.items, mesh->triangles.items, count * sizeof(hm_triangle));
        hierarchy->limbs.items[hierarchy->limbs.count++] = (hm_bvh_node){.count = (uint32_t)count};
        build(hierarchy, 0, 0);
    }
    return true;
}

void hm_bvh_free(hm_bvh *hierarchy) {
    hm_array_free(&hierarchy->triangles);
    hm_array_free(&hierarchy->limbs);
}
