// Reflections, mixed pixels, the robot's body and its operator; and forgetting.
#include "host/core/integrate/insertion.h"
#include "tests/support/program.h"

static const hm_box room = {{0, 0, 0}, {12, 8, 3}};

static hm_scan_report insert_filtered(hm_context *context, hm_map *map, const test_scan *scan, const char *json) {
    hm_scan_filter filter = hm_default_scan_filter();
    OK(hm_scan_filter_read(parsed(json), &filter, &test_error));
    hm_insertion insertion;
    OK(hm_insertion_begin(&insertion, context, map, &scan->sensor, &scan->pose, &test_error));
    insertion.filter = &filter;
    OK(hm_insertion_finish(&insertion, &scan->points, &test_error));
    return insertion.report;
}

static test_scan scan_boxes(const hm_box *boxes, size_t count) {
    return scan_scene(scene_of_boxes(boxes, count), preset("ouster-os0"), 1024, 128,
                      hm_pose_from_angles((const double[3]){4, 4, 1}, 0, 0, 0), 1);
}

Test(filter, a_polished_floor_is_neither_erased_nor_mirrored) {
    // Rays that meet the floor go on into the room's mirror image.
    const test_scan matt = scan_boxes(&room, 1), shiny = scan_boxes(&(hm_box){{0, 0, -3}, {12, 8, 3}}, 1);
    uint64_t under = 0;
    for (size_t i = 0; i < shiny.points.count; i++) {
        double point[3] = {shiny.xyz[3 * i], shiny.xyz[3 * i + 1], shiny.xyz[3 * i + 2]};
        hm_pose_apply(&shiny.pose, point, point);
        under += point[2] < -(0.05 + 3 * hm_sensor_deviation(&shiny.sensor));
    }
    const char *digest = NULL;
    for (hm_context **context = every_context(); *context; context++) {
        hm_map *map = map_of(*context, 0.05, &matt, 1);
        for (int i = 0; i < 3; i++) {
            NEAR(insert_filtered(*context, map, &shiny, "{\"floor\": 0}").clipped, (double)under, 3);
        }
        REQUIRE(state_at(map, 6, 4, -0.5) == HM_UNKNOWN && state_at(map, 6, 4, 0.5) == HM_FREE &&
                hm_map_summarise(map).known.min[2] >= -0.41);
        REQUIRE(state_at(map, 5.5, 4, 0.02) == HM_OCCUPIED || state_at(map, 5.5, 4, -0.02) == HM_OCCUPIED);
        if (!digest) {
            digest = digest_of(map);
        }
        cr_assert_str_eq(digest_of(map), digest);
    }
    REQUIRE(under > 30000 && state_at(map_of(test_context(), 0.05, &shiny, 1), 6, 4, -0.5) == HM_FREE);
}

Test(filter, rays_through_a_window_clear_up_to_the_hall_box) {
    const test_scan scan = scan_boxes(&room, 1);
    hm_map *map = test_map(0.1);
    REQUIRE(insert_filtered(test_context(), map, &scan, "{\"hall_box\": [9, 8, 3, 0, 0, 0]}").clipped > 1000);
    REQUIRE(state_at(map, 8.5, 4, 1) == HM_FREE && state_at(map, 8.95, 4, 1) != HM_OCCUPIED &&
            state_at(map, 9.5, 4, 1) == HM_UNKNOWN);
    REQUIRE(state_at(map, 0.05, 4, 1) == HM_OCCUPIED || state_at(map, -0.05, 4, 1) == HM_OCCUPIED);
}

Test(filter, the_operator_and_the_body_are_masked_and_nothing_else) {
    const hm_box boxes[] = {room,
                            {{2.6, 3.8, 0}, {2.83, 4.2, 1.8}},
                            {{5.23, 3.8, 0}, {5.4, 4.2, 1.8}},
                            {{3.9, 4.53, 0.5}, {4.1, 4.6, 1.2}},
                            {{1.3, 4.9, 0}, {1.53, 5.3, 1.8}}};
    const test_scan scan = scan_boxes(boxes, HM_COUNT_OF(boxes));
    for (int masks = 0; masks < 2; masks++) {
        hm_map *map = test_map(0.1);
        const char *filter = masks ? "{\"mask_sector\": true, \"body\": [-0.4, -0.7, -1, 0.4, 0.7, 0.3]}" : "{}";
        REQUIRE((insert_filtered(test_context(), map, &scan, filter).masked > 0) == masks);
        const hm_state masked = masks ? HM_UNKNOWN : HM_OCCUPIED;
        REQUIRE(state_at(map, 2.83, 4, 1) == masked && state_at(map, 4, 4.53, 1) == masked);
        REQUIRE(state_at(map, 5.23, 4, 1) == HM_OCCUPIED && state_at(map, 1.53, 5.1, 1) == HM_OCCUPIED);
    }
}

