// Rays through the tree: to the first surface, or to the first space that is worth seeing.
//
// A ray crosses the lattice plane k of an axis at (k - origin) * (1 / direction). Nothing accumulates, so a leap over a
// brick lands in the very voxel that single steps would reach. Of two planes at one distance, the lower axis comes
// first.
#ifndef HM_KERNELS_RAY_H
#define HM_KERNELS_RAY_H

#include "kernels/change.h"

// A point as offsets in voxels from a node's corner. They are most exact from 0 to 64.
typedef struct hm_place {
    hm_key node;
    float offset[3];
} hm_place;

typedef struct hm_ray {
    hm_place origin;
    float direction[3]; // of length 1
    float length;       // in voxels
} hm_ray;

typedef struct hm_walk {
    float origin[3], direction[3], inverse[3];
    int voxel[3];   // from the corner of the origin's node
    float distance; // at which the ray entered that voxel
    hm_key base, key;
    uint32_t node; // the index for `key`
} hm_walk;

HM_KERNEL hm_walk hm_walk_begin(const hm_tree *tree, const hm_ray *ray) {
    hm_walk walk;
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        walk.origin[axis] = ray->origin.offset[axis];
        walk.direction[axis] = fabsf(ray->direction[axis]) < 1e-12F ? 0 : ray->direction[axis];
        walk.inverse[axis] = walk.direction[axis] == 0 ? 0 : 1 / walk.direction[axis];
        walk.voxel[axis] = hm_floor(walk.origin[axis]);
    }
    walk.distance = 0;
    walk.base = walk.key = ray->origin.node;
    walk.node = hm_tree_node(tree, walk.key);
    return walk;
}

HM_KERNEL uint32_t hm_walk_slot(hm_walk *walk, const hm_tree *tree) {
    const hm_key key = hm_key_at(walk->base, walk->voxel[0], walk->voxel[1], walk->voxel[2]);
    if (!hm_same_key(key, walk->key)) {
        walk->key = key;
        walk->node = hm_tree_node(tree, key);
    }
    return hm_node_slot(tree, walk->node, hm_slot_place(walk->voxel[0], walk->voxel[1], walk->voxel[2]));
}

HM_KERNEL bool hm_walk_bit(const hm_walk *walk, const hm_tree *tree, uint32_t slot, int plane) {
    return hm_slot_bit(tree, slot, plane, walk->voxel[0], walk->voxel[1], walk->voxel[2]);
}

// The distance at which the ray leaves a slice of voxels on one axis.
HM_KERNEL float hm_walk_exit(const hm_walk *walk, int axis, int voxel) {
    const float plane = (float)(voxel + (walk->direction[axis] > 0));
    return walk->direction[axis] == 0 ? INFINITY : (plane - walk->origin[axis]) * walk->inverse[axis];
}

// The slice of an axis in which the ray is when it crosses a plane of the axis `crossed`, no further on than `last`.
HM_KERNEL int hm_walk_catch_up(const hm_walk *walk, int axis, int crossed, int last) {
    const int step = walk->direction[axis] > 0 ? 1 : -1;
    const int first = walk->voxel[axis];
    // Begin a little before the estimate, and let the exact crossings settle it.
    const int estimate = hm_floor(walk->origin[axis] + walk->direction[axis] * walk->distance - 0.125F * (float)step);
    int voxel = hm_clamp(estimate, hm_min(first, last), hm_max(first, last));
    while (voxel != last) {
        const float exit = hm_walk_exit(walk, axis, voxel);
        if (exit > walk->distance || (exit == walk->distance && axis > crossed)) {
            break;
        }
        voxel += step;
    }
    return voxel;
}

