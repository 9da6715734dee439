// What a lidar's noise and mixed pixels add to a solid: fringes on its faces, and a halo around it.
#include "host/analysis/change/detector.h"
#include "tests/support/block.h"

enum { EDGE = 96, FIRST_HIT = 11 };

static block proven_air(void) {
    const block voxels = new_block((hm_key){0}, EDGE);
    fill_box(&voxels, (const int[3]){-EDGE / 2, -EDGE / 2, -EDGE / 2}, (const int[3]){EDGE, EDGE, EDGE}, free_state(7));
    return voxels;
}

static hm_map *scanned(const block *voxels, const char *sensor_name) {
    const hm_sensor sensor = preset(sensor_name);
    hm_map *map = test_map(0.05);
    put_block(map, voxels);
    map->history.scans = 100;
    map->history.deviation = hm_sensor_deviation(&sensor);
    map->history.solid_level = FIRST_HIT;
    return map;
}

static size_t findings(const hm_map *model, const hm_map *map, bool follows_version2) {
    hm_detector detector = {.model = model, .map = map, .follows_version2 = follows_version2};
    const hm_rules rules = hm_default_rules();
    hm_differences found = {0};
    OK(hm_detector_update(&detector, test_context(), &rules, 1, &found, &test_error));

    const size_t count = found.list.count;
    hm_differences_free(&found);
    hm_detector_clear(&detector);
    return count;
}

// The tripod has seen all around a cabinet from x = 0 on, but never that face of it. The lidar has a face of four
// voxels' depth that begins at `first`.
static size_t findings_before_an_unseen_face(int first, bool follows_version2) {
    const block voxels = proven_air();
    fill_box(&voxels, (const int[3]){0, 0, 0}, (const int[3]){10, 16, 30}, 0);
    const hm_map *model = scanned(&voxels, "blk360");

    fill_box(&voxels, (const int[3]){first, 0, 0}, (const int[3]){4, 16, 30}, occupied_state(HM_LEVEL_REPEATED));
    return findings(model, scanned(&voxels, "lidar"), follows_version2);
}

Test(noisy_lidars, the_fringe_of_a_face_that_a_tripod_never_saw_is_no_finding) {
    REQUIRE(findings_before_an_unseen_face(-2, false) == 0);
    REQUIRE(findings_before_an_unseen_face(-4, false) == 1, "a face that lies wholly in proven air is new");
    REQUIRE(findings_before_an_unseen_face(-2, true) == 1, "old journals are replayed as they were");
}

// A face of 12 x 12 voxels at this level, in front of which a trail of mixed pixels leads to a cloud of them.
static size_t findings_in_a_halo(int level, bool follows_version2) {
    const block voxels = proven_air();
    const hm_map *model = scanned(&voxels, "lidar");

    fill_box(&voxels, (const int[3]){0, 0, 0}, (const int[3]){1, 12, 12}, occupied_state(level));
    fill_box(&voxels, (const int[3]){1, 0, 0}, (const int[3]){5, 4, 4}, occupied_state(FIRST_HIT - 2));
    fill_box(&voxels, (const int[3]){11, 0, 0}, (const int[3]){8, 8, 8}, occupied_state(FIRST_HIT - 2));
    return findings(model, scanned(&voxels, "lidar"), follows_version2);
}

Test(noisy_lidars, a_solid_is_found_although_its_mixed_pixels_lie_next_to_those_of_a_fence) {
    REQUIRE(findings_in_a_halo(HM_LEVEL_REPEATED, false) == 1);
    REQUIRE(findings_in_a_halo(FIRST_HIT, false) == 0, "what only one scan hit there may be a person");
    REQUIRE(findings_in_a_halo(HM_LEVEL_REPEATED, true) == 0, "old journals are replayed as they were");
}
