// The inside of a map.
#ifndef HM_HOST_CORE_MAP_MAP_H
#define HM_HOST_CORE_MAP_MAP_H

#include "base/geometry.h"
#include "hallmap/map.h"
#include "host/core/map/context.h"
#include "host/core/map/history.h"
#include "host/core/map/odometry.h"
#include "host/core/spatial/lattice.h"

typedef struct hm_node_hash {
    uint64_t revision; // of the node when it was hashed; 0 if it never was
    uint64_t halves[2];
} hm_node_hash;

struct hm_map {
    double resolution;
    hm_grid grid;
    hm_surface_points points;
    hm_history history;
    HM_ARRAY(hm_node_hash) hashes;
    hm_odometry odometry;
    hm_map *tripod; // in a server: what the tripod scans alone have shown, whose points are not kept; may be null
    char *watch;    // what a server knows beside the map, as JSON text that a snapshot carries along; may be null
};

// The memory that the voxels and the surface points take.
uint64_t hm_map_bytes(const hm_map *map);
// Makes room for a scan's voxels and points, within the context's budget for both together. Nothing in the map changes.
hm_status hm_map_reserve(const hm_context *context, hm_map *map, const hm_updates *updates,
                         const hm_scan_points *points, hm_error *error);

// Brings a reader's own copy up to date; see hm_grid_follow. The copy must have the source's resolution.
hm_status hm_map_follow(hm_map *copy, const hm_map *source, hm_error *error);

// hm_known_state of the voxel at a point that has passed hm_lattice_check.
uint32_t hm_map_voxel(const hm_map *map, const double point[3]);
// How far its surfaces may be off: that of its worst sensor, or a usual one for a map that came from a file.
double hm_map_deviation(const hm_map *map);
// Makes every voxel that reaches into the box unknown, and removes its surface points. After a failure a part of them
// may be.
hm_status hm_map_forget(hm_context *context, hm_map *map, const hm_box *box, hm_error *error);

typedef struct hm_map_summary {
    uint64_t occupied_voxels, free_voxels;
    hm_box known; // the bricks with any known voxel
} hm_map_summary;

hm_map_summary hm_map_summarise(const hm_map *map);

#endif
