// Calls OctoMap as its own examples do.
#include "bench/octomap_peer.h"

#include <octomap/OcTree.h>

extern "C" {
#include "base/geometry.h"
}

struct octomap_peer {
    octomap::OcTree tree;
    double max_range;
    bool discretizes;
    octomap::Pointcloud cloud;
    octomap::point3d origin;
};

static octomap::point3d narrowed(const double point[3]) {
    return {static_cast<float>(point[0]), static_cast<float>(point[1]), static_cast<float>(point[2])};
}

octomap_peer *octomap_peer_new(double resolution, double max_range, bool discretizes) {
    return new octomap_peer{octomap::OcTree(resolution), max_range, discretizes, {}, {}};
}

void octomap_peer_destroy(octomap_peer *peer) {
    delete peer;
}

void octomap_peer_stage(octomap_peer *peer, const float *xyz, size_t count, const hm_pose *hall_from_sensor) {
    peer->cloud.clear();
    peer->origin = narrowed(hall_from_sensor->position);
    for (size_t i = 0; i < count; i++) {
        double point[3] = {xyz[3 * i], xyz[3 * i + 1], xyz[3 * i + 2]};
        hm_pose_apply(hall_from_sensor, point, point);
        if (hm_is_finite(point)) {
            peer->cloud.push_back(narrowed(point));
        }
    }
}

void octomap_peer_insert(octomap_peer *peer) {
    peer->tree.insertPointCloud(peer->cloud, peer->origin, peer->max_range, false, peer->discretizes);
}

void octomap_peer_write(octomap_peer *peer, const char *path) {
    peer->tree.writeBinary(path);
}

hm_state octomap_peer_query(const octomap_peer *peer, const double point[3]) {
    const octomap::OcTreeNode *node = peer->tree.search(point[0], point[1], point[2]);
    if (node == nullptr) {
        return HM_UNKNOWN;
    }
    return peer->tree.isNodeOccupied(node) ? HM_OCCUPIED : HM_FREE;
}
