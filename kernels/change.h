// The voxels in which one map has a surface and another has seen through, gathered into cells of 4 x 4 x 4.
#ifndef HM_KERNELS_CHANGE_H
#define HM_KERNELS_CHANGE_H

#include "kernels/neighbourhood.h"

// In voxels. A tolerance counts along the axis on which it is longest, and a link as hm_cell_cylinder says. A cell is
// always in one piece.
enum { HM_MAX_TOLERANCE = 7, HM_MIN_LINK = 3, HM_PROOF_BITPLANES = 3 };

// What the two maps' scans were like. A planar map is from 2D lidars alone.
typedef struct hm_change_rule {
    int32_t solid_level;  // of the map that has the surfaces: below it, a ray has gone through a voxel
    int32_t intact_level; // likewise: below it, that ray was another scan's
    bool has_planar_surfaces, has_planar_empties;
    bool has_tripod_surfaces; // alone, whose levels no grazing ray has lowered
} hm_change_rule;

// A node of the map that has the surfaces.
typedef struct hm_compared_node {
    uint32_t node;
    int32_t tolerance; // at least 1: a hit of the other map within this distance speaks against a change
} hm_compared_node;

// Voxel (x, y, z) of a cell is bit x + 4 y + 16 z. The masks after `members` mean something only for members.
typedef struct hm_cell {
    uint64_t key;                       // hm_cell_key
    uint64_t members;                   // occupied, open in the other map, and near none of its hits
    uint64_t proof[HM_PROOF_BITPLANES]; // the bit planes of the other map's units of proof, 0 to 7
    uint64_t pierced;                   // below the rule's solid level
    uint64_t solid, intact;             // at or next to a voxel at the rule's level of that name; see hm_grade_levels
    uint64_t repeated;                  // at HM_LEVEL_REPEATED
    uint64_t rim;                       // hm_rim_voxels
    uint64_t broad, tall, level;        // hm_facing_voxels, hm_tall_voxels and hm_level_voxels
    uint64_t opaque;                    // hm_opaque_voxels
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

// A window is 8 x 8 x 8 bits of a plane, with a cell in its middle. Shifting a layer of it by up to two voxels wraps
// bits around its rows, but never into the cell.
typedef struct hm_window {
    uint64_t layers[8];
} hm_window;

HM_KERNEL hm_window hm_window_around(const hm_tree *tree, int plane, hm_key base, const int corner[3]) {
    hm_window window;
    hm_read_window(tree, plane, base, corner[0] - 2, corner[1] - 2, corner[2] - 2, window.layers);
    return window;
}

// The bits of a cell from layer 2 to 5 of a window around it.
HM_KERNEL uint64_t hm_window_middle(uint64_t bits, int layer) {
    return hm_layer_quarter(bits >> 18, 0) << 16 * (layer - 2);
}

// The bits that have a set one within a voxel along x and y.
HM_KERNEL uint64_t hm_window_widen(uint64_t bits) {
    const uint64_t rows = bits | bits << 1 | bits >> 1;
    return rows | rows << 8 | rows >> 8;
}

// The voxels of the cell that lie in an upright square of 3 x 3 occupied voxels that faces x (0) or y (1). The square
// may stray by a voxel along that axis, as a slanted or noisy surface does.
HM_KERNEL uint64_t hm_facing_voxels(const hm_window *occupied, int axis) {
    const int depth = axis ? 8 : 1, across = axis ? 1 : 8;
    uint64_t wide[8], facing = 0;
    HM_UNROLL
    for (int layer = 0; layer < 8; layer++) {
        const uint64_t bits = occupied->layers[layer], seen = bits | bits << depth | bits >> depth;
        wide[layer] = seen & seen << across & seen >> across;
    }

    HM_UNROLL
    for (int layer = 2; layer < 6; layer++) {
        const uint64_t middles =
            wide[layer] & ((wide[layer - 2] & wide[layer - 1]) | (wide[layer - 1] & wide[layer + 1]) |
                           (wide[layer + 1] & wide[layer + 2]));
        facing |= hm_window_middle(middles | middles << across | middles >> across, layer);
    }
    return facing;
}

// The voxels of the cell that lie in an upright run of three occupied voxels, which may stray sideways by a voxel.
HM_KERNEL uint64_t hm_tall_voxels(const hm_window *occupied) {
    uint64_t near[8], tall = 0;
    HM_UNROLL
    for (int layer = 0; layer < 8; layer++) {
        near[layer] = hm_window_widen(occupied->layers[layer]);
    }

    HM_UNROLL
    for (int layer = 2; layer < 6; layer++) {
        const uint64_t below = near[layer - 1], above = near[layer + 1];
        tall |= hm_window_middle((below & near[layer - 2]) | (below & above) | (above & near[layer + 2]), layer);
    }
    return tall;
}

// The voxels of the cell that lie in a level square of 3 x 3 occupied voxels, which may stray up or down by a voxel.
HM_KERNEL uint64_t hm_level_voxels(const hm_window *occupied) {
    uint64_t level = 0;
    HM_UNROLL
    for (int layer = 2; layer < 6; layer++) {
        const uint64_t seen = occupied->layers[layer - 1] | occupied->layers[layer] | occupied->layers[layer + 1];
        const uint64_t wide = seen & seen << 1 & seen >> 1;
        level |= hm_window_middle(hm_window_widen(wide & wide << 8 & wide >> 8), layer);
    }
    return level;
}

// The voxels of the cell in the middle of an upright square of 5 x 5 that their own map has not seen through.
HM_KERNEL uint64_t hm_opaque_voxels(const hm_window *own_open) {
    uint64_t opaque = 0;
    HM_UNROLL
    for (int layer = 2; layer < 6; layer++) {
        uint64_t open = 0;
        HM_UNROLL
        for (int near = layer - 2; near <= layer + 2; near++) {
            open |= own_open->layers[near];
        }

        const uint64_t along_x = open | open << 1 | open << 2 | open >> 1 | open >> 2;
        const uint64_t along_y = open | open << 8 | open << 16 | open >> 8 | open >> 16;
        opaque |= hm_window_middle(~(along_x & along_y), layer);
    }
    return opaque;
}

// The voxels of the cell that the other map's rays cannot merely have grazed, since those went by on every side.
// Sampled rays leave holes, so either of the next two voxels on a side will do. Above and below need not be open where
// the surface goes on both ways, or where it is upright by being in a planar map.
HM_KERNEL uint64_t hm_flanked_voxels(const hm_window *occupied, const hm_window *other_open, bool is_planar) {
    uint64_t flanked = 0;
    HM_UNROLL
    for (int layer = 2; layer < 6; layer++) {
        const uint64_t open = other_open->layers[layer];
        const uint64_t along_x = (open << 1 | open << 2) & (open >> 1 | open >> 2);
        const uint64_t along_y = (open << 8 | open << 16) & (open >> 8 | open >> 16);
        const uint64_t vertically = (other_open->layers[layer - 1] | other_open->layers[layer - 2]) &
                                    (other_open->layers[layer + 1] | other_open->layers[layer + 2]);
        const uint64_t upright = occupied->layers[layer - 1] & occupied->layers[layer + 1];
        flanked |= hm_window_middle(along_x & along_y & (vertically | upright | hm_spread_bit(is_planar, 0)), layer);
    }
    return flanked;
}

// The voxels of the cell within two of one that both maps have hit. The layer two below is left out, as that is where a
// floor lies.
HM_KERNEL uint64_t hm_rim_voxels(const hm_window *occupied, const hm_window *other_struck) {
    uint64_t rim = 0;
    HM_UNROLL
    for (int layer = 2; layer < 6; layer++) {
        uint64_t shared = 0;
        HM_UNROLL
        for (int near = layer - 1; near <= layer + 2; near++) {
            shared |= occupied->layers[near] & other_struck->layers[near];
        }
        rim |= hm_window_middle(hm_window_widen(hm_window_widen(shared)), layer);
    }
    return rim;
}

// The voxels of the cell whose own bit is set.
HM_KERNEL uint64_t hm_voxels_at(const hm_window *window) {
    return hm_window_middle(window->layers[2], 2) | hm_window_middle(window->layers[3], 3) |
           hm_window_middle(window->layers[4], 4) | hm_window_middle(window->layers[5], 5);
}

// The voxels of the cell that are at or next to a set bit.
HM_KERNEL uint64_t hm_voxels_next_to(const hm_window *window) {
    uint64_t voxels = 0;
    HM_UNROLL
    for (int layer = 2; layer < 6; layer++) {
        const uint64_t near = window->layers[layer - 1] | window->layers[layer] | window->layers[layer + 1];
        voxels |= hm_window_middle(hm_window_widen(near), layer);
    }
    return voxels;
}

// The voxels of upright faces, given by hm_facing_voxels, that have a set bit at, before or behind them. Noise and pose
// errors spread a face in depth, so its other neighbours say nothing about a voxel.
HM_KERNEL uint64_t hm_voxels_backed_by(const hm_window *window, const uint64_t facing[2]) {
    uint64_t along_x = 0, along_y = 0;
    HM_UNROLL
    for (int layer = 2; layer < 6; layer++) {
        const uint64_t bits = window->layers[layer];
        along_x |= hm_window_middle(bits | bits << 1 | bits >> 1, layer);
        along_y |= hm_window_middle(bits | bits << 8 | bits >> 8, layer);
    }
    return (facing[0] & along_x) | (facing[1] & along_y);
}

// One plane of comparing levels: adding 16 - least to a level carries out of its four bits where it is at least that.
HM_KERNEL void hm_carry_plane(const hm_window *bits, int plane, int least, hm_window *carries) {
    const uint64_t addend = hm_spread_bit((uint32_t)(16 - least), plane);
    HM_UNROLL
    for (int layer = 1; layer < 7; layer++) {
        carries->layers[layer] =
            (bits->layers[layer] & addend) | (carries->layers[layer] & (bits->layers[layer] ^ addend));
    }
}

// The voxels of the cell under a gap that rays have erased in a surface, such as a person's feet, which no pass
// reaches. An erased voxel is no gap where an occupied one lies beside it, nor where it is the topmost hit, as mixed
// pixels are.
HM_KERNEL uint64_t hm_voxels_under_erased(const hm_window *occupied, const hm_window *struck) {
    uint64_t voxels = 0;
    HM_UNROLL
    for (int layer = 2; layer < 6; layer++) {
        const uint64_t gap =
            struck->layers[layer + 1] & struck->layers[layer + 2] & ~hm_window_widen(occupied->layers[layer + 1]);
        voxels |= hm_window_middle(hm_window_widen(gap), layer);
    }
    return voxels;
}

// Sets `pierced`, `solid`, `intact` and `repeated`, for a cell whose shapes are set.
HM_KERNEL void hm_grade_levels(const hm_tree *surfaces, hm_key base, const int corner[3], const hm_window *occupied,
                               const uint64_t facing[2], hm_change_rule rule, hm_cell *cell) {
    hm_window solid = {{0}}, intact = {{0}};
    cell->repeated = UINT64_MAX;
    HM_UNROLL
    for (int plane = 0; plane < HM_LEVEL_BITPLANES; plane++) {
        const hm_window bits =
            plane == HM_BITPLANE_OCCUPIED ? *occupied : hm_window_around(surfaces, plane, base, corner);
        hm_carry_plane(&bits, plane, rule.solid_level, &solid);
        hm_carry_plane(&bits, plane, rule.intact_level, &intact);
        cell->repeated &= hm_voxels_at(&bits);
    }

    cell->pierced = ~hm_voxels_at(&solid);
    cell->solid = hm_voxels_next_to(&solid);
    cell->intact = hm_voxels_next_to(&intact);
    if (rule.has_tripod_surfaces) {
        cell->intact &= hm_voxels_backed_by(&intact, facing) | cell->level | ~cell->broad;
    }

    const hm_window struck = hm_window_around(surfaces, HM_BITPLANE_STRUCK, base, corner);
    cell->intact &= cell->repeated | ~hm_voxels_under_erased(occupied, &struck);
}

// Completes a cell from hm_changed_cells, and takes out the members that rays may only have grazed. None may be left.
HM_KERNEL void hm_grade_cell(const hm_tree *surfaces, const hm_tree *empties, hm_change_rule rule, hm_cell *cell) {
    const hm_key base = surfaces->keys[hm_cell_node(cell->key)];
    const int corner[3] = {hm_cell_corner(cell->key, 0), hm_cell_corner(cell->key, 1), hm_cell_corner(cell->key, 2)};
    const uint32_t other = hm_tree_slot(empties, base, corner[0], corner[1], corner[2]);
    const int quarter = (int)(cell->key & 3);
    for (int height = 0; height < 4; height++) {
        HM_UNROLL
        for (int plane = 0; plane < HM_PROOF_BITPLANES; plane++) {
            const uint64_t level = hm_slot_word(empties, other, plane, corner[2] + height);
            cell->proof[plane] |= hm_layer_quarter(~level, quarter) << 16 * height;
        }
    }

    const hm_window occupied = hm_window_around(surfaces, HM_BITPLANE_OCCUPIED, base, corner);
    const hm_window other_open = hm_window_around(empties, HM_BITPLANE_OPEN, base, corner);

    // More proof than crossings give comes from passes, which have margins of their own.
    const uint64_t passed = rule.has_planar_empties ? 0 : cell->proof[2];
    cell->members &= passed | hm_flanked_voxels(&occupied, &other_open, rule.has_planar_surfaces);
    if (cell->members == 0) {
        return;
    }

    const uint64_t facing[2] = {hm_facing_voxels(&occupied, 0), hm_facing_voxels(&occupied, 1)};
    cell->broad = facing[0] | facing[1];
    cell->tall = hm_tall_voxels(&occupied);
    cell->level = hm_level_voxels(&occupied);
    hm_grade_levels(surfaces, base, corner, &occupied, facing, rule, cell);

    const hm_window other_struck = hm_window_around(empties, HM_BITPLANE_STRUCK, base, corner);
    cell->rim = hm_rim_voxels(&occupied, &other_struck);
    const hm_window own_open = hm_window_around(surfaces, HM_BITPLANE_OPEN, base, corner);
    cell->opaque = hm_opaque_voxels(&own_open);
}

// Whether a brick can have changed voxels at all.
HM_KERNEL bool hm_slots_may_differ(uint32_t surface_slot, uint32_t empty_slot) {
    return (surface_slot & HM_SLOT_ANY_STRUCK) && empty_slot != 0;
}

// The keys and members of the four cells in the lower (0) or upper (1) half of a brick. `empty_slot` is the same
// brick's slot in `empties`. Those with members still need hm_grade_cell.
HM_KERNEL void hm_changed_cells(const hm_tree *surfaces, const hm_tree *empties, hm_compared_node compared,
                                uint32_t place, uint32_t empty_slot, int half, uint64_t keys[4], uint64_t members[4]) {
    const uint32_t surface_slot = hm_node_slot(surfaces, compared.node, place);
    const int x = hm_slot_corner(place, 0), y = hm_slot_corner(place, 1), z = hm_slot_corner(place, 2) + 4 * half;
    HM_UNROLL
    for (int quarter = 0; quarter < 4; quarter++) {
        keys[quarter] = hm_cell_key(compared.node, x + 4 * (quarter & 1), y + 2 * (quarter & 2), z);
        members[quarter] = 0;
    }

    for (int height = z; height < z + 4; height++) {
        uint64_t changed = hm_slot_word(surfaces, surface_slot, HM_BITPLANE_OCCUPIED, height) &
                           hm_slot_open(empties, empty_slot, height);
        if (changed != 0) {
            changed &= ~hm_near_own_hits(empties, empty_slot, height & 7);
        }
        if (changed == 0) {
            continue;
        }

        changed &= ~hm_layer_near(empties, HM_BITPLANE_STRUCK, surfaces->keys[compared.node], x, y, height,
                                  compared.tolerance);
        HM_UNROLL
        for (int quarter = 0; quarter < 4; quarter++) {
            members[quarter] |= hm_layer_quarter(changed, quarter) << 16 * (height - z);
        }
    }
}

HM_KERNEL hm_cell hm_ungraded_cell(uint64_t key, uint64_t members) {
    const hm_cell cell = {key, members, {0, 0, 0}, 0, 0, 0, 0, 0, 0, 0, 0, 0};
    return cell;
}

#endif
