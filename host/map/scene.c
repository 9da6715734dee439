// Builds a binary hierarchy with the surface area heuristic on bins, and folds it into one that tests four boxes or
// triangles at a time.
#include "host/map/scene.h"

#include <float.h>
#ifdef __SSE__
#include <xmmintrin.h>
#endif

#include "kernels/portable.h"

enum { BINS = 16, LEAF_TRIANGLES = 4, DEEPEST = 60 };

typedef struct bounds {
    float min[3], max[3];
} bounds;

// A leaf has `count` triangles from `first` on. Otherwise the children are the nodes `first` and `first` + 1.
typedef struct node {
    bounds box;
    uint32_t first, count;
} node;

typedef float lanes __attribute__((vector_size(16)));
typedef int32_t masks __attribute__((vector_size(16)));

typedef struct pack {
    lanes corner[3], sides[2][3];
} pack;

// Its children are as nodes are, but name a junction or a run of packs.
typedef struct junction {
    lanes planes[2][3];
    uint32_t first[4], count[4];
} junction;

struct hm_scene {
    HM_ARRAY(hm_triangle) triangles; // these two only while it is built
    HM_ARRAY(node) nodes;
    HM_ARRAY(junction) junctions;
    HM_ARRAY(pack) packs;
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

static bool add_packs(hm_scene *scene, const node *leaf) {
    bool fits = true;
    for (uint32_t i = 0; i < leaf->count && fits; i++) {
        fits = i % 4 != 0 || hm_array_push(&scene->packs, (pack){0});
        const hm_triangle *triangle = &scene->triangles.items[leaf->first + i];
        for (int axis = 0; axis < 3 && fits; axis++) {
            pack *last = &scene->packs.items[scene->packs.count - 1];
            last->corner[axis][i % 4] = triangle->corners[0][axis];
            last->sides[0][axis][i % 4] = triangle->corners[1][axis] - triangle->corners[0][axis];
            last->sides[1][axis][i % 4] = triangle->corners[2][axis] - triangle->corners[0][axis];
        }
    }
    return fits;
}

// Opens the largest of the nodes until there are four. Returns their number.
static int gather_children(const hm_scene *scene, const node *children[4]) {
    for (int count = 1;; count++) {
        int largest = -1;
        for (int i = 0; i < count; i++) {
            const bool is_larger = largest < 0 || half_area(&children[i]->box) > half_area(&children[largest]->box);
            largest = children[i]->count == 0 && is_larger ? i : largest;
        }
        if (largest < 0 || count == 4) {
            return count;
        }
        children[count] = &scene->nodes.items[children[largest]->first + 1];
        children[largest] = children[count] - 1;
    }
}

static bool fold(hm_scene *scene, const node *root) {
    const node *children[4] = {root};
    const int count = gather_children(scene, children);
    const size_t index = scene->junctions.count;
    junction made = {0};
    bool fits = hm_array_push(&scene->junctions, made);
    for (int i = 0; i < 4 && fits; i++) {
        for (int axis = 0; axis < 3; axis++) {
            made.planes[0][axis][i] = i < count ? children[i]->box.min[axis] : INFINITY;
            made.planes[1][axis][i] = i < count ? children[i]->box.max[axis] : -INFINITY;
        }
        if (i < count) {
            made.first[i] = (uint32_t)(children[i]->count ? scene->packs.count : scene->junctions.count);
            made.count[i] = (children[i]->count + 3) / 4;
            fits = children[i]->count ? add_packs(scene, children[i]) : fold(scene, children[i]);
        }
    }
    if (fits) {
        scene->junctions.items[index] = made;
    }
    return fits;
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
    if (count > 0 && !fold(made, made->nodes.items)) {
        hm_scene_destroy(made);
        return hm_fail_memory(error);
    }
    hm_array_free(&made->triangles);
    hm_array_free(&made->nodes);
    *scene = made;
    return HM_OK;
}

void hm_scene_destroy(hm_scene *scene) {
    if (scene) {
        hm_array_free(&scene->triangles);
        hm_array_free(&scene->nodes);
        hm_array_free(&scene->junctions);
        hm_array_free(&scene->packs);
        free(scene);
    }
}

#ifdef __SSE__
#define least _mm_min_ps
#define most _mm_max_ps
#else
static inline lanes least(lanes a, lanes b) {
    return (lanes)(((a < b) & (masks)a) | (~(a < b) & (masks)b));
}

static inline lanes most(lanes a, lanes b) {
    return -least(-a, -b);
}
#endif

// Moeller and Trumbore's test, with the edges a hair wide so that no ray slips between neighbours.
static inline float hit_pack(const pack *four, const float origin[3], const float d[3], float nearest) {
    const lanes *a = four->sides[0], *b = four->sides[1];
    const lanes s[3] = {origin[0] - four->corner[0], origin[1] - four->corner[1], origin[2] - four->corner[2]};
    const lanes p[3] = {d[1] * b[2] - d[2] * b[1], d[2] * b[0] - d[0] * b[2], d[0] * b[1] - d[1] * b[0]};
    const lanes q[3] = {s[1] * a[2] - s[2] * a[1], s[2] * a[0] - s[0] * a[2], s[0] * a[1] - s[1] * a[0]};
    const lanes scale = 1 / (a[0] * p[0] + a[1] * p[1] + a[2] * p[2]);
    const lanes u = (s[0] * p[0] + s[1] * p[1] + s[2] * p[2]) * scale,
                v = (d[0] * q[0] + d[1] * q[1] + d[2] * q[2]) * scale;
    const lanes distance = (b[0] * q[0] + b[1] * q[1] + b[2] * q[2]) * scale, none = (lanes){0} + nearest;
    const float hair = 1e-5F;
    const masks hits = (u >= -hair) & (v >= -hair) & (u + v <= 1 + hair) & (distance > 0) & (distance < nearest);
    const lanes found = (lanes)((hits & (masks)distance) | (~hits & (masks)none));
    return hm_minf(hm_minf(found[0], found[1]), hm_minf(found[2], found[3]));
}

typedef struct visit {
    uint32_t first, count;
    float enter;
} visit;

// Puts the children that the ray meets on the stack, the nearest on top. Returns their number.
static inline int push_children(const junction *at, const float origin[3], const float inverse[3], float nearest,
                                visit *stack) {
    lanes enter = {0}, leave = enter + nearest;
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        enter = most((at->planes[inverse[axis] < 0][axis] - origin[axis]) * inverse[axis], enter);
        leave = least((at->planes[!(inverse[axis] < 0)][axis] - origin[axis]) * inverse[axis], leave);
    }
    const masks met = (enter <= leave) & (masks){1, 2, 4, 8};
    int count = 0;
    for (uint32_t rest = (uint32_t)(met[0] | met[1] | met[2] | met[3]); rest; rest &= rest - 1) {
        const int child = hm_lowest_bit(rest);
        int place = count++;
        for (; place > 0 && stack[place - 1].enter < enter[child]; place--) {
            stack[place] = stack[place - 1];
        }
        stack[place] = (visit){at->first[child], at->count[child], enter[child]};
    }
    return count;
}

float hm_scene_cast(const hm_scene *scene, const float origin[3], const float direction[3]) {
    float inverse[3];
    for (int axis = 0; axis < 3; axis++) {
        inverse[axis] = fabsf(direction[axis]) < 1e-30F ? 1e30F : 1 / direction[axis];
    }
    visit stack[3 * DEEPEST + 4];
    stack[0] = (visit){0};
    float nearest = FLT_MAX;
    for (int size = scene->junctions.count > 0 &&
                    isfinite(origin[0] + origin[1] + origin[2] + inverse[0] + inverse[1] + inverse[2]);
         size > 0;) {
        const visit next = stack[--size];
        if (next.enter >= nearest) {
            continue;
        }
        for (uint32_t i = 0; i < next.count; i++) {
            nearest = hit_pack(&scene->packs.items[next.first + i], origin, direction, nearest);
        }
        size +=
            next.count ? 0 : push_children(&scene->junctions.items[next.first], origin, inverse, nearest, stack + size);
    }
    return nearest < FLT_MAX ? nearest : INFINITY;
}
