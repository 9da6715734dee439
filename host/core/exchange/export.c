// Shows a map to the writers of map files.
#include "formats/io/output.h"
#include "formats/maps/floor_plan.h"
#include "formats/maps/octomap.h"
#include "host/core/exchange/exchange.h"

float hm_voxel_log_odds(uint32_t voxel) {
    const int level = (int)(voxel & 15);
    return level == 15 ? HM_OCTOMAP_MOST
                       : fmaxf((float)(level - HM_VOXEL_OCCUPIED) * HM_OCTOMAP_MISS, HM_OCTOMAP_LEAST);
}

static bool holds_a_node(const hm_tree *tree, const hm_octomap_leaf *cube) {
    bool holds = false;
    for (uint32_t node = 0; node < tree->node_count && !holds; node++) {
        holds = true;
        for (int axis = 0; axis < 3; axis++) {
            const int64_t offset = hm_key_corner(tree->keys[node], axis) - cube->corner[axis];
            holds = holds && offset >= 0 && offset < cube->edge;
        }
    }
    return holds;
}

static hm_octomap_content probe(const void *user, hm_octomap_leaf *cube) {
    const hm_tree *tree = user;
    const hm_key base = {0};
    const int x = cube->corner[0], y = cube->corner[1], z = cube->corner[2];
    if (cube->edge > 8) {
        const bool is_known = cube->edge > HM_NODE_EDGE ? holds_a_node(tree, cube)
                                                        : hm_tree_node(tree, hm_key_at(base, x, y, z)) != HM_NO_NODE;
        return is_known ? HM_OCTOMAP_MIXED : HM_OCTOMAP_UNKNOWN;
    }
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
    return hm_octomap_write(path, hm_has_extension(path, "bt"), map->resolution, probe, &tree, error);
}

static hm_status visit_plane(const hm_map *map, int plane, const double heights[2], hm_point_visitor *visit, void *user,
                             hm_error *error) {
    const hm_tree tree = hm_grid_tree(&map->grid);
    for (size_t i = 0; i < (size_t)tree.node_count * HM_NODE_SLOTS; i++) {
        double corner[3];
        for (int axis = 0; axis < 3; axis++) {
            corner[axis] =
                (double)(hm_key_corner(tree.keys[i / HM_NODE_SLOTS], axis) + hm_slot_corner(i % HM_NODE_SLOTS, axis)) +
                0.5;
        }
        for (int z = 0; z < 8 && tree.slots[i]; z++) {
            const double height = (corner[2] + z) * map->resolution;
            uint64_t word =
                height >= heights[0] && height <= heights[1] ? hm_slot_word(&tree, tree.slots[i], plane, z) : 0;
            for (; word; word &= word - 1) {
                const int bit = __builtin_ctzll(word);
                HM_TRY(visit(user,
                             (const double[3]){(corner[0] + (bit & 7)) * map->resolution,
                                               (corner[1] + (bit >> 3)) * map->resolution, height},
                             true, error));
            }
        }
    }
    return HM_OK;
}

hm_status hm_map_visit_occupied(const hm_map *map, hm_point_visitor *visit, void *user, hm_error *error) {
    return visit_plane(map, HM_BITPLANE_OCCUPIED, (const double[2]){-INFINITY, INFINITY}, visit, user, error);
}

typedef struct painter {
    hm_floor_plan plan;
    hm_plan_cell cell;
    bool has_painted;
} painter;

static hm_status paint(void *user, const double point[3], bool is_valid, hm_error *error) {
    (void)is_valid, (void)error;
    painter *job = user;
    const hm_floor_plan *plan = &job->plan;
    const size_t column = (size_t)((point[0] - plan->origin[0]) / plan->resolution),
                 row = (size_t)((point[1] - plan->origin[1]) / plan->resolution);
    plan->cells.items[row * plan->width + column] = (uint8_t)job->cell;
    job->has_painted = true;
    return HM_OK;
}

static hm_status paint_plan(const hm_map *map, const char *path, const double heights[2], painter *job,
                            hm_error *error) {
    const hm_box known = hm_map_summarise(map).known;
    const double width = fmax(round((known.max[0] - known.min[0]) / map->resolution), 0),
                 height = fmax(round((known.max[1] - known.min[1]) / map->resolution), 0);
    if (width * height > 1e9) {
        return hm_fail(error, HM_ERROR_LIMIT, "%s: the plan would have %.0f by %.0f cells, and a billion is the most",
                       path, width, height);
    }
    job->plan = (hm_floor_plan){.resolution = map->resolution,
                                .origin = {known.min[0], known.min[1]},
                                .width = (size_t)width,
                                .height = (size_t)height};
    if (!hm_array_resize(&job->plan.cells, (size_t)(width * height) + 1)) {
        return hm_fail_memory(error);
    }
    memset(job->plan.cells.items, HM_PLAN_UNKNOWN, job->plan.cells.count--);
    job->cell = HM_PLAN_FREE;
    HM_TRY(visit_plane(map, HM_BITPLANE_FREE, heights, paint, job, error));
    job->cell = HM_PLAN_OCCUPIED;
    HM_TRY(visit_plane(map, HM_BITPLANE_OCCUPIED, heights, paint, job, error));
    if (!job->has_painted) {
        return hm_fail_input(error, "%s: the map knows nothing between z = %g and %g; give other `heights`", path,
                             heights[0], heights[1]);
    }
    return hm_floor_plan_write(path, &job->plan, error);
}

hm_status hm_map_write(hm_context *context, hm_map *map, const char *path, const hm_exchange_options *options,
                       hm_error *error) {
    if (!hm_has_extension(path, "yaml yml")) {
        return hm_has_extension(path, "bt ot") ? write_octomap(map, path, error)
                                               : hm_map_save(context, map, path, error);
    }
    painter job = {0};
    const hm_status status = paint_plan(map, path, options->heights, &job, error);
    hm_array_free(&job.plan.cells);
    return status;
}
