// Which space a map has observed well enough for a change there to be reported.
#ifndef HM_KERNELS_OBSERVED_H
#define HM_KERNELS_OBSERVED_H

#include "kernels/neighbourhood.h"

// A cell of 4 x 4 x 4 voxels is observed when enough of them were hit, or are proven empty by enough rays.
typedef struct hm_observing_rule {
    int32_t least_proof, least_voxels;
} hm_observing_rule;

// Bit x + 2 y + 4 z is set for each cell of a brick that has at least this many of the voxels.
HM_KERNEL uint32_t hm_cells_with(const uint64_t voxels[8], int least_voxels) {
    uint32_t cells = 0;
    HM_UNROLL
    for (int cell = 0; cell < 8; cell++) {
        const uint64_t *layers = voxels + (cell & 4);
        const int shift = 4 * (cell & 1) + 16 * (cell & 2);
        const uint64_t quarter = 0x0F0F0F0F;
        const uint64_t bits = (layers[0] >> shift & quarter) | (layers[1] >> shift & quarter) << 4 |
                              (layers[2] >> shift & quarter) << 32 | (layers[3] >> shift & quarter) << 36;
        cells |= (uint32_t)(hm_count_bits(bits) >= least_voxels) << cell;
    }
    return cells;
}

HM_KERNEL uint64_t hm_layer_evident(const hm_layer *layer, hm_observing_rule rule) {
    return hm_layer_proven(layer, rule.least_proof) | layer->bitplanes[HM_BITPLANE_STRUCK];
}

// The observed cells of a brick, as hm_cells_with numbers them.
HM_KERNEL uint32_t hm_observed_cells(const hm_tree *tree, uint32_t slot, hm_observing_rule rule) {
    if (!(slot & HM_SLOT_DENSE)) {
        const hm_layer layer = hm_uniform_layer(slot);
        return (uint32_t)hm_layer_evident(&layer, rule) & 0xFF;
    }

    uint64_t evident[8];
    for (int z = 0; z < 8; z++) {
        const hm_layer layer = hm_slot_layer(tree, slot, z);
        evident[z] = hm_layer_evident(&layer, rule);
    }
    return hm_cells_with(evident, rule.least_voxels);
}

#endif
