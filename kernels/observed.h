// Which space a map has observed well enough for a change there to be reported.
#ifndef HM_KERNELS_OBSERVED_H
#define HM_KERNELS_OBSERVED_H

#include "kernels/change.h"

// A cell of 4 x 4 x 4 voxels is observed when at least this many of them are proven empty or hit.
enum { HM_OBSERVED_CELL_VOXELS = 40 };

// Bit x + 2 y + 4 z is set for each observed cell of a brick.
HM_KERNEL uint32_t hm_observed_cells(const hm_tree *tree, uint32_t slot) {
    uint32_t observed = 0;
    for (int half = 0; half < 2; half++) {
        int counts[4] = {0, 0, 0, 0};
        for (int z = 4 * half; z < 4 * half + 4; z++) {
            const hm_layer layer = hm_slot_layer(tree, slot, z);
            const uint64_t evident = hm_layer_proven(&layer, 1) | layer.planes[HM_PLANE_STRUCK];
            HM_UNROLL
            for (int quarter = 0; quarter < 4; quarter++) {
                counts[quarter] += hm_count_bits(hm_layer_quarter(evident, quarter));
            }
        }

        HM_UNROLL
        for (int quarter = 0; quarter < 4; quarter++) {
            observed |= (uint32_t)(counts[quarter] >= HM_OBSERVED_CELL_VOXELS) << (4 * half + quarter);
        }
    }
    return observed;
}

#endif
