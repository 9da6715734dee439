// The voxels in which one map has a surface and another has seen through, gathered into cells of 4 x 4 x 4.
#ifndef HM_KERNELS_CHANGE_H
#define HM_KERNELS_CHANGE_H

#include "kernels/cell_window.h"

enum {
    // In voxels, along the axis on which a distance is longest. hm_layer_near reads no further than the next brick.
    HM_MAX_TOLERANCE = 7,
    // In voxels, as hm_cell_cylinder counts them. A cell is never split between clusters, and its voxels span 3.
    HM_MIN_LINK = 3,
    // Units of proof run from 0 to 7.
    HM_PROOF_BITPLANES = 3,
    // A cell's key has its octant in the lowest bits, then its slot's place, and then its node.
    HM_CELL_OCTANT_BITS = 3,
    HM_CELL_NODE_SHIFT = HM_CELL_OCTANT_BITS + HM_PLACE_BITS
};

// What the two maps' scans were like. A planar map is from 2D lidars alone.
typedef struct hm_change_rule {
    int32_t solid_level;      // a ray has gone through a surface voxel that is below this level
    int32_t intact_level;     // another scan's ray has gone through one that is below this level
    bool has_planar_surfaces; // the map with the surfaces is planar
    bool has_planar_empties;  // the map with the empty space is planar
    bool has_tripod_surfaces; // the surfaces are from tripods alone, so no grazing ray has lowered their levels
    bool has_fringes;         // the surfaces are noisier than the margins of the passes in the other map allow for
} hm_change_rule;

// A node of the map that has the surfaces.
typedef struct hm_compared_node {
    uint32_t node;     // its index in that map's tree
    int32_t tolerance; // at least 1: a hit of the other map within this distance speaks against a change
} hm_compared_node;

// Voxel (x, y, z) of a cell is bit x + 4 y + 16 z. The masks after `members` mean something only for members.
typedef struct hm_cell {
    uint64_t key;                       // hm_cell_key
    uint64_t members;                   // occupied, open in the other map, and near none of its hits
    uint64_t proof[HM_PROOF_BITPLANES]; // the bitplanes of the other map's units of proof, 0 to 7
    uint64_t pierced;                   // below the rule's solid level
    uint64_t solid, intact;             // at or next to a voxel at the rule's level of that name; see hm_grade_levels
    uint64_t repeated;                  // at HM_LEVEL_REPEATED
    uint64_t rim;                       // near a voxel that both maps have hit; see hm_rim_voxels
    uint64_t broad, tall, level;        // in an upright square, in an upright run, and in a level square
    uint64_t opaque;                    // amid voxels that their map has not seen through; see hm_opaque_voxels
} hm_cell;

// The key of the cell of a node that holds the voxel at these offsets. Keys grow with the node's index, then the slot's
// place, then the octant of the brick.
HM_KERNEL uint64_t hm_cell_key(uint32_t node, int x, int y, int z) {
    const uint32_t octant = (uint32_t)((x >> 2 & 1) | (y >> 2 & 1) << 1 | (z >> 2 & 1) << 2);
    return ((uint64_t)node * HM_NODE_SLOTS + hm_slot_place(x, y, z)) << HM_CELL_OCTANT_BITS | octant;
}

// The index of the node that holds the cell with this key.
HM_KERNEL uint32_t hm_cell_node(uint64_t key) {
    return (uint32_t)(key >> HM_CELL_NODE_SHIFT);
}

// The offset on one axis of a cell's lowest voxel from its node's corner.
HM_KERNEL int hm_cell_corner(uint64_t key, int axis) {
    const uint32_t place = (uint32_t)(key >> HM_CELL_OCTANT_BITS) & (HM_NODE_SLOTS - 1);
    return hm_slot_corner(place, axis) + 4 * (int)(key >> axis & 1);
}

// One bitplane's step of comparing levels with `least`, for the cell's layers and one more each way. Adding 16 - least
// to a level carries out of its four bits where the level is at least that.
HM_KERNEL void hm_carry_bitplane(const hm_window *bits, int bitplane, int least, hm_window *carries) {
    const uint64_t addend = hm_spread_bit((uint32_t)((1 << HM_LEVEL_BITPLANES) - least), bitplane);
    HM_UNROLL
    for (int layer = HM_WINDOW_MARGIN - 1; layer < HM_WINDOW_CELL_END + 1; layer++) {
        carries->layers[layer] = hm_carry_out(bits->layers[layer], addend, carries->layers[layer]);
    }
}

// Sets `pierced`, `solid`, `intact` and `repeated` of a cell whose `broad` and `level` are set. `facing` has
// hm_facing_voxels for x and y.
HM_KERNEL void hm_grade_levels(const hm_tree *surfaces, hm_key base, const int corner[3], const hm_window *occupied,
                               const uint64_t facing[2], hm_change_rule rule, hm_cell *cell) {
    hm_window solid = {{0}}, intact = {{0}};
    cell->repeated = UINT64_MAX;
    HM_UNROLL
    for (int bitplane = 0; bitplane < HM_LEVEL_BITPLANES; bitplane++) {
        const hm_window bits =
            bitplane == HM_BITPLANE_OCCUPIED ? *occupied : hm_window_around(surfaces, bitplane, base, corner);
        hm_carry_bitplane(&bits, bitplane, rule.solid_level, &solid);
        hm_carry_bitplane(&bits, bitplane, rule.intact_level, &intact);
        cell->repeated &= hm_voxels_at(&bits);
    }

    cell->pierced = ~hm_voxels_at(&solid);
    cell->solid = hm_voxels_next_to(&solid);
    cell->intact = hm_voxels_next_to(&intact);

    // In a tripod's map, an upright face is intact only by what lies before or behind it.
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

    // The proof is 7 less the level, which is the complement of the level's low three bits.
    const uint32_t other = hm_tree_slot(empties, base, corner[0], corner[1], corner[2]);
    const int quarter = (int)(cell->key & 3);
    for (int height = 0; height < 4; height++) {
        HM_UNROLL
        for (int bitplane = 0; bitplane < HM_PROOF_BITPLANES; bitplane++) {
            const uint64_t level = hm_slot_word(empties, other, bitplane, corner[2] + height);
            cell->proof[bitplane] |= hm_layer_quarter(~level, quarter) << 16 * height;
        }
    }

    const hm_window occupied = hm_window_around(surfaces, HM_BITPLANE_OCCUPIED, base, corner);
    const hm_window other_open = hm_window_around(empties, HM_BITPLANE_OPEN, base, corner);

    // More proof than crossings give comes from passes, which have margins of their own.
    const uint64_t passed = rule.has_planar_empties ? 0 : cell->proof[2];
    cell->members &= passed | hm_flanked_voxels(&occupied, &other_open, rule.has_planar_surfaces);
    if (rule.has_fringes) {
        cell->members &= ~hm_fringe_voxels(&occupied, &other_open);
    }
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

// Whether a brick can have changed voxels at all, given its slots in the map with the surfaces and in the other.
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

        // The cheap test, for hits in the same brick, often spares the full one.
        if (changed != 0) {
            changed &= ~hm_near_hits_in_brick(empties, empty_slot, height & 7);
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

// A cell with this key and these members, ready for hm_grade_cell.
HM_KERNEL hm_cell hm_ungraded_cell(uint64_t key, uint64_t members) {
    const hm_cell cell = {key, members, {0, 0, 0}, 0, 0, 0, 0, 0, 0, 0, 0, 0};
    return cell;
}

#endif
