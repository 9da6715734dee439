// A map moved rigidly onto its own lattice, for when there are no scans to map again.
#ifndef HM_HOST_CORE_MAP_TRANSFORM_H
#define HM_HOST_CORE_MAP_TRANSFORM_H

#include "host/core/map/map.h"

// Makes a new map of the source's resolution, with the source's voxels, surface points and history moved by the pose.
// The caller destroys it, and it is set only on success. Attachments and odometry are left behind.
//
// Surfaces are sampled where they lie within their voxels, and each voxel with a sample takes that sample's state. Any
// other voxel takes the state that the source has at its middle, but stays free only if no space within a quarter of a
// voxel of that is unknown. A pose that takes voxels to voxels, such as a shift by whole ones, keeps every state.
//
// Refuses a pose that is not rigid or takes the map beyond HM_MAX_COORDINATE, and a result beyond the memory budget.
hm_status hm_map_transform(hm_context *context, const hm_map *source, const hm_pose *target_from_source, hm_map **moved,
                           hm_error *error);

#endif
