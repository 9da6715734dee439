// The bit-sliced update against plain arithmetic.
#include "tests/support/scan_reference.h"

static void check_layer(hm_random *random) {
    const hm_weights weights = {
        1 + hm_random_below(random, 15),
        {1 + hm_random_below(random, 15), 1 + hm_random_below(random, 15), 1 + hm_random_below(random, 15)},
        7,
        0};
    hm_layer before = {0};
    hm_sighting sighting = {.hit = hm_random_bits(random), .passed = hm_random_bits(random)};
    uint8_t expected[64];
    for (int bit = 0; bit < 64; bit++) {
        const uint8_t state = random_state(random);
        const int grades = (int)hm_random_below(random, HM_GRADES + 1);
        for (int plane = 0; plane < HM_PLANES; plane++) {
            before.planes[plane] |= (uint64_t)(state >> plane & 1) << bit;
        }
        for (int grade = 0; grade < grades; grade++) {
            sighting.within[grade] |= (uint64_t)1 << bit;
        }
        expected[bit] = reference_update(state, sighting.hit >> bit & 1, sighting.passed >> bit & 1, grades, &weights);
    }
    const hm_layer after = hm_layer_update(&before, &sighting, &weights);
    for (int bit = 0; bit < 64; bit++) {
        REQUIRE(hm_layer_voxel(&after, bit) == expected[bit], "from state %u", hm_layer_voxel(&before, bit));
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
