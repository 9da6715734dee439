// Finding a place with no guess, refusing wrong ones, and the stated uncertainty.
#include "host/analysis/align/registration.h"

#include "host/analysis/align/correlation.h"
#include "tests/support/twins.h"

static void free_structure(void *structure) {
    hm_structure_free(structure);
    free(structure);
}

static hm_structure *new_structure(void) {
    return at_end(free_structure, calloc(1, sizeof(hm_structure)));
}

static test_scan scan_at(const hm_scene *scene, hm_pose pose, uint64_t seed) {
    hm_sensor sensor = preset("ouster-os0");
    sensor.position_error = 0;
    sensor.angle_error = 0;
    return scan_scene(scene, sensor, 360, 64, pose, seed);
}

static test_scan scan_on_round(const hm_hall *hall, double share) {
    double position[3] = {0, 0, 0.9}, heading = 0;
    hm_hall_round(hall, share, position, &heading);
    return scan_at(hall->scene, hm_pose_from_angles(position, 0, 0, heading + share), (uint64_t)(1000 * share));
}

static const hm_structure *structure_of(const test_scan *scans, size_t count, const hm_pose *frame, double edge) {
    hm_structure *structure = new_structure();
    structure->surfels.edge = edge;
    for (size_t i = 0; i < count; i++) {
        const hm_pose pose = hm_pose_multiply(frame, &scans[i].pose);
        OK(hm_structure_add_scan(structure, &scans[i].points, &pose, NULL, &test_error));
    }
    OK(hm_structure_finish(structure, test_context()->pool, &test_error));
    return structure;
}

static const hm_structure *in_place(const test_scan *scans, size_t count) {
    const hm_pose identity = hm_pose_identity();
    return structure_of(scans, count, &identity, 0);
}

static const hm_structure *survey_of(const hm_hall *hall) {
    test_scan scans[6];
    for (size_t i = 0; i < HM_COUNT_OF(scans); i++) {
        scans[i] = scan_on_round(hall, 0.05 + 0.17 * (double)i);
    }
    return in_place(scans, HM_COUNT_OF(scans));
}

// Registers a scan in its sensor's frame.
static hm_registration locate(const test_scan *scan, const hm_structure *target, const hm_pose *guess) {
    const hm_pose to_sensor = hm_pose_inverse(&scan->pose);
    const hm_registration_request request = {.source = structure_of(scan, 1, &to_sensor, target->surfels.edge),
                                             .target = target,
                                             .guess = guess ? *guess : hm_pose_identity(),
                                             .noise = 0.02,
                                             .search = guess ? HM_SEARCH_NEAR : HM_SEARCH_ANYWHERE};
    hm_registration result;
    OK(hm_register(test_context(), &request, &result, &test_error));
    return result;
}

static double angle_between(const hm_pose *a, const hm_pose *b) {
    const hm_pose inverse = hm_pose_inverse(a), difference = hm_pose_multiply(&inverse, b);
    double angles[3];
    hm_pose_angles(&difference, angles);
    return hm_distance(angles, (const double[3]){0});
}

static void require_found(const hm_registration *found, const hm_pose *truth, double distance) {
    REQUIRE(found->outcome == HM_ALIGNED, "%s", hm_alignment_problem(found->outcome));
    NEAR(hm_distance(found->pose.position, truth->position), 0, distance);
    NEAR(angle_between(&found->pose, truth), 0, distance / 4);
}

Test(registration, finds_a_tilted_scan_anywhere_in_a_survey_a_map_and_a_twin) {
    const hm_hall *hall = test_hall(24, 14, 5, 0), *later = test_hall(24, 14, 5, 3);
    hm_structure *twin = new_structure(), *mapped = new_structure();
    OK(hm_structure_from_twin(&hall->twin, twin, &test_error));
    const hm_map *map = map_of(test_context(), 0.1, scan_hall(hall, "ouster-os0", 1, 6), 6);
    OK(hm_structure_from_map(test_context()->pool, map, mapped, &test_error));
    const hm_structure *targets[] = {survey_of(hall), twin, mapped};

    for (int i = 0; i < 3; i++) {
        double position[3] = {0, 0, 0.5 + 0.6 * i}, heading = 0;
        hm_hall_round(later, 0.2 + 0.3 * i, position, &heading);
        const test_scan scan = scan_at(later->scene, hm_pose_from_angles(position, 0.2, -0.15 * i, 2.0 * i + 0.4), 7);
        const hm_registration found = locate(&scan, targets[i], NULL);
        require_found(&found, &scan.pose, 0.03);
    }
}

