// Adjusting the poses of drives and surveys.
#include "host/analysis/pose_graph/adjustment.h"

#include "host/analysis/pose_graph/edges.h"
#include "tests/support/surveys.h"

static const cJSON *refine(const char *folder) {
    return answer_of(WORDS("map", folder, "--refine-poses", "--clearing", "none", "-o", scratch("map.h5")));
}

static const cJSON *row_of(const cJSON *answer, int row) {
    return cJSON_GetArrayItem(hm_json_member(answer, "refined"), row);
}

static double worst_given_error(const test_scan *given, const test_scan *truths, size_t count) {
    double worst = 0;
    for (size_t i = 0; i < count; i++) {
        worst = fmax(worst, hm_distance(given[i].pose.position, truths[i].pose.position));
    }
    return worst;
}

// A bare corridor round a block. Its long sides are longer than the sensor reaches, so only odometry can measure them.
enum { RING_LENGTH = 28, RING_WIDTH = 10, RING_SCANS = 2 * (RING_LENGTH + RING_WIDTH) + 3 };

static hm_pose on_ring(int metres) {
    const int sides[] = {RING_LENGTH, RING_WIDTH, RING_LENGTH, RING_WIDTH, RING_LENGTH};
    double position[3] = {0, 0, 1};
    int side = 0;
    for (; metres >= sides[side]; side++) {
        position[side % 2] += side % 4 < 2 ? sides[side] : -sides[side];
        metres -= sides[side];
    }
    position[side % 2] += side % 4 < 2 ? metres : -metres;
    return hm_pose_from_angles(position, 0, 0, side * HM_PI / 2);
}

static test_scan *ring_drive(bool is_planar) {
    const hm_box boxes[] = {{{-2, -2, 0}, {RING_LENGTH + 2, RING_WIDTH + 2, 3}},
                            {{2, 2, 0}, {RING_LENGTH - 2, RING_WIDTH - 2, 3}}};
    const hm_scene *scene = scene_of_boxes(boxes, 2);
    hm_sensor sensor = preset("ouster-os0");
    sensor.position_error = sensor.angle_error = 0;
    sensor.max_range = 7;
    if (is_planar) {
        sensor.min_elevation = -1e-6;
        sensor.max_elevation = 1e-6;
    }

    test_scan *scans = test_memory(RING_SCANS * sizeof *scans);
    for (int i = 0; i < RING_SCANS; i++) {
        scans[i] = scan_scene(scene, sensor, is_planar ? 720 : 100, is_planar ? 1 : 36, on_ring(i), (uint64_t)i);
    }
    return scans;
}

// The odometry slides along the hall's x by 3 % of each step, and turns too far by 0.1 degrees.
static test_scan *with_drift(const test_scan *truths, size_t count) {
    test_scan *scans = with_pose_errors(truths, count, count, 0, 0);
    const hm_pose turn = hm_pose_from_angles((const double[3]){0}, 0, 0, 0.1 * HM_DEGREE);
    for (size_t i = 1; i < count; i++) {
        hm_pose slid = truths[i].pose;
        slid.position[0] += 0.03 * hm_distance(truths[i].pose.position, truths[i - 1].pose.position);
        const hm_pose step = hm_pose_between(&truths[i - 1].pose, &slid);
        const hm_pose ahead = hm_pose_multiply(&scans[i - 1].pose, &step);
        scans[i].pose = hm_pose_multiply(&ahead, &turn);
    }
    return scans;
}

Test(adjustment, closes_a_loop_that_odometry_and_tracking_leave_open) {
    enum { FIRST_SIDE = RING_LENGTH + 1, LAST = RING_SCANS - 1 };
    const test_scan *truths = ring_drive(false), *given = with_drift(truths, RING_SCANS);
    const cJSON *open = refine(survey_folder("open", given, FIRST_SIDE));
    const cJSON *closed = refine(survey_folder("closed", given, RING_SCANS));

    REQUIRE(worst_given_error(given, truths, RING_SCANS) > 2);
    REQUIRE(number_of(open, "closed_loops") == 0 && worst_refined_error(open, truths, FIRST_SIDE) > 0.5);
    NEAR(worst_refined_error(closed, truths, RING_SCANS), 0, 0.25);
    NEAR(hm_distance(refined_pose(closed, LAST).position, truths[LAST].pose.position), 0, 0.01);
    REQUIRE(number_of(closed, "aligned_scans") == RING_SCANS && length_of(row_of(closed, 15), "unconstrained") == 1);
    CONTAINS(text_of(closed, "frame_held_by"), "first scan");

    const cJSON *loop = hm_json_member(closed, "loops")->child;
    REQUIRE(number_of(closed, "closed_loops") >= 1 && cJSON_IsTrue(hm_json_member(loop, "closed")));
    REQUIRE(number_of(loop, "gap") > 1 && number_of(loop, "residual") < 0.02);
}

