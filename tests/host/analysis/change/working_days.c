// Two simulated visits, from rays to findings, with the sensors and the disturbances of a working day.
#include "tests/support/block.h"
#include "tests/support/scenes.h"
#include "tests/support/visits.h"

static visit_score require_right_findings(const test_visits *visits, const hm_clusters *clusters) {
    const visit_score score = score_clusters(visits, clusters);
    REQUIRE(score.well_observed > 0, "no change has enough rays to test anything:%s", score.text);
    REQUIRE(score.overlooked == 0 && score.false_alarms == 0, "%s", score.text);
    return score;
}

static visit_score check_visits(visit_setup setup) {
    const test_visits *visits = visit_twice(setup);
    return require_right_findings(visits, compare_visits(visits));
}

Test(working_days, a_16_ring_lidar_finds_the_changes) {
    check_visits((visit_setup){.scanner = "rings-16", .changes = 3, .seed = 1});
}

Test(working_days, a_32_ring_lidar_finds_the_changes) {
    check_visits((visit_setup){.scanner = "rings-32", .changes = 3, .seed = 2});
}

Test(working_days, a_128_ring_lidar_finds_the_changes) {
    check_visits((visit_setup){.scanner = "rings-128", .changes = 3, .seed = 3});
}

Test(working_days, a_livox_finds_the_changes) {
    check_visits((visit_setup){.scanner = "livox", .changes = 3, .seed = 4});
}

Test(working_days, a_2d_lidar_finds_the_changes_in_its_plane) {
    check_visits((visit_setup){.scanner = "planar", .changes = 3, .seed = 5});
}

Test(working_days, a_depth_camera_finds_the_changes) {
    check_visits((visit_setup){.scanner = "camera", .changes = 3, .seed = 6});
}

Test(working_days, thinned_tripod_scans_find_the_changes) {
    check_visits((visit_setup){.scanner = "thinned-tripod", .changes = 3, .seed = 7});
}

Test(working_days, each_small_object_is_one_cluster_whose_box_reaches_the_floor) {
    const test_visits *visits =
        visit_twice((visit_setup){.scanner = "thinned-tripod", .changes = 6, .small_equipment = true, .seed = 8});
    const hm_clusters *clusters = compare_visits(visits);
    const visit_score score = require_right_findings(visits, clusters);
    REQUIRE(score.split == 0, "%s", score.text);

    for (size_t i = 0; i < hm_clusters_count(clusters); i++) {
        const hm_cluster *cluster = hm_clusters_at(clusters, i);
        REQUIRE(fabs(cluster->min[2]) <= 0.05, "the box at %.2f, %.2f begins at a height of %.2f m:%s",
                cluster->centroid[0], cluster->centroid[1], cluster->min[2], score.text);
    }
}

Test(working_days, people_who_stand_around_a_tripod_are_no_findings) {
    check_visits((visit_setup){.scanner = "thinned-tripod", .effects = HM_EFFECT_PEOPLE, .changes = 2, .seed = 9});
}

Test(working_days, people_who_walk_past_a_16_ring_lidar_are_no_findings) {
    check_visits((visit_setup){.scanner = "rings-16", .effects = HM_EFFECT_PEOPLE, .changes = 2, .seed = 10});
}

Test(working_days, mesh_fences_are_no_findings) {
    check_visits((visit_setup){.scanner = "thinned-tripod", .effects = HM_EFFECT_FENCES, .changes = 2, .seed = 11});
}

Test(working_days, glass_panes_are_no_findings) {
    check_visits((visit_setup){.scanner = "thinned-tripod", .effects = HM_EFFECT_GLASS, .changes = 2, .seed = 12});
}

Test(working_days, mirror_images_under_a_polished_floor_are_no_findings) {
    check_visits((visit_setup){.scanner = "rings-32", .effects = HM_EFFECT_POLISHED_FLOOR, .changes = 3, .seed = 13});
}

Test(working_days, mixed_pixels_and_dust_are_no_findings) {
    check_visits((visit_setup){
        .scanner = "thinned-tripod", .effects = HM_EFFECT_MIXED_PIXELS | HM_EFFECT_DUST, .changes = 2, .seed = 14});
}

Test(working_days, the_robots_own_body_is_no_finding) {
    check_visits((visit_setup){.scanner = "rings-32", .effects = HM_EFFECT_BODY, .changes = 2, .seed = 15});
}

