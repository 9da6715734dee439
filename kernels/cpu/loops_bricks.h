// A part of loops.c that tests the voxels of a brick against the depth cube, and updates their states.
#ifndef HM_KERNELS_CPU_LOOPS_BRICKS_H
#define HM_KERNELS_CPU_LOOPS_BRICKS_H

#include "kernels/cpu/lanes.h"
#include "kernels/cpu/loops.h"

// Exchanges the bits of `mask` in one word with those `shift` higher in another.
HM_KERNEL void exchange(uint64_t *low, uint64_t *high, int shift, uint64_t mask) {
    const uint64_t differing = (*low >> shift ^ *high) & mask;
    *high ^= differing;
    *low ^= differing << shift;
}

// Byte j of word i becomes byte i of word j.
HM_KERNEL void transpose_bytes(uint64_t words[8]) {
    HM_UNROLL
    for (int i = 0; i < 4; i++) {
        exchange(&words[i], &words[i + 4], 32, 0x00000000FFFFFFFFU);
    }
    HM_UNROLL
    for (int i = 0; i < 4; i++) {
        exchange(&words[i + (i & 2)], &words[i + (i & 2) + 2], 16, 0x0000FFFF0000FFFFU);
    }
    HM_UNROLL
    for (int i = 0; i < 8; i += 2) {
        exchange(&words[i], &words[i + 1], 8, 0x00FF00FF00FF00FFU);
    }
}

// Bit j of byte i becomes bit i of byte j.
HM_KERNEL uint64_t transpose_bits(uint64_t word) {
    exchange(&word, &word, 7, 0x00AA00AA00AA00AAU);
    exchange(&word, &word, 14, 0x0000CCCC0000CCCCU);
    exchange(&word, &word, 28, 0x00000000F0F0F0F0U);
    return word;
}

// The `test_brick` of hm_cpu_loops.
static void test_brick(const hm_sliced_view *sliced, hm_depth_test test, const int corner[3], uint64_t passed[8]) {
    const hm_view *view = &sliced->view;
    float offsets[3][8], nearest[3], farthest[3];
    for (int axis = 0; axis < 3; axis++) {
        for (int i = 0; i < 8; i++) {
            offsets[axis][i] = hm_voxel_offset(&view->frame, axis, corner[axis] + i);
        }
        nearest[axis] = hm_maxf(offsets[axis][0], -offsets[axis][7]);
        farthest[axis] = hm_maxf(-offsets[axis][0], offsets[axis][7]);
    }

    // The faces of an axis are skipped where every voxel has a longer offset on another axis.
    memset(passed, 0, 8 * sizeof *passed);
    for (int axis = 0; axis < 3; axis++) {
        const int u = hm_face_u(axis), v = hm_face_v(axis);
        if (hm_maxf(nearest[u], nearest[v]) > farthest[axis]) {
            continue;
        }

        uint64_t words[8];
        for (int i = 0; i < 8; i++) {
            const hm_slice *slice = &sliced->slices[test][axis][corner[axis] + i];
            words[i] = hm_test_slice(slice, hm_slice_pyramid(&view->cube, test, slice), offsets[u], offsets[v]);
        }

        // Slices across z are a brick's own layers. The others are turned into them.
        if (axis < 2) {
            transpose_bytes(words);
        }
        for (int z = 0; z < 8; z++) {
            passed[z] |= axis == 0 ? transpose_bits(words[z]) : words[z];
        }
    }
}

// An hm_layer_observation for each layer of a brick, as one array for each member.
typedef struct brick_observation {
    uint64_t hit[8], near[8], pierced[8], passed[8], crossed[8], within[HM_GRADES][8];
} brick_observation;

// Copies a brick's marks, or gives zeros for null.
HM_KERNEL void copy_marks(const uint64_t *marks, uint64_t copy[8]) {
    for (int z = 0; z < 8; z++) {
        copy[z] = marks ? marks[z] : 0;
    }
}

