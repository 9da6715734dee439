// Which changes are moves, and how well they are measured.
#include "hallmap/change.h"
#include "tests/support/program.h"
#include "tests/support/supermarket.h"

typedef enum form { BOX, DRUM, CHAIR } form;

typedef struct thing {
    form form;
    double size[3], x, y, yaw;
} thing;

static const double edge = 0.05;

static void add_thing(hm_mesh *mesh, const thing *one) {
    const double x = one->size[0] / 2, y = one->size[1] / 2, height = one->size[2];
    hm_mesh part = {0};
    if (one->form == DRUM) {
        hm_mesh_add_cylinder(&part, (const double[3]){0}, (const double[3]){0, 0, height}, x);
    } else if (one->form == CHAIR) {
        hm_mesh_add_box(&part, (hm_box){{-x, -y, 0}, {x, y, height / 3}});
        hm_mesh_add_box(&part, (hm_box){{-x, -y, height / 3}, {-x / 2, y, height}});
    } else {
        hm_mesh_add_box(&part, (hm_box){{-x, -y, 0}, {x, y, height}});
    }

    const hm_pose pose = hm_pose_from_angles((const double[3]){one->x, one->y, 0}, 0, 0, one->yaw);
    hm_mesh_add_mesh(mesh, &part, &pose);
    hm_mesh_free(&part);
}

// From so many corners of a room, with the frame's origin at minus the offset.
static hm_map *survey_from(const thing *things, size_t count, int corners, double offset) {
    hm_mesh mesh = {0};
    hm_mesh_add_box(&mesh, (hm_box){{0, 0, 0}, {10, 8, 3}});
    for (size_t i = 0; i < count; i++) {
        add_thing(&mesh, &things[i]);
    }

    const hm_scene *scene = scene_of_mesh(&mesh);
    hm_map *map = test_map(edge);
    for (int i = 0; i < corners; i++) {
        test_scan scan = scan_scene(scene, preset("blk360"), 900, 400, pose_at(i % 2 ? 9 : 1, i / 2 ? 7 : 1, 1.4),
                                    (uint64_t)(100 * things->x) + (uint64_t)i);
        scan.pose.position[0] += offset;
        scan.pose.position[1] += offset;
        insert_scan(test_context(), map, &scan);
    }
    return map;
}

#define SURVEY(...)                                                                                                    \
    survey_from((const thing[]){__VA_ARGS__}, sizeof((const thing[]){__VA_ARGS__}) / sizeof(thing), 4, 0)

typedef struct moves {
    size_t clusters, moved_clusters, count;
    hm_cluster items[8]; // the missing end of each
} moves;

static moves moves_between(const hm_map *before, const hm_map *after) {
    hm_clusters *clusters = NULL;
    OK(hm_compare(test_context(), before, after, NULL, &clusters, &test_error));

    moves found = {.clusters = hm_clusters_count(clusters)};
    for (size_t i = 0; i < found.clusters; i++) {
        const hm_cluster *cluster = hm_clusters_at(clusters, i);
        REQUIRE(i == 0 || hm_clusters_at(clusters, i - 1)->voxels >= cluster->voxels);
        found.moved_clusters += cluster->has_moved;
        if (cluster->kind == HM_MISSING && cluster->partner != HM_NO_PARTNER) {
            const hm_cluster *partner = hm_clusters_at(clusters, cluster->partner);
            REQUIRE(found.count < HM_COUNT_OF(found.items) && partner->kind == HM_EXCEEDING && partner->partner == i);
            REQUIRE(hm_distance(partner->displacement, cluster->displacement) == 0 && partner->turn == cluster->turn);
            found.items[found.count++] = *cluster;
        }
    }
    hm_clusters_destroy(clusters);
    return found;
}

