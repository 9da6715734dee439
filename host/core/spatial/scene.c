// Collapses a binary BVH into a wide one, and casts rays against four boxes or triangles at a time.
#include "host/core/spatial/scene.h"

#include <float.h>
#ifdef __SSE__
#include <xmmintrin.h>
#endif

#include "host/core/spatial/bvh.h"
#include "kernels/portable.h"

enum {
    WIDTH = 4,
    // Each level of a traversal takes one entry off the stack, and puts up to WIDTH on it.
    STACK_ENTRIES = (WIDTH - 1) * HM_BVH_MAX_DEPTH + WIDTH,
    ESCAPE_RAYS = 10
};

// Triangles are widened by this share, so that no ray slips between two neighbours.
static const float edge_tolerance = 1e-5F;
// This stands in for the reciprocal of 0, since infinity times a distance of 0 would be NaN.
static const float largest_inverse = 1e30F, least_component = 1e-30F;
// An escaping ray starts this far off its surface, so that it does not hit its own triangle.
static const double escape_offset = 0.002;

typedef float float4 __attribute__((vector_size(16)));
typedef int32_t mask4 __attribute__((vector_size(16)));

// Four triangles, one in each lane. An unused lane is all zeros, which no ray hits.
typedef struct triangle_packet {
    float4 corner[3];
    float4 edges[2][3]; // from that corner to the other two
} triangle_packet;

// Four children, one in each lane. A leaf has `count` packets from `first` on. With a count of 0, `first` is a node.
typedef struct wide_node {
    float4 bounds[2][3]; // the minimum and the maximum; an unused lane has an empty box
    uint32_t first[WIDTH], count[WIDTH];
} wide_node;

struct hm_scene {
    HM_ARRAY(wide_node) nodes; // the first is the root; an empty mesh has none
    HM_ARRAY(triangle_packet) packets;
};

static bool is_leaf(const hm_bvh_node *node) {
    return node->count > 0;
}

static bool add_packets(hm_scene *scene, const hm_triangle *triangles, uint32_t count) {
    for (uint32_t first = 0; first < count; first += WIDTH) {
        triangle_packet packet = {0};
        for (uint32_t lane = 0; lane < WIDTH && first + lane < count; lane++) {
            const float(*corners)[3] = triangles[first + lane].corners;
            for (int axis = 0; axis < 3; axis++) {
                packet.corner[axis][lane] = corners[0][axis];
                packet.edges[0][axis][lane] = corners[1][axis] - corners[0][axis];
                packet.edges[1][axis][lane] = corners[2][axis] - corners[0][axis];
            }
        }

        if (!hm_array_push(&scene->packets, packet)) {
            return false;
        }
    }
    return true;
}

// Returns -1 where all are leaves.
static int largest_inner_node(const hm_bvh_node *const *candidates, int count) {
    int largest = -1;
    for (int i = 0; i < count; i++) {
        if (is_leaf(candidates[i])) {
            continue;
        }
        if (largest < 0 || hm_half_area(&candidates[i]->box) > hm_half_area(&candidates[largest]->box)) {
            largest = i;
        }
    }
    return largest;
}

// Begins with the root, and replaces the largest inner node by its children until there are four. Returns their number.
static int gather_children(const hm_bvh *bvh, const hm_bvh_node *root, const hm_bvh_node *children[WIDTH]) {
    children[0] = root;
    int count = 1;
    while (count < WIDTH) {
        const int largest = largest_inner_node(children, count);
        if (largest < 0) {
            break;
        }

        const hm_bvh_node *pair = &bvh->nodes.items[children[largest]->first];
        children[largest] = &pair[0];
        children[count++] = &pair[1];
    }
    return count;
}

