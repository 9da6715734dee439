// A voxel's state, and how a scan changes it, for 64 voxels at a time.
//
// The state is six bits. The low four are a level of evidence: 7 is merely seen through, each step below it is a unit
// of proof that the voxel is empty, and 8 to 15 are occupied. An unknown voxel is all zeros, unless single rays have
// crossed it. It may then still hold a surface that they grazed, so it is not free, but has their proof: level 4 to 6.
//
// States are bit-sliced: a bitplane holds one bit of the states of many voxels, so a logical operation on a word works
// on 64 voxels. "Clearing" in docs/methods.md gives the rules in words.
#ifndef HM_KERNELS_VOXEL_H
#define HM_KERNELS_VOXEL_H

#include "kernels/portable.h"

// The bits of a state, which are also the indices of their bitplanes.
enum {
    HM_LEVEL_BITPLANES = 4,   // the level comes first, from its lowest bit on
    HM_BITPLANE_OCCUPIED = 3, // the top bit of the level
    HM_BITPLANE_FREE = 4,     // known, and not occupied
    HM_BITPLANE_STRUCK = 5,   // occupied, or hit once and not yet thoroughly outvoted
    HM_BITPLANES = 6
};

// Levels of evidence.
enum {
    HM_LEVEL_SEEN = 7,      // seen through, without proof of being empty
    HM_LEVEL_DOUBTFUL = 10, // occupied, but below the level of any first hit
    HM_LEVEL_HIGHEST = (1 << HM_LEVEL_BITPLANES) - 1,
    HM_LEVEL_REPEATED = HM_LEVEL_HIGHEST, // only two or more scans raise a voxel this far
    HM_CROSSING_PROOF = 3                 // the most units that crossings alone give a voxel that was never hit
};

// Masks for the state of one voxel.
enum {
    HM_VOXEL_OCCUPIED = 1 << HM_BITPLANE_OCCUPIED,
    HM_VOXEL_FREE = 1 << HM_BITPLANE_FREE,
    HM_VOXEL_STRUCK = 1 << HM_BITPLANE_STRUCK,
    HM_VOXEL_BITS = (1 << HM_BITPLANES) - 1
};

// The number of grades of ray density at which passing through a voxel is proof. Grade 0 is the sparsest.
enum { HM_GRADES = 3 };

// 8 x 8 x 8 voxels as bitplanes. Voxel (x, y, z) is bit x + 8 y of word z, so that a bitplane fills one cache line.
typedef struct hm_brick {
    uint64_t bitplanes[HM_BITPLANES][8];
} hm_brick;

// The 8 x 8 voxels of a brick at one height.
typedef struct hm_layer {
    uint64_t bitplanes[HM_BITPLANES];
} hm_layer;

// What one scan observed of a layer. Each word has a bit for each voxel.
typedef struct hm_layer_observation {
    uint64_t hit;               // a point fell into it
    uint64_t near;              // so near the sensor that a hit may be on the robot itself
    uint64_t pierced;           // a dense scan's ray near its middle went on; set only within grade 0
    uint64_t passed;            // all the rays around it went on
    uint64_t crossed;           // a real ray went through it, and may have grazed a surface there
    uint64_t within[HM_GRADES]; // near enough for each grade; each is a subset of the one before
} hm_layer_observation;

// The levels that one scan adds or takes, 1 to 15, and between which levels.
typedef struct hm_weights {
    uint32_t hit;              // added by a hit
    uint32_t proof[HM_GRADES]; // taken by a pass of each grade
    uint32_t start;            // the level of a voxel before its first observation
    uint32_t floor;            // a pass does not lower a voxel that is at this level or below
    bool pierces;              // whether the scan is dense enough for any voxel to be pierced
    bool hit_occupies;         // whether one hit occupies even a voxel that is proven empty
    bool crossing_passes;      // the rays are level, so they graze no floor, and a crossing is as good as a pass
    bool keeps_observation;    // for a map of this scan alone: each voxel gets hm_pack_observation in place of a state
} hm_weights;

