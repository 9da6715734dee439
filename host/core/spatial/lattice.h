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

// Multiplies by the reciprocal, as OctoMap does, so that both put a point on a boundary into the same voxel.
static inline int64_t hm_lattice_voxel(double resolution, double coordinate) {
    const double place = coordinate * (1 / resolution);
    const int64_t truncated = (int64_t)place;
    return truncated - ((double)truncated > place);
}

// The key of a voxel's node, and the voxel's offsets in it.
static inline hm_key hm_lattice_split(const int64_t voxel[3], int offsets[3]) {
    for (int axis = 0; axis < 3; axis++) {
        offsets[axis] = (int)(voxel[axis] & (HM_NODE_EDGE - 1));
    }
    return (hm_key){(int32_t)(voxel[0] >> 6), (int32_t)(voxel[1] >> 6), (int32_t)(voxel[2] >> 6)};
}

// A point that has passed hm_lattice_check, rounded to a step that a float holds exactly. The rounding also hides the
// last bits in which a scene and its copy at survey coordinates differ.
hm_place hm_lattice_place(double resolution, const double point[3]);

// The index on one axis of the voxel at a node's corner.
int64_t hm_key_corner(hm_key key, int axis);

hm_box hm_node_bounds(double resolution, hm_key key);
hm_box hm_brick_bounds(double resolution, hm_key key, uint32_t place);

#endif