static void require_one_move(moves found, double x, double y, double turn, double tolerance) {
    REQUIRE(found.count == 1 && found.moved_clusters == found.clusters, "%zu moves in %zu of %zu clusters", found.count,
            found.moved_clusters, found.clusters);
    const hm_cluster *move = found.items;
    REQUIRE(hm_distance(move->displacement, (const double[3]){x, y, 0}) <= tolerance, "it moved by %g, %g",
            move->displacement[0], move->displacement[1]);
    NEAR(move->turn, turn, 0.04);
}

Test(moves, a_slide_of_three_voxels_is_one_move_right_to_a_fraction_of_a_voxel) {
    for (form shape = BOX; shape <= CHAIR; shape++) {
        const double heading = 0.5 + 2 * shape, x = 0.15 * cos(heading), y = 0.15 * sin(heading);
        const moves found = moves_between(SURVEY({shape, {1.1, 0.8, 1.5}, 5, 4, 0.1}),
                                          SURVEY({shape, {1.1, 0.8, 1.5}, 5 + x, 4 + y, 0.1}));
        require_one_move(found, x, y, 0, edge / 3);
        REQUIRE(!found.items[0].is_guess);
    }
}

Test(moves, maps_without_surface_points_are_fitted_by_their_voxels) {
    hm_map *before = SURVEY({BOX, {1.1, 0.8, 1.5}, 5, 4, 0.3}),
           *after = SURVEY({BOX, {1.1, 0.8, 1.5}, 5.22, 4.08, 0.3});
    hm_surface_points_free(&before->points);
    require_one_move(moves_between(before, after), 0.22, 0.08, 0, edge / 2);
    hm_surface_points_free(&after->points);
    require_one_move(moves_between(before, after), 0.22, 0.08, 0, edge / 2);
}

Test(moves, a_carried_object_has_its_turn) {
    const hm_map *before = SURVEY({CHAIR, {1.2, 0.8, 1.5}, 3, 4, 0.2});
    const moves found = moves_between(before, SURVEY({CHAIR, {1.2, 0.8, 1.5}, 7, 3, 2.7}));
    require_one_move(found, 4, -1, 2.5, edge);
    REQUIRE(!found.items[0].is_guess);
}

Test(moves, a_symmetric_object_gets_the_least_turn_that_fits) {
    require_one_move(moves_between(SURVEY({BOX, {1.2, 0.7, 1}, 3, 4, 0}), SURVEY({BOX, {1.2, 0.7, 1}, 7, 3, 2.5})), 4,
                     -1, 2.5 - HM_PI, edge / 2);
}

Test(moves, an_object_that_turned_in_its_place_is_one_move) {
    require_one_move(moves_between(SURVEY({BOX, {1.6, 0.8, 1}, 5, 4, 0}), SURVEY({BOX, {1.6, 0.8, 1}, 5.3, 4.2, 1.4})),
                     0.3, 0.2, 1.4, edge / 2);
}

Test(moves, an_object_that_slid_along_a_wall_is_fitted_without_the_wall) {
    require_one_move(
        moves_between(SURVEY({BOX, {1.2, 0.8, 1.5}, 5, 0.42, 0}), SURVEY({BOX, {1.2, 0.8, 1.5}, 5.3, 0.42, 0})), 0.3, 0,
        0, edge / 2);
}

Test(moves, a_carton_is_fitted_without_the_bench_that_it_stood_beside) {
    const thing bench = {BOX, {2, 0.8, 0.9}, 4, 4, 0};
    require_one_move(moves_between(SURVEY({BOX, {0.8, 0.6, 0.6}, 4, 3.25, 0}, bench),
                                   SURVEY({BOX, {0.8, 0.6, 0.6}, 7, 5.5, 0}, bench)),
                     3, 2.25, 0, edge);
}

