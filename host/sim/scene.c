// Builds the hierarchy with the surface area heuristic on bins, and walks it nearer child first.
#include "host/sim/scene.h"

#include "kernels/portable.h"

enum { BINS = 16, LEAF_TRIANGLES = 3, DEEPEST = 60 };

typedef struct bounds {
    float min[3], max[3];
} bounds;

// A leaf has `count` triangles from `first` on. Otherwise the children are the nodes `first` and `first` + 1.
typedef struct node {
    bounds box;
    uint32_t first, count;
} node;

struct hm_scene {
    HM_ARRAY(hm_triangle) triangles;
    HM_ARRAY(node) nodes;
};

static const bounds no_bounds = {{INFINITY, INFINITY, INFINITY}, {-INFINITY, -INFINITY, -INFINITY}};

static void grow(bounds *box, const bounds *other) {
    for (int axis = 0; axis < 3; axis++) {
        box->min[axis] = hm_minf(box->min[axis], other->min[axis]);
        box->max[axis] = hm_maxf(box->max[axis], other->max[axis]);
    }
}

// A little larger than the triangle, so that rounding cannot make a ray miss the box of one that it hits.
static bounds bounds_of(const hm_triangle *triangle) {
    bounds box;
    for (int axis = 0; axis < 3; axis++) {
        const float a = triangle->corners[0][axis], b = triangle->corners[1][axis], c = triangle->corners[2][axis];
        box.min[axis] = hm_minf(a, hm_minf(b, c)) - 1e-3F;
        box.max[axis] = hm_maxf(a, hm_maxf(b, c)) + 1e-3F;
    }
    return box;
}

static float half_area(const bounds *box) {
    const float x = box->max[0] - box->min[0], y = box->max[1] - box->min[1], z = box->max[2] - box->min[2];
    return x * y + y * z + z * x;
}

static int bin_of(const hm_triangle *triangle, const bounds *within, int axis) {
    const bounds box = bounds_of(triangle);
    const float place =
        (0.5F * (box.min[axis] + box.max[axis]) - within->min[axis]) / (within->max[axis] - within->min[axis]);
    return (int)hm_clampf(place * BINS, 0, BINS - 1);
}

typedef struct split {
    int axis, bin; // the first bin of the second child
    float cost;
} split;

static void try_axis(const hm_triangle *triangles, const node *parent, int axis, split *best) {
    bounds boxes[BINS], above[BINS + 1];
    uint32_t counts[BINS] = {0};
    above[BINS] = no_bounds;
    for (int bin = 0; bin < BINS; bin++) {
        boxes[bin] = no_bounds;
    }
    for (uint32_t i = parent->first; i < parent->first + parent->count; i++) {
        const int bin = bin_of(&triangles[i], &parent->box, axis);
        const bounds box = bounds_of(&triangles[i]);
        grow(&boxes[bin], &box);
        counts[bin]++;
    }
    for (int bin = BINS - 1; bin >= 0; bin--) {
        above[bin] = above[bin + 1];
        grow(&above[bin], &boxes[bin]);
    }
    bounds below = no_bounds;
    uint32_t count = 0;
    for (int bin = 1; bin < BINS; bin++) {
        grow(&below, &boxes[bin - 1]);
        count += counts[bin - 1];
        if (count > 0 && count < parent->count) {
            const float cost =
                half_area(&below) * (float)count + half_area(&above[bin]) * (float)(parent->count - count);
            *best = cost < best->cost ? (split){axis, bin, cost} : *best;
        }
    }
}