Test(registration, lists_both_places_in_a_symmetric_room_until_a_cabinet_tells_them_apart) {
    const hm_box boxes[] = {{{-6, -4, 0}, {6, 4, 3}}, {{-1, 1.5, 0}, {0.2, 2.3, 2}}};
    for (size_t count = 1; count <= 2; count++) {
        const hm_scene *scene = scene_of_boxes(boxes, count);
        const test_scan first = scan_at(scene, pose_at(-2, -1, 1), 1), second = scan_at(scene, pose_at(1, -1.5, 1), 2);
        const hm_registration found = locate(&second, in_place(&first, 1), NULL);
        if (count == 2) {
            require_found(&found, &second.pose, 0.01);
            continue;
        }

        REQUIRE(found.outcome == HM_AMBIGUOUS && found.rival_count == 2, "%d places", found.rival_count);
        const double *one = found.rivals[0].pose.position, *other = found.rivals[1].pose.position;
        NEAR(fabs(one[0]), 1, 0.02);
        NEAR(one[0] + other[0], 0, 0.03);
        NEAR(one[1] + other[1], 0, 0.03);
        require_failure(
            1, " or ",
            WORDS("register", scan_file("a.pcd", &first),
                  scan_file("b.pcd", &(test_scan){second.sensor, pose_at(50, 0, 0), second.xyz, second.points})));
    }
}

Test(registration, lists_places_that_serve_as_guesses_in_survey_coordinates) {
    const hm_scene *scene = scene_of_boxes(&(hm_box){{-6, -4, 0}, {6, 4, 3}}, 1);
    const test_scan first = scan_at(scene, pose_at(-2, -1, 1), 1);
    test_scan second = scan_at(scene, pose_at(1, -1.5, 1), 2);
    second.pose = pose_at(4e5, 5.4e6, 300);
    const char *target = scan_file("a.pcd", &first), *source = scan_file("b.pcd", &second);

    const char *place = strstr(run_program(WORDS("register", target, source)).err, "RZ: ");
    REQUIRE(place);
    const char *guess = formatted("%.*s", (int)strcspn(place + 4, " "), place + 4);
    REQUIRE(number_of(answer_of(WORDS("register", target, source, "--guess", guess)), "fitness") > 0.5);
}

// Some of the boxes then match by chance when the hall is turned round.
Test(registration, never_turns_a_rearranged_hall_round) {
    for (uint64_t seed = 1; seed <= 4; seed++) {
        hm_random random = hm_random_stream(seed, 0);
        test_scan scans[2];
        for (int side = 0; side < 2; side++) {
            hm_box boxes[9] = {{{-10, -6, 0}, {10, 6, 4}}};
            for (size_t i = 1; i < HM_COUNT_OF(boxes); i++) {
                const double x = 2.5 * hm_random_below(&random, 7) - 8.5, y = hm_random_below(&random, 2) ? 2 : -3.5;
                boxes[i] = (hm_box){{x, y, 0}, {x + 2, y + 1.5, hm_random_between(&random, 1, 2)}};
            }
            scans[side] = scan_at(scene_of_boxes(boxes, HM_COUNT_OF(boxes)), pose_at(side, 0, 1.5), seed);
        }

        // Where the boxes do fit better the other way round, nothing could tell.
        const hm_registration found = locate(&scans[1], in_place(&scans[0], 1), NULL);
        const bool is_turned = found.outcome == HM_ALIGNED && angle_between(&found.pose, &scans[1].pose) > 1;
        REQUIRE(!is_turned || found.rating.conflict < 0.04, "seed %d: conflict %g", (int)seed, found.rating.conflict);
    }
}

