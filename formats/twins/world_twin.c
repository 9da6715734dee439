// Turns a world model into a twin, so that it can be simulated and converted.
//
// The model knows only outlines, so the shapes are plain: a post in each corner of a rack, a board under each level,
// and walls and a bottom for each box and pallet.
#include "formats/twins/twin_formats.h"
#include "formats/twins/world.h"

// In metres. A load's bottom is lifted, so that it does not lie in the surface that the load stands on.
static const double post_radius = 0.02, board_thickness = 0.025, load_lift = 0.001;

static void add_posts(hm_mesh *mesh, const hm_prism *shape) {
    for (int i = 0; i < shape->count; i++) {
        const double *corner = shape->corners[i];
        const double foot[3] = {corner[0], corner[1], 0}, top[3] = {corner[0], corner[1], shape->height};
        hm_mesh_add_cylinder(mesh, foot, top, post_radius);
    }
}

static void add_board(hm_mesh *mesh, const hm_prism *shape) {
    hm_mesh_add_prism_sides(mesh, shape, -board_thickness, 0);
    hm_mesh_add_prism_cap(mesh, shape, -board_thickness);
    hm_mesh_add_prism_cap(mesh, shape, 0);
}

// An open load has no lid, and is two thirds full if it is filled.
static void add_load(hm_mesh *mesh, const hm_world_node *node) {
    const hm_prism *shape = &node->shape;
    hm_mesh_add_prism_sides(mesh, shape, load_lift, shape->height);
    hm_mesh_add_prism_cap(mesh, shape, load_lift);
    if (!node->is_open) {
        hm_mesh_add_prism_cap(mesh, shape, shape->height);
    } else if (node->contents == HM_FILLED) {
        hm_mesh_add_prism_cap(mesh, shape, shape->height * 2 / 3);
    }
}

// Groups, areas and cells only organise the hall.
static bool is_physical(const hm_world_node *node) {
    return node->type != HM_GROUP && node->type != HM_AREA && node->type != HM_CELL && node->shape.count > 0;
}

static hm_status add_node(const hm_world_node *node, hm_twin *twin, hm_error *error) {
    const size_t shape = twin->shapes.count;
    HM_TRY_ALLOC(hm_array_push(&twin->shapes, (hm_twin_shape){0}), error);

    hm_mesh *mesh = &twin->shapes.items[shape].mesh;
    if (node->type == HM_RACK) {
        add_posts(mesh, &node->shape);
    } else if (node->type == HM_LEVEL) {
        add_board(mesh, &node->shape);
    } else {
        add_load(mesh, node);
    }
    if (mesh->exhausted) {
        return hm_fail_memory(error);
    }
    return hm_twin_add_object(twin, node->name, shape, &node->hall_from_node, error);
}

hm_status hm_world_read_twin(const char *path, hm_twin *twin, hm_error *error) {
    hm_world *world = NULL;
    HM_TRY(hm_world_read(path, &world, error));

    hm_status status = HM_OK;
    for (size_t i = 0; i < world->nodes.count && status == HM_OK; i++) {
        if (is_physical(&world->nodes.items[i])) {
            status = add_node(&world->nodes.items[i], twin, error);
        }
    }
    hm_world_destroy(world);
    return status;
}
