// Verdicts on good and bad scans in a simulated hall.
#include "host/analysis/screening/screening.h"

#include "host/analysis/screening/relocation.h"
#include "tests/support/surveys.h"

enum { STATIONS = 8 };

static hm_screening verdict(const hm_map *map, const test_scan *scan, hm_standing standing) {
    static hm_screening_draws draws;
    hm_screening_sample sample;
    hm_screening_draws_begin(&draws);
    hm_screening_draw(&draws, &scan->points);
    hm_screening_sample_take(&sample, &draws, map->resolution);

    const hm_screening ranges = hm_screen_ranges(&sample, &scan->sensor, INFINITY);
    if (ranges.fault != HM_FAULT_NONE) {
        return ranges;
    }
    return hm_screen_scan(&(hm_screened_scan){&sample, &scan->sensor, scan->pose, standing, true}, map);
}

static void require_accepted(const hm_map *map, const test_scan *scan) {
    const hm_screening screening = verdict(map, scan, HM_STANDING_NEW);
    REQUIRE(screening.fault == HM_FAULT_NONE, "%s", screening.reason);
}

static void require_refused(const hm_map *map, test_scan scan, const char *words) {
    const hm_screening screening = verdict(map, &scan, HM_STANDING_NEW);
    REQUIRE(strstr(screening.reason, words), "\"%s\" lacks \"%s\"", screening.reason, words);
}

static test_scan scaled(test_scan scan, double points, double position) {
    float *xyz = test_memory(3 * scan.points.count * sizeof *xyz);
    for (size_t i = 0; i < 3 * scan.points.count; i++) {
        xyz[i] = (float)(scan.xyz[i] * points);
    }
    for (int axis = 0; axis < 3; axis++) {
        scan.pose.position[axis] *= position;
    }
    scan.xyz = xyz;
    scan.points.data = xyz;
    return scan;
}

// The shift is along the hall's axes, and the turn about the sensor's.
static test_scan displaced(test_scan scan, double x, double y, double z, double roll, double yaw) {
    const hm_pose turn = hm_pose_from_angles((double[3]){0}, roll * HM_DEGREE, 0, yaw * HM_DEGREE);
    scan.pose = hm_pose_multiply(&scan.pose, &turn);
    scan.pose.position[0] += x;
    scan.pose.position[1] += y;
    scan.pose.position[2] += z;
    return scan;
}

static const hm_box room[] = {{{0, 0, 0}, {16, 10, 4}},   {{2, 1, 0}, {4, 2.5, 2}}, {{7, 7.5, 0}, {10, 9, 1.5}},
                              {{12, 1, 0}, {13, 4, 2.5}}, {{1, 7, 0}, {2, 8, 1.8}}, {{7, 1.5, 0}, {8, 3, 1.2}}};

static hm_pose aisle_pose(double x, double heading) {
    return hm_pose_from_angles((double[3]){x, 5, 1}, 0, 0, heading);
}

static hm_map *room_map(const hm_scene *scene) {
    test_scan scans[STATIONS];
    for (int i = 0; i < STATIONS; i++) {
        scans[i] = exact_lidar_scan(scene, aisle_pose(3 + 1.5 * i, i));
    }
    return map_of(test_context(), 0.1, scans, STATIONS);
}

Test(screening, names_the_unit_of_the_points_of_the_position_or_of_both) {
    const hm_scene *scene = scene_of_boxes(room, HM_COUNT_OF(room));
    const hm_map *map = room_map(scene);
    const test_scan good = exact_lidar_scan(scene, aisle_pose(6.2, 0.4));
    require_accepted(map, &good);

    require_refused(map, scaled(good, 1000, 1), "the points look like millimetres");
    require_refused(test_map(0.1), scaled(good, 1000, 1000), "the points look like millimetres");
    require_refused(map, scaled(good, 100, 1), "the points look like centimetres");
    require_refused(map, scaled(good, 1 / 0.0254, 1), "inches");
    require_refused(map, scaled(good, 1 / 0.3048, 1), "the points look like feet");
    require_refused(map, scaled(good, 1, 1000), "the position looks like millimetres");
    require_refused(map, scaled(good, 1, 100), "the position looks like centimetres");
    require_refused(map, scaled(good, 1, 1 / 0.3048), "the position looks like feet");
    require_refused(map, scaled(good, 1 / 0.3048, 1 / 0.3048), "the points and the position look like feet");
}

