// Moving a map, against plain arrays, exact shapes, and maps of the same scans in the other frame.
#include "host/core/map/transform.h"

#include "tests/support/block.h"
#include "tests/support/scenes.h"

enum { EDGE = 48, WAS_HIT = HM_VOXEL_OCCUPIED | HM_VOXEL_STRUCK };

static void destroy_map(void *map) {
    hm_map_destroy(map);
}

static hm_map *moved_in(hm_context *context, const hm_map *source, const hm_pose *pose) {
    hm_map *moved = NULL;
    OK(hm_map_transform(context, source, pose, &moved, &test_error));
    return at_end(destroy_map, moved);
}

static hm_pose shift_by(double x, double y, double z) {
    return hm_pose_from_angles((const double[3]){x, y, z}, 0, 0, 0);
}

static hm_pose random_pose(hm_random *random, double reach) {
    double position[3], angles[3];
    for (int axis = 0; axis < 3; axis++) {
        position[axis] = hm_random_between(random, -reach, reach);
        angles[axis] = hm_random_between(random, -HM_PI, HM_PI);
    }
    return hm_pose_from_angles(position, angles[0], angles[1], angles[2]);
}

// The state at a point that is given in voxels.
static uint32_t state_near(const hm_map *map, const double point[3]) {
    const hm_tree tree = hm_grid_tree(&map->grid);
    const int64_t voxel[3] = {(int64_t)floor(point[0]), (int64_t)floor(point[1]), (int64_t)floor(point[2])};
    return hm_state_of_voxel(&tree, voxel);
}

static hm_pose in_metres(hm_pose pose, const hm_map *map) {
    for (int axis = 0; axis < 3; axis++) {
        pose.position[axis] *= map->resolution;
    }
    return pose;
}

Test(transform, keeps_every_state_under_whole_shifts_and_quarter_turns_at_any_distance) {
    const hm_pose poses[] = {shift_by(64, -128, 0), shift_by(1, -7, 29), shift_by(-4000001, 70000003, 11),
                             hm_pose_from_angles((const double[3]){3, 0, -5}, HM_PI / 2, 0, -HM_PI / 2)};
    for (size_t i = 0; i < HM_COUNT_OF(poses); i++) {
        hm_random random = hm_random_stream(i, 1);
        const hm_key base = {(int32_t)i * 100000, -(int32_t)i, 0};
        const block voxels = random_block(base, EDGE, &random);
        const hm_map *source = map_of_block(&voxels);
        const hm_pose pose = in_metres(poses[i], source);
        const hm_map *moved = moved_in(test_context(), source, &pose);

        FOR_EACH_VOXEL(&voxels) {
            double middle[3] = {(double)hm_key_corner(base, 0) + x + 0.5, (double)hm_key_corner(base, 1) + y + 0.5,
                                z + 0.5};
            hm_pose_apply(&poses[i], middle, middle);
            REQUIRE(state_near(moved, middle) == block_voxel(&voxels, x, y, z), "pose %zu at %d %d %d", i, x, y, z);
        }

        const hm_map_summary before = hm_map_summarise(source), after = hm_map_summarise(moved);
        REQUIRE(before.occupied_voxels == after.occupied_voxels && before.free_voxels == after.free_voxels);
    }
}

static uint32_t block_state(const block *voxels, const double point[3], const double offset[3]) {
    return block_voxel(voxels, (int)floor(point[0] + offset[0]), (int)floor(point[1] + offset[1]),
                       (int)floor(point[2] + offset[2]));
}

static uint32_t reference_open_state(const block *voxels, const double point[3]) {
    const uint32_t state = block_state(voxels, point, (const double[3]){0});
    if (state & WAS_HIT) {
        return 0;
    }

    bool is_known_around = true;
    for (int corner = 0; corner < 8; corner++) {
        const double offset[3] = {corner & 1 ? 0.25 : -0.25, corner & 2 ? 0.25 : -0.25, corner & 4 ? 0.25 : -0.25};
        is_known_around = is_known_around && hm_known_state(block_state(voxels, point, offset)) != 0;
    }
    if (is_known_around || !(state & HM_VOXEL_FREE)) {
        return state;
    }
    return hm_is_proven_empty(state) ? (uint32_t)hm_max(hm_level_of(state), HM_LEVEL_SEEN - HM_CROSSING_PROOF) : 0;
}

// Whether rounding may decide which voxels lie at and around a point.
static bool is_a_tie(const double point[3]) {
    bool is_tie = false;
    for (int axis = 0; axis < 3; axis++) {
        is_tie = is_tie || fabs(4 * point[axis] - round(4 * point[axis])) < 0.01;
    }
    return is_tie;
}