// Appends the points to those before.
static size_t append_points(const hm_points *points, float *xyz, size_t count) {
    hm_copy_points(points, 0, points->count, xyz + 3 * count);
    return count + points->count;
}

// The scan's points, with the mixed ones made NaN. The caller frees them.
static float *filter_in_batches(const test_scan *scan, size_t batch, bool in_place) {
    const size_t total = scan->points.count;
    float *input = malloc(12 * total), *output = malloc(12 * total);
    memcpy(input, scan->xyz, 12 * total);

    hm_mixed_filter filter = {.may_overwrite = in_place};
    size_t passed = 0;
    for (size_t first = 0; first < total + batch; first += batch) {
        const bool is_end = first >= total;
        const hm_points part =
            hm_packed_points(input + 3 * (is_end ? 0 : first), total - first < batch ? total - first : batch);
        hm_filtered_points filtered;
        OK(hm_mixed_filter_run(&filter, test_context(), &scan->sensor, is_end ? NULL : &part, &filtered, &test_error));
        passed = append_points(&filtered.carried, output, passed);
        passed = append_points(&filtered.batch, output, passed);
    }

    REQUIRE(passed == total && (in_place || memcmp((void *)input, (void *)scan->xyz, 12 * total) == 0));
    free(input);
    return output;
}

Test(filter, mixed_pixels_go_and_grazed_floors_stay_in_batches_of_any_size) {
    const test_scan scan = scan_boxes((const hm_box[]){room, {{6, 3.5, 0}, {6.5, 4.5, 2}}}, 2);
    REQUIRE(insert_filtered(test_context(), test_map(0.05), &scan, "{\"mixed_pixels\": \"drop\"}").mixed < 10);
    uint64_t planted = 0;
    for (float *point = scan.xyz + 3; point < scan.xyz + 3 * (scan.points.count - 3); point += 3) {
        const float here = hypotf(point[0], point[1]), next = hypotf(point[3], point[4]);
        if (fabsf(next - here) > 3 && fabsf(here - hypotf(point[-3], point[-2])) < 0.2F &&
            fabsf(next - hypotf(point[6], point[7])) < 0.2F) {
            for (int axis = 0; axis < 3; axis++) {
                point[axis] *= (here + next) / 2 / here;
            }
            planted++;
        }
    }
    const hm_scan_report report =
        insert_filtered(test_context(), test_map(0.05), &scan, "{\"mixed_pixels\": \"drop\"}");
    REQUIRE(planted > 40 && report.mixed >= planted && report.mixed < planted + 10 &&
                report.used + report.mixed == scan.points.count,
            "%d of %d", (int)report.mixed, (int)planted);

    float *whole = filter_in_batches(&scan, scan.points.count, false);
    uint64_t dropped = 0;
    for (size_t i = 0; i < scan.points.count; i++) {
        dropped += isnan(whole[3 * i]) ? 1 : 0;
    }
    REQUIRE(dropped == report.mixed);

    const size_t batches[] = {1, 2, 3, 17, 5000};
    for (size_t trial = 0; trial < 2 * HM_COUNT_OF(batches); trial++) {
        float *filtered = filter_in_batches(&scan, batches[trial / 2], trial % 2 == 1);
        REQUIRE(memcmp((void *)filtered, (void *)whole, 12 * scan.points.count) == 0, "trial %zu", trial);
        free(filtered);
    }
    free(whole);
}

Test(filter, flags_and_configs_set_it_and_a_region_can_be_forgotten) {
    const test_scan scan = scan_boxes(&room, 1);
    const char *config = scratch_text(
        "a.json",
        "{\"hall_box\": [0, 0, 0, 9, 8, 3], \"forget\": [[5, 3, 0, 6, 5, 2], [-1e7, -1e7, 2, 1e7, 1e7, 1e7]]}");
    const cJSON *counts = hm_json_member(answer_of(WORDS("map", scan_file("a.pcd", &scan), "--config", config,
                                                         "--sector-range", "5", "-o", scratch("a.h5"))),
                                         "point_counts");
    REQUIRE(number_of(counts, "clipped") > 1000 && number_of(counts, "masked") > 1000);
    answer_of(WORDS("convert", scratch("a.h5"), "--config", config, "-o", scratch("b.h5")));
    const hm_map *before = loaded_map(scratch("a.h5")), *after = loaded_map(scratch("b.h5"));
    REQUIRE(state_at(before, 5.95, 4, 1) == HM_FREE && state_at(after, 5.95, 4, 1) == HM_UNKNOWN &&
            state_at(after, 6.05, 4, 1) == HM_FREE);
    REQUIRE(state_at(before, 7, 4, 2.2) == HM_FREE && state_at(after, 7, 4, 2.2) == HM_UNKNOWN);
}