Test(registration, refuses_a_scan_of_another_hall_however_well_a_corner_fits) {
    const test_scan stranger = scan_on_round(test_hall(17, 11, 8, 0), 0.1);
    const hm_registration found = locate(&stranger, survey_of(test_hall(24, 14, 5, 0)), NULL);
    REQUIRE(found.outcome == HM_CONFLICTING, "%s", hm_alignment_problem(found.outcome));
    REQUIRE(found.rating.overlap > 0.25, "its overlap of %g would have passed", found.rating.overlap);
}

// Two scans agree most when they share their viewpoint, but only the few pillars say where they were taken.
Test(registration, does_not_move_a_scan_onto_its_neighbour_in_a_corridor) {
    const hm_box boxes[] = {{{-60, -2, 0}, {60, 2, 3}}, {{-3, 1.2, 0}, {-2.2, 2, 3}}, {{5, -2, 0}, {6, -1.1, 3}}};
    const hm_scene *corridor = scene_of_boxes(boxes, HM_COUNT_OF(boxes));
    const test_scan first = scan_at(corridor, pose_at(0, 0, 1), 1), second = scan_at(corridor, pose_at(2.2, 0, 1), 2);
    const hm_structure *target = in_place(&first, 1);

    for (int i = 0; i < 3; i++) {
        hm_pose guess = second.pose;
        guess.position[0] -= 1.1 * i;
        const hm_registration found = locate(&second, target, &guess);
        require_found(&found, &second.pose, 0.03);
    }
}

Test(registration, takes_the_faces_of_a_twins_thick_walls_that_the_scan_saw) {
    const hm_box boxes[] = {{{-6, -4, 0}, {6, 4, 3}},
                            {{-6.25, -4.25, -0.25}, {6.25, 4.25, 3.25}},
                            {{-1, 1.5, 0}, {0.2, 2.3, 2}},
                            {{3, -4, 0}, {5, -2.5, 1.5}}};
    const named_box named[] = {{"inside", boxes[0]}, {"outside", boxes[1]}, {"cabinet", boxes[2]}, {"press", boxes[3]}};
    test_scan scan = scan_at(scene_of_boxes(boxes, 4), pose_at(1, -1, 1), 1);
    scan.pose = hm_pose_from_angles((const double[3]){30, 9, -4}, 0, 0, 1);

    hm_pose found;
    const cJSON *answer = answer_of(WORDS("register", layout_of_boxes(named, 4), scan_file("scan.pcd", &scan)));
    OK(hm_json_pose(answer, "scan_pose", &found, &test_error));
    NEAR(hm_distance(found.position, (const double[3]){1, -1, 1}), 0, 0.005);
}

Test(registration, finds_the_heading_in_a_round_hall_of_round_tanks) {
    hm_mesh mesh = {0};
    hm_mesh_add_cylinder(&mesh, (const double[3]){0, 0, 0}, (const double[3]){0, 0, 4}, 9);
    const double tanks[][3] = {{4, 1, 1.2}, {-3, 4, 0.8}, {-2, -5, 1.5}, {5, -4, 0.7}, {1, 6, 1}};
    for (size_t i = 0; i < HM_COUNT_OF(tanks); i++) {
        hm_mesh_add_cylinder(&mesh, (const double[3]){tanks[i][0], tanks[i][1], 0},
                             (const double[3]){tanks[i][0], tanks[i][1], 3}, tanks[i][2]);
    }

    const hm_scene *scene = scene_of_mesh(&mesh);
    const test_scan first = scan_at(scene, pose_at(0, 0, 1), 1), second = scan_at(scene, pose_at(-1.3, 1.1, 1.5), 2);
    const hm_registration found = locate(&second, in_place(&first, 1), NULL);
    require_found(&found, &second.pose, 0.02);
}

