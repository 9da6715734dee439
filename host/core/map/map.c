// Making a map and looking into it.
#include "host/core/map/map.h"

#include <assert.h>

#include "kernels/edit.h"

// In metres, for a map that has no sensor to tell it.
static const double deviation_without_scans = 0.02;

hm_status hm_map_new(double resolution, hm_map **map, hm_error *error) {
    if (!(resolution >= HM_MIN_RESOLUTION && resolution <= HM_MAX_RESOLUTION)) {
        return hm_fail_input(error, "the resolution is %g; it must be from %g to %g metres", resolution,
                             HM_MIN_RESOLUTION, HM_MAX_RESOLUTION);
    }

    hm_map *made = calloc(1, sizeof *made);
    HM_TRY_ALLOC(made, error);
    const hm_status status = hm_grid_init(&made->grid, error);
    if (status != HM_OK) {
        hm_map_destroy(made);
        return status;
    }

    made->resolution = resolution;
    *map = made;
    return HM_OK;
}

void hm_map_destroy(hm_map *map) {
    if (!map) {
        return;
    }

    hm_grid_free(&map->grid);
    hm_surface_points_free(&map->points);
    hm_history_free(&map->history);
    hm_array_free(&map->hashes);
    hm_odometry_free(&map->odometry);
    hm_attachments_free(&map->attachments);
    free(map);
}

void hm_attachments_free(hm_attachments *attachments) {
    hm_map_destroy(attachments->layer);
    free(attachments->text);
    *attachments = (hm_attachments){0};
}

hm_attachments hm_map_detach(hm_map *map) {
    const hm_attachments attachments = map->attachments;
    map->attachments = (hm_attachments){0};
    return attachments;
}

double hm_map_resolution(const hm_map *map) {
    return map->resolution;
}

uint64_t hm_map_scan_count(const hm_map *map) {
    return map->history.scans;
}

uint64_t hm_map_bytes(const hm_map *map) {
    return hm_grid_bytes(&map->grid) + hm_surface_points_bytes_for(map->points.bricks.count);
}

hm_status hm_map_reserve(const hm_context *context, hm_map *map, const hm_updates *updates,
                         const hm_scan_points *points, hm_error *error) {
    const uint64_t budget = context->budget_bytes, grid_bytes = hm_grid_bytes(&map->grid);

    // Far from the budget it does no harm to assume that every point and every update needs a brick of its own.
    uint64_t most_updates = 0;
    for (size_t i = 0; i < updates->list_count; i++) {
        most_updates += updates->lists[i].count;
    }
    size_t new_bricks = points->list.count;
    const uint64_t most_bytes = grid_bytes + hm_grid_bytes_for(most_updates, most_updates) +
                                hm_surface_points_bytes_for(map->points.bricks.count + new_bricks);
    if (most_bytes > budget) {
        HM_TRY(hm_surface_points_count_new(&map->points, points, &new_bricks, error));
    }

    const uint64_t point_bytes = hm_surface_points_bytes_for(map->points.bricks.count + new_bricks);
    HM_TRY(hm_grid_check_budget(point_bytes, budget, error));
    HM_TRY_AT(hm_grid_reserve(&map->grid, updates, budget - point_bytes, error), error,
              "beside %.1f MB of surface points", (double)point_bytes / 1e6);
    return hm_surface_points_reserve(&map->points, points, error);
}

hm_status hm_map_follow_voxels(hm_map *copy, const hm_map *source, hm_error *error) {
    assert(copy->resolution == source->resolution);

    HM_TRY(hm_grid_follow(&copy->grid, &source->grid, error));
    if (hm_history_records(&copy->history) != hm_history_records(&source->history)) {
        HM_TRY(hm_history_copy(&copy->history, &source->history, error));
    }
    return HM_OK;
}

hm_status hm_map_follow(hm_map *copy, const hm_map *source, hm_error *error) {
    HM_TRY(hm_map_follow_voxels(copy, source, error));
    return hm_surface_points_follow(&copy->points, &source->points, error);
}