// The level of a voxel after its first hit. One below it has been seen through more than its hits make up for.
HM_KERNEL int hm_first_hit_level(const hm_weights *weights) {
    return hm_min((int)(weights->start + weights->hit), HM_LEVEL_HIGHEST);
}

// The level of evidence, 0 to 15, in a voxel's state.
HM_KERNEL int hm_level_of(uint32_t state) {
    return (int)(state & ((1U << HM_LEVEL_BITPLANES) - 1));
}

// Whether a voxel of this state is free, and the rays were dense enough to prove it empty.
HM_KERNEL bool hm_is_proven_empty(uint32_t state) {
    return (state & HM_VOXEL_FREE) && hm_level_of(state) < HM_LEVEL_SEEN;
}

// The state, or 0 for a voxel that was only crossed. That is unknown to everything but a comparison.
HM_KERNEL uint32_t hm_known_state(uint32_t state) {
    return state & (HM_VOXEL_OCCUPIED | HM_VOXEL_FREE) ? state : 0;
}

// All ones where the value has the bit, and otherwise all zeros.
HM_KERNEL uint64_t hm_spread_bit(uint32_t value, int bit) {
    return 0 - (uint64_t)(value >> bit & 1);
}

// The bit of a layer that holds a voxel. Only the coordinates' offsets within their brick count.
HM_KERNEL int hm_layer_bit(int x, int y) {
    return (x & 7) | (y & 7) << 3;
}

// One bitplane of a ripple-carry adder: the carries out of adding two words of bits and the carries into them.
HM_KERNEL uint64_t hm_carry_out(uint64_t a, uint64_t b, uint64_t carry) {
    return (a & b) | (carry & (a ^ b));
}

// A layer whose voxels all have this state. Bits above the state are ignored, so a uniform slot will do.
HM_KERNEL hm_layer hm_uniform_layer(uint32_t voxel) {
    hm_layer layer;
    HM_UNROLL
    for (int bitplane = 0; bitplane < HM_BITPLANES; bitplane++) {
        layer.bitplanes[bitplane] = hm_spread_bit(voxel, bitplane);
    }
    return layer;
}

// The layer of a brick at a height from 0 to 7.
HM_KERNEL hm_layer hm_brick_layer(const hm_brick *brick, int z) {
    hm_layer layer;
    HM_UNROLL
    for (int bitplane = 0; bitplane < HM_BITPLANES; bitplane++) {
        layer.bitplanes[bitplane] = brick->bitplanes[bitplane][z];
    }
    return layer;
}

// The state of the voxel at this bit of a layer.
HM_KERNEL uint32_t hm_layer_voxel(const hm_layer *layer, int bit) {
    uint32_t voxel = 0;
    HM_UNROLL
    for (int bitplane = 0; bitplane < HM_BITPLANES; bitplane++) {
        voxel |= (uint32_t)(layer->bitplanes[bitplane] >> bit & 1) << bitplane;
    }
    return voxel;
}

// The voxels that a ray has gone through and that are not occupied: the free ones, and those that were only crossed.
HM_KERNEL uint64_t hm_layer_open(const hm_layer *layer) {
    // Bit 2 is set, and the top bit is not, in levels 4 to 7.
    return layer->bitplanes[HM_BITPLANE_FREE] | (layer->bitplanes[2] & ~layer->bitplanes[HM_BITPLANE_OCCUPIED]);
}

// One bitplane of the amount by which a hit or a pass moves each voxel's level. A pass has the weight of the densest
// grade that reaches the voxel.
HM_KERNEL uint64_t hm_step_bitplane(const hm_layer_observation *observation, const hm_weights *weights, int bitplane) {
    uint64_t proof = 0;
    HM_UNROLL
    for (int grade = 0; grade < HM_GRADES; grade++) {
        const uint64_t within = observation->within[grade];
        proof = (proof & ~within) | (within & hm_spread_bit(weights->proof[grade], bitplane));
    }

    return (observation->hit & hm_spread_bit(weights->hit, bitplane)) |
           (~observation->hit & observation->passed & proof);
}

