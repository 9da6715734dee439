// An empty-space skipping grid: a copy of a map as a dense box of cells, one for each brick, laid out for vector code.
// It says where rays stop, and how far they may leap where nothing stops them.
#ifndef HM_KERNELS_CPU_SKIP_GRID_H
#define HM_KERNELS_CPU_SKIP_GRID_H

#include "kernels/grid.h"

// A brick is divided into blocks of 4 x 4 x 2 voxels, with one word for each.
enum { HM_SKIP_BLOCKS = 16 };

// Voxel (x, y, z) is in word x / 4 + 2 (y / 4) + 4 (z / 2) of each array, as bit x % 4 + 4 (z % 2) + 8 (y % 4).
typedef struct hm_skip_brick {
    uint32_t blocking[HM_SKIP_BLOCKS]; // the voxels at which a ray stops
    uint32_t occupied[HM_SKIP_BLOCKS]; // those among them that are surfaces
} hm_skip_brick;

// The first bricks are shared by many cells, and block every ray at once.
enum {
    HM_BORDER_BRICK, // lines the box, so that no ray leaves it
    HM_UNSEEN_BRICK, // wholly unknown, and not near a surface
    HM_SHARED_BRICKS
};

enum {
    // The skin of a grid in which only occupied voxels stop a ray.
    HM_ONLY_SURFACES = -1,
    // The cells on each side of the map's nodes: one that a surface's skin can reach into, and the border.
    HM_SKIP_MARGIN = 2,
    // A cell has this many bits for the leap in each of the eight octants of directions.
    HM_LEAP_BITS = 4,
    HM_LONGEST_LEAP = (1 << HM_LEAP_BITS) - 1
};

// A zeroed one is valid and empty.
typedef struct hm_skip_grid {
    uint64_t identity, revision; // of the map's grid, when it was copied
    int skin;                    // as in hm_gain_rule, or HM_ONLY_SURFACES
    hm_key first;                // the node whose corner is at cell HM_SKIP_MARGIN on each axis
    int size[3];                 // in cells

    // In these, x runs fastest. A cell whose lowest HM_LEAP_BITS are 0 has a brick's index above them. Any other has a
    // leap for each octant: the edge, in cells, of a cube that begins there and blocks nothing.
    HM_ARRAY(uint32_t) cells;
    HM_ARRAY(hm_skip_brick) bricks;
} hm_skip_grid;

// Brings the skip grid up to date with a map's grid. False where that would not pay for so few rays, or would take too
// much memory; the rays must then be cast through the tree.
bool hm_skip_grid_update(hm_skip_grid *skip, hm_pool *pool, const hm_grid *grid, int skin, size_t rays);

// Frees its arrays, which leaves it valid and empty.
void hm_skip_grid_free(hm_skip_grid *skip);

#endif
