// Two maps' evidence adds up, counted from "merely seen through".
#include "host/exchange/exchange.h"
#include "kernels/edit.h"

static hm_layer add_evidence(const hm_layer *own, const hm_layer *other, const void *user) {
    (void)user;
    if ((own->planes[HM_PLANE_OCCUPIED] | own->planes[HM_PLANE_FREE]) == 0) {
        return *other;
    }
    hm_layer sum = {0};
    for (int bit = 0; bit < 64; bit++) {
        const uint32_t a = hm_layer_voxel(own, bit), b = hm_layer_voxel(other, bit);
        const int level = hm_min(hm_max((int)(a & 15) + (int)(b & 15) - HM_LEVEL_SEEN, 0), 15);
        const uint32_t both =
            (uint32_t)level | (level <= HM_LEVEL_SEEN ? HM_VOXEL_FREE : 0) | ((a | b) & HM_VOXEL_STRUCK);
        const uint32_t voxel = a && b ? both : a | b;
        for (int plane = 0; plane < HM_PLANES; plane++) {
            sum.planes[plane] |= (uint64_t)(voxel >> plane & 1) << bit;
        }
    }
    return sum;
}

hm_status hm_map_merge(hm_context *context, hm_map *map, const hm_map *other, hm_error *error) {
    if (map->resolution != other->resolution) {
        return hm_fail_input(error, "its resolution is %g m, so it cannot be merged into a map of %g m",
                             other->resolution, map->resolution);
    }
    const hm_tree tree = hm_grid_tree(&other->grid);
    HM_TRY(hm_grid_combine(&map->grid, context->budget_bytes, &tree, add_evidence, NULL, error));
    HM_TRY(hm_surface_points_merge(&map->points, &other->points, error));
    HM_TRY(hm_grid_check_budget(hm_map_bytes(map), context->budget_bytes, error));
    return hm_history_merge(&map->history, &other->history, error);
}