Test(adjustment, closes_the_loop_of_a_2d_lidar_in_its_plane) {
    const test_scan *truths = ring_drive(true);
    const cJSON *answer = refine(survey_folder("drive", with_drift(truths, RING_SCANS), RING_SCANS));
    NEAR(worst_refined_error(answer, truths, RING_SCANS), 0, 0.5);
    NEAR(hm_distance(refined_pose(answer, RING_SCANS - 1).position, truths[RING_SCANS - 1].pose.position), 0, 0.01);
    REQUIRE(number_of(answer, "closed_loops") >= 1 && length_of(row_of(answer, 1), "unconstrained") == 3);
    for (size_t i = 0; i < RING_SCANS; i++) {
        NEAR(refined_pose(answer, i).position[2], 1, 0);
    }
}

enum { STATIONS = 6 };

Test(adjustment, mends_rough_poses_and_a_heading_that_is_quite_wrong) {
    const test_scan *truths = station_scans(STATIONS);
    test_scan *given = with_pose_errors(truths, STATIONS, 1, 0.3, 0.03);
    const hm_pose turn = hm_pose_from_angles((const double[3]){0}, 0, 0, 2);
    given[3].pose = hm_pose_multiply(&given[3].pose, &turn);

    const cJSON *answer = refine(survey_folder("rough", given, STATIONS));
    NEAR(worst_refined_error(answer, truths, STATIONS), 0, 0.01);
    REQUIRE(number_of(answer, "aligned_scans") == STATIONS && number_of(row_of(answer, 0), "moved") == 0);
    NEAR(number_of(row_of(answer, 3), "turned"), 2, 0.1);
}

// Held by its first scan alone, the survey would turn by that scan's error.
Test(adjustment, keeps_the_frame_of_good_poses_even_where_the_first_is_wrong) {
    const test_scan *truths = station_scans(STATIONS);
    test_scan *given = with_pose_errors(truths, STATIONS, 0, 0.01, 0.001);
    const double given_error = worst_given_error(given, truths, STATIONS);
    for (int round = 0; round < 2; round++) {
        const cJSON *answer = refine(survey_folder("good", given, STATIONS));
        CONTAINS(text_of(answer, "frame_held_by"), "given poses");
        NEAR(worst_refined_error(answer, truths, STATIONS), 0, given_error / 2);
        given[0].pose.position[1] += 0.4;
    }
}

enum { FRAMES = 30 };

// As with a real camera, the depths are 2 % too long, and more so towards the corners.
static test_scan *distorted_camera_frames(void) {
    const hm_hall *hall = test_hall(20, 14, 3, 0);
    hm_sensor camera = preset("depth-camera");
    camera.position_error = camera.angle_error = 0;
    test_scan *frames = test_memory(FRAMES * sizeof *frames);
    for (int i = 0; i < FRAMES; i++) {
        double position[3] = {0, 0, 1}, heading = 0;
        hm_hall_round(hall, 0.01 * i, position, &heading);
        const hm_pose pose = hm_pose_from_angles(position, -HM_PI / 2 - 0.2, 0, heading - 0.7);
        frames[i] = scan_scene(hall->scene, camera, 100, 75, pose, (uint64_t)i);

        for (float *xyz = frames[i].xyz; xyz < frames[i].xyz + 3 * frames[i].points.count; xyz += 3) {
            const float scale = 1.02F + 0.01F * (xyz[0] * xyz[0] + xyz[1] * xyz[1]) / xyz[2];
            for (int axis = 0; axis < 3; axis++) {
                xyz[axis] *= scale;
            }
        }
    }
    return frames;
}

Test(adjustment, keeps_the_good_poses_of_a_depth_camera_and_improves_rough_ones) {
    const test_scan *truths = distorted_camera_frames(), *good = with_pose_errors(truths, FRAMES, 0, 0.003, 0.002);
    const cJSON *answer = refine(survey_folder("good", good, FRAMES));
    REQUIRE(number_of(answer, "aligned_scans") > 0.75 * FRAMES);
    NEAR(worst_refined_error(answer, good, FRAMES), 0, 0);

    const test_scan *rough = with_pose_errors(truths, FRAMES, 0, 0.1, 0.04);
    answer = refine(survey_folder("rough", rough, FRAMES));
    double before = 0, after = 0;
    for (size_t i = 0; i < FRAMES; i++) {
        before += hm_distance(rough[i].pose.position, truths[i].pose.position);
        after += hm_distance(refined_pose(answer, i).position, truths[i].pose.position);
    }
    REQUIRE(after < 0.8 * before, "the errors sum to %g, from %g", after, before);
}

static test_scan scan_of_another_room(void) {
    const hm_box boxes[] = {{{-2.7, -1.4, 0}, {3.3, 1.9, 2.4}}, {{1, 0.8, 0}, {2, 1.9, 1}}};
    test_scan scan = exact_lidar_scan(scene_of_boxes(boxes, 2), pose_at(0, 0, 1));
    scan.pose = hm_pose_identity();
    return scan;
}

