// Rays through the tree: to the first surface, or to the first space that is worth seeing.
//
// A ray crosses the lattice plane k of an axis at (k - origin) * (1 / direction). Nothing accumulates, so a leap over a
// brick lands in the very voxel that single steps would reach. Of two planes at one distance, the lower axis comes
// first.
#ifndef HM_KERNELS_RAY_H
#define HM_KERNELS_RAY_H

#include "kernels/change.h"

// A point as offsets in voxels from a node's corner. They are most exact from 0 to 64.
typedef struct hm_lattice_point {
    hm_key node;
    float offset[3];
} hm_lattice_point;

// A ray of limited length through the lattice.
typedef struct hm_ray {
    hm_lattice_point origin;
    float direction[3]; // of length 1
    float length;       // in voxels
} hm_ray;

// A direction's component below this counts as 0, which keeps its inverse finite.
#define HM_LEAST_DIRECTION 1e-12F

// A position that is worked out from a distance is taken back by this many voxels, so that rounding cannot put it
// ahead.
#define HM_ESTIMATE_LAG 0.125F

// A ray on its way through a tree.
typedef struct hm_traversal {
    float origin[3], direction[3];
    float inverse[3]; // of the direction, or 0 where that is 0
    int voxel[3];     // that it is in, from the corner of the origin's node
    float distance;   // at which the ray entered that voxel
    hm_key base;      // the origin's node
    hm_key key;       // the node that was last looked up
    uint32_t node;    // the index for `key`, or HM_NO_NODE
} hm_traversal;

// Starts a ray in the voxel of its origin.
HM_KERNEL hm_traversal hm_traversal_begin(const hm_tree *tree, const hm_ray *ray) {
    hm_traversal traversal;
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        traversal.origin[axis] = ray->origin.offset[axis];
        traversal.direction[axis] = fabsf(ray->direction[axis]) < HM_LEAST_DIRECTION ? 0 : ray->direction[axis];
        traversal.inverse[axis] = traversal.direction[axis] == 0 ? 0 : 1 / traversal.direction[axis];
        traversal.voxel[axis] = hm_floor(traversal.origin[axis]);
    }

    traversal.distance = 0;
    traversal.base = ray->origin.node;
    traversal.key = traversal.base;
    traversal.node = hm_tree_node(tree, traversal.key);
    return traversal;
}

// The slot that holds the ray's present voxel. The node is looked up only when the ray has entered another.
HM_KERNEL uint32_t hm_traversal_slot(hm_traversal *traversal, const hm_tree *tree) {
    const hm_key key = hm_key_at(traversal->base, traversal->voxel[0], traversal->voxel[1], traversal->voxel[2]);
    if (!hm_same_key(key, traversal->key)) {
        traversal->key = key;
        traversal->node = hm_tree_node(tree, key);
    }
    return hm_node_slot(tree, traversal->node,
                        hm_slot_place(traversal->voxel[0], traversal->voxel[1], traversal->voxel[2]));
}

// One bit of the state of the ray's present voxel, given that voxel's slot.
HM_KERNEL bool hm_traversal_bit(const hm_traversal *traversal, const hm_tree *tree, uint32_t slot, int bitplane) {
    return hm_slot_bit(tree, slot, bitplane, traversal->voxel[0], traversal->voxel[1], traversal->voxel[2]);
}

// The distance at which the ray leaves a slice of voxels on one axis.
HM_KERNEL float hm_traversal_exit(const hm_traversal *traversal, int axis, int voxel) {
    const float plane = (float)(voxel + (traversal->direction[axis] > 0));
    return traversal->direction[axis] == 0 ? INFINITY : (plane - traversal->origin[axis]) * traversal->inverse[axis];
}

// The slice of an axis in which the ray is when it crosses a plane of the axis `crossed`, no further on than `last`.
HM_KERNEL int hm_traversal_catch_up(const hm_traversal *traversal, int axis, int crossed, int last) {
    const int step = traversal->direction[axis] > 0 ? 1 : -1;
    const int first = traversal->voxel[axis];

    // Begin a little before the estimate, and let the exact crossings settle it.
    const int estimate = hm_floor(traversal->origin[axis] + traversal->direction[axis] * traversal->distance -
                                  HM_ESTIMATE_LAG * (float)step);
    int voxel = hm_clamp(estimate, hm_min(first, last), hm_max(first, last));
    while (voxel != last) {
        const float exit = hm_traversal_exit(traversal, axis, voxel);
        if (exit > traversal->distance || (exit == traversal->distance && axis > crossed)) {
            break;
        }
        voxel += step;
    }
    return voxel;
}

// Moves on to the first voxel beyond the aligned box of this edge (1, 8 or 64) that the ray is in.
HM_KERNEL void hm_traversal_leave(hm_traversal *traversal, int edge) {
    // The ray leaves by the nearest of the box's far sides.
    int last[3];
    int crossed = 0;
    traversal->distance = INFINITY;
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        last[axis] =
            traversal->direction[axis] > 0 ? traversal->voxel[axis] | (edge - 1) : traversal->voxel[axis] & -edge;
        const float exit = hm_traversal_exit(traversal, axis, last[axis]);
        crossed = exit < traversal->distance ? axis : crossed;
        traversal->distance = hm_minf(exit, traversal->distance);
    }

    // The ray steps out of the box on that axis. On the others it has moved on within the box.
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        if (axis == crossed) {
            traversal->voxel[axis] = last[axis] + (traversal->direction[axis] > 0 ? 1 : -1);
        } else if (edge > 1) {
            traversal->voxel[axis] = hm_traversal_catch_up(traversal, axis, crossed, last[axis]);
        }
    }
}

