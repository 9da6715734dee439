// A map on a coarser lattice. Each of its voxels counts in the coarse voxel that holds its middle.
#ifndef HM_HOST_CORE_MAP_RESAMPLE_H
#define HM_HOST_CORE_MAP_RESAMPLE_H

#include "host/core/map/map.h"

// Refuses two resolutions, in either order, of which one is more than 32 times the other.
hm_status hm_resampling_check(double a, double b, hm_error *error);

// Brings `coarse` up to date with the nodes of `fine` that changed after a revision. A coarse voxel is occupied where
// more than `ratio` of the known voxels in it are. Otherwise it has the least proof that any of them has, which counts
// for more as it came from denser rays.
// `most_crossings` is the proof that single rays through it can give a coarse voxel; with 0, only whole passes count.
// After a failure a part of `coarse` may have changed.
hm_status hm_map_resample(hm_context *context, hm_map *coarse, const hm_map *fine, uint64_t after_revision,
                          double ratio, int most_crossings, hm_error *error);

#endif
