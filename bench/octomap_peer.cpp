// Calls OctoMap as its own examples do.
#include "bench/octomap_peer.h"

#include <memory>
#include <octomap/OcTree.h>

extern "C" {
#include "base/geometry.h"
}

struct octomap_peer {
    octomap::OcTree tree;
    double max_range;
    bool discretizes;

    // The scan that is to be inserted next, in the hall's frame.
    octomap::Pointcloud cloud;
    octomap::point3d origin;
};

static octomap::point3d to_point3d(const double point[3]) {
    return {static_cast<float>(point[0]), static_cast<float>(point[1]), static_cast<float>(point[2])};
}

octomap_peer *octomap_peer_new(double resolution, double max_range, bool discretizes) {
    return new octomap_peer{octomap::OcTree(resolution), max_range, discretizes, {}, {}};
}

void octomap_peer_destroy(octomap_peer *peer) {
    delete peer;
}

void octomap_peer_set_scan(octomap_peer *peer, const float *xyz, size_t count, const hm_pose *hall_from_sensor) {
    peer->cloud.clear();
    peer->origin = to_point3d(hall_from_sensor->position);

    for (size_t i = 0; i < count; i++) {
        double point[3] = {xyz[3 * i], xyz[3 * i + 1], xyz[3 * i + 2]};
        hm_pose_apply(hall_from_sensor, point, point);
        if (hm_is_finite(point)) {
            peer->cloud.push_back(to_point3d(point));
        }
    }
}

void octomap_peer_insert(octomap_peer *peer) {
    const bool is_lazy = false;
    peer->tree.insertPointCloud(peer->cloud, peer->origin, peer->max_range, is_lazy, peer->discretizes);
}

void octomap_peer_write_binary(octomap_peer *peer, const char *path) {
    peer->tree.writeBinary(path);
}

octomap_peer *octomap_peer_load(const char *path) {
    const std::unique_ptr<octomap::AbstractOcTree> read(octomap::AbstractOcTree::read(path));
    auto *tree = dynamic_cast<octomap::OcTree *>(read.get());
    if (tree == nullptr) {
        return nullptr;
    }

    const double no_max_range = -1;
    octomap_peer *peer = octomap_peer_new(tree->getResolution(), no_max_range, false);
    peer->tree.swapContent(*tree);
    return peer;
}

bool octomap_peer_save(const octomap_peer *peer, const char *path) {
    return peer->tree.write(path);
}

double octomap_peer_cast(const octomap_peer *peer, const double from[3], const float direction[3],
                         bool stops_at_unknown, double reach) {
    octomap::point3d end;
    const bool hits =
        peer->tree.castRay(to_point3d(from), {direction[0], direction[1], direction[2]}, end, !stops_at_unknown, reach);
    return hits ? end.distance(to_point3d(from)) : INFINITY;
}

hm_state octomap_peer_query(const octomap_peer *peer, const double point[3]) {
    const octomap::OcTreeNode *node = peer->tree.search(point[0], point[1], point[2]);
    if (node == nullptr) {
        return HM_UNKNOWN;
    }
    return peer->tree.isNodeOccupied(node) ? HM_OCCUPIED : HM_FREE;
}