// The voxels of the brick with this corner that are within a range, given the square of that range.
HM_KERNEL void find_within(int squared_range, const int corner[3], uint64_t within[8]) {
    for (int z = 0; z < 8; z++) {
        within[z] = hm_lanes_within(squared_range, corner[0], corner[1], corner[2] + z);
    }
}

// Works out what the scan observed of each voxel. False where that is nothing at all; `observed` is then incomplete.
HM_KERNEL bool observe_brick(const hm_sliced_view *sliced, const hm_brick_site *site, brick_observation *observed) {
    const hm_clearing_rule *rule = &sliced->view.rule;
    copy_marks(site->hits, observed->hit);
    copy_marks(site->crossings, observed->crossed);
    if (site->passes) {
        copy_marks(site->passes, observed->passed);
    } else if (site->box_class == HM_BOX_MIXED) {
        test_brick(sliced, HM_TEST_PASSED, site->corner, observed->passed);
    } else {
        memset(observed->passed, site->box_class == HM_BOX_PASSED ? 0xFF : 0, sizeof observed->passed);
    }

    memset(observed->pierced, 0, sizeof observed->pierced);
    if (site->box_class == HM_BOX_MIXED && site->grades.nearest > 0 &&
        hm_brick_may_be_pierced(&sliced->view, site->corner)) {
        test_brick(sliced, HM_TEST_PIERCED, site->corner, observed->pierced);
    }

    uint64_t any = 0;
    for (int z = 0; z < 8; z++) {
        any |= observed->hit[z] | observed->passed[z] | observed->crossed[z] | observed->pierced[z];
    }
    if (any == 0) {
        return false;
    }

    memset(observed->near, 0, sizeof observed->near);
    if (site->hits && hm_brick_is_near(rule, site->corner)) {
        find_within(rule->squared_near_range, site->corner, observed->near);
    }
    for (int grade = 0; grade < HM_GRADES; grade++) {
        memset(observed->within[grade], grade < site->grades.farthest ? 0xFF : 0, sizeof observed->within[grade]);
        if (grade >= site->grades.farthest && grade < site->grades.nearest) {
            find_within(rule->squared_ranges[grade], site->corner, observed->within[grade]);
        }
    }
    return true;
}

// One layer of a brick's observations.
HM_KERNEL hm_layer_observation observation_at(const brick_observation *observed, int z) {
    return (hm_layer_observation){observed->hit[z],
                                  observed->near[z],
                                  observed->pierced[z] & observed->within[0][z],
                                  observed->passed[z],
                                  observed->crossed[z],
                                  {observed->within[0][z], observed->within[1][z], observed->within[2][z]}};
}

// hm_pack_observation for each layer.
static void pack_brick(const brick_observation *observed, hm_brick *packed) {
    for (int z = 0; z < 8; z++) {
        const hm_layer_observation observation = observation_at(observed, z);
        const hm_layer layer = hm_pack_observation(&observation);
        for (int bitplane = 0; bitplane < HM_BITPLANES; bitplane++) {
            packed->bitplanes[bitplane][z] = layer.bitplanes[bitplane];
        }
    }
}

// False only where the observations leave a brick as it is. A robot's next frame sees the same surfaces again, and
// mostly changes nothing. This tells at a tenth of the cost of an update.
HM_KERNEL bool may_change(const hm_brick *brick, const brick_observation *observed, const hm_weights *weights) {
    uint64_t any = 0;
    HM_ROLLED
    for (int z = 0; z < 8; z++) {
        const hm_layer layer = hm_brick_layer(brick, z);
        const uint64_t *levels = layer.bitplanes, struck = layer.bitplanes[HM_BITPLANE_STRUCK];
        const uint64_t unknown = ~(layer.bitplanes[HM_BITPLANE_OCCUPIED] | layer.bitplanes[HM_BITPLANE_FREE]);

        // No hit changes a full voxel, and no pass an empty one.
        const uint64_t full = levels[0] & levels[1] & levels[2] & levels[3] & struck;
        const uint64_t not_empty = levels[0] | levels[1] | levels[2] | levels[3] | struck | unknown;

        // A single ray lowers these levels, gives a level to a voxel that has none, and may erase a hit.
        const uint64_t grazeable = hm_levels_open_to_grazing(levels) | ~(levels[3] | hm_layer_open(&layer));
        const uint64_t erasable =
            (observed->passed[z] & struck) | (not_empty & hm_spread_bit(weights->crossing_passes, 0));

        any |= (observed->hit[z] & ~full) | (observed->passed[z] & (unknown | (observed->within[0][z] & not_empty)));
        any |= ~observed->hit[z] & (observed->crossed[z] | observed->pierced[z]) & (grazeable | erasable);
    }
    return any != 0;
}

