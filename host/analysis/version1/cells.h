// The voxels that version 1 counts as changed, gathered into cells of 4 x 4 x 4. See detector.h before you change this.
#ifndef HM_HOST_ANALYSIS_VERSION1_CELLS_H
#define HM_HOST_ANALYSIS_VERSION1_CELLS_H

#include "base/array.h"
#include "kernels/tree.h"

// Voxel (x, y, z) of a cell is bit x + 4 y + 16 z.
typedef struct hm_version1_cell {
    uint32_t node;    // in the tree of the surfaces
    uint8_t x, y, z;  // of its lowest voxel, from the node's corner
    uint64_t members; // occupied in one map, and with any proof of being empty in the other
    uint64_t broad;   // the members that are part of an upright surface too wide to slip between the rays
    uint64_t certain; // the other members that have all the proof a voxel can hold
} hm_version1_cell;

typedef HM_ARRAY(hm_version1_cell) hm_version1_cells;

// The key of the cell at these offsets in a node. Keys order cells by node, then by brick, then by octant.
static inline uint64_t hm_version1_cell_key(uint32_t node, int x, int y, int z) {
    const uint32_t octant = (uint32_t)((x >> 2 & 1) | (y >> 2 & 1) << 1 | (z >> 2 & 1) << 2);
    return ((uint64_t)node * HM_NODE_SLOTS + hm_slot_place(x, y, z)) << 3 | octant;
}

// The 4 x 4 voxels from (x, y) on of a brick's layer, as the 16 bits of a cell's layer.
static inline uint64_t hm_version1_square(uint64_t layer, int x, int y) {
    uint64_t bits = layer >> (x + 8 * y) & 0x0F0F0F0F;
    bits = (bits | bits >> 4) & 0x00FF00FF;
    return (bits | bits >> 8) & 0xFFFF;
}

// Appends, in order, the cells of a node of `surfaces` with occupied voxels that `empties` proves empty, and near which
// it has no hit within `tolerance` voxels (at most 7). False where memory runs out.
bool hm_version1_find_cells(const hm_tree *surfaces, const hm_tree *empties, uint32_t node, int tolerance,
                            hm_version1_cells *cells);

// Returns the voxels of a cell, as its bits, that lie in a level square of 3 x 3 occupied voxels.
uint64_t hm_version1_level_voxels(const hm_tree *surfaces, const hm_version1_cell *cell);

#endif
