// Next scan positions.
#include "host/analysis/plan/next.h"
#include "host/analysis/plan/gaps.h"
#include "host/core/integrate/insertion.h"
#include "tests/support/scenes.h"

// Two rooms. The wall between them, at x = 8, has a door of the given width around y = 4.
static const hm_scene *two_rooms(double door) {
    const hm_box boxes[] = {
        {{0, 0, 0}, {20, 8, 4}}, {{8, 0, 0}, {8.2, 4 - door / 2, 4}}, {{8, 4 + door / 2, 0}, {8.2, 8, 4}}};
    return scene_of_boxes(boxes, HM_COUNT_OF(boxes));
}

static void add_tripod_scan(hm_map *map, const hm_scene *scene, const double at[3]) {
    const test_scan scan = scan_scene(scene, preset("blk360"), 1200, 500, pose_at(at[0], at[1], at[2]), 1);
    insert_scan(test_context(), map, &scan);
}

static void destroy_stations(void *stations) {
    hm_stations_destroy(stations);
}

static const hm_stations *stations_of(hm_context *context, const hm_map *map, int count, double robot_radius) {
    hm_next_options options = hm_default_next_options();
    options.count = count;
    options.robot_radius = robot_radius;
    hm_stations *stations = NULL;
    OK(hm_next(context, map, &options, &stations, &test_error));
    return at_end(destroy_stations, stations);
}

// For a robot of 0.4 m radius. Null where none is offered.
static const hm_station *best_station(const hm_map *map) {
    return hm_stations_at(stations_of(test_context(), map, 1, 0.4), 0);
}

Test(next, goes_through_a_door_only_if_the_robot_fits) {
    hm_map *map = test_map(0.1);
    add_tripod_scan(map, two_rooms(1.8), (const double[3]){6.5, 4, 1.1});
    const hm_station *best = best_station(map);
    REQUIRE(best && best->position[0] > 8.2 && best->voxels > 500);
    NEAR(best->position[2], 1.1, 0.051); // the map places the floor to half a voxel
    NEAR(best->travel / hm_distance(best->position, (const double[3]){6.5, 4, 1.1}), 1.1, 0.13);
    const hm_stations *wide = stations_of(test_context(), map, 20, 1);
    REQUIRE(hm_stations_count(wide) > 0);
    for (size_t i = 0; i < hm_stations_count(wide); i++) {
        REQUIRE(hm_stations_at(wide, i)->position[0] < 8);
    }
}

Test(next, leads_through_a_whole_building_and_then_offers_nothing) {
    const hm_scene *scene = two_rooms(1.8);
    hm_map *map = test_map(0.1);
    add_tripod_scan(map, scene, (const double[3]){2, 2, 1.1});
    for (const hm_station *best = best_station(map); best; best = best_station(map)) {
        REQUIRE(hm_map_scan_count(map) < 8, "still %d to gain", (int)best->gain);
        add_tripod_scan(map, scene, best->position);
    }
    REQUIRE(state_at(map, 9, 0.6, 1) == HM_FREE && state_at(map, 9, 7.4, 1) == HM_FREE &&
            state_at(map, 19, 7, 1) == HM_FREE);
    REQUIRE(hm_stations_reason(stations_of(test_context(), map, 1, 0.4), NULL) == HM_NEXT_NOTHING_LEFT);
}

Test(next, does_not_cross_a_pit) {
    const hm_box boxes[] = {
        {{0, 0, -1.5}, {20, 6, 4}}, {{0, 0, -1.5}, {5, 6, 0}}, {{9, 0, -1.5}, {20, 6, 0}}, {{14, 2, 0}, {15, 4, 3}}};
    hm_map *map = test_map(0.1);
    add_tripod_scan(map, scene_of_boxes(boxes, HM_COUNT_OF(boxes)), (const double[3]){3.5, 3, 1.5});
    const hm_stations *stations = stations_of(test_context(), map, 20, 0.4);
    REQUIRE(hm_stations_count(stations) > 0);
    for (size_t i = 0; i < hm_stations_count(stations); i++) {
        REQUIRE(hm_stations_at(stations, i)->position[0] < 5, "at %g", hm_stations_at(stations, i)->position[0]);
    }
}

