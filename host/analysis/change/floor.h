// The floor as a comparison needs it: what an object stands on, and what lies under it and so is a mirror image.
//
// Heights and places are in voxels of the lattice.
#ifndef HM_HOST_ANALYSIS_CHANGE_FLOOR_H
#define HM_HOST_ANALYSIS_CHANGE_FLOOR_H

#include "host/core/map/map.h"

// An object is in the first, and the second shows its place without it. They have one resolution.
typedef struct hm_tree_pair {
    hm_tree surfaces, empties;
    double resolution;
} hm_tree_pair;

static inline hm_tree_pair hm_tree_pair_of(const hm_map *surfaces, const hm_map *empties) {
    return (hm_tree_pair){hm_grid_tree(&surfaces->grid), hm_grid_tree(&empties->grid), surfaces->resolution};
}

// The floor around the place where a sensor stood.
typedef struct hm_sensor_floor {
    int64_t under[3]; // its voxel under the sensor
    bool is_found;
} hm_sensor_floor;

hm_sensor_floor hm_floor_under_sensor(const hm_tree_pair *trees, const hm_sensor_origin *sensor_origin);
// The voxels of the cell with this corner, but for those in and under that floor where it goes on around them. Nothing
// is left out in a pit or on a ramp, which are open.
uint64_t hm_voxels_above_floor(const hm_tree_pair *trees, const hm_sensor_floor *floor, const int64_t corner[3]);

// Finds the height of the level surface that an object stands on, given the lowest and highest of its changed voxels.
// False where it hangs, or the maps show nothing under it.
bool hm_find_support(const hm_tree_pair *trees, const int64_t low[3], const int64_t high[3], int tolerance,
                     double *height);

#endif
