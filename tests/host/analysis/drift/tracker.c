// Measuring a scan's drift against a model, and following a robot's from scan to scan.
#include "host/analysis/drift/tracker.h"
#include "host/core/exchange/exchange.h"
#include "tests/support/twins.h"

static const hm_box room[] = {{{0, 0, 0}, {14, 9, 4}}, {{3, 6, 0}, {4.2, 7, 1.5}}, {{9, 1, 0}, {10, 2.5, 2}}};
static const hm_correction no_error, usual_error = {{0.08, -0.11, 0.03}, {0.004, -0.003, 0.012}};

static hm_sensor exact(const char *name) {
    hm_sensor sensor = preset(name);
    sensor.position_error = sensor.angle_error = 0;
    return sensor;
}

static void free_reference(void *reference) {
    hm_drift_reference_free(reference);
}

static const hm_drift_reference *reference_of(const hm_map *model) {
    hm_drift_reference *reference = at_end(free_reference, test_memory(sizeof *reference));
    OK(hm_drift_reference_from_map(reference, test_context()->pool, model, &test_error));
    return reference;
}

// Two tripod stations at these places along x.
static hm_map *surveyed(const hm_scene *scene, double first, double second, double y) {
    const test_scan scans[] = {scan_scene(scene, exact("blk360"), 600, 250, pose_at(first, y, 1.5), 1),
                               scan_scene(scene, exact("blk360"), 600, 250, pose_at(second, y, 1.5), 2)};
    return map_of(test_context(), 0.05, scans, HM_COUNT_OF(scans));
}

static const hm_drift_reference *room_reference(void) {
    return reference_of(surveyed(scene_of_boxes(room, HM_COUNT_OF(room)), 4, 10, 4.5));
}

// A scan at its true pose, from a sensor that states the usual errors.
static test_scan lidar_scan(const hm_scene *scene, hm_pose pose) {
    test_scan scan = scan_scene(scene, exact("lidar"), 256, 24, pose, 3);
    scan.sensor = preset("lidar");
    return scan;
}

static test_scan room_scan(void) {
    return lidar_scan(scene_of_boxes(room, HM_COUNT_OF(room)), pose_at(6, 4, 1));
}

static test_scan planar_scan(const hm_scene *scene, double x, double y) {
    hm_sensor sensor = exact("lidar");
    sensor.min_elevation = -0.001;
    sensor.max_elevation = 0.001;
    test_scan scan = scan_scene(scene, sensor, 1440, 1, hm_pose_from_angles((const double[3]){x, y, 0.17}, 0, 0, x), 4);
    scan.sensor.position_error = 0.02;
    return scan;
}

// The pose that needs this correction.
static hm_pose off_by(const hm_correction *error, const hm_pose *truth) {
    const hm_correction inverse = hm_correction_add(&no_error, -1, error);
    return hm_correction_apply(&inverse, truth);
}

static hm_drift_measurement measure(const hm_drift_reference *reference, const test_scan *scan,
                                    const hm_correction *error, const hm_correction *guess) {
    hm_drift_sample sample;
    hm_drift_sample_take(&sample, &scan->points, &scan->sensor);
    const hm_pose given = off_by(error, &scan->pose);
    return hm_measure_drift(reference, &sample, &given, guess);
}

static void require_near(const hm_correction *found, const hm_correction *expected, double shift, double turn) {
    const hm_correction difference = hm_correction_add(found, -1, expected);
    const hm_drift_size size = hm_correction_size(&difference);
    REQUIRE(size.shift <= shift && size.turn <= turn, "off by %.4f m and %.5f rad", size.shift, size.turn);
}

static void require_measured(const hm_drift_reference *reference, const test_scan *scan, const hm_correction *error,
                             const hm_correction *expected, double shift) {
    const hm_drift_measurement measured = measure(reference, scan, error, &no_error);
    REQUIRE(measured.is_matched);
    require_near(&measured.correction, expected, shift, shift / 5);
}

