// Maps from and to other programs' files, and from each other.
#ifndef HM_HOST_CORE_EXCHANGE_EXCHANGE_H
#define HM_HOST_CORE_EXCHANGE_EXCHANGE_H

#include "formats/twins/twin.h"
#include "host/core/map/map.h"
#include "host/core/survey/survey.h"

#define HM_MAP_EXTENSIONS "h5 hdf5 bt ot yaml yml"

// What a file does not say by itself.
typedef struct hm_exchange_options {
    double resolution; // of a twin's voxels
    double heights[2]; // the range of z that a floor plan stands for
    hm_warnings warnings;
} hm_exchange_options;

hm_exchange_options hm_default_exchange_options(double resolution, hm_warnings warnings);

// import.c: a snapshot, an OctoMap or binvox file, a ROS occupancy map or a twin.
hm_status hm_map_open(hm_context *context, const char *path, const hm_exchange_options *options, hm_map **map,
                      hm_error *error);

// export.c: in the format of the path's extension.
hm_status hm_map_write(hm_context *context, hm_map *map, const char *path, const hm_exchange_options *options,
                       hm_error *error);
// The centres of the occupied voxels.
hm_status hm_map_visit_occupied(const hm_map *map, hm_point_visitor *visit, void *user, hm_error *error);

// merge.c: adds the evidence of another map of the same resolution.
hm_status hm_map_merge(hm_context *context, hm_map *map, const hm_map *other, hm_error *error);

// twin.c: marks the twin's surfaces as occupied, and the rest of its bounding box as free and, but for a rim, proven
// empty.
hm_status hm_twin_voxelise(hm_context *context, const hm_twin *twin, hm_map *map, hm_error *error);
// The surfaces alone.
hm_status hm_twin_mark_surfaces(hm_context *context, const hm_twin *twin, hm_map *map, hm_error *error);
// Points on its surfaces, on average one for each square of this edge.
hm_status hm_twin_sample(const hm_twin *twin, double spacing, hm_point_visitor *visit, void *user, hm_error *error);

// Levels as OctoMap's log-odds. Each level is worth one of its misses, and level 8 is 0.
uint32_t hm_voxel_from_log_odds(float log_odds);
float hm_voxel_log_odds(uint32_t voxel);

enum { HM_VOXEL_SOLID = 15 | HM_VOXEL_STRUCK, HM_VOXEL_EMPTY = HM_VOXEL_FREE };

#endif
