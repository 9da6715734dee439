// A voxel's state, and how a scan changes it, for 64 voxels at a time.
//
// The state is six bits. The low four are a level of evidence: 7 is merely seen through, each step below it is a unit
// of proof that the voxel is empty, and 8 to 15 are occupied. An unknown voxel is all zeros, unless single rays have
// crossed it. It may then still hold a surface that they grazed, so it is not free, but has their proof: level 4 to 6.
#ifndef HM_KERNELS_VOXEL_H
#define HM_KERNELS_VOXEL_H

#include "kernels/portable.h"

enum {
    HM_BITPLANE_OCCUPIED = 3, // the top bit of the level
    HM_BITPLANE_FREE = 4,
    HM_BITPLANE_STRUCK = 5, // occupied, or hit once and not yet thoroughly outvoted
    HM_BITPLANES = 6,
    HM_LEVEL_BITPLANES = 4,
    HM_LEVEL_SEEN = 7,
    HM_LEVEL_DOUBTFUL = 10, // occupied, but below the level of any first hit
    HM_LEVEL_REPEATED = 15, // only two or more scans raise a voxel this far
    HM_CROSSING_PROOF = 3,  // the most units that crossings alone give a voxel that was never hit
    HM_VOXEL_OCCUPIED = 1 << HM_BITPLANE_OCCUPIED,
    HM_VOXEL_FREE = 1 << HM_BITPLANE_FREE,
    HM_VOXEL_STRUCK = 1 << HM_BITPLANE_STRUCK,
    HM_VOXEL_BITS = (1 << HM_BITPLANES) - 1,
    HM_GRADES = 3 // of ray density at which passing through a voxel is proof
};

// 8 x 8 x 8 voxels as bit planes. Voxel (x, y, z) is bit x + 8 y of word z, so that a plane fills one cache line.
typedef struct hm_brick {
    uint64_t bitplanes[HM_BITPLANES][8];
} hm_brick;

// The 8 x 8 voxels of a brick at one height.
typedef struct hm_layer {
    uint64_t bitplanes[HM_BITPLANES];
} hm_layer;

// What one scan saw of a layer.
typedef struct hm_sighting {
    uint64_t hit;
    uint64_t near;              // to the sensor, where a hit may be on the robot itself
    uint64_t pierced;           // by one of a dense scan's rays near its middle; only within the first grade
    uint64_t passed;            // by all the rays around it
    uint64_t crossed;           // by a real ray, which may have grazed a surface in it
    uint64_t within[HM_GRADES]; // near enough for each grade; the densest, which the others include, comes last
} hm_sighting;

// The levels that one scan adds or takes, 1 to 15, and between which levels.
typedef struct hm_weights {
    uint32_t hit;
    uint32_t proof[HM_GRADES];
    uint32_t start;       // the level of a voxel before its first observation
    uint32_t floor;       // a pass does not lower a voxel that is at this level or below
    bool pierces;         // whether the scan is dense enough for any voxel to be pierced
    bool hit_occupies;    // even a voxel that is proven empty
    bool crossing_passes; // the rays are level, so they graze no floor, and a crossing is as good as a pass
    bool keeps_sighting;  // for a map of this scan alone: each voxel gets hm_pack_sighting in place of a state
} hm_weights;

// A voxel below this level has been seen through more than its hits make up for.
HM_KERNEL int hm_first_hit_level(const hm_weights *weights) {
    return hm_min((int)(weights->start + weights->hit), 15);
}

// The state, or 0 for a voxel that was only crossed. That is unknown to everything but a comparison.
HM_KERNEL uint32_t hm_known_state(uint32_t state) {
    return state & (HM_VOXEL_OCCUPIED | HM_VOXEL_FREE) ? state : 0;
}

// All ones where the value has the bit, and otherwise all zeros.
HM_KERNEL uint64_t hm_spread_bit(uint32_t value, int bit) {
    return 0 - (uint64_t)(value >> bit & 1);
}

HM_KERNEL hm_layer hm_uniform_layer(uint32_t voxel) {
    hm_layer layer;
    HM_UNROLL
    for (int plane = 0; plane < HM_BITPLANES; plane++) {
        layer.bitplanes[plane] = hm_spread_bit(voxel, plane);
    }
    return layer;
}

