// The voxels in which one map has a surface and another is proven empty, gathered into cells of 4 x 4 x 4.
#ifndef HM_KERNELS_CHANGE_H
#define HM_KERNELS_CHANGE_H

#include "kernels/tree.h"

// Distances are in voxels, along the axis on which they are longest. The least link keeps a cell in one piece.
enum { HM_MAX_TOLERANCE = 7, HM_MIN_LINK = 3 };

// Voxel (x, y, z) of a cell is bit x + 4 y + 16 z.
typedef struct hm_cell {
    uint64_t key;     // hm_cell_key
    uint64_t members; // with any proof at all
    uint64_t broad;   // the members that are part of an upright surface too wide to slip between such rays
    uint64_t certain; // the other members that have all the proof a voxel can hold
} hm_cell;

// Keys grow with the node's index, then the slot, then the octant of the brick. The offsets are in voxels.
HM_KERNEL uint64_t hm_cell_key(uint32_t node, int x, int y, int z) {
    return ((uint64_t)node * HM_NODE_SLOTS + hm_slot_place(x, y, z)) << 3 |
           (uint32_t)((x >> 2 & 1) | (y >> 2 & 1) << 1 | (z >> 2 & 1) << 2);
}

HM_KERNEL uint32_t hm_cell_node(uint64_t key) {
    return (uint32_t)(key >> 12);
}

// The offset on one axis of a cell's lowest voxel from its node's corner.
HM_KERNEL int hm_cell_corner(uint64_t key, int axis) {
    return hm_slot_corner((uint32_t)(key >> 3) & (HM_NODE_SLOTS - 1), axis) + 4 * (int)(key >> axis & 1);
}

// The free voxels with at least this many units of proof, 1 to 7.
HM_KERNEL uint64_t hm_layer_proven(const hm_layer *layer, int proof) {
    // The level is at most 7 - proof exactly where adding the proof to it carries nothing out of three bits.
    uint64_t carry = 0;
    HM_UNROLL
    for (int plane = 0; plane < HM_PLANE_OCCUPIED; plane++) {
        const uint64_t addend = hm_spread_bit((uint32_t)proof, plane);
        carry = (layer->planes[plane] & addend) | (carry & (layer->planes[plane] ^ addend));
    }
    return layer->planes[HM_PLANE_FREE] & ~carry;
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

// The same for a whole brick, given the slots around it at x + 3 y + 9 z.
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
            const uint64_t word = hm_slot_word(tree, slots[i], plane, z + layer);
            rows[i / 2] = i & 1 ? rows[i / 2] | (word << (8 - (x & 7)) & ~from_left) : word >> (x & 7) & from_left;
        }
        words[layer] = rows[0] >> 8 * (y & 7) | rows[1] << 8 * (7 - (y & 7)) << 8;
    }
}

// The voxels of the cell with this corner that lie in an upright square of 3 x 3 occupied voxels, seen along x or y.
// The square may stray by a voxel towards or away from the viewer, as a slanted or noisy surface does.
HM_KERNEL uint64_t hm_broad_voxels(const hm_tree *tree, hm_key base, int x, int y, int z) {
    uint64_t words[8];
    hm_read_window(tree, HM_PLANE_OCCUPIED, base, x - 2, y - 2, z - 2, words);
    uint64_t broad = 0;
    HM_UNROLL
    for (int view = 0; view < 2; view++) {
        // Bits that wrap around a row end up outside the cell, which lies two voxels in from the window's edge.
        const int depth = view ? 8 : 1, across = view ? 1 : 8;
        uint64_t wide[8];
        HM_UNROLL
        for (int layer = 0; layer < 8; layer++) {
            const uint64_t seen = words[layer] | words[layer] << depth | words[layer] >> depth;
            wide[layer] = seen & seen << across & seen >> across;
        }
        HM_UNROLL
        for (int layer = 2; layer < 6; layer++) {
            const uint64_t middles =
                wide[layer] & ((wide[layer - 2] & wide[layer - 1]) | (wide[layer - 1] & wide[layer + 1]) |
                               (wide[layer + 1] & wide[layer + 2]));
            broad |= hm_layer_quarter((middles | middles << across | middles >> across) >> 18, 0) << 16 * (layer - 2);
        }
    }
    return broad;
}

