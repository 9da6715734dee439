// OctoMap behind a C interface.
#ifndef HM_BENCH_OCTOMAP_PEER_H
#define HM_BENCH_OCTOMAP_PEER_H

#include "hallmap/map.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct octomap_peer octomap_peer;

// Returns an empty tree, which the caller destroys. One that discretizes casts one ray for each voxel that is hit.
octomap_peer *octomap_peer_new(double resolution, double max_range, bool discretizes);
// Frees a tree, which may be null.
void octomap_peer_destroy(octomap_peer *peer);

// Copies a scan's packed points into OctoMap's own type, for octomap_peer_insert. Benchmarks do not time this.
void octomap_peer_set_scan(octomap_peer *peer, const float *xyz, size_t count, const hm_pose *hall_from_sensor);
// Inserts the scan that was set last into the tree.
void octomap_peer_insert(octomap_peer *peer);

// Writes the tree as a .bt file. After that the tree keeps only its voxels' states.
void octomap_peer_write_binary(octomap_peer *peer, const char *path);
// Returns the tree of an .ot file, which the caller destroys, or null if it cannot be read.
octomap_peer *octomap_peer_load(const char *path);
// Writes the tree as an .ot file, and returns whether that worked.
bool octomap_peer_save(const octomap_peer *peer, const char *path);

// Returns the distance along a ray to the middle of the first occupied voxel, or infinity if it meets none in reach.
double octomap_peer_cast(const octomap_peer *peer, const double from[3], const float direction[3],
                         bool stops_at_unknown, double reach);
// Returns the state of the voxel at a point.
hm_state octomap_peer_query(const octomap_peer *peer, const double point[3]);

#ifdef __cplusplus
}
#endif
#endif