// Two scans of a room as one cloud without origins, in the given frame.
static const hm_structure *merged_cloud_of(const hm_box *boxes, size_t count, hm_pose frame) {
    hm_structure *structure = new_structure();
    structure->surfels.edge = 0.25;
    for (int i = 0; i < 2; i++) {
        const test_scan scan = scan_at(scene_of_boxes(boxes, count), pose_at(4 * i - 2, 0, 1.5), (uint64_t)i);
        const hm_pose pose = hm_pose_multiply(&frame, &scan.pose);
        OK(hm_structure_add_cloud(structure, &scan.points, &pose, &test_error));
    }
    OK(hm_structure_finish(structure, test_context()->pool, &test_error));
    return structure;
}

Test(registration, tests_merged_clouds_against_their_bare_floor) {
    const hm_box room[] = {{{-6, -4, 0}, {6, 4, 3}}, {{-1, 1.5, 0}, {0.2, 2.3, 2}}};
    const hm_box shorter_room = {{-6, -4, 0}, {3.5, 4, 3}};
    const hm_pose frame = hm_pose_from_angles((const double[3]){70, -20, 5}, 0, 0, 2), back = hm_pose_inverse(&frame);
    hm_registration_request request = {.source = merged_cloud_of(room, 2, back),
                                       .target = merged_cloud_of(room, 2, hm_pose_identity()),
                                       .guess = hm_pose_identity(),
                                       .noise = 0.02,
                                       .search = HM_SEARCH_ANYWHERE};
    hm_registration found;
    OK(hm_register(test_context(), &request, &found, &test_error));
    require_found(&found, &frame, 0.05);

    // Three of its four walls fit.
    request.source = merged_cloud_of(&shorter_room, 1, back);
    OK(hm_register(test_context(), &request, &found, &test_error));
    REQUIRE(found.outcome == HM_CONFLICTING, "%s", hm_alignment_problem(found.outcome));
}

Test(registration, a_noisy_wall_on_the_border_of_two_cells_keeps_its_place) {
    hm_structure *wall = new_structure();
    wall->surfels.edge = 0.5;
    hm_random random = hm_random_stream(1, 0);
    for (int i = 0; i < 20000; i++) {
        const double point[3] = {hm_random_normal(&random, 0.02), hm_random_between(&random, 0, 2),
                                 hm_random_between(&random, 0, 2)};
        REQUIRE(hm_surfel_map_add_point(&wall->surfels, point));
    }
    OK(hm_structure_finish(wall, test_context()->pool, &test_error));

    REQUIRE(wall->samples.count == 32);
    for (size_t i = 0; i < wall->samples.count; i++) {
        NEAR(wall->samples.items[i].at[0], 0, 0.003);
    }
}

Test(registration, states_a_deviation_that_covers_its_error_without_being_vague) {
    enum { PAIRS = 10 };
    const hm_hall *hall = test_hall(20, 14, 3, 0);
    double squares = 0;
    for (int i = 0; i < PAIRS; i++) {
        const test_scan first = scan_on_round(hall, 0.09 * i), second = scan_on_round(hall, 0.09 * i + 0.05);
        const hm_registration found = locate(&second, in_place(&first, 1), &second.pose);
        require_found(&found, &second.pose, 0.02);

        const hm_pose to_sensor = hm_pose_inverse(&found.pose), back = hm_pose_multiply(&second.pose, &to_sensor);
        double true_pivot[3];
        hm_pose_apply(&back, found.uncertainty.pivot, true_pivot);
        const double ratio = hm_distance(true_pivot, found.uncertainty.pivot) / found.uncertainty.position;
        REQUIRE(ratio < 4, "pair %d is off by %g deviations", i, ratio);
        REQUIRE(angle_between(&found.pose, &second.pose) < 4 * found.uncertainty.angle, "pair %d", i);
        squares += ratio * ratio / PAIRS;
    }
    REQUIRE(sqrt(squares) > 0.25, "the errors are only %g deviations", sqrt(squares));
}

