// Renumbers a map's nodes and revisions to continue those of another.
#include "host/core/map/succession.h"

// The new grid gets no bricks.
static hm_status reorder_nodes(const hm_grid *source, const hm_grid *order, hm_grid *grid, hm_error *error) {
    HM_TRY(hm_grid_init(grid, error));

    uint32_t node = 0;
    for (size_t i = 0; i < order->keys.count; i++) {
        HM_TRY(hm_grid_add_node(grid, order->keys.items[i], &node, error));
    }
    for (size_t i = 0; i < source->keys.count; i++) {
        HM_TRY(hm_grid_add_node(grid, source->keys.items[i], &node, error));
        memcpy(&grid->slots.items[(size_t)node * HM_NODE_SLOTS], &source->slots.items[i * HM_NODE_SLOTS],
               HM_NODE_SLOTS * sizeof *grid->slots.items);
    }

    grid->revision = order->revision + 1;
    for (size_t i = 0; i < grid->keys.count; i++) {
        grid->revisions.items[i] = grid->revision;
    }
    return HM_OK;
}

static void continue_point_revisions(hm_surface_points *points, const hm_surface_points *old) {
    points->revision = old->revision + 1;
    points->compacted_revision = points->revision;
    for (size_t i = 0; i < points->revisions.count; i++) {
        points->revisions.items[i] = points->revision;
    }
}

hm_status hm_map_prepare_succession(hm_map *successor, const hm_map *old, hm_error *error) {
    hm_grid grid = {0};
    const hm_status status = reorder_nodes(&successor->grid, &old->grid, &grid, error);
    if (status != HM_OK) {
        hm_grid_free(&grid);
        return status;
    }

    hm_grid *replaced = &successor->grid;
    grid.bricks = replaced->bricks;
    grid.spare_bricks = replaced->spare_bricks;
    memset(&replaced->bricks, 0, sizeof replaced->bricks);
    memset(&replaced->spare_bricks, 0, sizeof replaced->spare_bricks);
    hm_grid_free(replaced);
    successor->grid = grid;

    hm_array_free(&successor->hashes);
    continue_point_revisions(&successor->points, &old->points);
    return HM_OK;
}

void hm_map_succeed(hm_map *successor, hm_map *old) {
    const hm_map contents = *old;
    *old = *successor;
    *successor = contents;
}
