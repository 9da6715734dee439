// Between metres and the lattice that all maps of one resolution share: voxel i spans i to i + 1 times the resolution.
#ifndef HM_HOST_CORE_SPATIAL_LATTICE_H
#define HM_HOST_CORE_SPATIAL_LATTICE_H

#include "base/error.h"
#include "kernels/ray.h"

#define HM_MIN_RESOLUTION 0.005
#define HM_MAX_RESOLUTION 1.0
#define HM_MAX_COORDINATE 1e8

// Refuses a point that is not finite or beyond HM_MAX_COORDINATE.
hm_status hm_lattice_check(const double point[3], hm_error *error);

// The index on one axis of the voxel that holds a finite coordinate. It multiplies by the reciprocal, as OctoMap does,
// so that both put a point on a boundary into the same voxel.
static inline int64_t hm_lattice_voxel(double resolution, double coordinate) {
    const double place = coordinate * (1 / resolution);
    const int64_t truncated = (int64_t)place;
    return truncated - ((double)truncated > place); // the floor, without a call
}

// Returns the key of a voxel's node, and gives the voxel's offsets in that node.
static inline hm_key hm_lattice_split(const int64_t voxel[3], int offsets[3]) {
    enum { NODE_BITS = 6 };
    _Static_assert(HM_NODE_EDGE == 1 << NODE_BITS, "a shift divides by the node's edge, and rounds down");

    for (int axis = 0; axis < 3; axis++) {
        offsets[axis] = (int)(voxel[axis] & (HM_NODE_EDGE - 1));
    }
    return (hm_key){(int32_t)(voxel[0] >> NODE_BITS), (int32_t)(voxel[1] >> NODE_BITS),
                    (int32_t)(voxel[2] >> NODE_BITS)};
}

// The slot of the brick that holds a voxel of the lattice.
static inline uint32_t hm_slot_of_voxel(const hm_tree *tree, const int64_t voxel[3]) {
    int offsets[3];
    const hm_key key = hm_lattice_split(voxel, offsets);
    return hm_tree_slot(tree, key, offsets[0], offsets[1], offsets[2]);
}

// The state of a voxel of the lattice, as kernels/voxel.h defines it.
static inline uint32_t hm_state_of_voxel(const hm_tree *tree, const int64_t voxel[3]) {
    int offsets[3];
    const hm_key key = hm_lattice_split(voxel, offsets);
    return hm_tree_voxel(tree, key, offsets[0], offsets[1], offsets[2]);
}

// The node and the offset in it, in voxels, of a point that has passed hm_lattice_check. The offset is rounded to a
// step that a float holds exactly, which also hides the last bits in which a scene and its georeferenced copy differ.
hm_lattice_point hm_lattice_place(double resolution, const double point[3]);

// The index on one axis of the voxel at a node's corner.
int64_t hm_key_corner(hm_key key, int axis);

// The box of a node, in metres.
hm_box hm_node_bounds(double resolution, hm_key key);

// The box of the brick in one of a node's slots, in metres.
hm_box hm_brick_bounds(double resolution, hm_key key, uint32_t place);

#endif