// Whether a voxel whose cube comes within half a diagonal of the point has this state.
static bool has_state_around(const block *voxels, const double point[3], uint32_t state) {
    for (int i = 0; i < 27; i++) {
        const int direction[3] = {i % 3 - 1, i / 3 % 3 - 1, i / 9 - 1};
        const double offset[3] = {0.87 * direction[0], 0.87 * direction[1], 0.87 * direction[2]};
        if (block_state(voxels, point, offset) == state) {
            return true;
        }
    }
    return false;
}

static bool has_occupied_around(const hm_map *map, const double point[3]) {
    for (int i = 0; i < 27; i++) {
        const int direction[3] = {i % 3 - 1, i / 3 % 3 - 1, i / 9 - 1};
        const double near[3] = {point[0] + direction[0], point[1] + direction[1], point[2] + direction[2]};
        if (state_near(map, near) & HM_VOXEL_OCCUPIED) {
            return true;
        }
    }
    return false;
}

Test(transform, agrees_with_a_plain_reference_under_any_pose) {
    for (uint64_t seed = 0; seed < 3; seed++) {
        hm_random random = hm_random_stream(seed, 2);
        const block voxels = random_block((hm_key){0}, EDGE, &random), around = {.edge = 2 * EDGE};
        const hm_map *source = map_of_block(&voxels);
        const hm_pose pose = random_pose(&random, 4), back = hm_pose_inverse(&pose), metres = in_metres(pose, source);
        const hm_map *moved = moved_in(test_context(), source, &metres);

        FOR_EACH_VOXEL(&around) {
            double middle[3] = {x + 0.5, y + 0.5, z + 0.5};
            const uint32_t state = state_near(moved, middle);
            hm_pose_apply(&back, middle, middle);
            if (state & WAS_HIT) {
                REQUIRE(has_state_around(&voxels, middle, state), "a surface from nowhere at %d %d %d", x, y, z);
            } else if (!is_a_tie(middle)) {
                REQUIRE(state == reference_open_state(&voxels, middle), "%u at %d %d %d", state, x, y, z);
            }
        }

        FOR_EACH_VOXEL(&voxels) {
            double middle[3] = {x + 0.5, y + 0.5, z + 0.5};
            hm_pose_apply(&pose, middle, middle);
            REQUIRE(!(block_voxel(&voxels, x, y, z) & HM_VOXEL_OCCUPIED) || has_occupied_around(moved, middle));
        }
    }
}

// The voxels that the surface of a cube or of a ball at this pose passes through, in free space.
static block shell(bool is_ball, const hm_pose *pose) {
    enum { STEPS = 120 };
    const double radius = is_ball ? 17.3 : 11.3;
    const block voxels = new_block((hm_key){0}, EDGE);
    FOR_EACH_VOXEL(&voxels) {
        set_voxel(&voxels, x, y, z, free_state(7));
    }

    for (int i = 0; i < 6 * STEPS * STEPS; i++) {
        const int face = i / (STEPS * STEPS), row = i / STEPS % STEPS, column = i % STEPS;
        double point[3];
        point[face % 3] = face < 3 ? 1 : -1;
        point[(face + 1) % 3] = 2.0 * row / (STEPS - 1) - 1;
        point[(face + 2) % 3] = 2.0 * column / (STEPS - 1) - 1;

        const double scale = is_ball ? radius / sqrt(hm_dot(point, point)) : radius;
        hm_pose_apply(pose, (const double[3]){scale * point[0], scale * point[1], scale * point[2]}, point);
        set_voxel(&voxels, (int)floor(point[0]), (int)floor(point[1]), (int)floor(point[2]), occupied_state(15));
    }
    return voxels;
}

// Whether steps across the faces of voxels that are not occupied lead from the origin to the edge of a block.
static bool leaks(const hm_map *map) {
    const block visited = new_block((hm_key){0}, EDGE);
    int(*queue)[3] = test_memory(sizeof(int[3]) * EDGE * EDGE * EDGE);
    set_voxel(&visited, 0, 0, 0, 1);
    for (size_t next = 0, count = 1; next < count; next++) {
        for (int side = 0; side < 6; side++) {
            int at[3] = {queue[next][0], queue[next][1], queue[next][2]};
            at[side % 3] += side < 3 ? 1 : -1;
            if (abs(at[side % 3]) == EDGE / 2) {
                return true;
            }

            const bool is_occupied = state_near(map, (const double[3]){at[0], at[1], at[2]}) & HM_VOXEL_OCCUPIED;
            if (!is_occupied && !block_voxel(&visited, at[0], at[1], at[2])) {
                set_voxel(&visited, at[0], at[1], at[2], 1);
                memcpy(queue[count++], at, sizeof at);
            }
        }
    }
    return false;
}