Test(moves, like_size_is_not_enough) {
    const hm_map *before = SURVEY({BOX, {1, 1, 1.2}, 3, 4, 0});
    const thing others[] = {
        {DRUM, {1, 1, 1.2}, 7, 3, 0}, {CHAIR, {1, 1, 1.2}, 7, 3, 0}, {BOX, {1, 0.75, 1.2}, 7, 3, 0}};
    for (size_t i = 0; i < HM_COUNT_OF(others); i++) {
        const moves found = moves_between(before, SURVEY(others[i]));
        REQUIRE(found.clusters >= 2 && found.moved_clusters == 0, "with thing %zu", i);
    }
}

Test(moves, an_object_that_grew_at_one_end_has_not_moved) {
    const moves found = moves_between(SURVEY({BOX, {1.2, 0.8, 1}, 5, 4, 0}), SURVEY({BOX, {1.5, 0.8, 1}, 5.15, 4, 0}));
    REQUIRE(found.clusters > 0 && found.moved_clusters == 0);
}

Test(moves, a_part_that_came_or_went_on_the_visible_side_is_no_move) {
    for (int corners = 1; corners <= 3; corners++) {
        const thing whole = {BOX, {2, 0.8, 1.8}, 4, 4, 0}, cut = {BOX, {1.84, 0.8, 1.8}, 4.08, 4, 0};
        const hm_map *larger = survey_from(&whole, 1, corners, 0), *smaller = survey_from(&cut, 1, corners, 0);
        const moves went = moves_between(larger, smaller), came = moves_between(smaller, larger);
        REQUIRE(went.clusters == 1 && went.count == 0 && came.clusters == 1 && came.count == 0, "from %d", corners);
    }
}

Test(moves, between_like_objects_are_guesses_but_their_slides_are_not) {
    const hm_map *before = SURVEY({BOX, {0.9, 0.6, 1}, 3, 2.5, 0}, {BOX, {0.9, 0.6, 1}, 3, 5, 0.4});
    const moves carried = moves_between(before, SURVEY({BOX, {0.9, 0.6, 1}, 7, 3, 1}));
    REQUIRE(carried.count == 1 && carried.items[0].is_guess);

    const moves slid =
        moves_between(before, SURVEY({BOX, {0.9, 0.6, 1}, 3.25, 2.5, 0}, {BOX, {0.9, 0.6, 1}, 3, 5.25, 0.4}));
    REQUIRE(slid.count == 2 && !slid.items[0].is_guess && !slid.items[1].is_guess);
}

Test(moves, a_slide_that_was_seen_from_one_side_gets_its_other_end_within_the_regions) {
    const thing box = {BOX, {1, 1, 1.8}, 4, 4, 0}, slid = {BOX, {1, 1, 1.8}, 4.2, 4.2, 0};
    const hm_map *before = survey_from(&box, 1, 1, 0), *after = survey_from(&slid, 1, 1, 0);
    const moves found = moves_between(before, after);
    require_one_move(found, 0.2, 0.2, 0, edge / 2);
    require_one_move(moves_between(after, before), -0.2, -0.2, 0, edge / 2);
    REQUIRE(found.clusters == 2 && found.items[0].is_guess);

    const hm_box new_place = {{3.62, 3.62, -1}, {5, 5, 3}};
    hm_compare_options options = hm_default_compare_options();
    options.ignore = &new_place;
    options.ignore_count = 1;
    hm_clusters *clusters = NULL;
    OK(hm_compare(test_context(), before, after, &options, &clusters, &test_error));
    const hm_cluster *cluster = hm_clusters_at(clusters, 0);
    REQUIRE(hm_clusters_count(clusters) == 1 && cluster->has_moved && cluster->partner == HM_NO_PARTNER);
    hm_clusters_destroy(clusters);
}

Test(moves, are_as_exact_at_survey_coordinates) {
    const thing before = {BOX, {1.1, 0.8, 1.5}, 5, 4, 0.1}, after = {BOX, {1.1, 0.8, 1.5}, 5.2, 4.1, 0.1};
    require_one_move(moves_between(survey_from(&before, 1, 4, 5e6), survey_from(&after, 1, 4, 5e6)), 0.2, 0.1, 0,
                     edge / 3);
}

