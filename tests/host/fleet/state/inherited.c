// Findings that version 1 confirmed, under a detector that judges differently. Coarser voxels stand in for that.
#include "host/fleet/state/inherited.h"
#include "host/fleet/state/edit_json.h"
#include "host/fleet/state/saving.h"
#include "tests/support/program.h"
#include "tests/support/scenes.h"

static const hm_box room = {{0, 0, 0}, {16, 8, 3}}, cabinet = {{4, 6, 0}, {5.4, 6.6, 1.6}},
                    pallet = {{7, 1, 0}, {8.4, 2, 1.6}}, screen = {{0, 4.8, 0}, {16, 5, 3}};

// At the first the detector sees both changes with a quarter of their voxels, and at the second it sees neither.
static const double coarse = 0.2, too_coarse = 0.8;

static test_scan scan_at(const hm_box *boxes, size_t count, double x, uint64_t seed) {
    return scan_scene(scene_of_boxes(boxes, count), preset("ouster-os0"), 512, 96, pose_at(x, 4, 1), seed);
}

// One scan a second.
static void look(hm_hall_state *hall, const hm_box *boxes, size_t count, int seconds) {
    for (int i = 0; i < seconds; i++) {
        const uint64_t time = hall->map->history.scans;
        const test_scan scan = scan_at(boxes, count, 5 + i % 4, 100 + time);
        hm_insertion insertion;
        OK(hm_insertion_begin(&insertion, hall->context, hall->map, &scan.sensor, &scan.pose, &test_error));
        insertion.follows_version1 = hall->model.comparison.follows_version1;
        OK(hm_insertion_finish(&insertion, &scan.points, &test_error));
        OK(hm_hall_state_track_scan(hall, &insertion, "r1", (double)time, &test_error));
    }
}

// The model has the cabinet and no pallet. The stored state may be null.
static void open_hall(hm_hall_state *hall, hm_map *map, const char *stored) {
    *hall = (hm_hall_state){.context = test_context(), .map = map};
    OK(hm_map_new(map->resolution, &hall->model.reference.map, &test_error));
    for (int i = 0; i < 14; i++) {
        const test_scan scan = scan_at((const hm_box[]){room, cabinet}, 2, 1.5 + i, (uint64_t)i);
        hm_insertion insertion;
        OK(hm_insertion_begin(&insertion, hall->context, hall->model.reference.map, &scan.sensor, &scan.pose,
                              &test_error));
        insertion.follows_version1 = true;
        OK(hm_insertion_finish(&insertion, &scan.points, &test_error));
    }

    bool has_new_model = false;
    OK(hm_hall_state_restore(hall, stored, &has_new_model, &test_error));
    REQUIRE(!has_new_model);
}

static void require_both(const hm_hall_state *hall, hm_finding_state state) {
    for (uint64_t id = 1; id <= 2; id++) {
        const hm_finding *finding = hm_findings_find(&hall->findings, id);
        REQUIRE(finding && finding->state == state, "finding %d is in state %d, not %d", (int)id,
                finding ? (int)finding->state : -1, (int)state);
    }
}

// Confirms the pallet and the missing cabinet under version 1's rules, and goes on after a restart under today's.
static void inherit_two_findings(hm_hall_state *hall, double resolution) {
    hm_map *map = test_map(0.1);
    open_hall(hall, map, NULL);
    hall->model.comparison.follows_version1 = true;
    look(hall, (const hm_box[]){room, pallet}, 2, 16);
    require_both(hall, HM_CONFIRMED);

    hall->model.comparison.detector.resolution = resolution;
    OK(hm_leave_version1(hall->context, &hall->model, &hall->findings, &test_error));
    char *stored = NULL;
    OK(hm_hall_state_store(hall, &stored, &test_error));
    hm_hall_state_free(hall);

    open_hall(hall, map, at_end(free, stored));
    hall->model.comparison.detector.resolution = resolution;
    REQUIRE(!hall->model.comparison.follows_version1);
}

Test(inherited, findings_that_todays_detector_overlooks_stay_open_until_they_are_put_right) {
    hm_hall_state hall;
    inherit_two_findings(&hall, too_coarse);
    const uint64_t version = hall.events.versions.hall;

    look(&hall, (const hm_box[]){room, pallet}, 2, 12);
    OK(hm_hall_state_track_edit(&hall, "edited", hm_robots_last_time(&hall.robots), &test_error));
    require_both(&hall, HM_CONFIRMED);
    REQUIRE(hall.findings.list.count == 2 && hall.events.versions.hall == version);

    OK(hm_comparison_update(&hall.model.comparison, hall.context, &hall.model.rules, HM_KEEPING_SHARE, &test_error));
    REQUIRE(hall.model.comparison.found.list.count == 0);

    look(&hall, (const hm_box[]){room, cabinet}, 2, 30);
    require_both(&hall, HM_RESOLVED);
    hm_hall_state_free(&hall);
}

Test(inherited, a_missing_object_has_not_returned_because_it_is_counted_in_fewer_voxels) {
    hm_hall_state hall;
    inherit_two_findings(&hall, coarse);

    look(&hall, (const hm_box[]){room, pallet, screen}, 3, 14);
    require_both(&hall, HM_CONFIRMED);

    OK(hm_comparison_update(&hall.model.comparison, hall.context, &hall.model.rules, HM_KEEPING_SHARE, &test_error));
    for (uint64_t id = 1; id <= 2; id++) {
        const hm_finding *finding = hm_findings_find(&hall.findings, id);
        const hm_difference *match = hm_match_finding(&hall.model.comparison.found, finding);
        REQUIRE(match && (double)match->cluster.voxels < finding->seen_voxels / 2);
    }
    hm_hall_state_free(&hall);
}

Test(inherited, a_finding_that_todays_detector_overlooks_can_be_accepted) {
    hm_hall_state hall;
    inherit_two_findings(&hall, too_coarse);

    OK(hm_hall_edit_replay(&hall, parsed(json_text("{'op': 'accept', 'finding': 1, 'time': 20}")), &test_error));
    REQUIRE(hm_findings_find(&hall.findings, 1)->state == HM_ACCEPTED &&
            hm_findings_find(&hall.findings, 2)->state == HM_CONFIRMED);
    hm_hall_state_free(&hall);
}