Test(working_days, a_crate_right_next_to_a_fence_is_found) {
    // The first fence runs along y = 6.05, from x = 2.7 to 5.35.
    const planted_box crate = {{{3.4, 5.6, 0}, {4, 6, 0.7}}, HM_OBJECT_ADDED};
    check_visits((visit_setup){
        .scanner = "thinned-tripod", .effects = HM_EFFECT_FENCES, .planted = &crate, .planted_count = 1, .seed = 16});
}

enum { STATIONS = 3 };

// Each station of a tripod scans its own scene, in a room of 10 x 7 m.
static hm_map *map_stations(const hm_scene *const scenes[STATIONS], uint64_t seed) {
    static const double places[STATIONS][2] = {{2, 2}, {3.5, 5.5}, {4.3, 1.2}};
    test_scan scans[STATIONS];
    for (size_t i = 0; i < STATIONS; i++) {
        const hm_pose pose = pose_at(places[i][0] + 0.1 * (double)seed, places[i][1], 1.5);
        scans[i] = scan_scene(scenes[i], preset("blk360"), 900, 375, pose, STATIONS * seed + i);
    }
    return map_of(test_context(), 0.05, scans, STATIONS);
}

// The crate is in all of the second visit's scenes, and must be the only finding. Returns its cluster.
static const hm_cluster *require_only_crate(const hm_scene *before, const hm_scene *const after[STATIONS],
                                            hm_box crate) {
    true_change change = {.name = "crate", .change_kind = HM_OBJECT_ADDED, .bounds = crate, .old_bounds = crate};
    const test_visits visits = {.context = test_context(),
                                .before = map_stations((const hm_scene *const[]){before, before, before}, 1),
                                .after = map_stations(after, 2),
                                .changes = &change,
                                .change_count = 1};

    const hm_clusters *clusters = compare_visits(&visits);
    const visit_score score = score_clusters(&visits, clusters);
    REQUIRE(score.found == 1 && hm_clusters_count(clusters) == 1, "%s", score.text);
    return hm_clusters_at(clusters, 0);
}

Test(working_days, a_crate_right_next_to_a_person_is_found_without_the_person) {
    const hm_box room = {{0, 0, 0}, {10, 7, 3}}, crate = {{6, 3, 0}, {6.6, 3.6, 0.7}};
    const hm_box person = {{6.1, 3.7, 0}, {6.4, 4.15, 1.75}};
    const hm_box boxes[] = {room, crate, person};
    const hm_scene *const after[] = {scene_of_boxes(boxes, 2), scene_of_boxes(boxes, 3), scene_of_boxes(boxes, 2)};

    const hm_cluster *cluster = require_only_crate(scene_of_boxes(boxes, 1), after, crate);
    NEAR(cluster->max[2], crate.max[2], 0.1);
}

Test(working_days, a_person_who_was_seen_through_only_between_slats_is_no_finding) {
    // The first station sees the person. A screen hides the place from the third, and slats hide most of it from the
    // second.
    const hm_box room = {{0, 0, 0}, {10, 7, 3}}, screen = {{5, 1, 0}, {5.1, 1.7, 3}};
    const hm_box crate = {{1, 4, 0}, {1.6, 4.6, 0.7}}, person = {{7, 1.8, 0}, {7.25, 2.25, 1.75}};
    const hm_box boxes[] = {room,  screen, {{4.4, 3.4, 0}, {7, 3.42, 0.9}}, {{4.4, 3.4, 1.12}, {7, 3.42, 3}},
                            crate, person};
    const hm_scene *const after[] = {scene_of_boxes(boxes, 6), scene_of_boxes(boxes, 5), scene_of_boxes(boxes, 5)};

    require_only_crate(scene_of_boxes(boxes, 4), after, crate);
}

