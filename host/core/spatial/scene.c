// Folds a binary hierarchy into one that tests four boxes or triangles at a time.
#include "host/core/spatial/scene.h"

#include <float.h>
#ifdef __SSE__
#include <xmmintrin.h>
#endif

#include "host/core/spatial/bvh.h"
#include "kernels/portable.h"

typedef float lanes __attribute__((vector_size(16)));
typedef int32_t masks __attribute__((vector_size(16)));

typedef struct pack {
    lanes corner[3], sides[2][3];
} pack;

// Its children are as limbs are, but name a junction or a run of packs.
typedef struct junction {
    lanes planes[2][3];
    uint32_t first[4], count[4];
} junction;

struct hm_scene {
    hm_bvh hierarchy; // only while it is built
    HM_ARRAY(junction) junctions;
    HM_ARRAY(pack) packs;
};

static bool add_packs(hm_scene *scene, const hm_bvh_node *leaf) {
    bool fits = true;
    for (uint32_t i = 0; i < leaf->count && fits; i++) {
        fits = i % 4 != 0 || hm_array_push(&scene->packs, (pack){0});
        const hm_triangle *triangle = &scene->hierarchy.triangles.items[leaf->first + i];
        for (int axis = 0; axis < 3 && fits; axis++) {
            pack *last = &scene->packs.items[scene->packs.count - 1];
            last->corner[axis][i % 4] = triangle->corners[0][axis];
            last->sides[0][axis][i % 4] = triangle->corners[1][axis] - triangle->corners[0][axis];
            last->sides[1][axis][i % 4] = triangle->corners[2][axis] - triangle->corners[0][axis];
        }
    }
    return fits;
}

// Opens the largest of the limbs until there are four. Returns their number.
static int gather_children(const hm_scene *scene, const hm_bvh_node *children[4]) {
    for (int count = 1;; count++) {
        int largest = -1;
        for (int i = 0; i < count; i++) {
            const bool is_larger =
                largest < 0 || hm_half_area(&children[i]->box) > hm_half_area(&children[largest]->box);
            largest = children[i]->count == 0 && is_larger ? i : largest;
        }
        if (largest < 0 || count == 4) {
            return count;
        }
        children[count] = &scene->hierarchy.limbs.items[children[largest]->first + 1];
        children[largest] = children[count] - 1;
    }
}

static bool fold(hm_scene *scene, const hm_bvh_node *root) {
    const hm_bvh_node *children[4] = {root};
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
    hm_scene *made = calloc(1, sizeof *made);
    if (!made || !hm_bvh_build(mesh, &made->hierarchy) ||
        (mesh->triangles.count > 0 && !fold(made, made->hierarchy.limbs.items))) {
        hm_scene_destroy(made);
        return hm_fail_memory(error);
    }
    hm_bvh_free(&made->hierarchy);
    *scene = made;
    return HM_OK;
}

void hm_scene_destroy(hm_scene *scene) {
    if (scene) {
        hm_bvh_free(&scene->hierarchy);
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
    visit stack[3 * HM_BVH_MAX_DEPTH + 4];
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

bool hm_scene_can_escape(const hm_scene *scene, const double point[3], const double normal[3], double side,
                         hm_random *random) {
    enum { ESCAPES = 10 };
    bool can = false;
    for (int i = 0; i < ESCAPES && !can; i++) {
        double way[3];
        for (int axis = 0; axis < 3; axis++) {
            way[axis] = i ? hm_random_normal(random, 1) : side * normal[axis];
        }
        const double along = way[0] * normal[0] + way[1] * normal[1] + way[2] * normal[2];
        const double scale = copysign(1, along * side) / hm_distance(way, (const double[3]){0});
        float origin[3], direction[3];
        for (int axis = 0; axis < 3; axis++) {
            origin[axis] = (float)(point[axis] + 0.002 * side * normal[axis]);
            direction[axis] = (float)(way[axis] * scale);
        }
        can = isinf(hm_scene_cast(scene, origin, direction));
    }
    return can;
}
