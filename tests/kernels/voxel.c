// The bit-sliced update against plain arithmetic.
#include "tests/support/scan_reference.h"

static bool toss(hm_random *random) {
    return hm_random_below(random, 2) == 0;
}

static void check_layer(hm_random *random) {
    const hm_weights weights = {
        .hit = 1 + hm_random_below(random, 15),
        .proof = {1 + hm_random_below(random, 15), 1 + hm_random_below(random, 15), 1 + hm_random_below(random, 15)},
        .start = 7,
        .hit_occupies = toss(random),
        .crossing_passes = toss(random)};
    hm_layer before = {0};
    hm_layer_observation observation = {0};
    uint8_t expected[64];
    for (int bit = 0; bit < 64; bit++) {
        const uint8_t state = random_state_or_crossed(random);
        reference_sighting seen = {.grades = (int)hm_random_below(random, HM_GRADES + 1)};
        seen.hit = toss(random);
        seen.near = toss(random);
        seen.passed = toss(random);
        seen.crossed = toss(random);
        seen.pierced = seen.grades > 0 && toss(random);
        expected[bit] = reference_update(state, seen, &weights);

        for (int bitplane = 0; bitplane < HM_BITPLANES; bitplane++) {
            before.bitplanes[bitplane] |= (uint64_t)(state >> bitplane & 1) << bit;
        }
        for (int grade = 0; grade < seen.grades; grade++) {
            observation.within[grade] |= (uint64_t)1 << bit;
        }
        observation.hit |= (uint64_t)seen.hit << bit;
        observation.near |= (uint64_t)seen.near << bit;
        observation.passed |= (uint64_t)seen.passed << bit;
        observation.crossed |= (uint64_t)seen.crossed << bit;
        observation.pierced |= (uint64_t)seen.pierced << bit;
    }

    // A observation that has travelled between ranks must do the same.
    const hm_layer packed = hm_pack_observation(&observation);
    const hm_layer_observation unpacked = hm_unpack_observation(&packed);
    const hm_layer after = hm_layer_update(&before, &observation, &weights);
    const hm_layer relayed = hm_layer_update(&before, &unpacked, &weights);
    for (int bit = 0; bit < 64; bit++) {
        REQUIRE(hm_layer_voxel(&after, bit) == expected[bit], "from state %u", hm_layer_voxel(&before, bit));
        REQUIRE(hm_layer_voxel(&relayed, bit) == expected[bit], "relayed, from state %u", hm_layer_voxel(&before, bit));
    }
}

Test(voxel, a_layer_changes_as_its_voxels_would_one_by_one) {
    hm_random random = hm_random_stream(1, 0);
    for (int i = 0; i < 5000; i++) {
        check_layer(&random);
    }
}

Test(voxel, proof_is_counted_down_from_seen) {
    for (int has = 0; has <= 7; has++) {
        const hm_layer free_layer = hm_uniform_layer(free_state(has)),
                       occupied_layer = hm_uniform_layer(occupied_state(8 + has));
        for (int needed = 1; needed <= 7; needed++) {
            REQUIRE(hm_layer_proven(&free_layer, needed) == (has >= needed ? UINT64_MAX : 0));
            REQUIRE(hm_layer_proven(&occupied_layer, needed) == 0);
        }
    }
}