// Appends a wide node for a binary one, and then all that lies below it. Returns false where memory runs out.
static bool collapse(hm_scene *scene, const hm_bvh *bvh, const hm_bvh_node *root) {
    const hm_bvh_node *children[WIDTH] = {0};
    const int count = gather_children(bvh, root, children);

    wide_node node = {0};
    for (int lane = 0; lane < WIDTH; lane++) {
        for (int axis = 0; axis < 3; axis++) {
            node.bounds[0][axis][lane] = lane < count ? children[lane]->box.min[axis] : INFINITY;
            node.bounds[1][axis][lane] = lane < count ? children[lane]->box.max[axis] : -INFINITY;
        }
    }

    // The node takes its index now, and is stored again when its children have theirs.
    const size_t index = scene->nodes.count;
    bool added = hm_array_push(&scene->nodes, node);
    for (int lane = 0; lane < count && added; lane++) {
        const hm_bvh_node *child = children[lane];
        if (is_leaf(child)) {
            node.first[lane] = (uint32_t)scene->packets.count;
            node.count[lane] = (child->count + WIDTH - 1) / WIDTH;
            added = add_packets(scene, bvh->triangles.items + child->first, child->count);
        } else {
            node.first[lane] = (uint32_t)scene->nodes.count;
            added = collapse(scene, bvh, child);
        }
    }

    if (added) {
        scene->nodes.items[index] = node;
    }
    return added;
}

static bool build_scene(hm_scene *scene, const hm_mesh *mesh) {
    hm_bvh bvh = {0};
    bool built = hm_bvh_build(mesh, &bvh);
    if (built && mesh->triangles.count > 0) {
        built = collapse(scene, &bvh, &bvh.nodes.items[0]);
    }

    hm_bvh_free(&bvh);
    return built;
}

hm_status hm_scene_new(const hm_mesh *mesh, hm_scene **scene, hm_error *error) {
    hm_scene *made = calloc(1, sizeof *made);
    HM_TRY_ALLOC(made, error);
    if (!build_scene(made, mesh)) {
        hm_scene_destroy(made);
        return hm_fail_memory(error);
    }

    *scene = made;
    return HM_OK;
}

void hm_scene_destroy(hm_scene *scene) {
    if (!scene) {
        return;
    }

    hm_array_free(&scene->nodes);
    hm_array_free(&scene->packets);
    free(scene);
}

// Each lane comes from `a` where the mask is set, and otherwise from `b`.
static inline float4 select4(mask4 mask, float4 a, float4 b) {
    return (float4)((mask & (mask4)a) | (~mask & (mask4)b));
}

#ifdef __SSE__
#define min4 _mm_min_ps
#define max4 _mm_max_ps
#else
static inline float4 min4(float4 a, float4 b) {
    return select4(a < b, a, b);
}

static inline float4 max4(float4 a, float4 b) {
    return -min4(-a, -b);
}
#endif

// Returns the distance to the packet's nearest hit, or `nearest` where none is nearer. This is Moeller and Trumbore's
// test, with the letters of their paper: d is the ray's direction, and u and v are barycentric coordinates.
static inline float intersect_packet(const triangle_packet *packet, const float origin[3], const float d[3],
                                     float nearest) {
    const float4 *e1 = packet->edges[0], *e2 = packet->edges[1];
    const float4 t[3] = {origin[0] - packet->corner[0], origin[1] - packet->corner[1], origin[2] - packet->corner[2]};
    const float4 p[3] = {d[1] * e2[2] - d[2] * e2[1], d[2] * e2[0] - d[0] * e2[2], d[0] * e2[1] - d[1] * e2[0]};
    const float4 q[3] = {t[1] * e1[2] - t[2] * e1[1], t[2] * e1[0] - t[0] * e1[2], t[0] * e1[1] - t[1] * e1[0]};

    const float4 scale = 1 / (e1[0] * p[0] + e1[1] * p[1] + e1[2] * p[2]);
    const float4 u = (t[0] * p[0] + t[1] * p[1] + t[2] * p[2]) * scale;
    const float4 v = (d[0] * q[0] + d[1] * q[1] + d[2] * q[2]) * scale;
    const float4 distance = (e2[0] * q[0] + e2[1] * q[1] + e2[2] * q[2]) * scale;

    const mask4 is_inside = (u >= -edge_tolerance) & (v >= -edge_tolerance) & (u + v <= 1 + edge_tolerance);
    const mask4 is_nearer = (distance > 0) & (distance < nearest);
    const float4 found = select4(is_inside & is_nearer, distance, (float4){0} + nearest);
    return hm_minf(hm_minf(found[0], found[1]), hm_minf(found[2], found[3]));
}

