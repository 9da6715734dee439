// The scores S and S_M.
#include "tests/support/block.h"
#include "tests/support/program.h"

static const char *saved(const char *name, const block *voxels) {
    OK(hm_map_save(test_context(), map_of_block(voxels), scratch(name), &test_error));
    return scratch(name);
}

Test(similarity, counts_what_is_right_against_what_is_wrong) {
    const block truth = new_block((hm_key){0}, 32), map = new_block((hm_key){0}, 32);
    fill_box(&truth, (const int[3]){-5, -5, 0}, (const int[3]){10, 10, 1}, occupied_state(12));
    fill_box(&truth, (const int[3]){-5, -5, 1}, (const int[3]){10, 10, 10}, free_state(3));
    fill_box(&map, (const int[3]){-5, -5, 0}, (const int[3]){10, 10, 6}, free_state(1));
    fill_box(&map, (const int[3]){-5, -5, 0}, (const int[3]){9, 10, 1}, occupied_state(9));
    fill_box(&map, (const int[3]){0, 0, 8}, (const int[3]){2, 2, 1}, occupied_state(9));
    const cJSON *scores = answer_of(WORDS("similarity", saved("truth.h5", &truth), saved("map.h5", &map)));
    NEAR(number_of(scores, "s"), (90 + 0.01 * 500 - 4 - 10) / (100 + 0.01 * 1000), 1e-6);
    NEAR(number_of(scores, "s_m"), (90 - 4) / 100.0, 1e-6);
    REQUIRE(number_of(hm_json_member(scores, "truly_free"), "unknown") == 496);
    REQUIRE(number_of(answer_of(WORDS("similarity", scratch("truth.h5"), scratch("truth.h5"))), "s") == 1);
    const block empty = new_block((hm_key){0}, 32);
    require_failure(1, "no occupied voxel", WORDS("similarity", saved("empty.h5", &empty), scratch("map.h5")));
}
