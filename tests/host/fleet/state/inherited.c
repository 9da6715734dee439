// Findings that version 1 confirmed, under a detector that judges differently. Coarser voxels stand in for that.
#include "host/fleet/state/hall_state.h"
#include "tests/support/scenes.h"

static const hm_box room = {{0, 0, 0}, {16, 8, 3}}, cabinet = {{4, 6, 0}, {5.4, 6.6, 1.6}},
                    pallet = {{7, 1, 0}, {8.4, 2, 1.6}}, screen = {{0, 4.8, 0}, {16, 5, 3}};

// At the first the detector sees both changes with a quarter of their voxels, and at the second it sees neither.
static const double coarse = 0.2, too_coarse = 0.8;

static test_scan scan_at(const hm_box *boxes, size_t count, double x, uint64_t seed) {
    return scan_scene(scene_of_boxes(boxes, count), preset("ouster-os0"), 512, 96, pose_at(x, 4, 1), seed);
}

// One scan a second.
static void look(hm_hall_state *watch, const hm_box *boxes, size_t count, int seconds) {
    for (int i = 0; i < seconds; i++) {
        const uint64_t time = watch->map->history.scans;
        const test_scan scan = scan_at(boxes, count, 5 + i % 4, 100 + time);
        hm_insertion insertion;
        OK(hm_insertion_begin(&insertion, watch->context, watch->map, &scan.sensor, &scan.pose, &test_error));
        insertion.follows_version1 = watch->comparison.follows_version1;
        OK(hm_insertion_finish(&insertion, &scan.points, &test_error));
        OK(hm_hall_state_scan(watch, &insertion, "r1", (double)time, &test_error));
    }
}

// The model has the cabinet and no pallet.
static void open_watch(hm_hall_state *watch, hm_map *map) {
    *watch = (hm_hall_state){.context = test_context(), .map = map};
    OK(hm_map_new(map->resolution, &watch->model.map, &test_error));
    for (int i = 0; i < 14; i++) {
        const test_scan scan = scan_at((const hm_box[]){room, cabinet}, 2, 1.5 + i, (uint64_t)i);
        hm_insertion insertion;
        OK(hm_insertion_begin(&insertion, watch->context, watch->model.map, &scan.sensor, &scan.pose, &test_error));
        insertion.follows_version1 = true;
        OK(hm_insertion_finish(&insertion, &scan.points, &test_error));
    }

    bool has_new_model = false;
    OK(hm_hall_state_restore(watch, &has_new_model, &test_error));
    REQUIRE(!has_new_model);
}

static void require_both(const hm_hall_state *watch, hm_finding_state state) {
    for (uint64_t id = 1; id <= 2; id++) {
        const hm_finding *finding = hm_hall_state_find(watch, id);
        REQUIRE(finding && finding->state == state, "finding %d is in state %d, not %d", (int)id,
                finding ? (int)finding->state : -1, (int)state);
    }
}

// Confirms the pallet and the missing cabinet under version 1's rules, and goes on after a restart under today's.
static void inherit_two_findings(hm_hall_state *watch, double resolution) {
    hm_map *map = test_map(0.1);
    open_watch(watch, map);
    watch->comparison.follows_version1 = true;
    look(watch, (const hm_box[]){room, pallet}, 2, 16);
    require_both(watch, HM_CONFIRMED);

    watch->comparison.detector.resolution = resolution;
    OK(hm_hall_state_leave_version1(watch, &test_error));
    OK(hm_hall_state_store(watch, map, &test_error));
    hm_hall_state_free(watch);

    open_watch(watch, map);
    watch->comparison.detector.resolution = resolution;
    REQUIRE(!watch->comparison.follows_version1);
}

Test(inherited, findings_that_todays_detector_overlooks_stay_open_until_they_are_put_right) {
    hm_hall_state watch;
    inherit_two_findings(&watch, too_coarse);
    const uint64_t version = watch.version;

    look(&watch, (const hm_box[]){room, pallet}, 2, 12);
    OK(hm_hall_state_review(&watch, "edited", hm_hall_state_last_time(&watch), &test_error));
    require_both(&watch, HM_CONFIRMED);
    REQUIRE(watch.findings.count == 2 && watch.version == version);

    OK(hm_comparison_update(&watch.comparison, watch.context, &watch.rules, HM_KEEPING_SHARE, &test_error));
    REQUIRE(watch.comparison.found.list.count == 0);

    look(&watch, (const hm_box[]){room, cabinet}, 2, 30);
    require_both(&watch, HM_RESOLVED);
    hm_hall_state_free(&watch);
}

Test(inherited, a_missing_object_has_not_returned_because_it_is_counted_in_fewer_voxels) {
    hm_hall_state watch;
    inherit_two_findings(&watch, coarse);

    look(&watch, (const hm_box[]){room, pallet, screen}, 3, 14);
    require_both(&watch, HM_CONFIRMED);

    OK(hm_comparison_update(&watch.comparison, watch.context, &watch.rules, HM_KEEPING_SHARE, &test_error));
    for (uint64_t id = 1; id <= 2; id++) {
        const hm_finding *finding = hm_hall_state_find(&watch, id);
        const hm_difference *match = hm_match_finding(&watch.comparison.found, finding);
        REQUIRE(match && (double)match->cluster.voxels < finding->seen_voxels / 2);
    }
    hm_hall_state_free(&watch);
}

Test(inherited, a_finding_that_todays_detector_overlooks_can_be_accepted) {
    hm_hall_state watch;
    inherit_two_findings(&watch, too_coarse);

    cJSON *request = cJSON_Parse("{\"op\": \"accept\", \"finding\": 1, \"time\": 20}"), *answer = cJSON_CreateObject();
    OK(hm_hall_state_edit(&watch, request, true, answer, &test_error));
    REQUIRE(hm_hall_state_find(&watch, 1)->state == HM_ACCEPTED &&
            hm_hall_state_find(&watch, 2)->state == HM_CONFIRMED);
    cJSON_Delete(request);
    cJSON_Delete(answer);
    hm_hall_state_free(&watch);
}