Test(registration, gives_the_same_bits_on_any_number_of_threads) {
    const hm_hall *hall = test_hall(20, 14, 3, 0);
    const test_scan first = scan_on_round(hall, 0.3);
    test_scan second = scan_on_round(hall, 0.34);
    second.pose = pose_at(40, 40, 9);
    const char *target = scan_file("a.pcd", &first), *source = scan_file("b.pcd", &second);

    const outcome one = run_program(WORDS("register", target, source, "--threads", "1", "--json"));
    CONTAINS(one.out, "scan_pose");
    REQUIRE(strcmp(one.out, run_program(WORDS("register", target, source, "--threads", "7", "--json")).out) == 0);
}

Test(registration, finds_real_scans_with_little_overlap_and_refuses_those_with_none) {
    const char *far_scan = shared_data("garage/s06.pcd");
    const cJSON *found = answer_of(WORDS("register", shared_data("garage/s01.pcd"), far_scan));
    REQUIRE(number_of(found, "overlap") < 0.2);
    for (int i = 0; i < 6; i++) {
        NEAR(coordinate_of(found, "transform", i), 0, i < 3 ? 0.1 : 0.005);
    }

    // The garage's two ends look alike.
    require_failure(1, "does not align",
                    WORDS("register", shared_data("garage/s00.pcd"), shared_data("garage/s12.pcd")));
}

// The plain reference for the correlation: the voters that have a like wall of the target within one cell on each axis,
// which the rounding of both allows to be up to one and a half.
static int count_matches(const hm_walls *source, const hm_walls *target, const hm_placement *at, double cells,
                         double degrees) {
    int matches = 0;
    for (size_t i = 0; i < source->cells.count; i++) {
        const hm_wall_cell *voter = &source->cells.items[i];
        const double x = at->x + cos(at->yaw) * voter->x - sin(at->yaw) * voter->y;
        const double y = at->y + sin(at->yaw) * voter->x + cos(at->yaw) * voter->y;
        bool has_match = false;
        for (size_t j = 0; j < target->cells.count && !has_match; j++) {
            const hm_wall_cell *wall = &target->cells.items[j];
            has_match = fmax(fabs(wall->x - x), fabs(wall->y - y)) < cells * target->cell &&
                        cos(voter->direction + at->yaw - wall->direction) > cos(degrees * HM_DEGREE);
        }
        matches += has_match;
    }
    return matches;
}

Test(registration, correlation_counts_what_a_plain_search_counts) {
    const hm_hall *hall = test_hall(20, 14, 3, 0);
    const test_scan scans[] = {scan_on_round(hall, 0.3), scan_on_round(hall, 0.4)};
    hm_walls walls[2] = {0};
    for (int i = 0; i < 2; i++) {
        walls[i].level_from_local = hm_pose_identity();
        walls[i].cell = 0.3;
        REQUIRE(hm_walls_find(&walls[i], in_place(&scans[i], 1), (const double[3]){0}, INFINITY));
    }

    const hm_correlation correlation = {.source = &walls[0], .target = &walls[1], .has_sides = true, .reach = INFINITY};
    hm_headings headings = {0};
    hm_placements placements = {0};
    REQUIRE(hm_likely_headings(&correlation, &headings));
    REQUIRE(hm_correlate(&correlation, test_context()->pool, &headings, 20, &placements) && placements.count == 20);

    // The votes are the roots of two counts, so their square is from one to two times the counts' sum.
    for (size_t i = 0; i < placements.count; i++) {
        const hm_placement *at = &placements.items[i];
        const double square = at->votes * at->votes;
        REQUIRE(square > count_matches(&walls[0], &walls[1], at, 0.5, 10) - 0.01, "placement %zu", i);
        REQUIRE(square < 2 * count_matches(&walls[0], &walls[1], at, 1.5, 20) + 0.01, "placement %zu", i);
    }

    hm_array_free(&headings);
    hm_array_free(&placements);
    hm_walls_free(&walls[0]);
    hm_walls_free(&walls[1]);
}