Test(screening, says_how_a_pose_is_wrong) {
    const hm_scene *scene = scene_of_boxes(room, HM_COUNT_OF(room));
    const hm_map *map = room_map(scene);
    const test_scan good = exact_lidar_scan(scene, aisle_pose(6.2, 0.4));

    require_refused(map, displaced(good, 0, 0, 0, 0, 90), "about 90 degrees off");
    require_refused(map, displaced(good, 0, 0, 0, 0, 180), "degrees off");
    require_refused(map, displaced(good, 0, 0, 0, 0, 10), "degrees off, and the scan fits the map at 6.2 5.0 1.0");
    require_refused(map, displaced(good, 0.4, 0.3, 0, 0, 0), "about 0.5 m off");
    require_refused(map, displaced(good, 0.6, 0, 0, 0, 0), "about 0.6 m off");
    require_refused(map, displaced(good, 3, 0, 0, 0, 0), "about 3.0 m off");
    require_refused(map, displaced(good, 0, 0, -1, 0, 0), "the height is wrong");
    require_refused(map, displaced(good, 0, 0, 0, 10, 0), "tilted");
    require_refused(map, displaced(good, 0, 0, 0, 180, 0), "axes");
    require_refused(map, displaced(good, 3, 2, 0, 0, 35), "sees through");
    require_refused(map, displaced(good, 10000, 0, 0, 0, 0), "10000.");
    require_refused(map, displaced(good, 10000, 0, 0, 0, 35), "km from everything");
    require_refused(map, displaced(exact_lidar_scan(scene, aisle_pose(6, 0.4)), 200, 0, 0, 0, 0), "mapped elsewhere");

    test_scan inverted = good;
    inverted.pose = hm_pose_inverse(&good.pose);
    require_refused(map, inverted, "inverted");

    double q[4];
    test_scan reordered = good;
    hm_pose_quaternion(&good.pose, q);
    OK(hm_pose_from_quaternion(good.pose.position, (double[4]){q[1], q[2], q[3], q[0]}, &reordered.pose, &test_error));
    require_refused(map, reordered, "quaternion");
}

Test(screening, accepts_new_space_a_rearranged_room_and_a_crowd_from_any_sensor) {
    const hm_map *map = room_map(scene_of_boxes(room, HM_COUNT_OF(room)));
    const hm_box rearranged[] = {
        room[0], {{2.7, 1.5, 0}, {4.7, 3, 2}}, {{7.7, 6, 0}, {10.7, 7.5, 1.5}}, {{4, 7, 0}, {6, 8, 3}}};
    const hm_box crowded[] = {room[0],
                              room[1],
                              room[2],
                              room[3],
                              {{7, 4.6, 0}, {7.4, 5.4, 1.8}},
                              {{5, 4.6, 0}, {5.4, 5.4, 1.8}},
                              {{5.8, 5.8, 0}, {6.6, 6.2, 1.8}},
                              {{5.8, 3.8, 0}, {6.6, 4.2, 1.8}}};
    const hm_box extended[] = {{{0, 0, 0}, {30, 10, 4}}, room[1], room[2], room[3], room[4], room[5]};
    const hm_scene *scenes[] = {scene_of_boxes(rearranged, HM_COUNT_OF(rearranged)),
                                scene_of_boxes(crowded, HM_COUNT_OF(crowded)),
                                scene_of_boxes(extended, HM_COUNT_OF(extended))};
    hm_sensor planar = preset("lidar"), sparse = preset("lidar");
    planar.min_elevation = -0.001;
    planar.max_elevation = 0.001;
    sparse.min_elevation = -15 * HM_DEGREE;
    sparse.max_elevation = 15 * HM_DEGREE;

    for (size_t i = 0; i < 4 * HM_COUNT_OF(scenes); i++) {
        const hm_scene *scene = scenes[i / 4];
        const hm_pose pose = aisle_pose(6.2 + 3 * (double)(i % 4), (double)i);
        const hm_pose camera_pose = hm_pose_from_angles(pose.position, -HM_PI / 2, 0, (double)i);
        const test_scan scans[] = {exact_lidar_scan(scene, pose), scan_scene(scene, planar, 720, 1, pose, i),
                                   scan_scene(scene, sparse, 360, 16, pose, i),
                                   scan_scene(scene, preset("depth-camera"), 80, 60, camera_pose, i)};
        for (size_t j = 0; j < HM_COUNT_OF(scans); j++) {
            const hm_screening screening = verdict(map, &scans[j], HM_STANDING_NEW);
            REQUIRE(screening.fault == HM_FAULT_NONE, "view %zu, sensor %zu: %s", i, j, screening.reason);
            require_accepted(test_map(0.1), &scans[j]);
        }
    }

    const hm_box annexe[] = {{{80, 0, 0}, {92, 8, 5}}, {{82, 1, 0}, {84, 2, 2}}};
    const test_scan elsewhere = exact_lidar_scan(scene_of_boxes(annexe, 2), aisle_pose(86, 0));
    require_accepted(map, &elsewhere);
    CONTAINS(verdict(map, &elsewhere, HM_STANDING_JUMPED).reason, "jumped");
    require_refused(map, displaced(scan_scene(scenes[2], planar, 720, 1, aisle_pose(6, 0), 1), 0, 0, 0, 0, 90), "pose");
}

