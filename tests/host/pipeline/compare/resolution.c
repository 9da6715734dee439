// The voxel size that is chosen for clouds.
#include "host/pipeline/compare/resolution.h"

#include "tests/support/program.h"

enum { MOST_SCANS = 40 };

static const hm_box hall = {{0, 0, 0}, {30, 20, 6}}, room = {{0, 0, 0}, {12, 8, 3}};

typedef struct visit {
    const char *paths[MOST_SCANS];
    size_t count;
    hm_sensor sensor;
} visit;

// From places along the diagonal of the floor.
static visit visit_of(hm_box box, const char *sensor, size_t columns, size_t rows, size_t count) {
    static int files;
    const hm_scene *scene = scene_of_boxes(&box, 1);
    visit made = {.count = count, .sensor = preset(sensor)};
    for (size_t i = 0; i < count; i++) {
        const double along = (double)(i + 1) / (double)(count + 1);
        const hm_pose pose = pose_at(along * box.max[0], along * box.max[1], 1.2);
        const test_scan scan = scan_scene(scene, made.sensor, columns, rows, pose, i);
        made.paths[i] = scan_file(formatted("%d.pcd", files++), &scan);
    }
    return made;
}

static double size_for(const hm_context *context, const visit *scans) {
    const hm_survey survey = {.paths = scans->paths, .path_count = scans->count};
    double resolution = 0;
    OK(hm_resolution_for_clouds(context, &survey, &scans->sensor, &resolution, &test_error));
    return resolution;
}

Test(resolution, the_frames_of_a_drive_add_up_as_far_as_the_lidars_errors_allow) {
    visit drive = visit_of(room, "lidar", 360, 32, MOST_SCANS);
    for (hm_context **context = every_context(); *context; context++) {
        NEAR(size_for(*context, &drive), 0.05, 0);
    }
    drive.count = 1;
    NEAR(size_for(test_context(), &drive), 0.2, 0);

    const visit dense = visit_of((hm_box){{0, 0, 0}, {3, 3, 2}}, "lidar", 1024, 256, 2);
    NEAR(size_for(test_context(), &dense), 0.05, 0);
}

Test(resolution, a_tripod_gets_5_cm_in_a_hall_and_less_in_a_booth) {
    const visit survey = visit_of(hall, "blk360", 1200, 500, 3);
    NEAR(size_for(test_context(), &survey), 0.05, 0);

    const visit booth = visit_of((hm_box){{0, 0, 0}, {3, 3, 2}}, "blk360", 1200, 500, 1);
    NEAR(size_for(test_context(), &booth), 0.01, 0);
}

Test(resolution, the_scene_fits_the_memory_and_strays_do_not_widen_it) {
    visit survey = visit_of(room, "blk360", 1200, 500, 1);
    const double plain = size_for(test_context(), &survey);
    survey.paths[survey.count++] = scratch_text("strays.xyz", "900 700 300\n-800 -900 -200\n5 3000 40\n");
    REQUIRE(plain <= 0.05 && size_for(test_context(), &survey) == plain);

    hm_context_options options = hm_default_context_options();
    options.memory_budget_bytes = 1000000;
    hm_context *small = NULL;
    OK(hm_context_new(&options, &small, &test_error));
    NEAR(size_for(small, &survey), 0.1, 0);
    hm_context_destroy(small);
}

Test(resolution, the_longest_ray_stays_within_reach) {
    visit booth = visit_of((hm_box){{0, 0, 0}, {3, 3, 2}}, "blk360", 1200, 500, 1);
    booth.sensor.max_range = 600;
    NEAR(size_for(test_context(), &booth), 0.05, 0);
}

Test(resolution, compare_follows_the_sparser_side_and_says_so) {
    const char *dense = visit_of(room, "lidar", 1024, 256, 1).paths[0];
    const char *sparse = visit_of(room, "lidar", 180, 32, 1).paths[0];
    CONTAINS(run_program(WORDS("compare", dense, dense)).out, "voxels of 0.05 m");
    CONTAINS(run_program(WORDS("compare", dense, sparse)).out, "voxels of 0.2 m");
    CONTAINS(run_program(WORDS("compare", sparse, dense)).out, "voxels of 0.2 m");
}
