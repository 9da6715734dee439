// The part of a map that a pose takes into one node of the lattice, unpacked to a byte for each voxel.
#ifndef HM_HOST_CORE_MAP_TRANSFORM_WINDOW_H
#define HM_HOST_CORE_MAP_TRANSFORM_WINDOW_H

#include "host/core/map/map.h"

// The window has the voxels up to this far, along each axis, from the middle of any cell that meets the node.
enum { HM_TRANSFORM_MARGIN = 3 };

// A box of whole bricks of the source. Coordinates are in voxels from its corner, and x runs fastest in its arrays.
typedef struct hm_transform_window {
    int size[3];              // in voxels
    hm_pose node_from_window; // in voxels
    uint32_t *slots;          // for each brick; 0 for one that is too far from the node, whose other data is undefined
    uint8_t *states;          // for each voxel
    uint16_t *points;         // for each cell of 2 x 2 x 2 voxels, as in hm_point_brick
} hm_transform_window;

// Makes a window that is large enough for this pose's rotation. Returns false where memory runs out. The caller frees
// it in any case.
bool hm_transform_window_init(hm_transform_window *window, const hm_pose *target_from_source);
void hm_transform_window_free(hm_transform_window *window);

// Fills the window for a node of the target. The pose is in voxels. Returns false, with only the slots filled, if the
// source knows nothing there.
bool hm_transform_window_load(hm_transform_window *window, const hm_map *source, const hm_pose *target_from_source,
                              hm_key node);

// The index in `states` of a voxel. It is linear, so it also gives the distance between two voxels' indices.
static inline int hm_transform_voxel_index(const hm_transform_window *window, int x, int y, int z) {
    return x + window->size[0] * (y + window->size[1] * z);
}

// The index in `points` of the cell that holds a voxel.
static inline int hm_transform_cell_index(const hm_transform_window *window, int x, int y, int z) {
    return (x >> 1) + (window->size[0] >> 1) * ((y >> 1) + (window->size[1] >> 1) * (z >> 1));
}

// The index in `slots` of the brick that holds a voxel.
static inline int hm_transform_brick_index(const hm_transform_window *window, int x, int y, int z) {
    return (x >> 3) + (window->size[0] >> 3) * ((y >> 3) + (window->size[1] >> 3) * (z >> 3));
}

// The number of the window's bricks.
static inline int hm_transform_brick_count(const hm_transform_window *window) {
    return (window->size[0] >> 3) * (window->size[1] >> 3) * (window->size[2] >> 3);
}

// The lowest voxel of the brick at an index of `slots`.
void hm_transform_brick_corner(const hm_transform_window *window, int brick, int corner[3]);

// Whether a cube of the window, grown by the margin along the window's axes, may reach into the node.
bool hm_transform_cube_meets_node(const hm_transform_window *window, const int corner[3], int edge, int margin);

#endif
