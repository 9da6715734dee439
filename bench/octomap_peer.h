// OctoMap behind a C interface.
#ifndef HM_BENCH_OCTOMAP_PEER_H
#define HM_BENCH_OCTOMAP_PEER_H

#include "hallmap/map.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct octomap_peer octomap_peer;

octomap_peer *octomap_peer_new(double resolution, double max_range, bool discretizes);
void octomap_peer_destroy(octomap_peer *peer);

// Takes a scan's packed points into OctoMap's own type, which is not timed.
void octomap_peer_stage(octomap_peer *peer, const float *xyz, size_t count, const hm_pose *hall_from_sensor);
void octomap_peer_insert(octomap_peer *peer);
// As a .bt file. The tree keeps only its states.
void octomap_peer_write(octomap_peer *peer, const char *path);
// As an .ot file. The first is null on failure.
octomap_peer *octomap_peer_load(const char *path);
bool octomap_peer_save(const octomap_peer *peer, const char *path);
// The distance to the middle of the first occupied voxel, or infinity.
double octomap_peer_cast(const octomap_peer *peer, const double from[3], const float direction[3],
                         bool stops_at_unknown, double reach);
hm_state octomap_peer_query(const octomap_peer *peer, const double point[3]);

#ifdef __cplusplus
}
#endif
#endif
