// Reading a tree's bitplanes around a voxel, 64 voxels at a time.
#ifndef HM_KERNELS_NEIGHBOURHOOD_H
#define HM_KERNELS_NEIGHBOURHOOD_H

#include "kernels/tree.h"

// This bitplane is not stored. hm_read_window works it out with hm_layer_open.
enum { HM_BITPLANE_OPEN = HM_BITPLANES };

// The open voxels of a slot's layer; see hm_layer_open.
HM_KERNEL uint64_t hm_slot_open(const hm_tree *tree, uint32_t slot, int z) {
    const hm_layer layer = hm_slot_layer(tree, slot, z);
    return hm_layer_open(&layer);
}

// The open voxels with at least this many units of proof, 1 to 7.
HM_KERNEL uint64_t hm_layer_proven(const hm_layer *layer, int proof) {
    // The level is at most 7 - proof exactly where adding the proof to it carries nothing out of three bits.
    uint64_t carry = 0;
    HM_UNROLL
    for (int bitplane = 0; bitplane < HM_BITPLANE_OCCUPIED; bitplane++) {
        const uint64_t addend = hm_spread_bit((uint32_t)proof, bitplane);
        carry = hm_carry_out(layer->bitplanes[bitplane], addend, carry);
    }
    return hm_layer_open(layer) & ~carry;
}

// The voxels of a layer that have a set bit within `reach` along x, given the layers to its left and right.
HM_KERNEL uint64_t hm_widen_x(uint64_t left, uint64_t middle, uint64_t right, int reach) {
    uint64_t near = middle;
    for (int step = 1; step <= reach; step++) {
        // The columns that a shift fills from the neighbouring layer.
        const uint64_t low = hm_layer_rectangle(0, step - 1, 0, 7);
        const uint64_t high = hm_layer_rectangle(8 - step, 7, 0, 7);
        near |= (middle << step & ~low) | (left >> (8 - step) & low);
        near |= (middle >> step & ~high) | (right << (8 - step) & high);
    }
    return near;
}

// The voxels of the middle one of three layers, side by side along y, that have a set bit within `reach` along y.
HM_KERNEL uint64_t hm_widen_y(const uint64_t rows[3], int reach) {
    uint64_t near = rows[1];
    for (int step = 1; step <= reach; step++) {
        near |= rows[1] << 8 * step | rows[0] >> 8 * (8 - step) | rows[1] >> 8 * step | rows[2] << 8 * (8 - step);
    }
    return near;
}

// The voxels of a layer that lie within `reach`, at most 7, of a set bit of a bitplane. The layer's corner is at these
// offsets from the base node's, and distances count along the axis on which they are longest.
HM_KERNEL uint64_t hm_layer_near(const hm_tree *tree, int bitplane, hm_key base, int x, int y, int z, int reach) {
    uint64_t rows[3];
    HM_UNROLL
    for (int row = 0; row < 3; row++) {
        uint64_t words[3] = {0, 0, 0};
        HM_UNROLL
        for (int column = 0; column < 3; column++) {
            // The slot is looked up again only where the height enters another brick.
            uint32_t slot = 0;
            for (int height = z - reach; height <= z + reach; height++) {
                if (height == z - reach || (height & 7) == 0) {
                    slot = hm_tree_slot(tree, base, x + 8 * (column - 1), y + 8 * (row - 1), height);
                }
                words[column] |= hm_slot_word(tree, slot, bitplane, height);
            }
        }
        rows[row] = hm_widen_x(words[0], words[1], words[2], reach);
    }
    return hm_widen_y(rows, reach);
}

// The voxels of a brick's layer that are next to a struck voxel of the same brick. Those are most of the voxels near
// any hit, and cost little to find.
HM_KERNEL uint64_t hm_near_hits_in_brick(const hm_tree *tree, uint32_t slot, int z) {
    uint64_t hits = 0;
    for (int height = hm_max(z - 1, 0); height <= hm_min(z + 1, 7); height++) {
        hits |= hm_slot_word(tree, slot, HM_BITPLANE_STRUCK, height);
    }

    hits = hm_widen_x(0, hits, 0, 1);
    return hits | hits << 8 | hits >> 8;
}