// The distance along the floor to the nearest object's box, where that is a fair outline of it.
static double clearance(const hm_hall *hall, const double position[3]) {
    double least = fmin(fmin(position[0], hall->options.size[0] - position[0]),
                        fmin(position[1], hall->options.size[1] - position[1]));
    for (size_t i = 0; i < hall->objects.count; i++) {
        const hm_box *box = &hall->objects.items[i].bounds;
        const double x = fmax(fmax(box->min[0] - position[0], position[0] - box->max[0]), 0);
        const double y = fmax(fmax(box->min[1] - position[1], position[1] - box->max[1]), 0);
        if (!strstr(hall->objects.items[i].name, "robot_arm")) {
            least = fmin(least, hypot(x, y));
        }
    }
    return least;
}

Test(next, keeps_clear_of_objects_and_keeps_its_height_over_a_tilted_floor_in_survey_coordinates) {
    const hm_hall *hall = test_hall(24, 14, 5, 0);
    const hm_pose tilted_from_hall = hm_pose_from_angles((const double[3]){500000, 5800000, 300}, 0.03, -0.04, 1);
    test_scan *scans = scan_hall(hall, "blk360", 1, 2);
    for (size_t i = 0; i < 2; i++) {
        scans[i].pose = hm_pose_multiply(&tilted_from_hall, &scans[i].pose);
    }
    for (int fine = 0; fine < 2; fine++) {
        const hm_stations *stations =
            stations_of(test_context(), map_of(test_context(), fine ? 0.04 : 0.1, scans, 2), 8, 0.5);
        REQUIRE(hm_stations_count(stations) == 8);
        for (size_t i = 0; i < 8; i++) {
            const hm_station *station = hm_stations_at(stations, i);
            double position[3] = {0};
            for (int j = 0; j < 9; j++) {
                position[j % 3] += tilted_from_hall.rotation[j / 3][j % 3] *
                                   (station->position[j / 3] - tilted_from_hall.position[j / 3]);
            }
            NEAR(position[2], 1.2, 0.07);
            REQUIRE(clearance(hall, position) > 0.35, "%g m from an object", clearance(hall, position));
            REQUIRE(i == 0 || station->gain <= hm_stations_at(stations, i - 1)->gain);
        }
    }
}

Test(next, is_the_same_on_every_back_end) {
    const hm_map *map = map_of(test_context(), 0.1, scan_hall(test_hall(14, 10, 6, 0), "ouster-os0", 1, 4), 4);
    const hm_stations *expected = stations_of(test_context(), map, 3, 0.5);
    for (hm_context **context = every_context(); *context; context++) {
        const hm_stations *stations = stations_of(*context, map, 3, 0.5);
        REQUIRE(hm_stations_count(stations) == 3);
        for (size_t i = 0; i < 3; i++) {
            const hm_station *a = hm_stations_at(stations, i), *b = hm_stations_at(expected, i);
            REQUIRE(a->gain == b->gain && hm_distance(a->position, b->position) == 0);
        }
    }
}

Test(next, says_why_it_cannot_start) {
    hm_map *map = test_map(0.1);
    hm_stations *stations = NULL;
    REFUSED(hm_next(test_context(), map, NULL, &stations, &test_error), "no scan");
    add_tripod_scan(map, two_rooms(1), (const double[3]){2, 2, 1.1});
    hm_next_options options = hm_default_next_options();
    options.from = (const double[3]){2000, 2000, 1100};
    REFUSED(hm_next(test_context(), map, &options, &stations, &test_error), "outside the map");
    options.from = (const double[3]){2, 2, -3};
    REFUSED(hm_next(test_context(), map, &options, &stations, &test_error), "no floor");
}

// The scan is described as the general lidar's, which claims a view three times as high.
static void add_16_ring_scan(hm_map *map, const hm_scene *scene, const double at[3]) {
    hm_sensor sensor = preset("lidar");
    sensor.min_elevation = -15 * HM_DEGREE;
    sensor.max_elevation = 15 * HM_DEGREE;
    test_scan scan = scan_scene(scene, sensor, 900, 16, pose_at(at[0], at[1], at[2]), 1);
    scan.sensor = preset("lidar");
    insert_scan(test_context(), map, &scan);
}

static const hm_scene *long_aisle(void) {
    return scene_of_boxes(&(hm_box){{0, 0, 0}, {40, 5, 3}}, 1);
}