// Moves on to the first voxel beyond the aligned box of this edge (1, 8 or 64) that the ray is in.
HM_KERNEL void hm_walk_leave(hm_walk *walk, int edge) {
    int last[3];
    int crossed = 0;
    walk->distance = INFINITY;
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        last[axis] = walk->direction[axis] > 0 ? walk->voxel[axis] | (edge - 1) : walk->voxel[axis] & -edge;
        const float exit = hm_walk_exit(walk, axis, last[axis]);
        crossed = exit < walk->distance ? axis : crossed;
        walk->distance = hm_minf(exit, walk->distance);
    }
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        if (axis == crossed) {
            walk->voxel[axis] = last[axis] + (walk->direction[axis] > 0 ? 1 : -1);
        } else if (edge > 1) {
            walk->voxel[axis] = hm_walk_catch_up(walk, axis, crossed, last[axis]);
        }
    }
}

// The distance to the first occupied voxel, or infinity.
HM_KERNEL float hm_cast_ray(const hm_tree *tree, const hm_ray *ray) {
    hm_walk walk = hm_walk_begin(tree, ray);
    while (walk.distance <= ray->length) {
        const uint32_t slot = hm_walk_slot(&walk, tree);
        if (!(slot & HM_SLOT_ANY_STRUCK) || slot & HM_SLOT_ALL_FREE) {
            hm_walk_leave(&walk, walk.node == HM_NO_NODE ? HM_NODE_EDGE : 8);
        } else if (hm_walk_bit(&walk, tree, slot, HM_BITPLANE_OCCUPIED)) {
            return fabsf(walk.distance);
        } else {
            hm_walk_leave(&walk, 1);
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

// A voxel within 32,768 of the corner of a station's node, in 48 bits.
HM_KERNEL uint64_t hm_pack_target(const int voxel[3]) {
    return (uint64_t)(voxel[0] + 32768) | (uint64_t)(voxel[1] + 32768) << 16 | (uint64_t)(voxel[2] + 32768) << 32;
}

HM_KERNEL int hm_target_voxel(uint64_t target, int axis) {
    return (int)(target >> 16 * axis & 0xFFFF) - 32768;
}

// Whether a voxel within `reach` of this one is occupied.
HM_KERNEL bool hm_near_surface(const hm_tree *tree, hm_key base, const int voxel[3], int reach) {
    const int low_z = voxel[2] - reach, high_z = voxel[2] + reach;
    for (int z = low_z & -8; z <= high_z; z += 8) {
        for (int y = (voxel[1] - reach) & -8; y <= voxel[1] + reach; y += 8) {
            for (int x = (voxel[0] - reach) & -8; x <= voxel[0] + reach; x += 8) {
                const uint32_t slot = hm_tree_slot(tree, base, x, y, z);
                uint64_t occupied = 0;
                for (int height = hm_max(z, low_z); slot & HM_SLOT_ANY_STRUCK && height <= hm_min(z + 7, high_z);
                     height++) {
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
    return hm_minf((climb > 0 ? rule->above : rule->below) / hm_maxf(fabsf(climb), 1e-9F), rule->max_range);
}

// The first unknown voxel on a ray that a scan would reveal, or HM_NO_TARGET.
HM_KERNEL uint64_t hm_gain_ray(const hm_tree *tree, const hm_gain_rule *rule, const hm_place *station,
                               const float direction[3]) {
    const hm_ray ray = {*station, {direction[0], direction[1], direction[2]}, hm_gain_length(rule, direction)};
    hm_walk walk = hm_walk_begin(tree, &ray);
    while (walk.distance <= ray.length) {
        const uint32_t slot = hm_walk_slot(&walk, tree);
        if (!(slot & HM_SLOT_ALL_FREE) && !hm_walk_bit(&walk, tree, slot, HM_BITPLANE_FREE)) {
            if (hm_walk_bit(&walk, tree, slot, HM_BITPLANE_OCCUPIED)) {
                break;
            }
            if (walk.distance >= rule->min_range && !hm_near_surface(tree, walk.base, walk.voxel, rule->skin)) {
                return hm_pack_target(walk.voxel);
            }
        }
        hm_walk_leave(&walk, slot & HM_SLOT_ALL_FREE ? 8 : 1);
    }
    return HM_NO_TARGET;
}

#endif
