// What the voxels around a point of a map tell about it. Points are in the hall.
#ifndef HM_HOST_ANALYSIS_PLAN_SURROUNDINGS_H
#define HM_HOST_ANALYSIS_PLAN_SURROUNDINGS_H

#include "host/core/map/map.h"
#include "kernels/visibility.h"

// Finds the side on which free space lies from an occupied voxel. `normal` is a unit vector that way where the result
// is HM_FACES_FRONT. A voxel with free space on opposite sides faces all round, and one with none faces nowhere.
hm_facing hm_facing_of(const hm_map *map, const double point[3], double normal[3]);

// Whether a surface is the building's: all is unknown behind it, whereas equipment has more of the hall there.
bool hm_is_shell(const hm_map *map, const double point[3], const double normal[3]);

// Whether the voxel two behind a surface is unknown, so that its object has a side that nobody has seen.
bool hm_has_unseen_back(const hm_map *map, const double point[3], const double normal[3]);

// Whether any of eight level rays from a point comes to free space within a distance, through unknown space only.
bool hm_is_near_free_space(const hm_map *map, const double point[3], double distance);

#endif