static const char *saved(hm_map *map, const char *name) {
    OK(hm_map_save(test_context(), map, scratch(name), &test_error));
    return scratch(name);
}

Test(moves, are_the_same_from_snapshots_and_every_output_says_what_is_a_guess) {
    hm_map *before = SURVEY({BOX, {0.9, 0.6, 1}, 3, 2.5, 0}, {BOX, {0.9, 0.6, 1}, 3, 5, 0});
    hm_map *after = SURVEY({BOX, {0.9, 0.6, 1}, 7, 3, 1});
    const char *a = saved(before, "a.h5"), *b = saved(after, "b.h5");
    const moves direct = moves_between(before, after), stored = moves_between(loaded_map(a), loaded_map(b));
    REQUIRE(direct.count == 1 && stored.count == 1 && direct.items[0].turn == stored.items[0].turn &&
            hm_distance(direct.items[0].displacement, stored.items[0].displacement) == 0);

    const cJSON *move = cJSON_GetArrayItem(hm_json_member(answer_of(WORDS("compare", a, b)), "moves"), 0);
    REQUIRE(cJSON_IsTrue(hm_json_member(move, "is_guess")));
    NEAR(number_of(move, "turn"), 1, 0.04);

    const outcome table = run_program(WORDS("compare", a, b, "-o", scratch("changes.csv")));
    CONTAINS(table.out, "(a guess: moved by ");
    CONTAINS(table.out, " and turned by 5");
    CONTAINS(file_contents(scratch("changes.csv"), NULL), ",\"guess\"\r\n");
}

Test(moves, an_added_end_claims_no_worth_and_is_exported_like_any_cluster) {
    const thing box = {BOX, {1, 1, 1.8}, 4, 4, 0}, slid = {BOX, {1, 1, 1.8}, 4.2, 4.2, 0};
    const char *a = saved(survey_from(&box, 1, 1, 0), "a.h5"), *b = saved(survey_from(&slid, 1, 1, 0), "b.h5");
    const cJSON *answer = answer_of(WORDS("compare", a, b, "--export", scratch("clusters")));
    const cJSON *move = hm_json_member(answer, "moves")->child, *clusters = hm_json_member(answer, "clusters");
    const cJSON *gone = cJSON_GetArrayItem(clusters, (int)number_of(move, "missing"));
    const cJSON *come = cJSON_GetArrayItem(clusters, (int)number_of(move, "exceeding"));
    REQUIRE(number_of(hm_json_member(come, "evidence"), "worth") == 0);
    REQUIRE(number_of(hm_json_member(come, "evidence"), "hits") >= 1);
    REQUIRE(number_of(come, "confidence") == number_of(gone, "confidence"));
}

Test(moves, in_a_world_model_are_guessed_from_like_boxes) {
    const hm_scene *scene = supermarket_scene("{'remove': ['box-A2a'], 'put': [{'id': 'box', 'type': 'box', 'parent': "
                                              "'A2b', 'xyz': [0, -0.1, 0], 'size': [0.4, 0.2, 0.2]}]}");
    hm_map *map = map_of(test_context(), edge, drive_down_aisle(scene, 14, 7, 4), 14);
    const cJSON *answer = answer_of(WORDS("compare", source_file("configs/supermarket.json"), saved(map, "map.h5")));
    REQUIRE(length_of(answer, "moves") == 1, "%s", hm_json_print(hm_json_member(answer, "clusters")));

    const cJSON *move = hm_json_member(answer, "moves")->child;
    const cJSON *come = cJSON_GetArrayItem(hm_json_member(answer, "clusters"), (int)number_of(move, "exceeding"));
    REQUIRE(cJSON_IsTrue(hm_json_member(move, "is_guess")));
    cr_assert_str_eq(text_of(come, "node"), "A2b");
}