// The same for a level square, seen along z.
HM_KERNEL uint64_t hm_level_voxels(const hm_tree *tree, hm_key base, int x, int y, int z) {
    uint64_t words[8], level = 0;
    hm_read_window(tree, HM_PLANE_OCCUPIED, base, x - 2, y - 2, z - 2, words);
    for (int layer = 2; layer < 6; layer++) {
        const uint64_t seen = words[layer - 1] | words[layer] | words[layer + 1], wide = seen & seen << 1 & seen >> 1;
        const uint64_t middles = wide & wide << 8 & wide >> 8, rows = middles | middles << 1 | middles >> 1;
        level |= hm_layer_quarter((rows | rows << 8 | rows >> 8) >> 18, 0) << 16 * (layer - 2);
    }
    return level;
}

// Sorts a cell's members into broad and certain ones. It comes with all that have full proof as `certain`.
HM_KERNEL void hm_grade_cell(const hm_tree *surfaces, hm_cell *cell) {
    cell->broad =
        cell->members & hm_broad_voxels(surfaces, surfaces->keys[hm_cell_node(cell->key)], hm_cell_corner(cell->key, 0),
                                        hm_cell_corner(cell->key, 1), hm_cell_corner(cell->key, 2));
    cell->certain &= ~cell->broad;
}

// Whether a brick can have changed voxels at all.
HM_KERNEL bool hm_slots_may_differ(uint32_t surface_slot, uint32_t empty_slot) {
    return (surface_slot & HM_SLOT_ANY_STRUCK) && empty_slot != 0;
}

// The four cells of the lower (0) or upper (1) half of a brick. `node` is an index into `surfaces`, and `empty_slot` is
// the same brick's slot in `empties`. Those with members still need hm_grade_cell.
HM_KERNEL void hm_changed_cells(const hm_tree *surfaces, const hm_tree *empties, int tolerance, uint32_t node,
                                uint32_t place, uint32_t empty_slot, int half, hm_cell cells[4]) {
    const uint32_t surface_slot = hm_node_slot(surfaces, node, place);
    const int x = hm_slot_corner(place, 0), y = hm_slot_corner(place, 1), z = hm_slot_corner(place, 2) + 4 * half;
    HM_UNROLL
    for (int quarter = 0; quarter < 4; quarter++) {
        cells[quarter].key = hm_cell_key(node, x + 4 * (quarter & 1), y + 2 * (quarter & 2), z);
        cells[quarter].members = cells[quarter].broad = cells[quarter].certain = 0;
    }
    for (int height = 0; height < 4; height++) {
        uint64_t members = hm_slot_word(surfaces, surface_slot, HM_PLANE_OCCUPIED, z + height) &
                           hm_slot_word(empties, empty_slot, HM_PLANE_FREE, z + height);
        if (members == 0) {
            continue;
        }
        const hm_layer other = hm_slot_layer(empties, empty_slot, z + height);
        members &= hm_layer_proven(&other, 1);
        if (members == 0) {
            continue;
        }
        members &= ~hm_layer_near(empties, HM_PLANE_STRUCK, surfaces->keys[node], x, y, z + height, tolerance);
        const uint64_t certain = members & hm_layer_proven(&other, HM_LEVEL_SEEN);
        HM_UNROLL
        for (int quarter = 0; quarter < 4; quarter++) {
            cells[quarter].members |= hm_layer_quarter(members, quarter) << 16 * height;
            cells[quarter].certain |= hm_layer_quarter(certain, quarter) << 16 * height;
        }
    }
}

#endif
