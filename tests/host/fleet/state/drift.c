// When a hall fits the surfaces that its robots' drift is measured against, without a server.
#include "host/fleet/state/drift.h"

#include "host/fleet/state/saving.h"
#include "tests/support/scenes.h"

static const hm_box room = {{0.05, 0.05, 0.05}, {8.05, 6.05, 3.05}};

static hm_tracked_scan track(hm_hall_state *hall, const test_scan *scan, const char *boot, double time) {
    const hm_scan_id id = {"r", boot, 0};
    hm_drift_scan drifted = {&scan->points, &scan->sensor, scan->pose, time};
    drifted.given.position[0] += 0.3;

    hm_tracked_scan tracked;
    OK(hm_hall_track_drift(hall, &id, &drifted, &tracked, &test_error));
    OK(hm_hall_state_place_robot(hall, id.robot, scan->pose.position, time, &test_error));
    REQUIRE(hm_hall_commit_drift(hall, &id, &tracked));
    return tracked;
}

static test_scan open_hall(hm_hall_state *hall) {
    const test_scan scan = scan_scene(scene_of_boxes(&room, 1), preset("ouster-os0"), 512, 96, pose_at(3, 3, 1), 1);
    *hall = (hm_hall_state){.context = test_context(), .map = test_map(0.1)};
    OK(hm_map_new(0.1, &hall->model.reference.map, &test_error));
    insert_scan(hall->context, hall->model.reference.map, &scan);

    bool has_new_model = false;
    OK(hm_hall_state_restore(hall, NULL, &has_new_model, &test_error));
    return scan;
}

Test(hall_drift, an_edited_model_is_followed_after_a_bounded_number_of_scans_and_not_at_once) {
    hm_hall_state hall;
    const test_scan scan = open_hall(&hall);
    NEAR(track(&hall, &scan, "", 1).applied.shift[0], -0.3, 0.05);

    hm_overwrite all_unknown = {.corner = {-5, -5, -5}, .size = {90, 70, 40}};
    REQUIRE(hm_array_push(&all_unknown.runs, ((hm_voxel_run){hm_overwrite_volume(&all_unknown), 0})));
    OK(hm_hall_model_overwrite(&hall.model, hall.context, &all_unknown, &test_error));
    REQUIRE(track(&hall, &scan, "", 2).measurement.is_matched);

    for (int i = 2; i < HM_SCANS_BETWEEN_SURFACE_FITS; i++) {
        REQUIRE(!track(&hall, &scan, "", 2).is_measured);
    }
    const hm_tracked_scan after = track(&hall, &scan, "", 3);
    REQUIRE(after.is_measured && !after.measurement.is_matched);
    hm_hall_state_free(&hall);
}

Test(hall_drift, a_robot_that_has_booted_is_measured_afresh_and_keeps_its_counts) {
    hm_hall_state hall;
    const test_scan scan = open_hall(&hall);
    REQUIRE(track(&hall, &scan, "first", 1).is_measured && !track(&hall, &scan, "first", 1.05).is_measured);
    REQUIRE(track(&hall, &scan, "second", 1.1).is_measured);
    REQUIRE(hall.robots.items[0].drift.report.corrected == 3);
    hm_hall_state_free(&hall);
}