typedef struct stack_entry {
    uint32_t first, count; // as in a wide node
    float enter;           // the distance at which the ray enters its box
} stack_entry;

// Puts the children that the ray meets on the stack, the nearest on top. Returns their number.
static inline int push_children(const wide_node *node, const float origin[3], const float inverse[3], float nearest,
                                stack_entry *stack) {
    // The slab test.
    float4 enter = {0};
    float4 leave = enter + nearest;
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        const bool runs_backwards = inverse[axis] < 0;
        enter = max4((node->bounds[runs_backwards][axis] - origin[axis]) * inverse[axis], enter);
        leave = min4((node->bounds[!runs_backwards][axis] - origin[axis]) * inverse[axis], leave);
    }
    const mask4 met = (enter <= leave) & (mask4){1, 2, 4, 8};

    // An insertion sort.
    int count = 0;
    for (uint32_t lanes = (uint32_t)(met[0] | met[1] | met[2] | met[3]); lanes; lanes &= lanes - 1) {
        const int lane = hm_lowest_bit(lanes);
        int at = count++;
        for (; at > 0 && stack[at - 1].enter < enter[lane]; at--) {
            stack[at] = stack[at - 1];
        }
        stack[at] = (stack_entry){node->first[lane], node->count[lane], enter[lane]};
    }
    return count;
}

float hm_scene_cast(const hm_scene *scene, const float origin[3], const float direction[3]) {
    float inverse[3];
    for (int axis = 0; axis < 3; axis++) {
        inverse[axis] = fabsf(direction[axis]) < least_component ? largest_inverse : 1 / direction[axis];
    }
    const bool is_finite_ray = isfinite(origin[0] + origin[1] + origin[2] + inverse[0] + inverse[1] + inverse[2]);
    if (scene->nodes.count == 0 || !is_finite_ray) {
        return INFINITY;
    }

    stack_entry stack[STACK_ENTRIES];
    stack[0] = (stack_entry){0}; // the root
    int size = 1;
    float nearest = FLT_MAX;
    while (size > 0) {
        const stack_entry next = stack[--size];
        if (next.enter >= nearest) {
            continue;
        }

        if (next.count == 0) {
            size += push_children(&scene->nodes.items[next.first], origin, inverse, nearest, stack + size);
        }
        for (uint32_t i = 0; i < next.count; i++) {
            nearest = intersect_packet(&scene->packets.items[next.first + i], origin, direction, nearest);
        }
    }
    return nearest < FLT_MAX ? nearest : INFINITY;
}

bool hm_scene_can_escape(const hm_scene *scene, const double point[3], const double normal[3], double side,
                         hm_random *random) {
    float origin[3];
    double heading[3]; // the first ray follows the normal
    for (int axis = 0; axis < 3; axis++) {
        origin[axis] = (float)(point[axis] + escape_offset * side * normal[axis]);
        heading[axis] = side * normal[axis];
    }

    for (int ray = 0; ray < ESCAPE_RAYS; ray++) {
        if (ray > 0) {
            for (int axis = 0; axis < 3; axis++) {
                heading[axis] = hm_random_normal(random, 1);
            }
        }

        // A heading towards the other side is reversed.
        const double scale = copysign(1, hm_dot(heading, normal) * side) / sqrt(hm_dot(heading, heading));
        const float direction[3] = {(float)(heading[0] * scale), (float)(heading[1] * scale),
                                    (float)(heading[2] * scale)};
        if (isinf(hm_scene_cast(scene, origin, direction))) {
            return true;
        }
    }
    return false;
}
