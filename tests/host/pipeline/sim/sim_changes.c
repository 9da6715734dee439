// The simulator's changes and ground truth, and the support that scores clusters against them.
#include "host/pipeline/sim/equipment.h"
#include "tests/support/scenes.h"
#include "tests/support/visits.h"

static void destroy_hall(void *hall) {
    hm_hall_destroy(hall);
}

static const hm_hall *hall_of(hm_hall_options options) {
    hm_hall *hall = NULL;
    OK(hm_hall_new(&options, &hall, &test_error));
    return at_end(destroy_hall, hall);
}

Test(sim_changes, six_small_changes_take_one_of_each_kind_and_leave_the_rest) {
    for (uint64_t seed = 1; seed <= 5; seed++) {
        const hm_hall *plain = hall_of((hm_hall_options){.size = {16, 10, 4}, .seed = seed, .density = 0.5});
        const hm_hall *hall = hall_of((hm_hall_options){
            .size = {16, 10, 4}, .seed = seed, .changes = 6, .small_equipment = true, .effects = HM_EFFECT_FENCES});
        REQUIRE(hall->objects.count == plain->objects.count + 12);

        int removed[HM_EQUIPMENT_KINDS] = {0}, added[HM_EQUIPMENT_KINDS] = {0};
        for (size_t i = 0; i < hall->objects.count; i++) {
            const hm_hall_object *object = &hall->objects.items[i];
            removed[object->kind] += object->change_kind == HM_OBJECT_REMOVED;
            added[object->kind] += object->change_kind == HM_OBJECT_ADDED;
            REQUIRE(i >= plain->objects.count ||
                    hm_distance(object->bounds.min, plain->objects.items[i].bounds.min) == 0);
            NEAR(object->bounds.min[2], 0, 0.01);
        }
        for (int kind = 0; kind < HM_EQUIPMENT_KINDS; kind++) {
            const int expected = (hm_equipment_kinds[kind].traits & HM_EQUIPMENT_SMALL) != 0;
            REQUIRE(removed[kind] == expected && added[kind] == expected, "%s", hm_equipment_kinds[kind].name);
        }
    }
}

Test(sim_changes, machines_slide_by_the_distance_into_free_room) {
    hm_hall_options options = {.size = {50, 34, 5}, .seed = 2};
    const hm_hall *before = hall_of(options);
    options.slides = 5;
    options.slide_distance = 0.3;
    options.slid_kind = "milling_machine";
    const hm_hall *after = hall_of(options);

    int slid = 0;
    for (size_t i = 0; i < after->objects.count; i++) {
        const hm_hall_object *object = &after->objects.items[i];
        const double distance = object->change_kind == HM_OBJECT_SLID ? 0.3 : 0;
        NEAR(hm_distance(object->old_bounds.min, before->objects.items[i].bounds.min), 0, 0);
        NEAR(hm_distance(object->bounds.max, object->old_bounds.max), distance, 1e-5);
        NEAR(hm_distance(after->twin.objects.items[i + 1].hall_from_shape.position, object->old_pose.position),
             distance, 1e-9);
        for (size_t j = 0; j < i; j++) {
            REQUIRE(!hm_boxes_meet(&object->bounds, &after->objects.items[j].bounds, 0.39));
        }
        if (object->change_kind == HM_OBJECT_SLID) {
            CONTAINS(object->name, "milling_machine");
            slid++;
        }
    }
    REQUIRE(slid == 5);

    hm_hall *refused = NULL;
    options.slides = 11;
    REFUSED(hm_hall_new(&options, &refused, &test_error), "slides");
}

Test(sim_changes, the_rays_at_a_planted_box_follow_from_the_angle_that_it_fills) {
    // One scan from near 8, 5 faces a board that is 0.5 m wide and about 3 m down the aisle, and another behind the
    // robot. The third box never changes, and the last is outside the hall.
    const planted_box planted[] = {{{{11, 4.75, 0}, {11.01, 5.25, 1}}, HM_OBJECT_ADDED},
                                   {{{5, 4.75, 0}, {5.01, 5.25, 1}}, HM_OBJECT_REMOVED},
                                   {{{13, 4, 0}, {13.5, 4.2, 1}}, HM_OBJECT_KEPT},
                                   {{{17, 4, 0}, {18, 6, 1}}, HM_OBJECT_ADDED}};
    const test_visits *visits =
        visit_twice((visit_setup){.scanner = "planar", .scans = 1, .planted = planted, .planted_count = 4});
    REQUIRE(visits->change_count == 3 && hm_map_scan_count(visits->before) == 1);

    const double expected = 1440 * 2 * atan(0.25 / 3) / (2 * HM_PI);
    for (size_t i = 0; i < 2; i++) {
        REQUIRE(visits->changes[i].change_kind == planted[i].change_kind);
        NEAR(visits->changes[i].hits, expected, 0.15 * expected);
        NEAR(visits->changes[i].crossings, expected, 0.15 * expected);
    }
    CONTAINS(visits->changes[2].name, "planted_3");
    REQUIRE(visits->changes[2].hits == 0 && visits->changes[2].crossings == 0);
}