// The distance in voxels at which a ray enters its first occupied voxel, or infinity if there is none within its
// length.
HM_KERNEL float hm_cast_ray(const hm_tree *tree, const hm_ray *ray) {
    hm_traversal traversal = hm_traversal_begin(tree, ray);
    while (traversal.distance <= ray->length) {
        const uint32_t slot = hm_traversal_slot(&traversal, tree);
        if (!(slot & HM_SLOT_ANY_STRUCK) || slot & HM_SLOT_ALL_FREE) {
            hm_traversal_leave(&traversal, traversal.node == HM_NO_NODE ? HM_NODE_EDGE : 8);
        } else if (hm_traversal_bit(&traversal, tree, slot, HM_BITPLANE_OCCUPIED)) {
            return fabsf(traversal.distance); // never -0
        } else {
            hm_traversal_leave(&traversal, 1);
        }
    }
    return INFINITY;
}

// What counts as gain, seen from a station. Lengths are in voxels.
typedef struct hm_gain_rule {
    float min_range, max_range;
    float slope[2];     // of the floor, along x and y
    float below, above; // the band that counts reaches this far under and over the scanner, and follows the slope
    int32_t skin;       // unknown voxels this near to a surface stay unknown however well it is scanned
} hm_gain_rule;

#define HM_NO_TARGET UINT64_MAX

// A gain target is a voxel, with one biased field for each axis.
enum { HM_TARGET_AXIS_BITS = 16, HM_TARGET_BIAS = 1 << (HM_TARGET_AXIS_BITS - 1) };

// The gain target for a voxel within HM_TARGET_BIAS of the corner of a station's node.
HM_KERNEL uint64_t hm_pack_target(const int voxel[3]) {
    return (uint64_t)(voxel[0] + HM_TARGET_BIAS) | (uint64_t)(voxel[1] + HM_TARGET_BIAS) << HM_TARGET_AXIS_BITS |
           (uint64_t)(voxel[2] + HM_TARGET_BIAS) << 2 * HM_TARGET_AXIS_BITS;
}

// A gain target's offset on one axis, in voxels, from the corner of its station's node.
HM_KERNEL int hm_target_voxel(uint64_t target, int axis) {
    return (int)(target >> HM_TARGET_AXIS_BITS * axis & ((1 << HM_TARGET_AXIS_BITS) - 1)) - HM_TARGET_BIAS;
}

// Whether any voxel within `reach`, along each axis, of the one at these offsets from the base node is occupied.
HM_KERNEL bool hm_near_surface(const hm_tree *tree, hm_key base, const int voxel[3], int reach) {
    const int low_z = voxel[2] - reach, high_z = voxel[2] + reach;
    for (int z = low_z & -8; z <= high_z; z += 8) {
        for (int y = (voxel[1] - reach) & -8; y <= voxel[1] + reach; y += 8) {
            for (int x = (voxel[0] - reach) & -8; x <= voxel[0] + reach; x += 8) {
                const uint32_t slot = hm_tree_slot(tree, base, x, y, z);
                const bool has_surfaces = slot & HM_SLOT_ANY_STRUCK;

                // Skipping a brick without surfaces before the loop would nearly double the registers that a GPU needs
                // for a gain ray.
                uint64_t occupied = 0;
                for (int height = hm_max(z, low_z); has_surfaces && height <= hm_min(z + 7, high_z); height++) {
                    occupied |= hm_slot_word(tree, slot, HM_BITPLANE_OCCUPIED, height);
                }
                if (occupied & hm_layer_rectangle(voxel[0] - reach - x, voxel[0] + reach - x, voxel[1] - reach - y,
                                                  voxel[1] + reach - y)) {
                    return true;
                }
            }
        }
    }
    return false;
}

// How far a gain ray goes: to the scanner's range, or until it leaves the band.
HM_KERNEL float hm_gain_length(const hm_gain_rule *rule, const float direction[3]) {
    const float climb = direction[2] - (rule->slope[0] * direction[0] + rule->slope[1] * direction[1]);
    const float least_climb = 1e-9F; // keeps the length of a ray along the floor finite
    const float room = climb > 0 ? rule->above : rule->below;
    return hm_minf(room / hm_maxf(fabsf(climb), least_climb), rule->max_range);
}

// The first unknown voxel on a ray that a scan would reveal, or HM_NO_TARGET.
HM_KERNEL uint64_t hm_gain_ray(const hm_tree *tree, const hm_gain_rule *rule, const hm_lattice_point *station,
                               const float direction[3]) {
    const hm_ray ray = {*station, {direction[0], direction[1], direction[2]}, hm_gain_length(rule, direction)};
    hm_traversal traversal = hm_traversal_begin(tree, &ray);

    while (traversal.distance <= ray.length) {
        const uint32_t slot = hm_traversal_slot(&traversal, tree);
        if (!(slot & HM_SLOT_ALL_FREE) && !hm_traversal_bit(&traversal, tree, slot, HM_BITPLANE_FREE)) {
            if (hm_traversal_bit(&traversal, tree, slot, HM_BITPLANE_OCCUPIED)) {
                break;
            }
            if (traversal.distance >= rule->min_range &&
                !hm_near_surface(tree, traversal.base, traversal.voxel, rule->skin)) {
                return hm_pack_target(traversal.voxel);
            }
        }
        hm_traversal_leave(&traversal, slot & HM_SLOT_ALL_FREE ? 8 : 1);
    }
    return HM_NO_TARGET;
}

#endif
