// Where a robot can go, on maps that are made of sparse and faulty scans.
#include "host/analysis/navigation/cost_field.h"
#include "tests/support/scenes.h"

static const hm_box room = {{0, 0, 0}, {24, 6, 3}};

typedef struct reachability {
    hm_ground ground;
    hm_cost_field costs;
} reachability;

static void free_reachability(void *user) {
    reachability *found = user;
    hm_array_free(&found->costs);
    hm_ground_free(&found->ground);
}

// From where the last scan was taken.
static const reachability *reachability_of(const hm_map *map) {
    reachability *found = at_end(free_reachability, memset(test_memory(sizeof(reachability)), 0, sizeof(reachability)));
    const hm_ground_options options = hm_default_ground_options(0.5);
    OK(hm_ground_find(test_context(), map, map->history.last_position, &options, &found->ground, &test_error));
    REQUIRE(hm_find_cost_field(&found->ground, found->ground.start_column, SIZE_MAX, &found->costs));
    return found;
}

static bool is_reached(const reachability *found, double x, double y) {
    return found->costs.items[hm_ground_column(&found->ground, (const double[3]){x, y, 0})] != HM_UNREACHED;
}

// Three scans along the room with rays 1.5 degrees apart, the last at x = 3.
static hm_map *sparse_map(const hm_scene *scene) {
    hm_map *map = test_map(0.1);
    for (int x = 21; x > 0; x -= 9) {
        const test_scan scan = scan_scene(scene, preset("lidar"), 240, 60, pose_at(x, 3, 1.3), (uint64_t)x);
        insert_scan(test_context(), map, &scan);
    }
    return map;
}

static void add_point(hm_map *map, double x, double y, double z) {
    float xyz[3] = {(float)(x - 3), (float)(y - 3), (float)(z - 1.3)};
    const test_scan scan = {preset("lidar"), hm_pose_from_angles((const double[3]){3, 3, 1.3}, 0, 0, 0), xyz,
                            hm_packed_points(xyz, 1)};
    for (int i = 0; i < 20 && state_at(map, x, y, z) != HM_OCCUPIED; i++) {
        insert_scan(test_context(), map, &scan);
    }
    REQUIRE(state_at(map, x, y, z) == HM_OCCUPIED);
}

Test(ground, is_open_between_sparse_scans) {
    const reachability *found = reachability_of(sparse_map(scene_of_boxes(&room, 1)));
    for (int x = 2; x <= 22; x++) {
        REQUIRE(is_reached(found, x, 2) && is_reached(found, x, 4), "at %d m", x);
    }
}

Test(ground, is_blocked_by_low_thin_and_hanging_things_that_sparse_scans_hit) {
    const hm_box barriers[] = {{{7.5, 0, 0}, {7.8, 6, 0.25}},   // a kerb
                               {{7.5, 0, 0.8}, {7.55, 6, 0.9}}, // a rail
                               {{7.5, 0, 0}, {7.52, 6, 3}}};    // a partition
    for (size_t i = 0; i < HM_COUNT_OF(barriers); i++) {
        const reachability *found = reachability_of(sparse_map(scene_of_boxes((const hm_box[]){room, barriers[i]}, 2)));
        REQUIRE(is_reached(found, 5.5, 3) && !is_reached(found, 7.3, 3) && !is_reached(found, 12, 3), "barrier %zu", i);
    }
}

Test(ground, passes_a_stray_point_but_not_two_together) {
    hm_map *map = sparse_map(scene_of_boxes(&room, 1));
    add_point(map, 5.55, 3.05, 1.05);
    REQUIRE(is_reached(reachability_of(map), 5.55, 3.05));

    add_point(map, 5.55, 3.25, 1.05);
    REQUIRE(!is_reached(reachability_of(map), 5.55, 3.05));
}

Test(ground, follows_a_ramp_between_sparse_scans) {
    enum { STEPS = 60 };
    hm_box boxes[STEPS + 1] = {{{0, 0, 0}, {30, 6, 4}}};
    for (int i = 1; i <= STEPS; i++) {
        boxes[i] = (hm_box){{12 + 0.2 * i, 0, 0}, {30, 6, 0.01 * i}}; // 5 %
    }
    const hm_scene *scene = scene_of_boxes(boxes, HM_COUNT_OF(boxes));
    hm_map *map = test_map(0.1);
    for (int x = 27; x > 0; x -= 8) {
        const double floor = fmin(fmax(0.05 * (x - 12), 0), 0.6);
        const test_scan scan = scan_scene(scene, preset("lidar"), 240, 60, pose_at(x, 3, floor + 1.3), (uint64_t)x);
        insert_scan(test_context(), map, &scan);
    }
    REQUIRE(is_reached(reachability_of(map), 28, 3));
}
