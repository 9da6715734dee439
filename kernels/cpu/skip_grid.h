// Where rays stop in a map, laid out for vector code: a dense box of cells, one for each brick.
#ifndef HM_KERNELS_CPU_SKIP_GRID_H
#define HM_KERNELS_CPU_SKIP_GRID_H

#include "kernels/grid.h"

// Word x / 4 + 2 (y / 4) + 4 (z / 2) of each half has a block of 4 x 4 x 2 voxels, as bit x + 4 z + 8 y.
typedef struct hm_skip_brick {
    uint32_t stops[16], occupied[16];
} hm_skip_brick;

// The first bricks. Rays stop at once in either, and the border lines the box.
enum { HM_BORDER_BRICK, HM_UNSEEN_BRICK };

// The skin of a field in which only occupied voxels stop a ray. Otherwise it is a gain rule's.
enum { HM_ONLY_SURFACES = -1 };

// It begins as zeros.
typedef struct hm_skip_grid {
    uint64_t identity, revision; // of its grid
    int skin;
    hm_key first; // the node whose corner is at cell HM_FIELD_MARGIN
    int size[3];
    // A cell whose lowest four bits are 0 has a brick's index above them. Any other has four bits for each octant of
    // directions: the edge, in cells, of a cube without stops that begins there.
    HM_ARRAY(uint32_t) cells;
    HM_ARRAY(hm_skip_brick) bricks;
} hm_skip_grid;

enum { HM_FIELD_MARGIN = 2 };

// Brings the field up to date. False where that would not pay for so few rays, or takes too much memory; they are then
// cast through the tree.
bool hm_skip_grid_update(hm_skip_grid *field, hm_pool *pool, const hm_grid *grid, int skin, size_t rays);
void hm_skip_grid_free(hm_skip_grid *field);

#endif