Test(drift, is_measured_up_to_its_bound_and_no_further) {
    const hm_drift_reference *reference = room_reference();
    const test_scan scan = room_scan();
    const hm_correction within[] = {
        no_error, usual_error, {{0.3, 0.3, 0.05}, {0}}, {{-0.2, 0.1, 0}, {0, 0.01, -0.045}}};
    for (size_t i = 0; i < HM_COUNT_OF(within); i++) {
        require_measured(reference, &scan, &within[i], &within[i], 0.006);
    }

    const hm_correction beyond[] = {{{0.6, 0, 0}, {0}}, {{0, -1.3, 0}, {0}}, {{0}, {0, 0, 0.3}}, {{500, 0, 0}, {0}}};
    for (size_t i = 0; i < HM_COUNT_OF(beyond); i++) {
        const hm_drift_measurement measured = measure(reference, &scan, &beyond[i], &no_error);
        REQUIRE(!measured.is_matched && hm_correction_is_zero(&measured.correction), "case %zu", i);
    }
}

Test(drift, a_wrong_guess_does_no_harm) {
    const test_scan scan = room_scan();
    const hm_drift_measurement measured =
        measure(room_reference(), &scan, &no_error, &(hm_correction){{0.45, 0, 0}, {0, 0, 0.05}});
    REQUIRE(measured.is_matched);
    require_near(&measured.correction, &no_error, 0.006, 0.001);
}

Test(drift, is_measured_against_the_voxels_of_a_twin_at_survey_coordinates) {
    const double far[3] = {500000, 5400000, 300};
    hm_twin twin = {0};
    const hm_pose place = hm_pose_from_angles(far, 0, 0, 0);
    REQUIRE(hm_array_push(&twin.shapes, (hm_twin_shape){0}));
    for (size_t i = 0; i < HM_COUNT_OF(room); i++) {
        hm_mesh_add_box(&twin.shapes.items[0].mesh, room[i]);
    }
    OK(hm_twin_add_object(&twin, "hall", 0, &place, &test_error));
    hm_map *model = test_map(0.05);
    OK(hm_twin_voxelise(test_context(), &twin, model, &test_error));
    hm_twin_free(&twin);

    const hm_drift_reference *reference = reference_of(model);
    test_scan scan = room_scan();
    for (int axis = 0; axis < 3; axis++) {
        scan.pose.position[axis] += far[axis];
    }
    require_measured(reference, &scan, &usual_error, &usual_error, 0.05);

    // The voxels' centres are up to half a voxel off the walls, which is no reason to correct a pose.
    const hm_drift_measurement good = measure(reference, &scan, &no_error, &no_error);
    REQUIRE(good.is_matched && hm_drifting_for(0, &good) == 0);
}

static const hm_drift_reference *reference_of_boxes(const hm_box *boxes, size_t count) {
    hm_twin twin = {0};
    const hm_pose place = hm_pose_identity();
    REQUIRE(hm_array_push(&twin.shapes, (hm_twin_shape){0}));
    for (size_t i = 0; i < count; i++) {
        hm_mesh_add_box(&twin.shapes.items[0].mesh, boxes[i]);
    }
    OK(hm_twin_add_object(&twin, "hall", 0, &place, &test_error));
    hm_map *model = test_map(0.1);
    OK(hm_twin_voxelise(test_context(), &twin, model, &test_error));
    hm_twin_free(&twin);
    return reference_of(model);
}

Test(drift, is_not_found_in_a_twins_thick_walls_nor_against_one_machine) {
    hm_box shell[2] = {room[0], room[0]};
    for (int axis = 0; axis < 3; axis++) {
        shell[1].min[axis] -= 0.3;
        shell[1].max[axis] += 0.3;
    }
    const test_scan scan = room_scan();
    const hm_drift_measurement good = measure(reference_of_boxes(shell, 2), &scan, &no_error, &no_error);
    REQUIRE(good.is_matched && hm_drifting_for(0, &good) == 0, "%g m", hm_correction_size(&good.correction).shift);

    REQUIRE(!measure(reference_of_boxes(&room[1], 1), &scan, &no_error, &no_error).is_matched);
}

Test(drift, a_corridor_leaves_its_length_alone_even_if_a_pallet_in_it_has_slid) {
    hm_box boxes[] = {{{-200, 0, 0}, {200, 3, 3}}, {{7, 0.2, 0}, {8.2, 1.4, 1.5}}};
    const hm_drift_reference *reference = reference_of(surveyed(scene_of_boxes(boxes, 2), 1, 5, 2));
    boxes[1].min[0] += 0.12;
    const test_scan scan = lidar_scan(scene_of_boxes(boxes, 2), pose_at(4, 1.5, 1));

    hm_correction across = usual_error;
    across.shift[0] = 0;
    require_measured(reference, &scan, &usual_error, &across, 0.015);
}