Test(screening, draws_the_same_sample_whatever_the_batches) {
    const test_scan scan = exact_lidar_scan(scene_of_boxes(room, HM_COUNT_OF(room)), aisle_pose(6, 0));
    static hm_screening_draws whole, batched;
    hm_screening_draw(&whole, &scan.points);
    for (size_t first = 0; first < scan.points.count; first += 777) {
        hm_points batch = scan.points;
        batch.data = scan.xyz + 3 * first;
        batch.count = (size_t)hm_min(777, (int)(scan.points.count - first));
        hm_screening_draw(&batched, &batch);
    }

    REQUIRE(whole.count == batched.count && whole.count >= HM_SCREENING_DRAWS / 2);
    for (size_t i = 0; i < whole.count; i++) {
        REQUIRE(whole.drawn[i][0] == batched.drawn[i][0] || isnan(whole.drawn[i][0]));
    }
}

Test(screening, finds_a_lost_scan_by_registration) {
    const hm_scene *scene = scene_of_boxes(room, HM_COUNT_OF(room));
    const test_scan good = exact_lidar_scan(scene, aisle_pose(6.2, 0.4)), bad = displaced(good, 3, 2, 0, 0, 35);
    hm_lost_scan lost = {0};
    REQUIRE(hm_lost_scan_keep(&lost, &bad.points, &bad.sensor, &bad.pose));

    bool is_found = false;
    hm_pose pose;
    OK(hm_relocate(test_context(), room_map(scene), &lost, &is_found, &pose, &test_error));
    hm_lost_scan_free(&lost);
    REQUIRE(is_found);
    NEAR(hm_distance(pose.position, good.pose.position), 0, 0.1);
}

Test(screening, map_leaves_a_bad_scan_out_unless_it_is_told_to_trust_it) {
    const hm_scene *scene = scene_of_boxes(room, HM_COUNT_OF(room));
    test_scan scans[6];
    for (int i = 0; i < 6; i++) {
        scans[i] = exact_lidar_scan(scene, aisle_pose(3 + 1.5 * i, i));
    }
    const char *good = survey_folder("good", scans, 4), *output = scratch("map.h5");
    const char *digest = text_of(answer_of(WORDS("map", good, "-o", output, "--trust-scans")), "digest");
    scans[4] = displaced(scans[4], 0, 0, 0, 0, 90);
    scans[5] = scaled(scans[5], 1000, 1);
    const char *mixed = survey_folder("mixed", scans, 6);

    const outcome screened = run_program(WORDS("map", mixed, "-o", output, "--json"));
    CONTAINS(screened.err, "90 degrees off");
    CONTAINS(screened.err, "millimetres");
    CONTAINS(screened.err, "--trust-scans");
    CONTAINS(screened.out, digest);
    REQUIRE(length_of(parsed(screened.out), "left_out") == 2);
    REQUIRE(number_of(answer_of(WORDS("map", mixed, "-o", output, "--trust-scans")), "scans") == 6);
}
