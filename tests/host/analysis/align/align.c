// Registration, refined poses and calibration.
#include <signal.h>

#include "formats/io/output.h"
#include "host/pipeline/mapping/mapping.h"
#include "tests/support/twins.h"

static void require_near(const cJSON *json, const char *name, const hm_pose *truth, double distance, double angle) {
    hm_pose pose;
    double angles[3];
    OK(hm_json_pose(json, name, &pose, &test_error));
    NEAR(hm_distance(pose.position, truth->position), 0, distance);
    const hm_pose inverse = hm_pose_inverse(truth), error = hm_pose_multiply(&inverse, &pose);
    hm_pose_angles(&error, angles);
    NEAR(hm_distance(angles, (const double[3]){0}), 0, angle);
}

static test_scan exact_scan(const hm_scene *scene, hm_pose pose) {
    hm_sensor sensor = preset("ouster-os0");
    sensor.position_error = sensor.angle_error = 0;
    return scan_scene(scene, sensor, 512, 96, pose, (uint64_t)(100 * pose.position[0]));
}

static test_scan scan_on_round(const hm_hall *hall, double share) {
    double position[3] = {0, 0, 0.9}, heading = 0;
    hm_hall_round(hall, share, position, &heading);
    return exact_scan(hall->scene, hm_pose_from_angles(position, 0.01, -0.02, heading + share));
}

static const char *misplaced(const char *name, test_scan scan, double shift, double yaw) {
    const hm_pose error = hm_pose_from_angles((const double[3]){shift, -shift / 2, shift / 8}, 0, 0.01, yaw);
    scan.pose = hm_pose_multiply(&scan.pose, &error);
    return scan_file(name, &scan);
}

Test(align, registers_a_scan_with_a_scan_a_map_and_a_twin) {
    const hm_hall *hall = test_hall(20, 14, 3, 0);
    const test_scan first = scan_on_round(hall, 0.3), second = scan_on_round(hall, 0.36);
    const char *target = scan_file("first.pcd", &first), *source = misplaced("second.pcd", second, 0.6, 0.1);
    const cJSON *found = answer_of(WORDS("register", target, source));
    require_near(found, "scan_pose", &second.pose, 0.005, 0.001);
    REQUIRE(number_of(found, "fitness") > 0.5 && length_of(found, "unconstrained") == 0);
    answer_of(WORDS("map", target, "--resolution", "0.05", "-o", scratch("map.h5")));
    require_near(answer_of(WORDS("register", scratch("map.h5"), source)), "scan_pose", &second.pose, 0.025, 0.002);
    require_near(answer_of(WORDS("register", layout_of_twin(&hall->twin), source)), "scan_pose", &second.pose, 0.003,
                 0.0005);
    const char *lost = misplaced("lost.pcd", second, 2, 2.2);
    require_near(answer_of(WORDS("register", target, lost)), "scan_pose", &second.pose, 0.005, 0.001);
    require_failure(1, "does not align",
                    WORDS("register", target, lost, "--guess", "0,0,0,0,0,0", "-o", scratch("pose.txt")));
    REQUIRE(!file_exists(scratch("pose.txt")));
}

Test(align, keeps_the_guess_along_a_corridor_and_says_so) {
    const hm_scene *corridor = scene_of_boxes(&(hm_box){{-200, -2, 0}, {200, 2, 3}}, 1);
    const test_scan first = exact_scan(corridor, pose_at(0, 0, 1));
    test_scan second = exact_scan(corridor, pose_at(1, 0.3, 1));
    hm_pose expected = second.pose;
    second.pose.position[0] = expected.position[0] = 1.3;
    second.pose.position[1] += 0.2;
    const cJSON *found = answer_of(WORDS("register", scan_file("a.pcd", &first), scan_file("b.pcd", &second)));
    require_near(found, "scan_pose", &expected, 0.03, 0.002);
    REQUIRE(length_of(found, "unconstrained") == 1);
    NEAR(coordinate_of(hm_json_member(found, "unconstrained")->child, "axis", 0), 1, 0.01);
}

Test(align, registers_the_two_real_scans_of_a_room_without_a_guess) {
    const char *first = shared_data("room/room_scan1.pcd"), *second = shared_data("room/room_scan2.pcd");
    hm_pose there;
    OK(hm_json_pose(answer_of(WORDS("register", first, second)), "pose", &there, &test_error));
    NEAR(hm_distance(there.position, (const double[3]){0}), 2, 0.1);
    const hm_pose back = hm_pose_inverse(&there);
    require_near(answer_of(WORDS("register", second, first)), "pose", &back, 0.03, 0.01);
}

