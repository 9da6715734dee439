// Merges two maps. Their evidence adds up, counted from the level of a voxel that was merely seen through.
#include "host/core/exchange/exchange.h"
#include "kernels/edit.h"

// The highest level is also the mask of the level's bits.
enum { TOP_LEVEL = (1 << HM_LEVEL_BITPLANES) - 1, LAYER_VOXELS = 64 };

static int level_of(uint32_t state) {
    return (int)(state & TOP_LEVEL);
}

// For a voxel that at least one map has only crossed. `known` is the other map's state, or 0 if that is no better.
// Rays that only crossed a voxel may have grazed it, so they never erase a hit, nor count for more than in one map.
static uint32_t add_crossings(uint32_t known, int summed_level) {
    int lowest = HM_LEVEL_SEEN - HM_CROSSING_PROOF;
    if (known & HM_VOXEL_OCCUPIED) {
        lowest = HM_VOXEL_OCCUPIED;
    } else if (known != 0) {
        lowest = hm_min(lowest, level_of(known));
    }

    const uint32_t flags = known & ~(uint32_t)TOP_LEVEL;
    return flags | (uint32_t)hm_max(summed_level, lowest);
}

static uint32_t add_states(uint32_t a, uint32_t b) {
    if (a == 0 || b == 0) {
        return a | b;
    }

    const int summed_level = level_of(a) + level_of(b) - HM_LEVEL_SEEN;
    if (hm_known_state(a) == 0 || hm_known_state(b) == 0) {
        return add_crossings(hm_known_state(a) | hm_known_state(b), summed_level);
    }

    const int level = hm_clamp(summed_level, 0, TOP_LEVEL);
    const uint32_t free_flag = level <= HM_LEVEL_SEEN ? HM_VOXEL_FREE : 0;
    const uint32_t struck_flag = (a | b) & HM_VOXEL_STRUCK;
    return (uint32_t)level | free_flag | struck_flag;
}

static hm_layer add_evidence(const hm_layer *target, const hm_layer *other, const void *user) {
    (void)user;
    const bool has_no_evidence = (target->bitplanes[HM_BITPLANE_OCCUPIED] | hm_layer_open(target)) == 0;
    if (has_no_evidence) {
        return *other;
    }

    hm_layer sum = {0};
    for (int bit = 0; bit < LAYER_VOXELS; bit++) {
        const uint32_t state = add_states(hm_layer_voxel(target, bit), hm_layer_voxel(other, bit));
        for (int bitplane = 0; bitplane < HM_BITPLANES; bitplane++) {
            sum.bitplanes[bitplane] |= (uint64_t)(state >> bitplane & 1) << bit;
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