Test(adjustment, registers_scans_without_poses_in_any_order_and_leaves_out_a_stranger) {
    static const int order[] = {-1, 4, 0, 2, 3, 1};
    const test_scan *truths = station_scans(STATIONS);
    test_scan bare[HM_COUNT_OF(order)];
    for (size_t i = 0; i < HM_COUNT_OF(order); i++) {
        bare[i] = order[i] < 0 ? scan_of_another_room() : truths[order[i]];
        bare[i].pose = hm_pose_identity();
    }

    const char *folder = survey_folder("bare", bare, HM_COUNT_OF(order)), *table = scratch("poses.csv");
    const outcome run =
        run_program(WORDS("map", folder, "--refine-poses", "--write-poses", table, "-o", scratch("map.h5"), "--json"));
    const cJSON *answer = parsed(run.out);
    CONTAINS(run.err, "0.pcd: scan 1 does not align");
    CONTAINS(run.err, "LEFT OUT");
    REQUIRE(number_of(answer, "left_out_scans") == 1 && number_of(answer, "scans") == 5 && !strstr(run.err, "assumed"));
    REQUIRE(cJSON_IsTrue(hm_json_member(row_of(answer, 0), "left_out")) && *text_of(row_of(answer, 0), "problem"));
    for (size_t i = 1; i < HM_COUNT_OF(order); i++) {
        const hm_pose expected = hm_pose_between(&truths[order[1]].pose, &truths[order[i]].pose);
        NEAR(hm_distance(refined_pose(answer, i).position, expected.position), 0, 0.01);
    }

    const outcome again = run_program(WORDS("map", folder, "--poses", table, "-o", scratch("map.h5"), "--json"));
    CONTAINS(again.err, "0.pcd: scan 1 is left out");
    CONTAINS(text_of(parsed(again.out), "digest"), text_of(answer, "digest"));
}

Test(adjustment, keeps_a_stranger_that_has_a_pose_where_it_is_and_says_so) {
    test_scan *scans = station_scans(4);
    const hm_pose given = scans[2].pose;
    scans[2] = scan_of_another_room();
    scans[2].pose = given;

    const outcome run = run_program(
        WORDS("map", survey_folder("scans", scans, 4), "--refine-poses", "-o", scratch("map.h5"), "--json"));
    const cJSON *answer = parsed(run.out);
    CONTAINS(run.err, "2.pcd: scan 3 does not align");
    REQUIRE(number_of(answer, "unaligned_scans") == 1 && number_of(answer, "scans") == 4);
    NEAR(worst_refined_error(answer, scans, 4), 0, 0.005);
}

Test(adjustment, places_a_first_scan_without_a_pose_among_georeferenced_ones) {
    test_scan *truths = station_scans(4);
    for (int i = 0; i < 4; i++) {
        truths[i].pose.position[0] += 512000;
        truths[i].pose.position[1] += 5400000;
    }
    test_scan *given = with_pose_errors(truths, 4, 4, 0, 0);
    given[0].pose = hm_pose_identity();
    NEAR(worst_refined_error(refine(survey_folder("scans", given, 4)), truths, 4), 0, 0.01);
}

Test(adjustment, gives_the_same_poses_with_any_back_end) {
    const test_scan *given = with_pose_errors(station_scans(3), 3, 1, 0.2, 0.02);
    const char *paths[] = {scan_file("a.pcd", &given[0]), scan_file("b.pcd", &given[1]), scan_file("c.pcd", &given[2])};
    const hm_adjustment_request request = {.survey = &(hm_survey){.paths = paths, .path_count = 3}};

    hm_pose first = {0};
    for (hm_context **contexts = every_context(), **context = contexts; *context; context++) {
        hm_adjustment adjustment = {0};
        OK(hm_adjust_survey(*context, &request, &adjustment, &test_error));
        const hm_pose *pose = &adjustment.scans.items[2].alignment.pose;
        if (context == contexts) {
            first = *pose;
        }
        REQUIRE(hm_distance(pose->position, first.position) == 0 &&
                hm_distance(pose->position, given[2].pose.position) > 0.1);
        hm_adjustment_free(&adjustment);
    }
}

// The files' own poses come from an independent ICP.
Test(adjustment, registers_real_scans_of_a_garage_without_their_poses) {
    const char *files[] = {shared_data("garage/s05.pcd"), shared_data("garage/s07.pcd"), shared_data("garage/s06.pcd")};
    const cJSON *own = answer_of(WORDS("map", files[0], files[1], files[2], "--refine-poses", "-o", scratch("map.h5")));
    const char *none = scratch_text("none.txt", "0 0 0 0 0 0 0 1\n0 0 0 0 0 0 0 1\n0 0 0 0 0 0 0 1\n");
    const cJSON *bare = answer_of(
        WORDS("map", files[0], files[1], files[2], "--poses", none, "--refine-poses", "-o", scratch("map.h5")));

    const hm_pose first = refined_pose(own, 0);
    for (int i = 0; i < 3; i++) {
        const hm_pose pose = refined_pose(own, (size_t)i), expected = hm_pose_between(&first, &pose);
        NEAR(number_of(row_of(own, i), "moved"), 0, 0.01);
        NEAR(hm_distance(refined_pose(bare, (size_t)i).position, expected.position), 0, 0.02);
    }
}