Test(align, follows_drifting_odometry_alike_offline_and_through_restarts) {
    enum { SCANS = 12, STRAY = 6 };
    const hm_hall *hall = test_hall(20, 14, 4, 0);
    const hm_pose slip = hm_pose_from_angles((const double[3]){0.1, 0.12, 0.02}, 0, 0.004, 0.02);
    hm_pose drift = hm_pose_identity(), truths[SCANS];
    const char *paths[SCANS];
    OK(hm_make_folder(scratch("drive"), &test_error));
    server *running = start_server(WORDS("--refine-poses", "--trust-scans"));
    for (int i = 0; i < SCANS; i++) {
        test_scan scan = scan_on_round(hall, 0.1 + 0.03 * i);
        truths[i] = scan.pose;
        if (i == STRAY) {
            scan.points =
                exact_scan(scene_of_boxes(&(hm_box){{-1.7, -1.4, 0}, {2.3, 1.9, 2.4}}, 1), pose_at(0, 0, 1)).points;
            scan.xyz = (float *)scan.points.data;
        }
        scan.sensor = preset("ouster-os0");
        scan.pose = hm_pose_multiply(&drift, &scan.pose);
        drift = hm_pose_multiply(&slip, &drift);
        paths[i] = scan_file(formatted("drive/%d.pcd", i), &scan);

        const cJSON *refined = hm_json_member(send_scan(running, "r1", i, &scan), "refined");
        REQUIRE(cJSON_IsTrue(hm_json_member(refined, "aligned")) == (i != STRAY), "scan %d", i);
        if (i == 3 || i == 8) {
            stop_server(running, i == 3 ? SIGTERM : SIGKILL);
            running = start_server(WORDS("--refine-poses", "--trust-scans"));
        }
    }
    const cJSON *offline =
        answer_of(WORDS("map", scratch("drive"), "--sensor", "ouster-os0", "--refine-poses", "-o", scratch("map.h5")));
    require_near(hm_json_member(offline, "refined")->child->prev, "pose", &truths[SCANS - 1], 0.01, 0.001);

    // The server refines one scan after another, as a mapping does whose poses have not been adjusted together.
    const hm_sensor sensor = preset("ouster-os0");
    hm_mapping mapping = {.context = test_context(), .map = test_map(0.1), .sensor = &sensor, .refines_poses = true};
    OK(hm_survey_insert(&mapping, &(hm_survey){.paths = paths, .path_count = SCANS}, &test_error));
    CONTAINS(text_of(ask(running, "{'op': 'status'}"), "digest"), digest_of(mapping.map));
    hm_mapping_free(&mapping);
}

Test(align, calibrates_a_mount_that_takes_base_poses_to_the_sensor) {
    const hm_pose mount = hm_pose_from_angles((const double[3]){0.3, -0.1, 0.8}, -1.6, 0.1, 3);
    const char *table = "Target;Base X [mm];Base Y [mm];Base Z [mm];Sensor X;Sensor Y;Sensor Z\n";
    for (int i = 0; i < 3; i++) {
        double seen[3] = {i == 1, i == 2, 2}, base[3];
        hm_pose_apply(&mount, seen, base);
        table = formatted("%sT%d;%.3f;%.3f;%.3f;%g;%g;%g\n", table, i, 1000 * base[0], 1000 * base[1], 1000 * base[2],
                          seen[0], seen[1], seen[2]);
    }
    const cJSON *found = answer_of(WORDS("calibrate", scratch_text("pairs.csv", table)));
    for (int i = 0; i < 6; i++) {
        NEAR(coordinate_of(found, "mount", i), ((const double[6]){0.3, -0.1, 0.8, -1.6, 0.1, 3})[i], 1e-5);
    }
    REQUIRE(number_of(found, "residual") < 1e-5);
    NEAR(number_of(
             answer_of(WORDS("calibrate",
                             scratch_text("off.txt", "1 0 0 1.02 0 0\n-1 0 0 -1.02 0 0\n0 1 0 0 1 0\n0 -1 0 0 -1 0"))),
             "residual"),
         0.02 / sqrt(2), 1e-6);
    require_failure(1, "along a line",
                    WORDS("calibrate", scratch_text("line.txt", "0 0 0 1 1 1\n1 0 0 2 1 1\n2 0 0 3 1 1")));
    require_failure(1, "in metres",
                    WORDS("calibrate", scratch_text("mm.txt", "0 0 0 0 0 0\n1 0 0 1000 0 0\n0 1 0 0 1000 0")));

    const test_scan scan = scan_on_round(test_hall(12, 8, 1, 0), 0.3);
    const hm_pose unmount = hm_pose_inverse(&mount);
    test_scan from_base = scan;
    from_base.pose = hm_pose_multiply(&scan.pose, &unmount);
    const cJSON *direct = answer_of(WORDS("info", scan_file("a.pcd", &scan))),
                *mounted =
                    answer_of(WORDS("info", scan_file("b.pcd", &from_base), "--mount", "0.3,-0.1,0.8,-1.6,0.1,3"));
    NEAR(coordinate_of(mounted, "max", 0), coordinate_of(direct, "max", 0), 1e-5);
    const server *running = start_server(WORDS("--mount", "0.3,-0.1,0.8,-1.6,0.1,3", "--refine-poses"));
    require_near(hm_json_member(send_scan(running, "r1", 0, &from_base), "refined"), "pose", &scan.pose, 1e-9, 1e-9);
}
