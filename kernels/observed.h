// Which space a map has observed well enough for a change there to be reported.
#ifndef HM_KERNELS_OBSERVED_H
#define HM_KERNELS_OBSERVED_H

#include "kernels/neighbourhood.h"

// A cell of 4 x 4 x 4 voxels is observed when enough of them were hit, or are proven empty by enough rays.
typedef struct hm_observing_rule {
    int32_t least_proof;  // the units of proof, 1 to 7, from which an empty voxel counts
    int32_t least_voxels; // of the cell's 64
} hm_observing_rule;

// Bit x + 2 y + 4 z is set for each cell of a brick that has at least this many of the voxels.
HM_KERNEL uint32_t hm_cells_with(const uint64_t voxels[8], int least_voxels) {
    uint32_t cells = 0;
    HM_UNROLL
    for (int cell = 0; cell < 8; cell++) {
        const uint64_t *layers = voxels + (cell & 4);
        const int shift = hm_quarter_shift(cell);
        const uint64_t quarter = HM_FIRST_QUARTER;

        // The cell's four layers are interleaved in one word, so that one count does for all.
        const uint64_t bits = (layers[0] >> shift & quarter) | (layers[1] >> shift & quarter) << 4 |
                              (layers[2] >> shift & quarter) << 32 | (layers[3] >> shift & quarter) << 36;
        cells |= (uint32_t)(hm_count_bits(bits) >= least_voxels) << cell;
    }
    return cells;
}

// The voxels of a layer that count as observed: those that were hit, or have the rule's proof of being empty.
HM_KERNEL uint64_t hm_layer_observed(const hm_layer *layer, hm_observing_rule rule) {
    return hm_layer_proven(layer, rule.least_proof) | layer->bitplanes[HM_BITPLANE_STRUCK];
}

// The observed cells of a brick, as hm_cells_with numbers them.
HM_KERNEL uint32_t hm_observed_cells(const hm_tree *tree, uint32_t slot, hm_observing_rule rule) {
    if (!(slot & HM_SLOT_DENSE)) {
        // All voxels are alike, so any eight of their bits will do for the eight cells.
        const hm_layer layer = hm_uniform_layer(slot);
        return (uint32_t)hm_layer_observed(&layer, rule) & 0xFF;
    }

    uint64_t observed[8];
    for (int z = 0; z < 8; z++) {
        const hm_layer layer = hm_slot_layer(tree, slot, z);
        observed[z] = hm_layer_observed(&layer, rule);
    }
    return hm_cells_with(observed, rule.least_voxels);
}

#endif
