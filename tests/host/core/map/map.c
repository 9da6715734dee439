// What scans make of a map.
#include "host/core/integrate/insertion.h"
#include "tests/support/scenes.h"

static const hm_box room[] = {{{0, 0, 0}, {12, 8, 4}}, {{6, 3, 0}, {7, 5, 2}}};

static test_scan room_scan(const char *sensor, size_t columns, size_t rows) {
    return scan_scene(scene_of_boxes(room, 2), preset(sensor), columns, rows, pose_at(3, 4, 1.2), 1);
}

Test(map, one_scan_shows_air_surfaces_and_shadows_at_any_resolution) {
    const test_scan scan = room_scan("blk360", 1200, 500);
    const double resolutions[] = {0.02, 0.1, 0.25};
    for (size_t i = 0; i < HM_COUNT_OF(resolutions); i++) {
        const hm_map *map = map_of(test_context(), resolutions[i], &scan, 1);
        REQUIRE(state_at(map, 4.5, 4, 1) == HM_FREE && state_at(map, 10, 1, 2.5) == HM_FREE);
        REQUIRE(state_at(map, 5.999, 4.01, 1.01) == HM_OCCUPIED || state_at(map, 6.001, 4.01, 1.01) == HM_OCCUPIED);
        REQUIRE(state_at(map, 6.5, 4, 1) == HM_UNKNOWN && state_at(map, 9, 4, 1) == HM_UNKNOWN);
        REQUIRE(state_at(map, 3, 4, 0.3) == HM_UNKNOWN, "under the tripod");
        REQUIRE(state_at(map, 3, -1, 1) == HM_UNKNOWN && state_at(map, NAN, 0, 0) == HM_UNKNOWN &&
                state_at(map, 1e300, 0, 0) == HM_UNKNOWN);
    }
}

Test(map, works_at_the_finest_and_the_coarsest_resolution_and_no_further) {
    const hm_box table[] = {{{-2, -2, 1}, {2, 2, 1.1}}}, hangar[] = {{{-30, -30, -9}, {30, 30, 9}}};
    const test_scan near =
        scan_scene(scene_of_boxes(table, 1), preset("depth-camera"), 640, 480, hm_pose_identity(), 1);
    const hm_map *fine = map_of(test_context(), 0.005, &near, 1);
    REQUIRE(state_at(fine, 0.1, 0.1, 0.95) == HM_FREE && state_at(fine, 0.1, 0.1, 1.05) == HM_UNKNOWN);
    REQUIRE(state_at(fine, 0.102, 0.102, 0.998) == HM_OCCUPIED || state_at(fine, 0.102, 0.102, 1.002) == HM_OCCUPIED);
    const test_scan far = scan_scene(scene_of_boxes(hangar, 1), preset("ouster-os0"), 1024, 128, hm_pose_identity(), 1);
    const hm_map *coarse = map_of(test_context(), 1, &far, 1);
    REQUIRE(state_at(coarse, 20, 5, 0) == HM_FREE && state_at(coarse, 29.9, 5, 0) == HM_OCCUPIED);
    hm_map *map = NULL;
    REFUSED(hm_map_new(0.004, &map, &test_error), "resolution");
    REFUSED(hm_map_new(NAN, &map, &test_error), "resolution");
}

Test(map, a_low_sensor_in_a_long_aisle_clears_no_floor_and_no_wall) {
    const hm_box aisle[] = {{{0, 0.02, 0.02}, {60, 3.02, 4.02}}};
    const hm_scene *scene = scene_of_boxes(aisle, 1);
    hm_map *map = test_map(0.05);
    for (int i = 0; i < 12; i++) {
        const test_scan scan =
            scan_scene(scene, preset("ouster-os0"), 1024, 128, pose_at(2 + i, 0.6, 0.4), (uint64_t)i);
        insert_scan(test_context(), map, &scan);
    }
    int erased = 0, air = 0;
    for (int i = 0; i < 1000 * 40; i++) {
        const double along = 0.025 + 0.05 * (i % 1000), across = 0.525 + 0.05 * floor(i / 1000.0);
        erased += (state_at(map, along, across, 0.02) == HM_FREE) + (state_at(map, along, 0.02, across) == HM_FREE);
        air += state_at(map, along, across, 1.5) == HM_FREE;
    }
    REQUIRE(erased < 80 && air > 38000, "%d of 80,000 surface voxels are free, and %d of 40,000 in the air", erased,
            air);
}

