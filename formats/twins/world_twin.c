// A world model as a twin, so that it can be simulated and converted. It knows only outlines, so the shapes are plain:
// a post in each corner of a rack, a board under each level, and boxes that are two thirds full if they are filled.
#include <math.h>

#include "formats/twins/twin.h"
#include "formats/twins/world.h"

static const double post_radius = 0.02, board = 0.025;

static void add_posts(hm_mesh *mesh, const hm_prism *shape) {
    for (int i = 0; i < shape->count; i++) {
        const double *at = shape->corners[i];
        hm_mesh_add_bar(mesh, (const double[3]){at[0], at[1], 0}, (const double[3]){at[0], at[1], shape->height},
                        post_radius);
    }
}

static void add_shape(hm_mesh *mesh, const hm_world_node *node) {
    const hm_prism *shape = &node->shape;
    if (node->type == HM_RACK) {
        add_posts(mesh, shape);
        return;
    }
    const double bottom = node->type == HM_LEVEL ? -board : 0.001, top = node->type == HM_LEVEL ? 0 : shape->height;
    hm_mesh_add_prism_sides(mesh, shape, bottom, top);
    hm_mesh_add_prism_lid(mesh, shape, bottom);
    if (!node->is_open || node->contents == HM_FILLED) {
        hm_mesh_add_prism_lid(mesh, shape, node->is_open ? top * 2 / 3 : top);
    }
}

static hm_status add_nodes(const hm_world *world, hm_twin *twin, hm_error *error) {
    for (const hm_world_node *node = world->nodes.items; node < hm_array_end(&world->nodes); node++) {
        if (node->type == HM_GROUP || node->type == HM_AREA || node->type == HM_CELL || node->shape.count == 0) {
            continue;
        }
        if (!hm_array_push(&twin->shapes, (hm_twin_shape){0})) {
            return hm_fail_memory(error);
        }
        hm_mesh *mesh = &twin->shapes.items[twin->shapes.count - 1].mesh;
        add_shape(mesh, node);
        HM_TRY(mesh->exhausted
                   ? hm_fail_memory(error)
                   : hm_twin_add_object(twin, node->name, twin->shapes.count - 1, &node->hall_from_node, error));
    }
    return HM_OK;
}

hm_status hm_world_read_twin(const char *path, hm_twin *twin, hm_error *error) {
    hm_world *world = NULL;
    HM_TRY(hm_world_read(path, &world, error));
    const hm_status status = add_nodes(world, twin, error);
    hm_world_destroy(world);
    return status;
}
