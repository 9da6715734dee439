// A voxel's state, and how a scan changes it, for 64 voxels at a time.
//
// The state is six bits. The low four are a level of evidence: 7 is merely seen through, each step below it is a unit
// of proof that the voxel is empty, and 8 to 15 are occupied. An unknown voxel is all zeros.
#ifndef HM_KERNELS_VOXEL_H
#define HM_KERNELS_VOXEL_H

#include "kernels/portable.h"

enum {
    HM_PLANE_OCCUPIED = 3, // the top bit of the level
    HM_PLANE_FREE = 4,
    HM_PLANE_STRUCK = 5, // occupied, or hit once and not yet thoroughly outvoted
    HM_PLANES = 6,
    HM_LEVEL_PLANES = 4,
    HM_LEVEL_SEEN = 7,
    HM_VOXEL_OCCUPIED = 1 << HM_PLANE_OCCUPIED,
    HM_VOXEL_FREE = 1 << HM_PLANE_FREE,
    HM_VOXEL_STRUCK = 1 << HM_PLANE_STRUCK,
    HM_VOXEL_BITS = (1 << HM_PLANES) - 1,
    HM_GRADES = 3 // of ray density at which passing through a voxel is proof
};

// 8 x 8 x 8 voxels as bit planes. Voxel (x, y, z) is bit x + 8 y of word z, so that a plane fills one cache line.
typedef struct hm_brick {
    uint64_t planes[HM_PLANES][8];
} hm_brick;

// The 8 x 8 voxels of a brick at one height.
typedef struct hm_layer {
    uint64_t planes[HM_PLANES];
} hm_layer;

// What one scan saw of a layer.
typedef struct hm_sighting {
    uint64_t hit;
    uint64_t passed;
    uint64_t within[HM_GRADES]; // near enough for each grade; the densest, which the others include, comes last
} hm_sighting;

// The levels that one scan adds or takes, 1 to 15, and between which levels.
typedef struct hm_weights {
    uint32_t hit;
    uint32_t proof[HM_GRADES];
    uint32_t start; // the level of a voxel before its first observation
    uint32_t floor; // a pass does not lower a voxel that is at this level or below
} hm_weights;

// All ones where the value has the bit, and otherwise all zeros.
HM_KERNEL uint64_t hm_spread_bit(uint32_t value, int bit) {
    return 0 - (uint64_t)(value >> bit & 1);
}

HM_KERNEL hm_layer hm_uniform_layer(uint32_t voxel) {
    hm_layer layer;
    HM_UNROLL
    for (int plane = 0; plane < HM_PLANES; plane++) {
        layer.planes[plane] = hm_spread_bit(voxel, plane);
    }
    return layer;
}

HM_KERNEL hm_layer hm_brick_layer(const hm_brick *brick, int z) {
    hm_layer layer;
    HM_UNROLL
    for (int plane = 0; plane < HM_PLANES; plane++) {
        layer.planes[plane] = brick->planes[plane][z];
    }
    return layer;
}

HM_KERNEL uint32_t hm_layer_voxel(const hm_layer *layer, int bit) {
    uint32_t voxel = 0;
    HM_UNROLL
    for (int plane = 0; plane < HM_PLANES; plane++) {
        voxel |= (uint32_t)(layer->planes[plane] >> bit & 1) << plane;
    }
    return voxel;
}

// One bit plane of the amount by which each voxel's level moves.
HM_KERNEL uint64_t hm_step_plane(const hm_sighting *sighting, const hm_weights *weights, int plane) {
    uint64_t proof = 0;
    HM_UNROLL
    for (int grade = 0; grade < HM_GRADES; grade++) {
        const uint64_t within = sighting->within[grade];
        proof = (proof & ~within) | (within & hm_spread_bit(weights->proof[grade], plane));
    }
    return (sighting->hit & hm_spread_bit(weights->hit, plane)) | (~sighting->hit & sighting->passed & proof);
}

// A hit raises the level and beats a pass of the same scan. A pass lowers it by its grade's weight, and beyond the last
// grade only makes an unknown voxel free. Both saturate. A hit is forgotten when a voxel that is at the floor already
// is passed by rays that are denser than the sparsest grade.
HM_KERNEL hm_layer hm_layer_update(const hm_layer *before, const hm_sighting *sighting, const hm_weights *weights) {
    const uint64_t was_known = before->planes[HM_PLANE_OCCUPIED] | before->planes[HM_PLANE_FREE];
    const uint64_t known = was_known | sighting->hit | sighting->passed;
    uint64_t levels[HM_LEVEL_PLANES];
    uint64_t above_floor = 0;
    HM_UNROLL
    for (int plane = 0; plane < HM_LEVEL_PLANES; plane++) {
        levels[plane] = before->planes[plane] | (~was_known & hm_spread_bit(weights->start, plane));
        const uint64_t below = ~hm_spread_bit(weights->floor, plane);
        above_floor = (levels[plane] & below) | (above_floor & (levels[plane] | below));
    }
    // Taking from a level is adding to its complement, so one ripple-carry adder serves both directions.
    const uint64_t lowered = ~sighting->hit;
    uint64_t sum[HM_LEVEL_PLANES];
    uint64_t carry = 0;
    HM_UNROLL
    for (int plane = 0; plane < HM_LEVEL_PLANES; plane++) {
        const uint64_t operand = levels[plane] ^ lowered;
        const uint64_t step = hm_step_plane(sighting, weights, plane) & (sighting->hit | above_floor);
        sum[plane] = operand ^ step ^ carry;
        carry = (operand & step) | (carry & (operand ^ step));
    }
    hm_layer after;
    HM_UNROLL
    for (int plane = 0; plane < HM_LEVEL_PLANES; plane++) {
        after.planes[plane] = ((sum[plane] | carry) ^ lowered) & known;
    }
    const uint64_t forgotten = sighting->passed & sighting->within[1] & ~above_floor;
    after.planes[HM_PLANE_FREE] = known & ~after.planes[HM_PLANE_OCCUPIED];
    after.planes[HM_PLANE_STRUCK] = (before->planes[HM_PLANE_STRUCK] & ~forgotten) | sighting->hit;
    return after;
}

#endif