Test(map, bad_points_are_counted_and_no_return_clears_nothing) {
    test_scan scan = room_scan("ouster-os0", 512, 64);
    scan.sensor.max_range = 6;
    const float bad[][3] = {{NAN, 0, 0}, {1, INFINITY, 1}, {0, 0, 0}, {0.1F, 0, 0}};
    uint64_t far = 0, lost = 0;
    for (size_t i = 0; i < scan.points.count; i++) {
        float *point = &scan.xyz[3 * i];
        if (i % 512 < 64) {
            memcpy(point, bad[lost++ % 4], sizeof *bad);
        }
        far += i % 512 >= 64 && hypotf(hypotf(point[0], point[1]), point[2]) > 6;
    }
    hm_map *map = test_map(0.1);
    const hm_scan_report report = insert_scan(test_context(), map, &scan);
    REQUIRE(report.not_finite == lost / 2 && report.zero == lost / 4 && report.too_near == lost / 4);
    REQUIRE(far > 500 && report.too_far == far && report.used == scan.points.count - lost - far);
    double in_gap[3] = {-2, -0.8, 0};
    hm_pose_apply(&scan.pose, in_gap, in_gap);
    REQUIRE(hm_map_query(map, in_gap) == HM_UNKNOWN);
    REQUIRE(state_at(map, 3, 4, 1.2) != HM_OCCUPIED);
    // Towards a wall that is 9 m away.
    for (int step = 20; step < 90; step++) {
        const hm_state state = state_at(map, 3 + 0.093 * step, 4 - 0.037 * step, 3);
        REQUIRE(step < 30 || (step < 52 ? state == HM_FREE : state != HM_OCCUPIED), "at step %d", step);
        REQUIRE(step < 62 || state == HM_UNKNOWN);
    }
}

Test(map, the_ray_spacing_is_measured_from_each_scan) {
    const struct {
        const char *sensor;
        size_t columns, rows;
        double degrees;
    } cases[] = {{"ouster-os0", 1024, 128, 0.7},
                 {"ouster-os0", 2048, 32, 2.8},
                 {"blk360", 900, 375, 0.4},
                 {"lidar", 1800, 64, 1.4}};
    for (size_t i = 0; i < HM_COUNT_OF(cases); i++) {
        const test_scan scan = room_scan(cases[i].sensor, cases[i].columns, cases[i].rows);
        NEAR(insert_scan(test_context(), test_map(0.1), &scan).ray_spacing / HM_DEGREE / cases[i].degrees, 1.1, 0.2);
    }
    const test_scan line = room_scan("lidar", 1000, 1);
    hm_map *map = test_map(0.1);
    insert_scan(test_context(), map, &line);
    const hm_map_summary summary = hm_map_summarise(map);
    const double *at = line.pose.position;
    REQUIRE(summary.occupied_voxels > 100 && map->history.is_planar);
    REQUIRE(state_at(map, at[0] + 1, at[1], at[2]) == HM_FREE &&
            state_at(map, at[0] + 1, at[1], at[2] + 0.25) == HM_UNKNOWN);
}

Test(map, a_stray_point_is_no_obstacle_but_one_that_stays_is_until_it_goes) {
    const test_scan empty = room_scan("ouster-os0", 1024, 128);
    test_scan stray = empty;
    const float point[3] = {1.5F, 0, 0};
    double place[3] = {1.5, 0, 0};
    stray.points = hm_packed_points(point, 1);
    hm_pose_apply(&stray.pose, place, place);
    hm_map *map = test_map(0.1);
    const struct {
        const test_scan *scan;
        hm_state after;
    } steps[] = {{&empty, HM_FREE},     {&empty, HM_FREE},     {&stray, HM_FREE},
                 {&stray, HM_OCCUPIED}, {&stray, HM_OCCUPIED}, {&stray, HM_OCCUPIED},
                 {&stray, HM_OCCUPIED}, {&empty, HM_OCCUPIED}, {&empty, HM_FREE}};
    for (size_t i = 0; i < HM_COUNT_OF(steps); i++) {
        insert_scan(test_context(), map, steps[i].scan);
        REQUIRE(hm_map_query(map, place) == steps[i].after, "step %zu", i);
    }
}