// Which observations a brick may have.
typedef enum observation_kinds {
    ALL_KINDS,
    NO_DOUBTS, // none that make a hit doubtful: nothing is near or pierced, and no hit occupies proven air
    ONLY_CROSSINGS
} observation_kinds;

// hm_layer_update for each layer. Returns whether any voxel changes. `kinds` is a constant at each call, which takes
// the work for the other kinds out of the loop.
HM_KERNEL bool update_layers(const hm_brick *restrict before, const brick_observation *observed,
                             const hm_weights *shared_weights, observation_kinds kinds, hm_brick *restrict after) {
    hm_weights weights = *shared_weights;
    weights.hit_occupies &= kinds == ALL_KINDS;

    uint64_t changed = 0;
    // Left as a loop, so that the compiler makes a vector of each bitplane.
#pragma GCC unroll 1
    for (int z = 0; z < 8; z++) {
        hm_layer_observation observation = observation_at(observed, z);
        if (kinds != ALL_KINDS) {
            observation.near = 0;
            observation.pierced = 0;
        }
        if (kinds == ONLY_CROSSINGS) {
            observation.hit = 0;
            observation.passed = 0;
        }

        const hm_layer old = hm_brick_layer(before, z);
        const hm_layer layer = hm_layer_update(&old, &observation, &weights);
        HM_UNROLL
        for (int bitplane = 0; bitplane < HM_BITPLANES; bitplane++) {
            after->bitplanes[bitplane][z] = layer.bitplanes[bitplane];
            changed |= layer.bitplanes[bitplane] ^ old.bitplanes[bitplane];
        }
    }
    return changed != 0;
}

// The `update_brick` of hm_cpu_loops.
static bool update_brick(const hm_sliced_view *sliced, const hm_tree *tree, const hm_brick_site *site,
                         hm_brick *restrict after, uint32_t *slot) {
    // The brick is on its way while the voxels are tested.
    hm_prefetch_brick(tree, site->slot);

    brick_observation observed;
    if (!observe_brick(sliced, site, &observed)) {
        return false;
    }

    if (sliced->view.rule.weights.keeps_observation) {
        pack_brick(&observed, after);
        *slot = hm_brick_slot(after);
        return *slot != 0;
    }

    hm_brick uniform;
    const hm_brick *before = &uniform;
    if (site->slot & HM_SLOT_DENSE) {
        before = &tree->bricks[site->slot & HM_SLOT_INDEX];
    } else {
        hm_brick_fill(&uniform, site->slot);
    }

    const hm_weights *weights = &sliced->view.rule.weights;
    if (!may_change(before, &observed, weights)) {
        return false;
    }

    const bool has_doubts = site->hits && (weights->hit_occupies || hm_brick_is_near(&sliced->view.rule, site->corner));
    bool has_changed = false;
    if (has_doubts || weights->pierces) {
        has_changed = update_layers(before, &observed, weights, ALL_KINDS, after);
    } else if (site->hits || site->box_class != HM_BOX_HIDDEN || site->passes) {
        has_changed = update_layers(before, &observed, weights, NO_DOUBTS, after);
    } else {
        has_changed = update_layers(before, &observed, weights, ONLY_CROSSINGS, after);
    }

    if (has_changed) {
        *slot = hm_brick_slot(after);
    }
    return has_changed;
}

#endif