static size_t occupied_voxels(const hm_map *map, const hm_box *box) {
    enum { STEPS = 12 };
    size_t count = 0;
    for (int i = 0; i < STEPS * STEPS; i++) {
        const int column = i % STEPS, row = i / STEPS;
        count += state_at(map, box->min[0] + 0.05 * column, box->min[1] + 0.05 * row, 0.7) == HM_OCCUPIED;
    }
    return count;
}

Test(sim_changes, a_box_at_a_free_place_is_only_in_the_map_of_its_visit) {
    visit_setup setup = {.scanner = "rings-16", .scans = 12, .seed = 1, .changes = 2, .slides = 1};
    hm_random random = hm_random_stream(1, 0);
    const planted_box planted = {random_free_box(setup, (const double[3]){0.5, 0.5, 2}, &random), HM_OBJECT_ADDED};
    setup.planted = &planted;
    setup.planted_count = 1;

    const test_visits *visits = visit_twice(setup);
    REQUIRE(visits->change_count == 6);
    REQUIRE(visits->changes[0].hits >= WELL_OBSERVED_RAYS && visits->changes[0].crossings >= WELL_OBSERVED_RAYS);
    REQUIRE(occupied_voxels(visits->before, &planted.bounds) == 0);
    REQUIRE(occupied_voxels(visits->after, &planted.bounds) > 0);

    for (size_t i = 1; i < visits->change_count; i++) {
        const true_change *change = &visits->changes[i];
        REQUIRE(!hm_boxes_meet(&planted.bounds, &change->bounds, 0.39));
        NEAR(hm_distance(change->displacement, (const double[3]){0}), change->change_kind == HM_OBJECT_SLID ? 0.15 : 0,
             1e-9);
    }
}

Test(sim_changes, a_score_tells_found_overlooked_split_and_false) {
    const hm_box a = {{0, 0, 0}, {1, 1, 1}}, b = {{3, 0, 0}, {4, 1, 1}}, c = {{6, 0, 0}, {7, 1, 1}};
    const hm_box d = {{9, 0, 0}, {10, 1, 1}}, slid_d = {{9.5, 0, 0}, {10.5, 1, 1}};
    true_change changes[] = {{"split", HM_OBJECT_ADDED, a, a, {0}, 300, 300},
                             {"overlooked", HM_OBJECT_REMOVED, b, b, {0}, 300, 900},
                             {"hidden", HM_OBJECT_ADDED, c, c, {0}, 900, 299},
                             {"machine", HM_OBJECT_SLID, slid_d, d, {0.5, 0, 0}, 900, 900}};
    const hm_cluster clusters[] = {
        {.kind = HM_EXCEEDING, .centroid = {0.5, 0.5, 0.5}, .partner = HM_NO_PARTNER},
        {.kind = HM_EXCEEDING, .centroid = {1.1, 0.5, 0.5}, .partner = HM_NO_PARTNER},
        {.kind = HM_EXCEEDING, .centroid = {3.5, 0.5, 0.5}, .partner = HM_NO_PARTNER}, // of the wrong kind
        {.kind = HM_MISSING, .centroid = {9, 0.5, 0.5}, .partner = 4, .displacement = {0.53, 0, 0}},
        {.kind = HM_EXCEEDING, .centroid = {10.5, 0.5, 0.5}, .partner = 3, .displacement = {0.53, 0, 0}}};

    const test_visits visits = {.changes = changes, .change_count = HM_COUNT_OF(changes)};
    const visit_score score = score_cluster_array(&visits, clusters, HM_COUNT_OF(clusters));
    REQUIRE(score.found == 2 && score.well_observed == 3 && score.overlooked == 1, "%s", score.text);
    REQUIRE(score.split == 1 && score.false_alarms == 1, "%s", score.text);
    REQUIRE(score.changes[3].clusters == 2 && score.changes[3].first == 3);
    NEAR(score.changes[3].move_error, 0.03, 1e-9);
    CONTAINS(score.text, "false alarm: 0 exceeding voxels at 3.50");
}
