// Presents a map's voxels to the writers of other programs' files.
#include <assert.h>

#include "formats/io/output.h"
#include "formats/maps/floor_plan.h"
#include "formats/maps/octomap.h"
#include "host/core/exchange/exchange.h"

enum { BRICK_EDGE = 8 };

static const double most_plan_cells = 1e9;

static bool cube_holds_node(const hm_octomap_leaf *cube, hm_key key) {
    for (int axis = 0; axis < 3; axis++) {
        const int64_t offset = hm_key_corner(key, axis) - cube->corner[axis];
        if (offset < 0 || offset >= cube->edge) {
            return false;
        }
    }
    return true;
}

// Whether an octree cube that is larger than a brick overlaps any of the tree's nodes.
static bool cube_meets_a_node(const hm_tree *tree, const hm_octomap_leaf *cube) {
    if (cube->edge <= HM_NODE_EDGE) {
        const hm_key key = hm_key_at((hm_key){0}, cube->corner[0], cube->corner[1], cube->corner[2]);
        return hm_tree_node(tree, key) != HM_NO_NODE;
    }

    for (uint32_t node = 0; node < tree->node_count; node++) {
        if (cube_holds_node(cube, tree->keys[node])) {
            return true;
        }
    }
    return false;
}

// Tells the OctoMap writer what a cube of its octree holds. The writer splits a mixed one and asks again.
static hm_octomap_content classify_cube(const void *user, hm_octomap_leaf *cube) {
    const hm_tree *tree = user;
    if (cube->edge > BRICK_EDGE) {
        return cube_meets_a_node(tree, cube) ? HM_OCTOMAP_MIXED : HM_OCTOMAP_UNKNOWN;
    }

    const hm_key base = {0};
    const int x = cube->corner[0], y = cube->corner[1], z = cube->corner[2];
    if (cube->edge > 1 && hm_tree_slot(tree, base, x, y, z) & HM_SLOT_DENSE) {
        return HM_OCTOMAP_MIXED;
    }

    const uint32_t voxel = hm_known_state(hm_tree_voxel(tree, base, x, y, z));
    cube->log_odds = hm_voxel_log_odds(voxel);
    return voxel ? HM_OCTOMAP_LEAF : HM_OCTOMAP_UNKNOWN;
}

static hm_status write_octomap(const hm_map *map, const char *path, hm_error *error) {
    const hm_box known = hm_map_summarise(map).known;
    const double reach = 0.5 * HM_OCTOMAP_EDGE * map->resolution;
    for (int axis = 0; axis < 3; axis++) {
        if (fmax(-known.min[axis], known.max[axis]) > reach + map->resolution) {
            return hm_fail(error, HM_ERROR_LIMIT,
                           "%s: at this resolution OctoMap reaches %g m from the origin, and the map goes beyond that",
                           path, reach);
        }
    }

    const hm_tree tree = hm_grid_tree(&map->grid);
    return hm_octomap_write(path, hm_has_extension(path, "bt"), map->resolution, classify_cube, &tree, error);
}

// Chooses the voxels that are set in one bitplane and have their centres between two heights.
typedef struct voxel_query {
    int bitplane;
    double heights[2];
    hm_point_visitor *visit; // receives their centres
    void *user;
} voxel_query;

static hm_status visit_brick(const hm_tree *tree, uint32_t node, uint32_t place, double resolution,
                             const voxel_query *query, hm_error *error) {
    double first_centre[3]; // in voxels
    for (int axis = 0; axis < 3; axis++) {
        first_centre[axis] = (double)(hm_key_corner(tree->keys[node], axis) + hm_slot_corner(place, axis)) + 0.5;
    }

    const uint32_t slot = hm_node_slot(tree, node, place);
    for (int z = 0; z < BRICK_EDGE; z++) {
        const double height = (first_centre[2] + z) * resolution;
        if (!(height >= query->heights[0] && height <= query->heights[1])) {
            continue;
        }

        for (uint64_t word = hm_slot_word(tree, slot, query->bitplane, z); word; word &= word - 1) {
            const int x = hm_lowest_bit(word) % BRICK_EDGE, y = hm_lowest_bit(word) / BRICK_EDGE;
            const double centre[3] = {(first_centre[0] + x) * resolution, (first_centre[1] + y) * resolution, height};
            HM_TRY(query->visit(query->user, centre, true, error));
        }
    }
    return HM_OK;
}

