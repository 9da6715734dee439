// Carries the voxels that were hit, and the surface points, from a window of the source into a node.
#ifndef HM_HOST_CORE_MAP_TRANSFORM_SURFACES_H
#define HM_HOST_CORE_MAP_TRANSFORM_SURFACES_H

#include "host/core/map/transform_window.h"

// The surfaces that arrive in a node, for each of its slots.
typedef struct hm_moved_surfaces {
    bool has_hits[HM_NODE_SLOTS];
    // Voxel (x, y, z) is at x + 8 y + 64 z. It is 0 where no surface arrives, and otherwise has the state in
    // HM_VOXEL_BITS.
    uint8_t hits[HM_NODE_SLOTS][8 * 8 * 8];
    uint16_t points[HM_NODE_SLOTS][HM_BRICK_POINTS]; // as in hm_point_brick
} hm_moved_surfaces;

// Replaces `moved` by the surfaces of a loaded window. Points that have outlived their surfaces are left out.
void hm_transform_surfaces(const hm_transform_window *window, hm_moved_surfaces *moved);

#endif