// Packs an observation into the bitplanes of a layer, so that a map can carry it. An unobserved voxel is all zeros.
//
//   bitplanes 0 and 1   of a passed voxel, the number of grades that reach it; of another, 0 says that it was pierced
//   bitplane 2          of a hit voxel, that it is near; of another, that it was crossed
//   occupied, struck    hit
//   free                passed and not hit
HM_KERNEL hm_layer hm_pack_observation(const hm_layer_observation *observation) {
    const uint64_t passed = observation->passed & ~observation->hit;
    const uint64_t odd_grades = observation->within[0] ^ observation->within[1] ^ observation->within[2];

    hm_layer layer;
    layer.bitplanes[0] = (passed & odd_grades) | (observation->pierced & ~passed);
    layer.bitplanes[1] = passed & observation->within[1];
    layer.bitplanes[2] = (observation->crossed & ~observation->hit) | (observation->near & observation->hit);
    layer.bitplanes[HM_BITPLANE_STRUCK] = observation->hit;
    layer.bitplanes[HM_BITPLANE_OCCUPIED] = observation->hit;
    layer.bitplanes[HM_BITPLANE_FREE] = passed;
    return layer;
}

// Undoes hm_pack_observation. The result may differ from what was packed, but changes any layer in the same way.
HM_KERNEL hm_layer_observation hm_unpack_observation(const hm_layer *layer) {
    hm_layer_observation observation;
    observation.hit = layer->bitplanes[HM_BITPLANE_STRUCK];
    observation.near = layer->bitplanes[2] & observation.hit;
    observation.pierced = layer->bitplanes[0] & ~layer->bitplanes[HM_BITPLANE_FREE];
    observation.passed = layer->bitplanes[HM_BITPLANE_FREE];
    observation.crossed = layer->bitplanes[2] & ~observation.hit;

    observation.within[0] = layer->bitplanes[0] | layer->bitplanes[1];
    observation.within[1] = layer->bitplanes[1];
    observation.within[2] = layer->bitplanes[0] & layer->bitplanes[1];
    return observation;
}

// The voxels whose levels a grazing ray may lower: 9 to 15, which stay occupied, and 5 to 7, which one hit still fills.
HM_KERNEL uint64_t hm_levels_open_to_grazing(const uint64_t levels[HM_LEVEL_BITPLANES]) {
    return ((levels[0] | levels[1]) & (levels[2] | levels[3])) | (levels[2] & levels[3]);
}

// Hits that may not be on a lasting, solid surface make a voxel occupied, but leave it below the level of a first hit.
// Given the levels before the scan, this overrules those after it.
HM_KERNEL void hm_hold_back_hits(const uint64_t before[HM_LEVEL_BITPLANES], const hm_layer_observation *observation,
                                 const hm_weights *weights, uint64_t after[HM_LEVEL_BITPLANES]) {
    const uint64_t low_bits = before[0] & before[1];
    const uint64_t occupied = before[HM_BITPLANE_OCCUPIED];

    // Levels 0 to 3 are proven empty. Levels 0 to 6 and 8 to 10 come about only after a ray has gone through.
    const uint64_t proven = ~occupied & ~before[2];
    const uint64_t seen_through = (~occupied & ~(before[2] & low_bits)) | (occupied & ~before[2] & ~low_bits);

    // Where a ray has been before, a hit near the sensor is most likely on the robot.
    const uint64_t in_proven_air = proven & (observation->pierced | hm_spread_bit(weights->hit_occupies, 0));
    const uint64_t doubtful = observation->hit & ((observation->near & seen_through) | in_proven_air);

    // A pierced hit is on an edge, a fence or a pane, or is a mixed pixel. Any number of them count as less than one.
    const uint64_t pierced = observation->hit & observation->pierced & ~doubtful;
    const uint32_t pierced_level = (uint32_t)hm_first_hit_level(weights) - 1;
    HM_UNROLL
    for (int bitplane = 0; bitplane < HM_LEVEL_BITPLANES; bitplane++) {
        const uint64_t if_pierced =
            (occupied & before[bitplane]) | (~occupied & hm_spread_bit(pierced_level, bitplane));
        after[bitplane] = (after[bitplane] & ~(doubtful | pierced)) | (pierced & if_pierced) |
                          (doubtful & hm_spread_bit(HM_LEVEL_DOUBTFUL, bitplane));
    }
}

