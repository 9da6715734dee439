// Maps from recordings whose sensor moves during each sweep.
#include "tests/support/program.h"
#include "tests/support/recordings.h"

static double occupied_voxels(const char *const *words) {
    answer_of(words);
    return number_of(answer_of(WORDS("info", scratch("map.h5"))), "occupied_voxels");
}

Test(deskewing, a_skewed_drive_fills_at_most_a_twentieth_more_voxels_than_an_unskewed_one) {
    static const hm_box boxes[] = {{{3, 2, 0}, {4, 3, 1.5}}, {{6, -3, 0}, {6.4, -2.6, 4}}, {{-3, -2, 0}, {-2, 1, 0.8}}};
    test_drive drive = {.speed = 1.5,
                        .turn_rate = 1,
                        .sweeps = 30,
                        .columns = 360,
                        .rows = 32,
                        .boxes = boxes,
                        .box_count = HM_COUNT_OF(boxes),
                        .noise = 0.015,
                        .field = {.name = "t", .type = {.kind = HM_SCALAR_UNSIGNED, .size = 4}, .unit = 1e-9}};
    const char *skewed = record_drive("skewed.mcap", &drive), *map = scratch("map.h5");
    drive.is_instant = true;
    const char *unskewed = record_drive("unskewed.mcap", &drive);

    const double expected = occupied_voxels(WORDS("map", unskewed, "-o", map));
    NEAR(occupied_voxels(WORDS("map", skewed, "-o", map)) / expected, 1, 0.05);
    REQUIRE(occupied_voxels(WORDS("map", skewed, "--deskewed", "-o", map)) > 1.15 * expected);
}