HM_KERNEL hm_layer hm_brick_layer(const hm_brick *brick, int z) {
    hm_layer layer;
    HM_UNROLL
    for (int plane = 0; plane < HM_BITPLANES; plane++) {
        layer.bitplanes[plane] = brick->bitplanes[plane][z];
    }
    return layer;
}

HM_KERNEL uint32_t hm_layer_voxel(const hm_layer *layer, int bit) {
    uint32_t voxel = 0;
    HM_UNROLL
    for (int plane = 0; plane < HM_BITPLANES; plane++) {
        voxel |= (uint32_t)(layer->bitplanes[plane] >> bit & 1) << plane;
    }
    return voxel;
}

// The voxels that a ray has gone through and that are not occupied: the free ones, and those that were only crossed.
HM_KERNEL uint64_t hm_layer_open(const hm_layer *layer) {
    return layer->bitplanes[HM_BITPLANE_FREE] | (layer->bitplanes[2] & ~layer->bitplanes[HM_BITPLANE_OCCUPIED]);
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

// A sighting as the planes of a layer. What the scan did not see is all zeros, and a hit is struck.
HM_KERNEL hm_layer hm_pack_sighting(const hm_sighting *sighting) {
    const uint64_t passed = sighting->passed & ~sighting->hit;
    hm_layer layer;
    layer.bitplanes[0] =
        (passed & (sighting->within[0] ^ sighting->within[1] ^ sighting->within[2])) | (sighting->pierced & ~passed);
    layer.bitplanes[1] = passed & sighting->within[1];
    layer.bitplanes[2] = (sighting->crossed & ~sighting->hit) | (sighting->near & sighting->hit);
    layer.bitplanes[HM_BITPLANE_OCCUPIED] = layer.bitplanes[HM_BITPLANE_STRUCK] = sighting->hit;
    layer.bitplanes[HM_BITPLANE_FREE] = passed;
    return layer;
}

// The result changes any layer as the sighting that was packed would.
HM_KERNEL hm_sighting hm_unpack_sighting(const hm_layer *layer) {
    hm_sighting sighting;
    sighting.hit = layer->bitplanes[HM_BITPLANE_STRUCK];
    sighting.near = layer->bitplanes[2] & sighting.hit;
    sighting.pierced = layer->bitplanes[0] & ~layer->bitplanes[HM_BITPLANE_FREE];
    sighting.passed = layer->bitplanes[HM_BITPLANE_FREE];
    sighting.crossed = layer->bitplanes[2] & ~sighting.hit;
    sighting.within[0] = layer->bitplanes[0] | layer->bitplanes[1];
    sighting.within[1] = layer->bitplanes[1];
    sighting.within[2] = layer->bitplanes[0] & layer->bitplanes[1];
    return sighting;
}

// The levels that a grazing ray may lower: 9 to 15, which stay occupied, and 5 to 7, which one hit still fills.
HM_KERNEL uint64_t hm_levels_open_to_grazing(const uint64_t levels[HM_LEVEL_BITPLANES]) {
    return ((levels[0] | levels[1]) & (levels[2] | levels[3])) | (levels[2] & levels[3]);
}

// Hits that may not be on a lasting, solid surface make a voxel occupied, but leave it below the level of a first hit.
// Given the levels before the scan, this overrules those after it.
HM_KERNEL void hm_hold_back_hits(const uint64_t before[HM_LEVEL_BITPLANES], const hm_sighting *sighting,
                                 const hm_weights *weights, uint64_t after[HM_LEVEL_BITPLANES]) {
    const uint64_t low_bits = before[0] & before[1], occupied = before[HM_BITPLANE_OCCUPIED];
    const uint64_t proven = ~occupied & ~before[2];
    const uint64_t seen_through = (~occupied & ~(before[2] & low_bits)) | (occupied & ~before[2] & ~low_bits);

    // Where a ray has been before, a hit near the sensor is most likely on the robot.
    const uint64_t in_proven_air = proven & (sighting->pierced | hm_spread_bit(weights->hit_occupies, 0));
    const uint64_t doubtful = sighting->hit & ((sighting->near & seen_through) | in_proven_air);

    // A pierced hit is on an edge, a fence or a pane, or is a mixed pixel. Any number of them count as less than one.
    const uint64_t pierced = sighting->hit & sighting->pierced & ~doubtful;
    const uint32_t pierced_level = (uint32_t)hm_first_hit_level(weights) - 1;
    HM_UNROLL
    for (int plane = 0; plane < HM_LEVEL_BITPLANES; plane++) {
        const uint64_t if_pierced = (occupied & before[plane]) | (~occupied & hm_spread_bit(pierced_level, plane));
        after[plane] = (after[plane] & ~(doubtful | pierced)) | (pierced & if_pierced) |
                       (doubtful & hm_spread_bit(HM_LEVEL_DOUBTFUL, plane));
    }
}

// A hit raises the level and beats a pass of the same scan. A pass lowers it by its grade's weight, and beyond the last
// grade only makes an unknown voxel free. Both saturate.
//
// Where there is no graded pass, a crossing takes one level. It can erase a hit only if the voxel was passed too. A
// voxel that is pierced and not occupied loses a level likewise.
//
// A hit is forgotten when a voxel that is at the floor already is passed by rays that are denser than the sparsest
// grade, or passed and crossed.
HM_KERNEL hm_layer hm_layer_update(const hm_layer *before, const hm_sighting *sighting, const hm_weights *weights) {
    const uint64_t level_crossings = sighting->crossed & hm_spread_bit(weights->crossing_passes, 0);
    const uint64_t known = before->bitplanes[HM_BITPLANE_OCCUPIED] | before->bitplanes[HM_BITPLANE_FREE] |
                           sighting->hit | sighting->passed | level_crossings;
    const uint64_t had_level = before->bitplanes[HM_BITPLANE_OCCUPIED] | hm_layer_open(before);
    const uint64_t has_level = had_level | known | sighting->crossed | sighting->pierced;

    uint64_t levels[HM_LEVEL_BITPLANES];
    uint64_t above_floor = 0;
    HM_UNROLL
    for (int plane = 0; plane < HM_LEVEL_BITPLANES; plane++) {
        levels[plane] = before->bitplanes[plane] | (~had_level & hm_spread_bit(weights->start, plane));
        const uint64_t below = ~hm_spread_bit(weights->floor, plane);
        above_floor = (levels[plane] & below) | (above_floor & (levels[plane] | below));
    }

    const uint64_t crossed = sighting->crossed & ~sighting->hit & ~(sighting->passed & sighting->within[0]);
    const uint64_t erasing = crossed & ((before->bitplanes[HM_BITPLANE_STRUCK] & sighting->passed) |
                                        hm_spread_bit(weights->crossing_passes, 0));
    const uint64_t pierced = sighting->pierced & ~sighting->hit & ~sighting->passed & ~levels[HM_BITPLANE_OCCUPIED];
    const uint64_t crossing_step = erasing | ((crossed | pierced) & hm_levels_open_to_grazing(levels));

    // Taking from a level is adding to its complement, so one ripple-carry adder serves both directions.
    const uint64_t lowered = ~sighting->hit;
    uint64_t sum[HM_LEVEL_BITPLANES];
    uint64_t carry = 0;
    HM_UNROLL
    for (int plane = 0; plane < HM_LEVEL_BITPLANES; plane++) {
        const uint64_t operand = levels[plane] ^ lowered;
        const uint64_t step = (hm_step_plane(sighting, weights, plane) | (plane == 0 ? crossing_step : 0)) &
                              (sighting->hit | above_floor);
        sum[plane] = operand ^ step ^ carry;
        carry = (operand & step) | (carry & (operand ^ step));
    }

    hm_layer after;
    HM_UNROLL
    for (int plane = 0; plane < HM_LEVEL_BITPLANES; plane++) {
        after.bitplanes[plane] = ((sum[plane] | carry) ^ lowered) & has_level;
    }
    hm_hold_back_hits(levels, sighting, weights, after.bitplanes);

    const uint64_t forgotten = ((sighting->passed & sighting->within[1]) | erasing) & ~above_floor;
    after.bitplanes[HM_BITPLANE_FREE] = known & ~after.bitplanes[HM_BITPLANE_OCCUPIED];
    after.bitplanes[HM_BITPLANE_STRUCK] = (before->bitplanes[HM_BITPLANE_STRUCK] & ~forgotten) | sighting->hit;
    return after;
}

#endif