Test(transform, leaves_closed_surfaces_closed_and_thin) {
    for (uint64_t seed = 0; seed < 24; seed++) {
        hm_random random = hm_random_stream(seed, 3);
        const bool is_ball = seed % 3 == 0;
        const hm_pose placed = seed % 3 == 1 ? shift_by(0.1, 0.2, 0.3) : random_pose(&random, 0.5);
        const hm_pose pose = seed < 3 ? shift_by(0.5, 0.5, 0.5) : random_pose(&random, 1);
        const hm_pose both = hm_pose_multiply(&pose, &placed);
        const block before = shell(is_ball, &placed), after = shell(is_ball, &both);

        const hm_map *source = map_of_block(&before);
        const hm_pose metres = in_metres(pose, source);
        const hm_map *moved = moved_in(test_context(), source, &metres);
        REQUIRE(!leaks(source) && !leaks(moved), "seed %d", (int)seed);

        // No plane is fitted within three voxels of an edge, and that is nearly half of so small a cube.
        const double exact = (double)hm_map_summarise(map_of_block(&after)).occupied_voxels;
        NEAR((double)hm_map_summarise(moved).occupied_voxels / exact, 1, is_ball ? 0.1 : 0.35);
    }
}

static const hm_box room_and_crate[] = {{{0.02, 0.03, 0.01}, {6.08, 5.06, 2.94}}, {{4, 2, 0}, {4.8, 2.8, 1}}};

static hm_map *map_of_room(size_t boxes, const hm_pose *frame) {
    const hm_scene *scene = scene_of_boxes(room_and_crate, boxes);
    test_scan scans[2] = {scan_scene(scene, preset("blk360"), 480, 200, pose_at(1.5, 3.5, 1.5), boxes),
                          scan_scene(scene, preset("blk360"), 480, 200, pose_at(3, 1, 1.4), boxes + 2)};
    for (size_t i = 0; i < HM_COUNT_OF(scans); i++) {
        scans[i].pose = hm_pose_multiply(frame, &scans[i].pose);
    }
    return map_of(test_context(), 0.1, scans, HM_COUNT_OF(scans));
}

Test(transform, puts_a_floor_where_its_surface_points_say) {
    // The floor lies a tenth into its voxels. Their middles would cross into the next layer at a lift of half a voxel.
    const hm_pose in_place = hm_pose_identity(), lift = shift_by(0, 0, 0.065), drop = shift_by(0, 0, -0.035);
    const hm_map *source = map_of_room(1, &in_place);
    const hm_map *lifted = moved_in(test_context(), source, &lift), *dropped = moved_in(test_context(), source, &drop);
    for (int i = 0; i < 20; i++) {
        const double x = 3.05 + 0.1 * i;
        REQUIRE(state_at(lifted, x, 3.05, 0.05) == HM_OCCUPIED && state_at(lifted, x, 3.05, 0.15) != HM_OCCUPIED);
        REQUIRE(state_at(dropped, x, 3.05, -0.05) == HM_OCCUPIED && state_at(dropped, x, 3.05, 0.05) != HM_OCCUPIED);
    }
}

// Returns how many surface points there are. Each must be in an occupied voxel, and on the room's walls.
static size_t check_surface_points(const hm_map *map) {
    size_t count = 0;
    for (const hm_point_brick *brick = map->points.bricks.items; brick < hm_array_end(&map->points.bricks); brick++) {
        REQUIRE(hm_surface_points_find(&map->points, brick->node, brick->place) == brick);
        for (int cell = 0; cell < HM_BRICK_POINTS; cell++) {
            if (brick->points[cell] == 0) {
                continue;
            }

            double point[3];
            for (int axis = 0; axis < 3; axis++) {
                const double offset = (hm_point_steps(brick, cell, axis) + 0.5) / HM_POINT_STEPS_PER_VOXEL;
                point[axis] = ((double)hm_key_corner(brick->node, axis) + offset) * map->resolution;
            }
            REQUIRE(hm_map_query(map, point) == HM_OCCUPIED);
            REQUIRE(hm_box_holds(room_and_crate, point, 0.035) && !hm_box_holds(room_and_crate, point, -0.035));
            count++;
        }
    }
    return count;
}

