// What a map says of the places where a shape has points. Positions are in voxels, and count from an origin.
#ifndef HM_HOST_ANALYSIS_MOVES_LANDING_H
#define HM_HOST_ANALYSIS_MOVES_LANDING_H

#include "host/core/map/map.h"

// What a map says of a place where a surface is expected.
typedef enum hm_landing {
    HM_ON_SURFACE,     // an occupied voxel is at most one voxel away
    HM_IN_EMPTY_SPACE, // there is none, and the voxel is proven empty
    HM_SEEN_THROUGH,   // there is none, and rays have passed through the voxel, but too few for proof
    HM_UNSEEN
} hm_landing;

// Inclusive.
typedef struct hm_voxel_box {
    int64_t low[3], high[3];
} hm_voxel_box;

// Adds the occupied voxels of each of the box's layers to its count.
void hm_count_layers(const hm_map *map, const hm_voxel_box *box, int *counts);

// The state of the map's voxel at a position counted from the origin.
uint32_t hm_voxel_from(const hm_map *map, const int64_t origin[3], const float at[3]);
// What the map says of a surface that is expected at a position counted from the origin.
hm_landing hm_landing_from(const hm_map *map, const int64_t origin[3], const float at[3]);

// The position of a point that is given in metres.
static inline void hm_position_from(const int64_t origin[3], double resolution, const double point[3], float at[3]) {
    for (int axis = 0; axis < 3; axis++) {
        at[axis] = (float)(point[axis] / resolution - (double)origin[axis]);
    }
}

#endif