uint32_t hm_map_voxel(const hm_map *map, const double point[3]) {
    int64_t voxel[3];
    for (int axis = 0; axis < 3; axis++) {
        voxel[axis] = hm_lattice_voxel(map->resolution, point[axis]);
    }

    const hm_tree tree = hm_grid_tree(&map->grid);
    return hm_known_state(hm_state_of_voxel(&tree, voxel));
}

hm_state hm_map_query(const hm_map *map, const double point[3]) {
    if (hm_lattice_check(point, NULL) != HM_OK) {
        return HM_UNKNOWN;
    }

    const uint32_t state = hm_map_voxel(map, point);
    if (state & HM_VOXEL_OCCUPIED) {
        return HM_OCCUPIED;
    }
    return state & HM_VOXEL_FREE ? HM_FREE : HM_UNKNOWN;
}

double hm_map_deviation(const hm_map *map) {
    return map->history.scans > 0 ? map->history.deviation : deviation_without_scans;
}

// Makes the voxels from `first` up to `end` unknown. It goes by the nodes that exist, since the box may be infinite.
static hm_status forget_voxels(hm_edit *edit, const hm_grid *grid, const double first[3], const double end[3],
                               hm_error *error) {
    for (size_t node = 0; node < grid->keys.count; node++) {
        int64_t low[3], high[3];
        bool overlaps = true;
        for (int axis = 0; axis < 3; axis++) {
            const double corner = (double)hm_key_corner(grid->keys.items[node], axis);
            low[axis] = (int64_t)fmax(first[axis], corner);
            high[axis] = (int64_t)fmin(end[axis], corner + HM_NODE_EDGE);
            overlaps = overlaps && low[axis] < high[axis];
        }

        if (overlaps) {
            HM_TRY(hm_edit_fill(edit, low, high, 0, error));
        }
    }
    return HM_OK;
}

hm_status hm_map_forget(hm_context *context, hm_map *map, const hm_box *box, hm_error *error) {
    double first[3], end[3];
    for (int axis = 0; axis < 3; axis++) {
        first[axis] = floor(box->min[axis] / map->resolution);
        end[axis] = ceil(box->max[axis] / map->resolution);
    }
    hm_surface_points_forget(&map->points, first, end);

    hm_edit edit = hm_edit_begin(&map->grid, context->budget_bytes);
    const hm_status status = forget_voxels(&edit, &map->grid, first, end, error);
    hm_edit_finish(&edit);
    HM_TRY(status);

    if (map->attachments.layer) {
        HM_TRY(hm_map_forget(context, map->attachments.layer, box, error));
    }
    return HM_OK;
}

static void summarise_brick(const hm_map *map, const hm_tree *tree, uint32_t node, uint32_t place,
                            hm_map_summary *summary) {
    const uint32_t slot = hm_node_slot(tree, node, place);
    const uint64_t known_before = summary->occupied_voxels + summary->free_voxels;
    for (int z = 0; z < 8; z++) {
        summary->occupied_voxels += (uint64_t)hm_count_bits(hm_slot_word(tree, slot, HM_BITPLANE_OCCUPIED, z));
        summary->free_voxels += (uint64_t)hm_count_bits(hm_slot_word(tree, slot, HM_BITPLANE_FREE, z));
    }
    if (summary->occupied_voxels + summary->free_voxels == known_before) {
        return;
    }

    const hm_box bounds = hm_brick_bounds(map->resolution, tree->keys[node], place);
    hm_box_add(&summary->known, bounds.min);
    hm_box_add(&summary->known, bounds.max);
}

hm_map_summary hm_map_summarise(const hm_map *map) {
    const hm_tree tree = hm_grid_tree(&map->grid);
    hm_map_summary summary = {.known = hm_box_empty()};
    for (uint32_t node = 0; node < tree.node_count; node++) {
        for (uint32_t place = 0; place < HM_NODE_SLOTS; place++) {
            if (hm_node_slot(&tree, node, place) != 0) {
                summarise_brick(map, &tree, node, place, &summary);
            }
        }
    }
    return summary;
}