static double longest_move(const hm_stations *stations) {
    double longest = 0;
    for (size_t i = 0; i < hm_stations_count(stations); i++) {
        longest = fmax(longest, hm_stations_at(stations, i)->travel);
    }
    return longest;
}

Test(next, leaves_the_blind_zone_of_a_sparse_lidar) {
    hm_map *map = test_map(0.1);
    add_16_ring_scan(map, long_aisle(), (const double[3]){20, 2.5, 0.9});
    const hm_stations *stations = stations_of(test_context(), map, 3, 0.5);

    REQUIRE(longest_move(stations) > 4, "%g m", longest_move(stations));
    const char *message = NULL;
    REQUIRE(hm_stations_reason(stations, &message) == HM_NEXT_NO_REASON && message[0] == '\0');
}

Test(next, goes_to_space_that_was_seen_through_but_not_observed) {
    const hm_scene *scene = long_aisle();
    hm_map *map = test_map(0.1);
    const test_scan sparse = scan_scene(scene, preset("lidar"), 240, 60, pose_at(3, 2.5, 1), 1);
    insert_scan(test_context(), map, &sparse);
    const double gap[3] = {14, 2.5, 0.9};
    REQUIRE(hm_map_query(map, gap) == HM_FREE && !hm_is_observed(map, gap));

    const hm_station *best = best_station(map);
    REQUIRE(best);
    REQUIRE(best->position[0] > 6 && best->surface > 5, "%g m2 at %g m", best->surface, best->position[0]);
    for (; best; best = best_station(map)) {
        REQUIRE(hm_map_scan_count(map) < 30, "still %g to gain", best->gain);
        const double *at = best->position;
        const test_scan scan = scan_scene(scene, preset("lidar"), 240, 60, pose_at(at[0], at[1], at[2]), 1);
        insert_scan(test_context(), map, &scan);
    }
    for (int x = 2; x < 40; x += 4) {
        REQUIRE(hm_is_observed(map, (const double[3]){x, 2.5, 0.9}), "at %d m", x);
    }
}

// Also checks that the JSON answer has the same reason under this code.
static const char *message_for(const hm_stations *stations, hm_next_reason reason, const char *code) {
    const char *message = NULL;
    REQUIRE(hm_stations_reason(stations, &message) == reason, "%s", message);

    cJSON *answer = cJSON_CreateObject();
    REQUIRE(hm_stations_add_json(stations, answer));
    const cJSON *field = hm_json_member(answer, "reason");
    REQUIRE(field && strcmp(cJSON_GetStringValue(hm_json_member(field, "code")), code) == 0);
    REQUIRE(strcmp(cJSON_GetStringValue(hm_json_member(field, "message")), message) == 0);
    cJSON_Delete(answer);
    return message;
}

Test(next, says_that_obstacles_enclose_the_robot) {
    const hm_box boxes[] = {{{0, 0, 0}, {12, 8, 4}}, {{3, 0, 0}, {3.2, 3.2, 0.6}}, {{0, 3, 0}, {3.2, 3.2, 0.6}}};
    hm_map *map = test_map(0.1);
    add_tripod_scan(map, scene_of_boxes(boxes, HM_COUNT_OF(boxes)), (const double[3]){1.5, 1.5, 1.1});
    CONTAINS(message_for(stations_of(test_context(), map, 3, 0.5), HM_NEXT_ENCLOSED, "enclosed"), "radius of 0.5 m");
}

Test(next, says_that_unknown_ground_encloses_the_robot) {
    hm_sensor short_sighted = preset("blk360");
    short_sighted.max_range = 2.2;
    const test_scan scan = scan_scene(two_rooms(1), short_sighted, 600, 250, pose_at(14, 4, 1.1), 1);
    message_for(stations_of(test_context(), map_of(test_context(), 0.1, &scan, 1), 3, 0.5), HM_NEXT_UNKNOWN_GROUND,
                "unknown_ground");
}

static const hm_stations *stations_with(const hm_map *map, const hm_planning *planning) {
    hm_stations *stations = at_end(destroy_stations, calloc(1, sizeof *stations));
    OK(hm_find_next(test_context(), &(hm_next_request){.planning = planning, .map = map, .count = 3}, stations,
                    &test_error));
    return stations;
}

