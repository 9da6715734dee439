// Taking a cloud that has no origin as complete, as the published prototype does.
#ifndef HM_HOST_PIPELINE_COMPARE_COMPLETE_CLOUDS_H
#define HM_HOST_PIPELINE_COMPARE_COMPLETE_CLOUDS_H

#include "host/core/map/map.h"

// Whether the map is of clouds without an origin, and so has no free space.
bool hm_lacks_origin(const hm_map *map);

// Marks every voxel in the box that is not occupied as proven empty. After a failure only some of them may be marked.
hm_status hm_assume_empty(hm_context *context, hm_map *map, const hm_box *box, hm_error *error);

#endif
