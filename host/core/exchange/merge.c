// Two maps' evidence adds up, counted from "merely seen through".
#include "host/core/exchange/exchange.h"
#include "kernels/edit.h"

static uint32_t add_states(uint32_t a, uint32_t b) {
    if (a == 0 || b == 0) {
        return a | b;
    }

    // Rays that only crossed a voxel may have grazed it, so they never erase a hit, nor count for more than in one map.
    const int sum = (int)(a & 15) + (int)(b & 15) - HM_LEVEL_SEEN;
    if (hm_known_state(a) == 0 || hm_known_state(b) == 0) {
        const uint32_t known = hm_known_state(a) | hm_known_state(b);
        const int lowest = known & HM_VOXEL_OCCUPIED ? HM_VOXEL_OCCUPIED : HM_LEVEL_SEEN - HM_CROSSING_PROOF;
        const int level = hm_max(sum, known == 0 ? lowest : hm_min(lowest, (int)(known & 15)));
        return (known & ~15U) | (uint32_t)level;
    }

    const int level = hm_clamp(sum, 0, 15);
    return (uint32_t)level | (level <= HM_LEVEL_SEEN ? HM_VOXEL_FREE : 0) | ((a | b) & HM_VOXEL_STRUCK);
}

static hm_layer add_evidence(const hm_layer *own, const hm_layer *other, const void *user) {
    (void)user;
    if ((own->bitplanes[HM_BITPLANE_OCCUPIED] | hm_layer_open(own)) == 0) {
        return *other;
    }
    hm_layer sum = {0};
    for (int bit = 0; bit < 64; bit++) {
        const uint32_t a = hm_layer_voxel(own, bit), b = hm_layer_voxel(other, bit);
        const uint32_t voxel = add_states(a, b);
        for (int plane = 0; plane < HM_BITPLANES; plane++) {
            sum.bitplanes[plane] |= (uint64_t)(voxel >> plane & 1) << bit;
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