// The voxels are those that tripod scans leave of a crate's face and a mesh beside it, most of whose hits are pierced.
Test(working_days, a_crate_that_touches_a_wire_mesh_is_found_without_the_mesh) {
    enum { EDGE = 96, FIRST_HIT = HM_LEVEL_REPEATED - 1 };
    const block voxels = new_block((hm_key){0}, EDGE);
    fill_box(&voxels, (const int[3]){-EDGE / 2, -EDGE / 2, -EDGE / 2}, (const int[3]){EDGE, EDGE, EDGE}, free_state(7));
    hm_map *before = map_of_block(&voxels);

    hm_random random = hm_random_stream(1, 18);
    fill_box(&voxels, (const int[3]){0, -20, 0}, (const int[3]){1, 20, 30}, occupied_state(FIRST_HIT));
    for (int i = 0; i < 24 * 30; i++) {
        const bool is_pierced = hm_random_below(&random, 6) > 0;
        set_voxel(&voxels, 0, i % 24, i / 24, occupied_state(is_pierced ? FIRST_HIT - 1 : FIRST_HIT));
    }
    hm_map *after = map_of_block(&voxels);
    after->history.solid_level = FIRST_HIT;
    after->history.has_pierced = true;

    const hm_clusters *clusters =
        compare_visits(&(test_visits){.context = test_context(), .before = before, .after = after});
    REQUIRE(hm_clusters_count(clusters) == 1);
    NEAR(hm_clusters_at(clusters, 0)->min[1], -20 * after->resolution, 1e-9);
    NEAR(hm_clusters_at(clusters, 0)->max[1], 0, 4 * after->resolution);
}

// In a block of proven air, a leg that one station hit and no other saw, and a trunk in the given state.
static size_t findings_of_a_leg(const int trunk_corner[3], uint8_t trunk_state) {
    enum { EDGE = 96, FIRST_HIT = HM_LEVEL_REPEATED - 1 };
    const block voxels = new_block((hm_key){0}, EDGE);
    fill_box(&voxels, (const int[3]){-EDGE / 2, -EDGE / 2, -EDGE / 2}, (const int[3]){EDGE, EDGE, EDGE}, free_state(7));
    hm_map *before = test_map(0.05);
    put_block(before, &voxels);

    const int size[3] = {1, 2, 16};
    fill_box(&voxels, (const int[3]){0, 0, 0}, (const int[3]){1, 3, 16}, occupied_state(FIRST_HIT));
    fill_box(&voxels, trunk_corner, size, trunk_state);
    hm_map *after = test_map(0.05);
    put_block(after, &voxels);
    after->history.solid_level = FIRST_HIT;
    after->history.has_pierced = true;

    return hm_clusters_count(
        compare_visits(&(test_visits){.context = test_context(), .before = before, .after = after}));
}

Test(working_days, a_leg_under_a_trunk_that_was_seen_through_is_no_finding) {
    const int above[3] = {0, 0, 16};
    REQUIRE(findings_of_a_leg(above, free_state(1) | HM_VOXEL_STRUCK) == 0);
    REQUIRE(findings_of_a_leg(above, free_state(7)) == 1, "with nothing above it, it is a post");
}

Test(working_days, a_leg_beside_one_that_was_seen_through_is_no_finding) {
    const uint8_t seen_through = occupied_state(HM_LEVEL_DOUBTFUL);
    REQUIRE(findings_of_a_leg((const int[3]){0, 7, 0}, seen_through) == 0);
    REQUIRE(findings_of_a_leg((const int[3]){0, 20, 0}, seen_through) == 1, "a metre from a person, it is a post");
}

// A mesh at x = 0, a cloud of pierced mixed pixels behind it, and then a layer that no ray has pierced.
static size_t findings_behind_a_mesh(bool has_cabinet) {
    enum { EDGE = 96, FIRST_HIT = HM_LEVEL_REPEATED - 1 };
    const block voxels = new_block((hm_key){0}, EDGE);
    fill_box(&voxels, (const int[3]){-EDGE / 2, -EDGE / 2, -EDGE / 2}, (const int[3]){EDGE, EDGE, EDGE}, free_state(7));
    if (has_cabinet) {
        fill_box(&voxels, (const int[3]){12, 0, 0}, (const int[3]){1, 12, 24}, occupied_state(FIRST_HIT));
    }
    hm_map *before = map_of_block(&voxels);

    fill_box(&voxels, (const int[3]){0, 0, 0}, (const int[3]){8, 12, 24}, occupied_state(FIRST_HIT - 1));
    fill_box(&voxels, (const int[3]){8, 0, 0}, (const int[3]){1, 12, 24}, occupied_state(FIRST_HIT));
    hm_map *after = map_of_block(&voxels);
    after->history.solid_level = FIRST_HIT;
    after->history.has_pierced = true;

    return hm_clusters_count(
        compare_visits(&(test_visits){.context = test_context(), .before = before, .after = after}));
}