static void build(hm_scene *scene, size_t index, int depth) {
    node *parent = &scene->nodes.items[index];
    hm_triangle *triangles = scene->triangles.items;
    parent->box = no_bounds;
    for (uint32_t i = parent->first; i < parent->first + parent->count; i++) {
        const bounds box = bounds_of(&triangles[i]);
        grow(&parent->box, &box);
    }
    split best = {.cost = INFINITY};
    for (int axis = 0; axis < 3 && parent->count > LEAF_TRIANGLES && depth < DEEPEST; axis++) {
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
    const size_t child = scene->nodes.count;
    scene->nodes.items[scene->nodes.count++] = (node){.first = parent->first, .count = middle - parent->first};
    scene->nodes.items[scene->nodes.count++] = (node){.first = middle, .count = parent->first + parent->count - middle};
    parent->first = (uint32_t)child;
    parent->count = 0;
    build(scene, child, depth + 1);
    build(scene, child + 1, depth + 1);
}

hm_status hm_scene_new(const hm_mesh *mesh, hm_scene **scene, hm_error *error) {
    const size_t count = mesh->triangles.count;
    hm_scene *made = calloc(1, sizeof *made);
    if (!made || mesh->exhausted || count > INT32_MAX || !hm_array_resize(&made->triangles, count) ||
        !hm_array_reserve(&made->nodes, 2 * count)) {
        hm_scene_destroy(made);
        return hm_fail_memory(error);
    }
    if (count > 0) {
        memcpy(made->triangles.items, mesh->triangles.items, count * sizeof(hm_triangle));
        made->nodes.items[made->nodes.count++] = (node){.count = (uint32_t)count};
        build(made, 0, 0);
    }
    *scene = made;
    return HM_OK;
}

void hm_scene_destroy(hm_scene *scene) {
    if (scene) {
        hm_array_free(&scene->triangles);
        hm_array_free(&scene->nodes);
        free(scene);
    }
}

// Moeller and Trumbore's test, with the edges a hair wide so that no ray slips between neighbours.
static float hit_triangle(const hm_triangle *triangle, const float origin[3], const float d[3]) {
    float a[3], b[3], s[3];
    for (int axis = 0; axis < 3; axis++) {
        a[axis] = triangle->corners[1][axis] - triangle->corners[0][axis];
        b[axis] = triangle->corners[2][axis] - triangle->corners[0][axis];
        s[axis] = origin[axis] - triangle->corners[0][axis];
    }
    const float p[3] = {d[1] * b[2] - d[2] * b[1], d[2] * b[0] - d[0] * b[2], d[0] * b[1] - d[1] * b[0]};
    const float q[3] = {s[1] * a[2] - s[2] * a[1], s[2] * a[0] - s[0] * a[2], s[0] * a[1] - s[1] * a[0]};
    const float determinant = a[0] * p[0] + a[1] * p[1] + a[2] * p[2];
    if (determinant == 0) {
        return INFINITY;
    }
    const float scale = 1 / determinant, hair = 1e-5F;
    const float u = (s[0] * p[0] + s[1] * p[1] + s[2] * p[2]) * scale,
                v = (d[0] * q[0] + d[1] * q[1] + d[2] * q[2]) * scale;
    const float distance = (b[0] * q[0] + b[1] * q[1] + b[2] * q[2]) * scale;
    return u >= -hair && v >= -hair && u + v <= 1 + hair && distance > 0 ? distance : INFINITY;
}

static float enter_box(const bounds *box, const float origin[3], const float inverse[3]) {
    float enter = 0, leave = INFINITY;
    for (int axis = 0; axis < 3; axis++) {
        const float low = (box->min[axis] - origin[axis]) * inverse[axis],
                    high = (box->max[axis] - origin[axis]) * inverse[axis];
        enter = hm_maxf(hm_minf(low, high), enter);
        leave = hm_minf(hm_maxf(low, high), leave);
    }
    return enter <= leave ? enter : INFINITY;
}

float hm_scene_cast(const hm_scene *scene, const float origin[3], const float direction[3]) {
    float inverse[3];
    for (int axis = 0; axis < 3; axis++) {
        inverse[axis] = direction[axis] == 0 ? 1e30F : 1 / direction[axis];
    }
    struct visit {
        uint32_t index;
        float enter;
    } stack[DEEPEST + 2];
    stack[0] = (struct visit){0, 0};
    float nearest = INFINITY;
    for (int size = scene->nodes.count > 0; size > 0;) {
        const struct visit visit = stack[--size];
        const node *at = &scene->nodes.items[visit.index];
        if (visit.enter >= nearest) {
            continue;
        }
        for (uint32_t i = 0; i < at->count; i++) {
            nearest = hm_minf(hit_triangle(&scene->triangles.items[at->first + i], origin, direction), nearest);
        }
        if (at->count == 0) {
            const struct visit a = {at->first, enter_box(&scene->nodes.items[at->first].box, origin, inverse)};
            const struct visit b = {at->first + 1, enter_box(&scene->nodes.items[at->first + 1].box, origin, inverse)};
            stack[size++] = a.enter < b.enter ? b : a;
            stack[size++] = a.enter < b.enter ? a : b;
        }
    }
    return nearest;
}