Test(drift, people_slid_machines_and_new_space_do_not_drag_it) {
    // The room is now longer, and the scan is taken next to a person and both machines, which have slid.
    const hm_box today[] = {{{-9, 0, 0}, {14, 9, 4}},
                            {{3.1, 6.1, 0}, {4.3, 7.1, 1.5}},
                            {{9.1, 1.1, 0}, {10.1, 2.6, 2}},
                            {{6.7, 3.8, 0}, {7, 4.3, 1.8}}};
    const test_scan scan = lidar_scan(scene_of_boxes(today, HM_COUNT_OF(today)), pose_at(6, 4, 1));
    require_measured(room_reference(), &scan, &usual_error, &usual_error, 0.008);
}

Test(drift, a_2d_lidar_on_either_side_leaves_height_roll_and_pitch_alone) {
    const hm_scene *scene = scene_of_boxes(room, HM_COUNT_OF(room));
    test_scan planar[8];
    for (size_t i = 0; i < HM_COUNT_OF(planar); i++) {
        planar[i] = planar_scan(scene, 2 + 1.4 * (double)i, 4);
    }
    const hm_map *plan = map_of(test_context(), 0.05, planar, HM_COUNT_OF(planar));
    REQUIRE(plan->history.is_planar);

    const hm_drift_reference *references[] = {room_reference(), reference_of(plan), reference_of(plan)};
    const test_scan scans[] = {planar_scan(scene, 6, 5), planar_scan(scene, 6, 5), room_scan()};
    const hm_correction error = {{0.08, -0.11, 0.02}, {0.001, -0.001, 0.012}},
                        level = {{0.08, -0.11, 0}, {0, 0, 0.012}};
    for (size_t i = 0; i < HM_COUNT_OF(scans); i++) {
        const hm_drift_measurement measured = measure(references[i], &scans[i], &error, &no_error);
        const hm_correction *found = &measured.correction;
        REQUIRE(measured.is_matched && found->shift[2] == 0 && found->turn[0] == 0 && found->turn[1] == 0, "%zu", i);
        require_near(found, &level, 0.012, 0.002);
    }
}

Test(drift, an_empty_model_or_scan_matches_nothing) {
    test_scan scan = room_scan();
    REQUIRE(!measure(&(hm_drift_reference){0}, &scan, &no_error, &no_error).is_matched);
    REQUIRE(!measure(reference_of(test_map(0.05)), &scan, &no_error, &no_error).is_matched);

    const hm_drift_reference *reference = room_reference();
    for (size_t i = 0; i < 3 * scan.points.count; i++) {
        scan.xyz[i] = i % 2 ? NAN : INFINITY;
    }
    REQUIRE(!measure(reference, &scan, &no_error, &no_error).is_matched);
    scan.points.count = 0;
    REQUIRE(!measure(reference, &scan, &no_error, &no_error).is_matched);
}

static hm_tracked_scan track(hm_drift_tracker *tracker, const hm_drift_reference *reference, const test_scan *scan,
                             const hm_correction *error, double time) {
    const hm_drift_scan given = {&scan->points, &scan->sensor, off_by(error, &scan->pose), time};
    const hm_tracked_scan tracked = hm_drift_track_scan(tracker, reference, &given);
    hm_drift_tracker_commit(tracker, &tracked);
    return tracked;
}

Test(drift, poses_with_their_stated_error_are_left_alone) {
    const hm_drift_reference *reference = room_reference();
    const test_scan scan = room_scan();
    hm_drift_tracker tracker = {0};
    int measured = 0;
    for (int i = 0; i < 40; i++) {
        const hm_correction error = {{0.03 * sin(i), 0.03 * cos(i), 0.01}, {0, 0.001, 0.004 * sin(2 * i)}};
        const hm_tracked_scan tracked = track(&tracker, reference, &scan, &error, 0.1 * i);
        const hm_pose used = hm_correction_apply(&tracked.applied, &scan.pose);
        REQUIRE(hm_distance(used.position, scan.pose.position) == 0 && hm_correction_is_zero(&tracked.applied));
        measured += tracked.is_measured;
    }

    const hm_drift_report report = tracker.report;
    REQUIRE(measured == 20 && report.scans == 40 && report.corrected == 0 && report.unmatched == 0);
    NEAR(report.largest.shift, 0.032, 0.005);
}