static hm_status visit_voxels(const hm_map *map, const voxel_query *query, hm_error *error) {
    const hm_tree tree = hm_grid_tree(&map->grid);
    for (uint32_t node = 0; node < tree.node_count; node++) {
        for (uint32_t place = 0; place < HM_NODE_SLOTS; place++) {
            if (hm_node_slot(&tree, node, place) != 0) {
                HM_TRY(visit_brick(&tree, node, place, map->resolution, query, error));
            }
        }
    }
    return HM_OK;
}

hm_status hm_map_visit_occupied(const hm_map *map, hm_point_visitor *visit, void *user, hm_error *error) {
    const voxel_query query = {HM_BITPLANE_OCCUPIED, {-INFINITY, INFINITY}, visit, user};
    return visit_voxels(map, &query, error);
}

// Projects voxels down onto a floor plan.
typedef struct projection {
    hm_floor_plan *plan;
    hm_plan_cell cell; // what the cell under each voxel becomes
    bool has_set_any;
} projection;

static hm_status set_plan_cell(void *user, const double point[3], bool is_valid, hm_error *error) {
    (void)is_valid;
    (void)error;
    projection *projecting = user;
    const hm_floor_plan *plan = projecting->plan;

    const size_t column = (size_t)((point[0] - plan->origin[0]) / plan->resolution);
    const size_t row = (size_t)((point[1] - plan->origin[1]) / plan->resolution);
    assert(column < plan->width && row < plan->height);
    plan->cells.items[row * plan->width + column] = (uint8_t)projecting->cell;
    projecting->has_set_any = true;
    return HM_OK;
}

// Makes a plan of unknown cells that covers all that the map knows.
static hm_status make_blank_plan(const hm_map *map, const char *path, hm_floor_plan *plan, hm_error *error) {
    const hm_box known = hm_map_summarise(map).known;
    const double width = fmax(round((known.max[0] - known.min[0]) / map->resolution), 0);
    const double height = fmax(round((known.max[1] - known.min[1]) / map->resolution), 0);
    if (width * height > most_plan_cells) {
        return hm_fail(error, HM_ERROR_LIMIT, "%s: the plan would have %.0f by %.0f cells, and a billion is the most",
                       path, width, height);
    }

    *plan = (hm_floor_plan){.resolution = map->resolution,
                            .origin = {known.min[0], known.min[1]},
                            .width = (size_t)width,
                            .height = (size_t)height};
    HM_TRY_ALLOC(hm_array_resize(&plan->cells, plan->width * plan->height), error);
    memset(plan->cells.items, HM_PLAN_UNKNOWN, plan->cells.count);
    return HM_OK;
}

// The caller frees the plan's cells, after a failure too.
static hm_status make_floor_plan(const hm_map *map, const char *path, const double heights[2], hm_floor_plan *plan,
                                 hm_error *error) {
    HM_TRY(make_blank_plan(map, path, plan, error));

    projection projecting = {.plan = plan, .cell = HM_PLAN_FREE};
    voxel_query query = {HM_BITPLANE_FREE, {heights[0], heights[1]}, set_plan_cell, &projecting};
    HM_TRY(visit_voxels(map, &query, error));

    // The occupied voxels come last, so that one of them outweighs the free ones above and below it.
    projecting.cell = HM_PLAN_OCCUPIED;
    query.bitplane = HM_BITPLANE_OCCUPIED;
    HM_TRY(visit_voxels(map, &query, error));

    if (!projecting.has_set_any) {
        return hm_fail_input(error, "%s: the map knows nothing between z = %g and %g; give other `heights`", path,
                             heights[0], heights[1]);
    }
    return HM_OK;
}

static hm_status write_floor_plan(const hm_map *map, const char *path, const double heights[2], hm_error *error) {
    hm_floor_plan plan = {0};
    hm_status status = make_floor_plan(map, path, heights, &plan, error);
    if (status == HM_OK) {
        status = hm_floor_plan_write(path, &plan, error);
    }

    hm_array_free(&plan.cells);
    return status;
}

hm_status hm_map_write(hm_context *context, hm_map *map, const char *path, const hm_exchange_options *options,
                       hm_error *error) {
    if (hm_has_extension(path, "yaml yml")) {
        return write_floor_plan(map, path, options->heights, error);
    }
    if (hm_has_extension(path, "bt ot")) {
        return write_octomap(map, path, error);
    }
    return hm_map_save(context, map, path, error);
}