Test(next, says_that_the_gain_is_out_of_reach) {
    const hm_box boxes[] = {{{0, 0, 0}, {20, 8, 4}}, {{8, 0, 0}, {8.2, 8, 0.4}}, {{14, 2, 0}, {15, 6, 3.5}}};
    const hm_scene *scene = scene_of_boxes(boxes, HM_COUNT_OF(boxes));
    hm_map *map = test_map(0.1);
    add_tripod_scan(map, scene, (const double[3]){2, 4, 1.1});

    const hm_stations *stations = stations_of(test_context(), map, 1, 0.4);
    while (hm_stations_count(stations) > 0) {
        REQUIRE(hm_map_scan_count(map) < 12);
        add_tripod_scan(map, scene, hm_stations_at(stations, 0)->position);
        stations = stations_of(test_context(), map, 1, 0.4);
    }
    CONTAINS(message_for(stations, HM_NEXT_OUT_OF_REACH, "out_of_reach"), "A scan at (1");
}

Test(next, says_that_the_search_regions_leave_no_candidate_or_only_near_ones) {
    hm_map *map = test_map(0.1);
    add_tripod_scan(map, two_rooms(1.8), (const double[3]){6.5, 4, 1.1});
    hm_planning planning = hm_default_planning();
    planning.scope.search = (hm_regions){.count = 1, .boxes = {{{6, 3.5, 0}, {7, 4.5, 3}}}};
    message_for(stations_with(map, &planning), HM_NEXT_NO_CANDIDATE, "no_candidate");

    planning = hm_default_planning();
    planning.neighbourhood = 1.9;
    planning.robot_radius = 0.2;
    const hm_stations *near = stations_with(map, &planning);
    REQUIRE(hm_stations_count(near) > 0);
    message_for(near, HM_NEXT_GAIN_NEARBY, "gain_nearby");
}

Test(next, says_that_the_scans_are_too_sparse_when_gaps_stay) {
    const hm_scene *scene = scene_of_boxes(&(hm_box){{0, 0, 0}, {8, 2.6, 3}}, 1);
    hm_map *map = test_map(0.05);
    const hm_stations *stations = NULL;
    for (const double *at = (const double[3]){2, 1.3, 1}; at;) {
        REQUIRE(hm_map_scan_count(map) < 40);
        const test_scan scan = scan_scene(scene, preset("lidar"), 120, 30, pose_at(at[0], at[1], at[2]), 1);
        insert_scan(test_context(), map, &scan);
        stations = stations_of(test_context(), map, 1, 0.5);
        at = hm_stations_count(stations) > 0 ? hm_stations_at(stations, 0)->position : NULL;
    }
    message_for(stations, HM_NEXT_SPARSE_SCANS, "sparse_scans");
}

static void add_2d_scan(hm_map *map, const hm_scene *scene, const double at[3]) {
    hm_sensor sensor = preset("lidar");
    sensor.min_elevation = -1e-4;
    sensor.max_elevation = 1e-4;
    const test_scan scan = scan_scene(scene, sensor, 1440, 1, hm_pose_from_angles(at, 0, 0, 0), 1);

    hm_insertion insertion;
    OK(hm_insertion_begin(&insertion, test_context(), map, &scan.sensor, &scan.pose, &test_error));
    insertion.clearing = HM_BY_RAYS;
    OK(hm_insertion_finish(&insertion, &scan.points, &test_error));
}

Test(next, leads_a_2d_lidar_through_its_plane_and_then_says_what_it_misses) {
    const hm_scene *scene = two_rooms(1.8);
    hm_map *map = test_map(0.1);
    add_2d_scan(map, scene, (const double[3]){2, 2, 0.15});

    const hm_stations *stations = stations_of(test_context(), map, 1, 0.4);
    while (hm_stations_count(stations) > 0) {
        REQUIRE(hm_map_scan_count(map) < 8);
        NEAR(hm_stations_at(stations, 0)->position[2], map->history.last_position[2], 1e-9);
        const double *at = hm_stations_at(stations, 0)->position;
        add_2d_scan(map, scene, (const double[3]){at[0], at[1], 0.15});
        stations = stations_of(test_context(), map, 1, 0.4);
    }
    REQUIRE(state_at(map, 12, 1, 0.15) == HM_FREE);
    CONTAINS(message_for(stations, HM_NEXT_SPARSE_SCANS, "sparse_scans"), "2D lidar");
}