Test(drift, is_predicted_between_measurements_but_a_jump_is_not) {
    const hm_drift_reference *reference = room_reference();
    const test_scan scan = room_scan();
    const hm_correction rate = {{0.15, 0, 0}, {0, 0, 0.02}};
    hm_drift_tracker tracker = {0};
    for (int i = 0; i < 24; i++) {
        const hm_correction error = hm_correction_add(&usual_error, 0.05 * i, &rate);
        const hm_tracked_scan tracked = track(&tracker, reference, &scan, &error, 0.05 * i);
        REQUIRE(tracked.is_measured == (i % 4 == 0));

        // Holding the correction would be 2 cm off before each measurement.
        if (i >= 8) {
            require_near(&tracked.applied, &error, 0.008, 0.001);
        }
    }

    // The localiser finds its place again.
    for (int i = 24; i < 32; i++) {
        const hm_tracked_scan tracked = track(&tracker, reference, &scan, &no_error, 0.05 * i);
        REQUIRE(hm_correction_is_zero(&tracked.applied));
    }
    REQUIRE(tracker.report.corrected == 24 && tracker.report.present.shift < 0.006);
}

Test(drift, a_drifting_robot_has_smaller_errors_corrected_until_it_has_settled) {
    const hm_drift_reference *reference = room_reference();
    const test_scan scan = room_scan();
    const hm_correction small = {{0.033, 0, 0}, {0}};
    hm_drift_tracker tracker = {0};
    track(&tracker, reference, &scan, &usual_error, 0);
    for (int i = 1; i < 110; i++) {
        const hm_tracked_scan tracked = track(&tracker, reference, &scan, &small, 0.2 * i);
        REQUIRE(hm_correction_is_zero(&tracked.applied) == (i >= 100), "scan %d", i);
    }
}

Test(drift, is_carried_past_scans_that_do_not_match_until_it_is_stale) {
    const hm_drift_reference *reference = room_reference();
    test_scan scan = room_scan();
    hm_drift_tracker tracker = {0};
    const hm_tracked_scan first = track(&tracker, reference, &scan, &usual_error, 100);

    scan.points.count = 0;
    const hm_tracked_scan soon = track(&tracker, reference, &scan, &usual_error, 101);
    const hm_tracked_scan late = track(&tracker, reference, &scan, &usual_error, 110);
    require_near(&soon.applied, &first.applied, 0, 0);
    REQUIRE(hm_correction_is_zero(&late.applied) && tracker.report.unmatched == 2 && tracker.report.corrected == 2);
}

Test(drift, scans_without_times_or_out_of_order_are_all_measured) {
    const hm_drift_reference *reference = room_reference();
    const test_scan scan = room_scan();
    const double times[] = {NAN, NAN, 50, 49.99, NAN, 3};
    hm_drift_tracker tracker = {0};
    for (size_t i = 0; i < HM_COUNT_OF(times); i++) {
        const hm_correction error = hm_correction_add(&no_error, i % 2 ? 1 : -1, &usual_error);
        const hm_tracked_scan tracked = track(&tracker, reference, &scan, &error, times[i]);
        require_near(&tracked.applied, &error, 0.006, 0.001);
    }
}

Test(drift, a_tripod_station_inherits_nothing_from_the_one_before) {
    const hm_drift_reference *reference = room_reference();
    test_scan scan = scan_scene(scene_of_boxes(room, HM_COUNT_OF(room)), exact("blk360"), 200, 80, pose_at(7, 5, 1), 5);
    scan.sensor = preset("blk360");

    hm_drift_tracker tracker = {0};
    const hm_tracked_scan off = track(&tracker, reference, &scan, &usual_error, 0);
    const hm_tracked_scan good = track(&tracker, reference, &scan, &(hm_correction){{0.015, 0, 0}, {0}}, 0.01);
    require_near(&off.applied, &usual_error, 0.003, 0.0005);
    REQUIRE(good.is_measured && hm_correction_is_zero(&good.applied));
}
