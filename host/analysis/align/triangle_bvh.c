// Flattens a mesh's BVH into depth-first order, and finds which sides of its triangles face outwards.
#include "host/analysis/align/triangle_bvh.h"

#include <assert.h>

#include "host/core/spatial/bvh.h"

// A probe near a corner has this weight on the corner, besides a weight of 1 on each of the three: it lies four fifths
// of the way from the centroid to the corner.
static const double corner_weight = 12;

typedef struct flattener {
    hm_triangle_bvh *output; // has room for all that is added
    const hm_bvh *tree;
    const hm_scene *scene; // null if all triangles are two-sided
    hm_random random;
} flattener;

// Whether the side of a triangle, 1 or -1 along its normal, can be seen from outside the mesh. A part of it may be
// covered, so it is probed at its centroid and then near each corner.
static bool faces_outwards(flattener *state, const hm_triangle *triangle, const double normal[3], double side) {
    const float(*corners)[3] = triangle->corners;
    for (int probe = 0; probe < 4; probe++) {
        double point[3];
        for (int axis = 0; axis < 3; axis++) {
            const double sum = (double)corners[0][axis] + corners[1][axis] + corners[2][axis];
            if (probe == 0) {
                point[axis] = sum / 3;
            } else {
                point[axis] = (sum + corner_weight * corners[probe - 1][axis]) / (3 + corner_weight);
            }
        }

        if (hm_scene_can_escape(state->scene, point, normal, side, &state->random)) {
            return true;
        }
    }
    return false;
}

// Leaves out a triangle that has no area or is hidden inside the mesh.
static void add_triangle(flattener *state, const hm_triangle *triangle) {
    double normal[3];
    if (hm_triangle_area(triangle, normal) == 0) {
        return;
    }

    bool shows_front = true, shows_back = true;
    if (state->scene) {
        shows_front = faces_outwards(state, triangle, normal, 1);
        shows_back = faces_outwards(state, triangle, normal, -1);
    }
    if (!shows_front && !shows_back) {
        return;
    }

    hm_bvh_triangle added = {.is_two_sided = shows_front && shows_back};
    for (int axis = 0; axis < 3; axis++) {
        added.corner[axis] = triangle->corners[0][axis];
        added.sides[0][axis] = triangle->corners[1][axis] - added.corner[axis];
        added.sides[1][axis] = triangle->corners[2][axis] - added.corner[axis];
        added.normal[axis] = (float)(shows_front ? normal[axis] : -normal[axis]);
    }

    hm_triangle_bvh *output = state->output;
    assert(output->triangles.count < output->triangles.capacity);
    output->triangles.items[output->triangles.count++] = added;
}

static void add_subtree(flattener *state, const hm_bvh_node *node) {
    hm_triangle_bvh *output = state->output;
    assert(output->nodes.count < output->nodes.capacity);

    hm_flat_bvh_node *added = &output->nodes.items[output->nodes.count++];
    *added = (hm_flat_bvh_node){.first = (uint32_t)output->triangles.count};
    memcpy(added->min, node->box.min, sizeof added->min);
    memcpy(added->max, node->box.max, sizeof added->max);

    const bool is_leaf = node->count > 0;
    if (is_leaf) {
        for (uint32_t i = 0; i < node->count; i++) {
            add_triangle(state, &state->tree->triangles.items[node->first + i]);
        }
        added->count = (uint32_t)output->triangles.count - added->first;
    } else {
        add_subtree(state, &state->tree->nodes.items[node->first]);
        add_subtree(state, &state->tree->nodes.items[node->first + 1]);
    }
    added->after = (uint32_t)output->nodes.count;
}

static hm_status add_tree(hm_triangle_bvh *bvh, const hm_bvh *tree, size_t triangle_count, const hm_scene *scene,
                          hm_error *error) {
    // The kernels index triangles with 32 bits.
    if (bvh->triangles.count + triangle_count >= INT32_MAX) {
        return hm_fail_memory(error);
    }
    HM_TRY_ALLOC(hm_array_reserve(&bvh->nodes, bvh->nodes.count + tree->nodes.count + 1), error);
    HM_TRY_ALLOC(hm_array_reserve(&bvh->triangles, bvh->triangles.count + triangle_count), error);

    // Even an empty mesh needs a root.
    if (triangle_count == 0) {
        const size_t root = bvh->nodes.count++;
        bvh->nodes.items[root] = (hm_flat_bvh_node){.after = (uint32_t)root + 1};
        return HM_OK;
    }

    flattener state = {.output = bvh, .tree = tree, .scene = scene, .random = hm_random_stream(1, 0)};
    add_subtree(&state, &tree->nodes.items[0]);
    return HM_OK;
}

hm_status hm_triangle_bvh_add(hm_triangle_bvh *bvh, const hm_mesh *mesh, const hm_scene *scene, uint32_t *root,
                              hm_error *error) {
    *root = (uint32_t)bvh->nodes.count;

    hm_bvh tree = {0};
    if (!hm_bvh_build(mesh, &tree)) {
        hm_bvh_free(&tree);
        return hm_fail_memory(error);
    }

    const hm_status status = add_tree(bvh, &tree, mesh->triangles.count, scene, error);
    hm_bvh_free(&tree);
    return status;
}

// Whether a side of a triangle, 1 or -1 along its normal, has another surface close in front of all of it.
static bool is_walled_in(const hm_bvh_triangle *triangle, const hm_scene *scene, float side) {
    // The centroid, and a point near each corner, along the triangle's two sides.
    static const float probes[4][2] = {{0.33F, 0.33F}, {0.07F, 0.07F}, {0.86F, 0.07F}, {0.07F, 0.86F}};
    // A ray starts this far off, so that it does not hit its own triangle.
    static const float lift = 0.002F;
    static const float thickest_wall = 0.6F;

    for (size_t i = 0; i < HM_COUNT_OF(probes); i++) {
        float origin[3], direction[3];
        for (int axis = 0; axis < 3; axis++) {
            direction[axis] = side * triangle->normal[axis];
            origin[axis] = triangle->corner[axis] + probes[i][0] * triangle->sides[0][axis] +
                           probes[i][1] * triangle->sides[1][axis] + lift * direction[axis];
        }
        if (hm_scene_cast(scene, origin, direction) > thickest_wall) {
            return false;
        }
    }
    return true;
}

void hm_triangle_bvh_hide_insides(hm_triangle_bvh *bvh, const hm_scene *scene) {
    for (size_t i = 0; i < bvh->triangles.count; i++) {
        hm_bvh_triangle *triangle = &bvh->triangles.items[i];
        const bool hides_front = is_walled_in(triangle, scene, 1), hides_back = is_walled_in(triangle, scene, -1);
        triangle->is_two_sided = hides_front == hides_back;
        for (int axis = 0; axis < 3 && hides_front; axis++) {
            triangle->normal[axis] = -triangle->normal[axis];
        }
    }
}

hm_surfaces hm_triangle_bvh_surfaces(const hm_triangle_bvh *bvh) {
    return (hm_surfaces){.bvh_nodes = bvh->nodes.items,
                         .triangles = bvh->triangles.items,
                         .bvh_node_count = (uint32_t)bvh->nodes.count,
                         .triangle_count = (uint32_t)bvh->triangles.count};
}

void hm_triangle_bvh_free(hm_triangle_bvh *bvh) {
    hm_array_free(&bvh->nodes);
    hm_array_free(&bvh->triangles);
}
