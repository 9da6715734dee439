// Reading a tree's bit planes around a voxel, 64 voxels at a time.
#ifndef HM_KERNELS_NEIGHBOURHOOD_H
#define HM_KERNELS_NEIGHBOURHOOD_H

#include "kernels/tree.h"

// Not a stored plane: hm_read_window takes it for hm_layer_open.
enum { HM_BITPLANE_OPEN = HM_BITPLANES };

HM_KERNEL uint64_t hm_slot_open(const hm_tree *tree, uint32_t slot, int z) {
    const hm_layer layer = hm_slot_layer(tree, slot, z);
    return hm_layer_open(&layer);
}

// The open voxels with at least this many units of proof, 1 to 7.
HM_KERNEL uint64_t hm_layer_proven(const hm_layer *layer, int proof) {
    // The level is at most 7 - proof exactly where adding the proof to it carries nothing out of three bits.
    uint64_t carry = 0;
    HM_UNROLL
    for (int plane = 0; plane < HM_BITPLANE_OCCUPIED; plane++) {
        const uint64_t addend = hm_spread_bit((uint32_t)proof, plane);
        carry = (layer->bitplanes[plane] & addend) | (carry & (layer->bitplanes[plane] ^ addend));
    }
    return hm_layer_open(layer) & ~carry;
}

// The voxels of a layer that have a set bit within `reach` along x, given the layers to its left and right.
HM_KERNEL uint64_t hm_widen_x(uint64_t left, uint64_t middle, uint64_t right, int reach) {
    uint64_t near = middle;
    for (int step = 1; step <= reach; step++) {
        const uint64_t low = hm_layer_rectangle(0, step - 1, 0, 7), high = hm_layer_rectangle(8 - step, 7, 0, 7);
        near |= (middle << step & ~low) | (left >> (8 - step) & low);
        near |= (middle >> step & ~high) | (right << (8 - step) & high);
    }
    return near;
}

// The same along y, for the middle one of three layers.
HM_KERNEL uint64_t hm_widen_y(const uint64_t rows[3], int reach) {
    uint64_t near = rows[1];
    for (int step = 1; step <= reach; step++) {
        near |= rows[1] << 8 * step | rows[0] >> 8 * (8 - step) | rows[1] >> 8 * step | rows[2] << 8 * (8 - step);
    }
    return near;
}

// The voxels of the layer with its corner at these offsets that lie within `reach` (at most 7) of a set bit of a plane.
HM_KERNEL uint64_t hm_layer_near(const hm_tree *tree, int plane, hm_key base, int x, int y, int z, int reach) {
    uint64_t rows[3];
    HM_UNROLL
    for (int row = 0; row < 3; row++) {
        uint64_t words[3] = {0, 0, 0};
        HM_UNROLL
        for (int column = 0; column < 3; column++) {
            uint32_t slot = 0;
            for (int height = z - reach; height <= z + reach; height++) {
                if (height == z - reach || (height & 7) == 0) {
                    slot = hm_tree_slot(tree, base, x + 8 * (column - 1), y + 8 * (row - 1), height);
                }
                words[column] |= hm_slot_word(tree, slot, plane, height);
            }
        }
        rows[row] = hm_widen_x(words[0], words[1], words[2], reach);
    }
    return hm_widen_y(rows, reach);
}

// The voxels of a brick's layer that are next to one of its own hits. That is most of those near any hit, at little
// cost.
HM_KERNEL uint64_t hm_near_own_hits(const hm_tree *tree, uint32_t slot, int z) {
    uint64_t hits = 0;
    for (int height = hm_max(z - 1, 0); height <= hm_min(z + 1, 7); height++) {
        hits |= hm_slot_word(tree, slot, HM_BITPLANE_STRUCK, height);
    }

    hits = hm_widen_x(0, hits, 0, 1);
    return hits | hits << 8 | hits >> 8;
}

// hm_layer_near for a whole brick, given the slots around it at x + 3 y + 9 z.
HM_KERNEL void hm_brick_near(const hm_tree *tree, const uint32_t slots[27], int plane, int reach, uint64_t near[8]) {
    uint64_t columns[9][8] = {{0}};
    for (int i = 0; i < 27; i++) {
        const int bottom = 8 * (i / 9 - 1);
        for (int z = hm_max(bottom, -reach); slots[i] & HM_SLOT_ANY_STRUCK && z < hm_min(bottom + 8, 8 + reach); z++) {
            const uint64_t word = hm_slot_word(tree, slots[i], plane, z);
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

// One quarter of a layer as the 16 bits of a cell's layer.
HM_KERNEL uint64_t hm_layer_quarter(uint64_t layer, int quarter) {
    uint64_t bits = layer >> (4 * (quarter & 1) + 16 * (quarter & 2)) & 0x0F0F0F0F;
    bits = (bits | bits >> 4) & 0x00FF00FF;
    return (bits | bits >> 8) & 0xFFFF;
}

// The 8 x 8 x 8 bits of a plane from any corner on, laid out as in a brick.
HM_KERNEL void hm_read_window(const hm_tree *tree, int plane, hm_key base, int x, int y, int z, uint64_t words[8]) {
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
            const uint64_t word = plane == HM_BITPLANE_OPEN ? hm_slot_open(tree, slots[i], z + layer)
                                                            : hm_slot_word(tree, slots[i], plane, z + layer);
            rows[i / 2] = i & 1 ? rows[i / 2] | (word << (8 - (x & 7)) & ~from_left) : word >> (x & 7) & from_left;
        }
        words[layer] = rows[0] >> 8 * (y & 7) | rows[1] << 8 * (7 - (y & 7)) << 8;
    }
}

#endif
