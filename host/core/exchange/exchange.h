// Maps from and to other programs' files, and from each other.
#ifndef HM_HOST_CORE_EXCHANGE_EXCHANGE_H
#define HM_HOST_CORE_EXCHANGE_EXCHANGE_H

#include "formats/twins/twin.h"
#include "host/core/map/map.h"
#include "host/core/survey/survey.h"

// The extensions of the files that hm_map_write is meant for.
#define HM_MAP_EXTENSIONS "h5 hdf5 bt ot yaml yml"

// The states that a voxel gets from a file that knows only "occupied" and "free": both are as certain as can be.
enum { HM_VOXEL_SOLID = HM_LEVEL_REPEATED | HM_VOXEL_STRUCK, HM_VOXEL_EMPTY = HM_VOXEL_FREE };

// What a file does not say by itself.
typedef struct hm_exchange_options {
    double resolution; // of a twin's voxels
    double heights[2]; // the range of z that a floor plan stands for
    hm_warnings warnings;
} hm_exchange_options;

// Options with which a floor plan stands for the heights from 0.2 to 2 m.
hm_exchange_options hm_default_exchange_options(double resolution, hm_warnings warnings);

// Reads a snapshot, an OctoMap or binvox file, a ROS occupancy map or a twin into a new map. The caller destroys the
// map, which is set only on success.
hm_status hm_map_open(hm_context *context, const char *path, const hm_exchange_options *options, hm_map **map,
                      hm_error *error);

// Writes an OctoMap file for the extensions bt and ot, a ROS occupancy map for yaml and yml, and otherwise a snapshot.
hm_status hm_map_write(hm_context *context, hm_map *map, const char *path, const hm_exchange_options *options,
                       hm_error *error);

// Passes the centre of each occupied voxel to the visitor, and stops at its first failure.
hm_status hm_map_visit_occupied(const hm_map *map, hm_point_visitor *visit, void *user, hm_error *error);

// Adds the voxels, surface points and history of another map, which must have the same resolution. After any other
// failure than that, a part of them may have been added.
hm_status hm_map_merge(hm_context *context, hm_map *map, const hm_map *other, hm_error *error);

// Marks a twin's surfaces as occupied, and the rest of its bounding box as free and, but for a rim, proven empty.
// After a failure a part of the voxels may have changed.
hm_status hm_twin_voxelise(hm_context *context, const hm_twin *twin, hm_map *map, hm_error *error);

// Marks a twin's surfaces as occupied, and leaves the other voxels alone. After a failure no voxel has changed.
hm_status hm_twin_mark_surfaces(hm_context *context, const hm_twin *twin, hm_map *map, hm_error *error);

// Receives a triangle's three corners in hall coordinates.
typedef hm_status hm_triangle_visitor(void *user, const double corners[3][3], hm_error *error);

// Passes each triangle of each of a twin's objects to the visitor, and stops at its first failure.
hm_status hm_twin_visit_triangles(const hm_twin *twin, hm_triangle_visitor *visit, void *user, hm_error *error);

// Passes random points on a twin's surfaces to the visitor, on average one for each square with the edge `spacing`.
// They are the same in every run. Refuses a twin that would give more than a billion.
hm_status hm_twin_sample(const hm_twin *twin, double spacing, hm_point_visitor *visit, void *user, hm_error *error);

// The state of a known voxel with these log-odds of OctoMap's. Each level is worth one of its misses, and level 8 is 0.
uint32_t hm_voxel_from_log_odds(float log_odds);

// OctoMap's log-odds for the state of a known voxel. The top level gives OctoMap's upper clamp.
float hm_voxel_log_odds(uint32_t voxel);

#endif
