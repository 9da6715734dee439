// The inside of a map.
#ifndef HM_HOST_CORE_MAP_MAP_H
#define HM_HOST_CORE_MAP_MAP_H

#include "base/geometry.h"
#include "hallmap/map.h"
#include "host/core/map/context.h"
#include "host/core/map/history.h"
#include "host/core/map/odometry.h"
#include "host/core/spatial/lattice.h"

// One node's share of the digest, kept so that only the nodes that have changed are hashed again.
typedef struct hm_node_hash {
    uint64_t revision; // of the node when it was hashed; 0 if it never was
    uint64_t halves[2];
} hm_node_hash;

// What the writer of a snapshot may put into it beside the map. Each may be null. They mean nothing to the map, which
// only carries them from hm_map_load to hm_map_save, so that a program that changes a snapshot does not lose them.
typedef struct hm_attachments {
    hm_map *layer; // a second map of the same space and resolution, whose surface points are not stored
    char *text;
} hm_attachments;

struct hm_map {
    double resolution; // the edge of a voxel
    hm_grid grid;
    hm_surface_points points;
    hm_history history;
    HM_ARRAY(hm_node_hash) hashes; // for each node of the grid
    hm_odometry odometry;
    hm_attachments attachments; // owned
};

// Frees the layer and the text, and leaves both null.
void hm_attachments_free(hm_attachments *attachments);
// Hands the map's attachments over to the caller, and leaves the map without any.
hm_attachments hm_map_detach(hm_map *map);

// The memory that the voxels and the surface points take.
uint64_t hm_map_bytes(const hm_map *map);
// Makes room for a scan's voxels and points, within the context's budget for both together. Nothing in the map changes.
hm_status hm_map_reserve(const hm_context *context, hm_map *map, const hm_updates *updates,
                         const hm_scan_points *points, hm_error *error);

// Brings the voxels and the history of another thread's copy of a map up to date; see hm_grid_follow. The copy must
// have the source's resolution.
hm_status hm_map_follow_voxels(hm_map *copy, const hm_map *source, hm_error *error);
// Does hm_map_follow_voxels, and brings the copy's surface points up to date too.
hm_status hm_map_follow(hm_map *copy, const hm_map *source, hm_error *error);

// hm_known_state of the voxel at a point that has passed hm_lattice_check.
uint32_t hm_map_voxel(const hm_map *map, const double point[3]);
// The standard deviation of the map's surfaces, in metres: that of its worst sensor, or a usual one for a map without
// scans, such as one that was converted from another format.
double hm_map_deviation(const hm_map *map);
// Makes every voxel that reaches into the box unknown, in an attached layer too, and removes the box's surface points.
// After a failure, only a part of the box may have been forgotten.
hm_status hm_map_forget(hm_context *context, hm_map *map, const hm_box *box, hm_error *error);

typedef struct hm_map_summary {
    uint64_t occupied_voxels, free_voxels;
    hm_box known; // around the bricks with any known voxel; empty if there are none
} hm_map_summary;

// Counts the known voxels, by going through the whole map.
hm_map_summary hm_map_summarise(const hm_map *map);

#endif
