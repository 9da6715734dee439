// The tolerance follows how well the unchanged surfaces of two simulated visits agree.
#include "host/analysis/change/detector.h"
#include "tests/support/visits.h"

static void clear_detector(void *detector) {
    hm_detector_clear(detector);
}

static const hm_detector *detect(const test_visits *visits) {
    hm_detector *detector = at_end(clear_detector, test_memory(sizeof *detector));
    *detector = (hm_detector){.model = visits->before, .map = visits->after};

    const hm_rules rules = hm_default_rules();
    hm_differences found = {0};
    OK(hm_detector_update(detector, visits->context, &rules, 1, &found, &test_error));
    hm_differences_free(&found);
    return detector;
}

// In voxels.
static int tolerance_at(const hm_detector *detector, double x, double y, double z) {
    const double edge = detector->model->resolution;
    const int64_t voxel[3] = {hm_lattice_voxel(edge, x), hm_lattice_voxel(edge, y), hm_lattice_voxel(edge, z)};
    const hm_tree model = hm_grid_tree(&detector->model->grid);
    int offsets[3];
    return hm_tolerance_at(&detector->tolerances, &model, hm_lattice_split(voxel, offsets));
}

static void require_change_and_nothing_else(const test_visits *visits) {
    const visit_score score = score_clusters(visits, compare_visits(visits));
    REQUIRE(score.found == 1 && score.false_alarms == 0, "%s", score.text);
}

// It lies flat against the wall at y = 0, and a tolerance of three voxels would hide it.
static const planted_box wall_panel = {{{3, 0, 0.5}, {3.8, 0.13, 1.3}}, HM_OBJECT_ADDED};

Test(tolerance, grows_only_in_the_part_of_a_hall_where_the_poses_are_off) {
    const test_visits *visits = visit_twice((visit_setup){.scanner = "rings-32",
                                                          .scans = 24,
                                                          .max_range = 10,
                                                          .pose_offset = {0, 0.12, 0},
                                                          .offset_beyond_x = 28,
                                                          .size = {44, 10, 4},
                                                          .density = 0.3,
                                                          .planted = &wall_panel,
                                                          .planted_count = 1,
                                                          .seed = 1});
    const hm_detector *detector = detect(visits);
    REQUIRE(tolerance_at(detector, 40, 0.1, 1) >= 2, "%d voxels", tolerance_at(detector, 40, 0.1, 1));
    REQUIRE(tolerance_at(detector, 3.4, 0.1, 1) == 1 && detector->tolerances.usual == 1);
    require_change_and_nothing_else(visits);
}

Test(tolerance, one_scan_from_a_noisy_sensor_does_not_coarsen_the_hall) {
    const test_visits *visits = visit_twice((visit_setup){.scanner = "rings-32",
                                                          .poor_scan_noise = 0.08,
                                                          .names_sensor = true,
                                                          .density = 0.3,
                                                          .planted = &wall_panel,
                                                          .planted_count = 1,
                                                          .seed = 2});
    REQUIRE(detect(visits)->tolerances.largest == 1);
    require_change_and_nothing_else(visits);
}

Test(tolerance, a_lone_machine_that_slid_does_not_raise_it) {
    const test_visits *visits =
        visit_twice((visit_setup){.scanner = "thinned-tripod", .slides = 1, .slide_distance = 0.15, .seed = 3});
    REQUIRE(detect(visits)->tolerances.largest == 1);
    require_change_and_nothing_else(visits);
}
