// Snapshots.
#include "host/core/map/storage.h"
#include "tests/support/scenes.h"

static const char *saved(hm_context *context, hm_map *map, const char *name) {
    OK(hm_map_save(context, map, scratch(name), &test_error));
    return scratch(name);
}

Test(storage, save_load_and_continue_gives_the_file_of_an_uninterrupted_run) {
    const test_scan *scans = scan_hall(test_hall(16, 10, 2, 0), "ouster-os0", 1, 6);
    hm_map *resumed = loaded_map(saved(test_context(), map_of(every_context()[1], 0.1, scans, 3), "half.h5"));
    for (size_t i = 3; i < 6; i++) {
        insert_scan(test_context(), resumed, &scans[i]);
    }
    size_t sizes[2];
    const char *first = file_contents(saved(test_context(), resumed, "resumed.h5"), &sizes[0]);
    const char *second =
        file_contents(saved(test_context(), map_of(every_context()[0], 0.1, scans, 6), "whole.h5"), &sizes[1]);
    REQUIRE(sizes[0] == sizes[1] && memcmp(first, second, sizes[0]) == 0);
    REQUIRE(sizes[0] < hm_grid_bytes(&resumed->grid) / 2, "it is not compressed");
}

Test(storage, an_empty_map_keeps_its_resolution) {
    hm_map *map = loaded_map(saved(test_context(), test_map(0.037), "empty.h5"));
    REQUIRE(hm_map_resolution(map) == 0.037 && hm_map_scan_count(map) == 0);
    cr_assert_str_neq(digest_of(map), digest_of(test_map(0.1)));
}

Test(storage, attachments_pass_through_a_load_and_a_save_and_forgetting_reaches_the_layer) {
    const test_scan *scans = scan_hall(test_hall(8, 6, 1, 0), "ouster-os0", 1, 2);
    char text[] = "{\"anything\": 1}";
    const hm_attachments given = {.layer = map_of(test_context(), 0.25, scans, 1), .text = text};
    hm_map *map = map_of(test_context(), 0.25, scans, 2);
    OK(hm_map_save_with(test_context(), map, &given, scratch("first.h5"), &test_error));
    REQUIRE(!map->attachments.layer && !map->attachments.text);

    hm_map *carrier = loaded_map(saved(test_context(), loaded_map(scratch("first.h5")), "second.h5"));
    const uint64_t occupied = hm_map_summarise(given.layer).occupied_voxels;
    cr_assert_str_eq(carrier->attachments.text, text);
    REQUIRE(occupied > 0 && hm_map_summarise(carrier->attachments.layer).occupied_voxels == occupied);

    OK(hm_map_forget(test_context(), carrier, &(hm_box){{-100, -100, -100}, {100, 100, 100}}, &test_error));
    hm_attachments detached = hm_map_detach(carrier);
    REQUIRE(hm_map_summarise(detached.layer).occupied_voxels == 0);
    REQUIRE(!loaded_map(saved(test_context(), carrier, "bare.h5"))->attachments.text);
    hm_attachments_free(&detached);
}

Test(storage, version_1_has_no_points_and_keeps_its_digest_as_version_2) {
    hm_map *old = loaded_map(source_file("tests/python/version1/data/snapshots/crate.h5"));
    REQUIRE(old->points.bricks.count == 0 && hm_map_summarise(old).occupied_voxels > 0);
    CONTAINS(file_contents(source_file("tests/python/version1/info.json"), NULL), digest_of(old));
    cr_assert_str_eq(digest_of(loaded_map(saved(test_context(), old, "again.h5"))), digest_of(old));
}

// The file is never written again.
Test(storage, version_2_opens_whole) {
    hm_map *map = loaded_map(source_file("tests/python/version2/hall.h5"));
    cr_assert_str_eq(digest_of(map), "c94418d24cc0a9640d38b2e1cb9746e0");
    REQUIRE(hm_map_scan_count(map) == 2 && map->points.bricks.count == 81);
    REQUIRE(hm_map_summarise(map).occupied_voxels == 5581);
}

Test(storage, damage_is_refused_or_harmless_wherever_it_is) {
    hm_map *map = map_of(test_context(), 0.25, scan_hall(test_hall(8, 6, 1, 0), "ouster-os0", 1, 1), 1);
    size_t size = 0, refused = 0, tried = 0;
    char *bytes = file_contents(saved(test_context(), map, "good.h5"), &size);
    const char *history = at_end(free, hm_history_print(&map->history));
    hm_map *loaded = NULL;
    for (size_t at = 0; at < size; at += 37, tried++) {
        bytes[at] ^= 4;
        if (hm_map_load(test_context(), scratch_bytes("bad.h5", bytes, size), &loaded, &test_error) == HM_OK) {
            REQUIRE(strcmp(digest_of(loaded), digest_of(map)) == 0 &&
                        strcmp(at_end(free, hm_history_print(&loaded->history)), history) == 0,
                    "at byte %zu", at);
            hm_map_destroy(loaded);
        } else {
            CONTAINS(test_error.message, "bad.h5");
            refused++;
        }
        bytes[at] ^= 4;
    }
    REQUIRE(refused > tried / 4);
    REFUSED(hm_map_load(test_context(), scratch_bytes("cut.h5", bytes, size - 100), &loaded, &test_error), "cut short");
    REFUSED(hm_map_load(test_context(), scratch_text("scan.xyz", "1 2 3\n"), &loaded, &test_error), "not a snapshot");
    test_context()->budget_bytes = 1000;
    REFUSED(hm_map_load(test_context(), scratch("good.h5"), &loaded, &test_error), "budget");
}

Test(storage, remembers_which_scans_each_robot_has_sent_in_any_order) {
    enum { SEQS = 200 };
    hm_random random = hm_random_stream(1, 0);
    hm_map *map = test_map(0.1);
    const hm_sensor sensor = preset("lidar");
    const uint64_t base = ((uint64_t)1 << 53) - SEQS;
    bool sent[2][SEQS] = {0};
    for (int i = 0; i < 2 * SEQS; i++) {
        const uint32_t boot = hm_random_below(&random, 2), seq = hm_random_below(&random, SEQS);
        const hm_scan_id id = {"r\xC3\xB6\"bot", boot ? "second" : "", base + seq};
        REQUIRE(hm_history_has(&map->history, &id) == sent[boot][seq]);
        if (!sent[boot][seq]) {
            OK(hm_history_reserve(&map->history, &id, &test_error));
            hm_history_add(&map->history, &id, &sensor, (const double[3]){seq % 3, 0, 0});
        }
        sent[boot][seq] = true;
    }
    const hm_map *loaded = loaded_map(saved(test_context(), map, "history.h5"));
    REQUIRE(loaded->history.sensor_origins.count == 3);
    for (uint64_t i = 0; i < (uint64_t)2 * SEQS; i++) {
        REQUIRE(hm_history_has(&loaded->history, &(hm_scan_id){"r\xC3\xB6\"bot", i % 2 ? "second" : "",
                                                               base + i / 2}) == sent[i % 2][i / 2]);
    }
}
