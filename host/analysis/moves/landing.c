// Looks up single voxels and small boxes of a map.
#include "host/analysis/moves/landing.h"

static void voxel_from(const int64_t origin[3], const float at[3], int64_t voxel[3]) {
    for (int axis = 0; axis < 3; axis++) {
        voxel[axis] = origin[axis] + hm_floor(at[axis]);
    }
}

uint32_t hm_voxel_from(const hm_map *map, const int64_t origin[3], const float at[3]) {
    int64_t voxel[3];
    voxel_from(origin, at, voxel);
    const hm_tree tree = hm_grid_tree(&map->grid);
    return hm_state_of_voxel(&tree, voxel);
}

void hm_count_layers(const hm_map *map, const hm_voxel_box *box, int *counts) {
    const hm_tree tree = hm_grid_tree(&map->grid);
    const int64_t *low = box->low, *high = box->high;
    for (int64_t z = low[2] & ~7; z <= high[2]; z += 8) {
        for (int64_t y = low[1] & ~7; y <= high[1]; y += 8) {
            for (int64_t x = low[0] & ~7; x <= high[0]; x += 8) {
                const uint32_t slot = hm_slot_of_voxel(&tree, (const int64_t[3]){x, y, z});
                if (!(slot & HM_SLOT_ANY_STRUCK)) {
                    continue;
                }

                const uint64_t within =
                    hm_layer_rectangle((int)(low[0] - x), (int)(high[0] - x), (int)(low[1] - y), (int)(high[1] - y));
                for (int layer = hm_max((int)(low[2] - z), 0); layer <= hm_min((int)(high[2] - z), 7); layer++) {
                    counts[z + layer - low[2]] +=
                        hm_count_bits(hm_slot_word(&tree, slot, HM_BITPLANE_OCCUPIED, layer) & within);
                }
            }
        }
    }
}

hm_landing hm_landing_from(const hm_map *map, const int64_t origin[3], const float at[3]) {
    const uint32_t state = hm_voxel_from(map, origin, at);
    if (state & HM_VOXEL_OCCUPIED) {
        return HM_ON_SURFACE;
    }

    int64_t voxel[3];
    voxel_from(origin, at, voxel);
    const hm_voxel_box around = {{voxel[0] - 1, voxel[1] - 1, voxel[2] - 1},
                                 {voxel[0] + 1, voxel[1] + 1, voxel[2] + 1}};
    int counts[3] = {0};
    hm_count_layers(map, &around, counts);
    if (counts[0] + counts[1] + counts[2] > 0) {
        return HM_ON_SURFACE;
    }
    if (hm_is_proven_empty(state)) {
        return HM_IN_EMPTY_SPACE;
    }
    return state & HM_VOXEL_FREE ? HM_SEEN_THROUGH : HM_UNSEEN;
}