// The layer after one scan.
//
// A hit raises the level and beats a pass of the same scan. A pass lowers it by its grade's weight, and beyond the last
// grade only makes an unknown voxel free. Both saturate.
//
// Where there is no graded pass, a crossing takes one level. It can erase a hit only if the voxel was passed too. A
// voxel that is pierced and not occupied loses a level likewise.
//
// A hit is forgotten when a voxel that is at the floor already is passed by rays that are denser than the sparsest
// grade, or passed and crossed.
HM_KERNEL hm_layer hm_layer_update(const hm_layer *before, const hm_layer_observation *observation,
                                   const hm_weights *weights) {
    // The voxels that are free or occupied afterwards, and those that have a level before and afterwards.
    const uint64_t level_crossings = observation->crossed & hm_spread_bit(weights->crossing_passes, 0);
    const uint64_t known = before->bitplanes[HM_BITPLANE_OCCUPIED] | before->bitplanes[HM_BITPLANE_FREE] |
                           observation->hit | observation->passed | level_crossings;
    const uint64_t had_level = before->bitplanes[HM_BITPLANE_OCCUPIED] | hm_layer_open(before);
    const uint64_t has_level = had_level | known | observation->crossed | observation->pierced;

    // A voxel without a level takes the starting one. Levels are compared with the floor from their lowest bit up.
    uint64_t levels[HM_LEVEL_BITPLANES];
    uint64_t above_floor = 0;
    HM_UNROLL
    for (int bitplane = 0; bitplane < HM_LEVEL_BITPLANES; bitplane++) {
        levels[bitplane] = before->bitplanes[bitplane] | (~had_level & hm_spread_bit(weights->start, bitplane));
        const uint64_t below = ~hm_spread_bit(weights->floor, bitplane);
        above_floor = (levels[bitplane] & below) | (above_floor & (levels[bitplane] | below));
    }

    // The voxels that lose one level to a single ray.
    const uint64_t crossed = observation->crossed & ~observation->hit & ~(observation->passed & observation->within[0]);
    const uint64_t erasing = crossed & ((before->bitplanes[HM_BITPLANE_STRUCK] & observation->passed) |
                                        hm_spread_bit(weights->crossing_passes, 0));
    const uint64_t pierced =
        observation->pierced & ~observation->hit & ~observation->passed & ~levels[HM_BITPLANE_OCCUPIED];
    const uint64_t crossing_step = erasing | ((crossed | pierced) & hm_levels_open_to_grazing(levels));

    // Taking from a level is adding to its complement, so one ripple-carry adder serves both directions.
    const uint64_t lowered = ~observation->hit;
    uint64_t sum[HM_LEVEL_BITPLANES];
    uint64_t carry = 0;
    HM_UNROLL
    for (int bitplane = 0; bitplane < HM_LEVEL_BITPLANES; bitplane++) {
        const uint64_t operand = levels[bitplane] ^ lowered;
        const uint64_t step = (hm_step_bitplane(observation, weights, bitplane) | (bitplane == 0 ? crossing_step : 0)) &
                              (observation->hit | above_floor);
        sum[bitplane] = operand ^ step ^ carry;
        carry = hm_carry_out(operand, step, carry);
    }

    // A carry out of the top bit sets all bits of the sum, which saturates it.
    hm_layer after;
    HM_UNROLL
    for (int bitplane = 0; bitplane < HM_LEVEL_BITPLANES; bitplane++) {
        after.bitplanes[bitplane] = ((sum[bitplane] | carry) ^ lowered) & has_level;
    }
    hm_hold_back_hits(levels, observation, weights, after.bitplanes);

    const uint64_t forgotten = ((observation->passed & observation->within[1]) | erasing) & ~above_floor;
    after.bitplanes[HM_BITPLANE_FREE] = known & ~after.bitplanes[HM_BITPLANE_OCCUPIED];
    after.bitplanes[HM_BITPLANE_STRUCK] = (before->bitplanes[HM_BITPLANE_STRUCK] & ~forgotten) | observation->hit;
    return after;
}

#endif