Test(map, has_one_digest_for_any_threads_and_instructions) {
    const hm_hall *hall = test_hall(20, 12, 3, 0);
    const char *const sensors[] = {"ouster-os0", "blk360", "depth-camera"};
    for (size_t i = 0; i < HM_COUNT_OF(sensors); i++) {
        const test_scan *scans = scan_hall(hall, sensors[i], 1, 3);
        const char *digest = digest_of(map_of(test_context(), 0.05, scans, 3));
        cr_assert_str_neq(digest, digest_of(map_of(test_context(), 0.05, scans, 2)));
        for (hm_context **context = every_context(); *context; context++) {
            cr_assert_str_eq(digest_of(map_of(*context, 0.05, scans, 3)), digest, "%s", (*context)->backend->name);
        }
    }
}

static hm_map *map_in_batches(const test_scan *scan, size_t batch, hm_sensor_kind expected) {
    hm_map *map = test_map(0.1);
    hm_insertion insertion;
    OK(hm_insertion_begin(&insertion, test_context(), map, NULL, &scan->pose, &test_error));
    for (size_t left = scan->points.count; left > 0;) {
        const size_t count = left < batch ? left : batch;
        left -= count;
        const hm_points points = hm_packed_points(scan->xyz + 3 * left, count);
        OK(hm_insertion_add(&insertion, &points, false, &test_error));
    }
    OK(hm_insertion_sweep(&insertion, &test_error));
    OK(hm_insertion_reserve(&insertion, NULL, &test_error));
    hm_insertion_apply(&insertion, NULL);
    REQUIRE(insertion.sensor.kind == expected);
    return map;
}

Test(map, infers_the_sensor_and_does_not_depend_on_batches_or_their_order) {
    const test_scan scans[] = {room_scan("lidar", 1024, 64), room_scan("depth-camera", 320, 240),
                               room_scan("blk360", 2000, 850)};
    for (size_t i = 0; i < HM_COUNT_OF(scans); i++) {
        cr_assert_str_eq(digest_of(map_in_batches(&scans[i], 7777, scans[i].sensor.kind)),
                         digest_of(map_of(test_context(), 0.1, &scans[i], 1)));
    }
}

Test(map, a_refused_scan_leaves_it_as_it_was) {
    const test_scan scan = room_scan("blk360", 900, 375);
    hm_map *map = map_of(test_context(), 0.05, &scan, 1);
    const char *digest = digest_of(map);
    const uint64_t bytes = hm_grid_bytes(&map->grid);
    test_scan wrong[5] = {scan, scan, scan, scan, scan};
    wrong[0].pose.position[0] = 500;
    wrong[1].pose.position[1] = 2e8;
    wrong[2].pose.rotation[0][0] = NAN;
    wrong[3].sensor.max_range = 900;
    wrong[4].points.offsets[2] = 9;
    const char *const causes[] = {"budget", "100,000 km", "no rotation", "max_range", "offset"};
    for (hm_context **context = every_context(); *context; context++) {
        (*context)->budget_bytes = bytes * 3 / 2;
        for (size_t i = 0; i < HM_COUNT_OF(wrong); i++) {
            REFUSED(hm_map_insert(*context, map, &wrong[i].sensor, &wrong[i].pose, &wrong[i].points, NULL, &test_error),
                    causes[i]);
            REQUIRE(strcmp(digest_of(map), digest) == 0 && hm_map_scan_count(map) == 1 &&
                    hm_grid_bytes(&map->grid) == bytes);
        }
        REFUSED(hm_map_insert(*context, test_map(0.005), &scan.sensor, &scan.pose, &scan.points, NULL, &test_error),
                "budget");
    }
}

Test(map, a_segment_ends_at_the_first_surface) {
    const test_scan scan = room_scan("blk360", 1200, 500);
    const hm_map *map = map_of(test_context(), 0.05, &scan, 1);
    const hm_segment segments[] = {{{3, 4, 1}, {9, 4, 1}},
                                   {{3, 4, 1}, {5, 4, 1}},
                                   {{-90, 4, 1}, {1, 4, 1}},
                                   {{3, 4, 1}, {3, 4, 1}},
                                   {{0, 0, 0}, {900, 0, 0}}};
    double distances[5];
    OK(hm_map_cast(test_context(), map, segments, 4, distances, &test_error));
    NEAR(distances[0], 3, 0.051);
    NEAR(distances[2], 90, 0.051);
    REQUIRE(isinf(distances[1]) && isinf(distances[3]));
    REFUSED(hm_map_cast(test_context(), map, segments, 5, distances, &test_error), "segment 4");
}