static size_t count_changes(hm_map *model, hm_map *map) {
    hm_clusters *clusters = NULL;
    OK(hm_compare(test_context(), model, map, NULL, &clusters, &test_error));
    const size_t count = hm_clusters_count(clusters);
    hm_clusters_destroy(clusters);
    return count;
}

Test(transform, gives_what_the_scans_would_in_the_other_frame) {
    const hm_pose in_place = hm_pose_identity();
    const hm_pose frame = hm_pose_from_angles((const double[3]){500000.33, -21.4, 1.27}, 0.01, -0.02, 2);
    const hm_pose back = hm_pose_inverse(&frame);
    hm_map *direct = map_of_room(1, &in_place), *moved = moved_in(test_context(), map_of_room(1, &frame), &back);

    const hm_map_summary expected = hm_map_summarise(direct), summary = hm_map_summarise(moved);
    NEAR((double)summary.occupied_voxels / (double)expected.occupied_voxels, 1, 0.2);
    NEAR((double)summary.free_voxels / (double)expected.free_voxels, 0.95, 0.05);
    NEAR((double)check_surface_points(moved) / (double)check_surface_points(direct), 1, 0.2);
    REQUIRE(count_changes(direct, moved) == 0);
    REQUIRE(count_changes(direct, moved_in(test_context(), map_of_room(2, &frame), &back)) == 1);

    const hm_history *history = &moved->history, *truth = &direct->history;
    REQUIRE(history->scans == 2 && history->deviation == truth->deviation && hm_history_is_from_tripods(history));
    NEAR(hm_distance(history->last_position, truth->last_position), 0, 1e-6);
    REQUIRE(history->sensor_origins.count == 2);
    for (size_t i = 0; i < 2; i++) {
        NEAR(hm_distance(history->sensor_origins.items[i].position, truth->sensor_origins.items[i].position), 0, 1e-6);
    }
}

Test(transform, has_one_digest_on_any_number_of_threads_and_the_source_s_in_place) {
    const hm_pose in_place = hm_pose_identity();
    const hm_pose pose = hm_pose_from_angles((const double[3]){0.33, -1.4, 0.27}, 0.3, -0.2, 1);
    hm_map *source = map_of_room(2, &in_place);
    REQUIRE(strcmp(digest_of(moved_in(test_context(), source, &in_place)), digest_of(source)) == 0);

    const char *digest = digest_of(moved_in(test_context(), source, &pose));
    for (hm_context **context = every_context(); *context; context++) {
        REQUIRE(strcmp(digest_of(moved_in(*context, source, &pose)), digest) == 0);
    }
    REQUIRE(hm_map_summarise(moved_in(test_context(), test_map(0.1), &pose)).free_voxels == 0);
}

Test(transform, keeps_the_single_free_layer_of_a_2d_lidar) {
    const block voxels = new_block((hm_key){0}, EDGE);
    fill_box(&voxels, (const int[3]){-20, -20, 1}, (const int[3]){40, 40, 1}, free_state(5));
    hm_map *source = map_of_block(&voxels);
    source->history.is_planar = true;

    const hm_pose lift = in_metres(shift_by(0, 0, 0.4), source);
    REQUIRE(hm_map_summarise(moved_in(test_context(), source, &lift)).free_voxels == 1600);
}

Test(transform, refuses_a_bad_pose_and_a_map_beyond_the_budget) {
    const hm_pose in_place = hm_pose_identity(), far = shift_by(2e8, 0, 0), shift = shift_by(1, 0, 0);
    const hm_pose not_finite = shift_by(NAN, 0, 0);
    hm_pose scaled = in_place;
    scaled.rotation[0][0] = 2;

    const hm_map *source = map_of_room(1, &in_place);
    hm_context *context = test_context();
    hm_map *moved = NULL;
    REFUSED(hm_map_transform(context, source, &scaled, &moved, &test_error), "no rotation");
    REFUSED(hm_map_transform(context, source, &not_finite, &moved, &test_error), "not finite");
    REFUSED(hm_map_transform(context, source, &far, &moved, &test_error), "the moved map");

    context->budget_bytes = hm_map_bytes(source) / 2;
    REQUIRE(hm_map_transform(context, source, &shift, &moved, &test_error) == HM_ERROR_LIMIT);
    REQUIRE(hm_map_transform(context, source, &in_place, &moved, &test_error) == HM_ERROR_LIMIT);
    REQUIRE(!moved);
}