// Fills in the voxels of a brick that lie within `reach`, at most 7, of a set bit of the occupied or the struck
// bitplane. `slots` has the brick's slot in the middle of those around it, at x + 3 y + 9 z.
HM_KERNEL void hm_brick_near(const hm_tree *tree, const uint32_t slots[27], int bitplane, int reach, uint64_t near[8]) {
    // First each of the nine columns of bricks is widened along z.
    uint64_t columns[9][8] = {{0}};
    for (int i = 0; i < 27; i++) {
        if (!(slots[i] & HM_SLOT_ANY_STRUCK)) {
            continue;
        }

        const int bottom = 8 * (i / 9 - 1);
        for (int z = hm_max(bottom, -reach); z < hm_min(bottom + 8, 8 + reach); z++) {
            const uint64_t word = hm_slot_word(tree, slots[i], bitplane, z);
            for (int layer = 0; layer < 8; layer++) {
                columns[i % 9][layer] |= layer >= z - reach && layer <= z + reach ? word : 0;
            }
        }
    }

    for (int z = 0; z < 8; z++) {
        const uint64_t rows[3] = {hm_widen_x(columns[0][z], columns[1][z], columns[2][z], reach),
                                  hm_widen_x(columns[3][z], columns[4][z], columns[5][z], reach),
                                  hm_widen_x(columns[6][z], columns[7][z], columns[8][z], reach)};
        near[z] = hm_widen_y(rows, reach);
    }
}

// The 4 x 4 voxels of a layer's first quarter: the low four bits of its first four rows.
#define HM_FIRST_QUARTER 0x0F0F0F0FU

// The shift that brings a quarter of a layer onto the first. Bit 0 of `quarter` picks the half in x, and bit 1 in y.
HM_KERNEL int hm_quarter_shift(int quarter) {
    return 4 * (quarter & 1) + 16 * (quarter & 2);
}

// One quarter of a layer as 16 bits, with voxel (x, y) at bit x + 4 y, as in a cell.
HM_KERNEL uint64_t hm_layer_quarter(uint64_t layer, int quarter) {
    uint64_t bits = layer >> hm_quarter_shift(quarter) & HM_FIRST_QUARTER;
    bits = (bits | bits >> 4) & 0x00FF00FF;
    return (bits | bits >> 8) & 0xFFFF;
}

// Reads 8 x 8 x 8 bits of a bitplane, which may be HM_BITPLANE_OPEN, laid out as in a brick. The corner is at any
// offsets from the base node's, so each layer is pieced together from four bricks.
HM_KERNEL void hm_read_window(const hm_tree *tree, int bitplane, hm_key base, int x, int y, int z, uint64_t words[8]) {
    const uint64_t from_left = hm_layer_rectangle(0, 7 - (x & 7), 0, 7);
    uint32_t slots[4] = {0, 0, 0, 0};
    HM_UNROLL
    for (int layer = 0; layer < 8; layer++) {
        uint64_t rows[2];
        HM_UNROLL
        for (int i = 0; i < 4; i++) {
            if (layer == 0 || ((z + layer) & 7) == 0) {
                slots[i] = hm_tree_slot(tree, base, x + 8 * (i & 1), y + 4 * (i & 2), z + layer);
            }

            const uint64_t word = bitplane == HM_BITPLANE_OPEN ? hm_slot_open(tree, slots[i], z + layer)
                                                               : hm_slot_word(tree, slots[i], bitplane, z + layer);
            if (i & 1) {
                rows[i / 2] |= word << (8 - (x & 7)) & ~from_left;
            } else {
                rows[i / 2] = word >> (x & 7) & from_left;
            }
        }

        // The second row is shifted in two steps, since one shift by 64 is undefined.
        words[layer] = rows[0] >> 8 * (y & 7) | rows[1] << 8 * (7 - (y & 7)) << 8;
    }
}

#endif