Test(working_days, mixed_pixels_between_a_mesh_and_a_cabinet_are_no_finding) {
    REQUIRE(findings_behind_a_mesh(true) == 0);
    REQUIRE(findings_behind_a_mesh(false) == 1, "without the cabinet, the layer is the face of something new");
}

// A cloud of pierced mixed pixels, in which a face of 12 x 5 voxels is too small to count by its size.
static size_t findings_in_mixed_pixels(bool has_shadow) {
    enum { EDGE = 96, FIRST_HIT = HM_LEVEL_REPEATED - 1 };
    const block voxels = new_block((hm_key){0}, EDGE);
    fill_box(&voxels, (const int[3]){-EDGE / 2, -EDGE / 2, -EDGE / 2}, (const int[3]){EDGE, EDGE, EDGE}, free_state(7));
    hm_map *before = map_of_block(&voxels);

    fill_box(&voxels, (const int[3]){0, 0, 0}, (const int[3]){8, 12, 12}, occupied_state(FIRST_HIT - 1));
    fill_box(&voxels, (const int[3]){8, 0, 0}, (const int[3]){1, 12, 5}, occupied_state(FIRST_HIT));
    if (has_shadow) {
        fill_box(&voxels, (const int[3]){9, 0, 0}, (const int[3]){6, 12, 5}, 0);
    }
    hm_map *after = map_of_block(&voxels);
    after->history.solid_level = FIRST_HIT;
    after->history.has_pierced = true;

    return hm_clusters_count(
        compare_visits(&(test_visits){.context = test_context(), .before = before, .after = after}));
}

Test(working_days, a_tote_behind_a_mesh_is_known_by_its_shadow) {
    REQUIRE(findings_in_mixed_pixels(true) == 1);
    REQUIRE(findings_in_mixed_pixels(false) == 0);
}

Test(working_days, a_crate_in_a_pit_is_no_mirror_image) {
    // The floor is four slabs around a pit that is 0.8 m deep.
    const hm_box crate = {{6.8, 3.2, -0.8}, {7.4, 3.8, -0.2}};
    const hm_box boxes[] = {{{0, 0, -0.8}, {10, 7, 3}}, {{0, 0, -0.8}, {5, 7, 0}}, {{8, 0, -0.8}, {10, 7, 0}},
                            {{5, 0, -0.8}, {8, 2, 0}},  {{5, 5, -0.8}, {8, 7, 0}}, crate};
    const hm_scene *with_crate = scene_of_boxes(boxes, HM_COUNT_OF(boxes));

    require_only_crate(scene_of_boxes(boxes, HM_COUNT_OF(boxes) - 1),
                       (const hm_scene *const[]){with_crate, with_crate, with_crate}, crate);
}

// From x = 5 on, the floor falls by 0.2 m for each metre. The crate may be null.
static const hm_scene *room_with_ramp(const hm_box *crate) {
    hm_mesh mesh = {0}, ramp = {0};
    hm_mesh_add_box(&mesh, (hm_box){{0, 0, -1.5}, {10, 7, 3}});
    hm_mesh_add_box(&mesh, (hm_box){{0, 0, -1.5}, {5, 7, 0}});
    if (crate) {
        hm_mesh_add_box(&mesh, *crate);
    }

    hm_mesh_add_box(&ramp, (hm_box){{0, 0, -0.2}, {5.2, 7, 0}});
    const hm_pose room_from_ramp = hm_pose_from_angles((const double[3]){5, 0, 0}, 0, atan(0.2), 0);
    hm_mesh_add_mesh(&mesh, &ramp, &room_from_ramp);
    hm_mesh_free(&ramp);
    return scene_of_mesh(&mesh);
}

Test(working_days, a_crate_down_a_ramp_is_no_mirror_image) {
    const hm_box crate = {{8.4, 3.2, -0.8}, {9, 3.8, -0.15}};
    const hm_scene *with_crate = room_with_ramp(&crate);

    require_only_crate(room_with_ramp(NULL), (const hm_scene *const[]){with_crate, with_crate, with_crate}, crate);
}
