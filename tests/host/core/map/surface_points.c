// The sample of a scan's rays, and the surface points that a map keeps from it.
#include "host/core/exchange/exchange.h"
#include "host/core/integrate/insertion.h"
#include "tests/support/scenes.h"

static const hm_box room = {{0.02, 0.03, 0.04}, {6.07, 5.01, 3.06}};

static test_scan scan_room(double x, size_t columns, size_t rows) {
    return scan_scene(scene_of_boxes(&room, 1), preset("blk360"), columns, rows, pose_at(x, 2, 1.4), 1);
}

static hm_map *room_from(double x) {
    const test_scan scan = scan_room(x, 400, 200);
    return map_of(test_context(), 0.1, &scan, 1);
}

static void position_of(const hm_map *map, const hm_point_brick *brick, int cell, double position[3]) {
    for (int axis = 0; axis < 3; axis++) {
        const double offset = (hm_point_steps(brick, cell, axis) + 0.5) / HM_POINT_STEPS_PER_VOXEL;
        position[axis] = ((double)hm_key_corner(brick->node, axis) + offset) * map->resolution;
    }
}

static size_t count_points_in(const hm_map *map, hm_box box) {
    size_t count = 0;
    for (const hm_point_brick *brick = map->points.bricks.items; brick < hm_array_end(&map->points.bricks); brick++) {
        for (int cell = 0; cell < HM_BRICK_POINTS; cell++) {
            double position[3];
            position_of(map, brick, cell, position);
            count += brick->points[cell] != 0 && hm_box_holds(&box, position, 0);
        }
    }
    return count;
}

static const hm_box everywhere = {{-INFINITY, -INFINITY, -INFINITY}, {INFINITY, INFINITY, INFINITY}};

static void require_same_points(const hm_map *a, const hm_map *b) {
    REQUIRE(a->points.bricks.count == b->points.bricks.count && a->points.hash == b->points.hash);
    for (const hm_point_brick *brick = a->points.bricks.items; brick < hm_array_end(&a->points.bricks); brick++) {
        const hm_point_brick *match = hm_surface_points_find(&b->points, brick->node, brick->place);
        REQUIRE(match && memcmp(match, brick, sizeof *brick) == 0);
    }
}

// Loading computes the hash afresh, and refuses a digest that was kept up wrongly.
static void require_storable(hm_map *map) {
    OK(hm_map_save(test_context(), map, scratch("map.h5"), &test_error));
    require_same_points(map, loaded_map(scratch("map.h5")));
}

Test(surface_points, place_a_wall_far_better_than_its_voxels) {
    const hm_map *map = room_from(3);
    const size_t near = count_points_in(map, (hm_box){{5.8, 0.5, 0.5}, {6.3, 4.5, 2.5}});
    REQUIRE(near > 50 && count_points_in(map, (hm_box){{6.045, 0.5, 0.5}, {6.095, 4.5, 2.5}}) == near);
}

Test(surface_points, do_not_depend_on_the_order_or_the_batches_of_a_scan) {
    // So many rays that the sample is halved on the way.
    const test_scan scan = scan_room(3, 2400, 1200);
    hm_map *whole = map_of(test_context(), 0.1, &scan, 1), *shuffled = test_map(0.1);
    const size_t sampled = test_context()->ray_sample.rays.count;
    REQUIRE(sampled >= HM_WHOLE_SAMPLE_RAYS && sampled < scan.points.count / 20);

    hm_random random = hm_random_stream(1, 0);
    float(*points)[3] = (float(*)[3])scan.xyz;
    for (size_t i = scan.points.count - 1; i > 0; i--) {
        float kept[3], *other = points[hm_random_below(&random, (uint32_t)i + 1)];
        memcpy(kept, other, sizeof kept);
        memmove(other, points[i], sizeof kept);
        memcpy(points[i], kept, sizeof kept);
    }

    hm_insertion insertion;
    OK(hm_insertion_begin(&insertion, test_context(), shuffled, &scan.sensor, &scan.pose, &test_error));
    size_t first = 0;
    for (size_t count = 1; first + count < scan.points.count; first += count, count = 3 * count + 1) {
        const hm_points batch = hm_packed_points(points[first], count);
        OK(hm_insertion_add(&insertion, &batch, false, &test_error));
    }
    const hm_points rest = hm_packed_points(points[first], scan.points.count - first);
    OK(hm_insertion_finish(&insertion, &rest, &test_error));

    REQUIRE(test_context()->ray_sample.rays.count == sampled);
    require_same_points(whole, shuffled);
    cr_assert_str_eq(digest_of(whole), digest_of(shuffled));
}

Test(surface_points, a_small_scan_is_sampled_whole_but_for_its_placeholders) {
    const float xyz[] = {1, 2, 3, 0, 0, 0, NAN, 1, 1, 2, -1, 0};
    const hm_points points = hm_packed_points(xyz, 4);
    hm_ray_sample sample = {0};
    hm_ray_sample_begin(&sample, 2, 0.05);
    OK(hm_ray_sample_add(&sample, test_context()->pool, &points, &test_error));
    REQUIRE(sample.rays.count == 2 && sample.rays.items[0].end[2] == 3 && sample.rays.items[1].end[1] == -1);
    hm_array_free(&sample.rays);
}

Test(surface_points, count_in_the_digest_and_the_memory) {
    hm_map *map = room_from(3);
    const char *digest = digest_of(map);
    REQUIRE(hm_map_bytes(map) > hm_grid_bytes(&map->grid) + map->points.bricks.count * sizeof(hm_point_brick));

    OK(hm_map_save(test_context(), map, scratch("map.h5"), &test_error));
    test_context()->budget_bytes = hm_map_bytes(map) - 1000;
    hm_map *loaded = NULL;
    REFUSED(hm_map_load(test_context(), scratch("map.h5"), &loaded, &test_error), "budget");

    hm_surface_points_free(&map->points);
    cr_assert_str_neq(digest_of(map), digest);
}

Test(surface_points, a_scan_is_refused_where_they_and_the_voxels_pass_the_budget) {
    const test_scan scan = scan_room(3, 400, 200);
    const uint64_t needed = hm_map_bytes(map_of(test_context(), 0.1, &scan, 1));
    hm_context *context = test_context();
    hm_map *map = test_map(0.1);
    hm_insertion insertion;
    OK(hm_insertion_begin(&insertion, context, map, &scan.sensor, &scan.pose, &test_error));
    OK(hm_insertion_add(&insertion, &scan.points, true, &test_error));
    OK(hm_insertion_sweep(&insertion, &test_error));

    context->budget_bytes = needed - 1;
    REFUSED(hm_map_reserve(context, map, &insertion.updates, &context->scan_points, &test_error), "budget");
    context->budget_bytes = needed;
    OK(hm_map_reserve(context, map, &insertion.updates, &context->scan_points, &test_error));
}

Test(surface_points, go_with_the_voxels_that_are_forgotten) {
    hm_map *map = room_from(3);
    const hm_box part = {{-1, -1, -1}, {2.5, 9, 9}};
    const size_t all = count_points_in(map, everywhere), within = count_points_in(map, part);
    OK(hm_map_forget(test_context(), map, &part, &test_error));
    REQUIRE(within > 0 && count_points_in(map, part) == 0 && count_points_in(map, everywhere) == all - within);
    require_storable(map);

    OK(hm_map_forget(test_context(), map, &everywhere, &test_error));
    cr_assert_str_eq(digest_of(map), digest_of(test_map(0.1)));
}

Test(surface_points, a_follower_gets_what_changed_and_no_more) {
    hm_map *map = room_from(1), *copy = test_map(0.1);
    const hm_box boxes[] = {{{3, 2, -1}, {3.3, 2.3, 1}}, {{-1, -1, -1}, {2.5, 9, 9}}};
    for (size_t i = 0; i < HM_COUNT_OF(boxes); i++) {
        OK(hm_map_follow(copy, map, &test_error));
        require_same_points(map, copy);

        const test_scan few = scan_room(4, 10, 5);
        insert_scan(test_context(), map, &few);
        OK(hm_map_follow(copy, map, &test_error));
        require_same_points(map, copy);
        size_t copied = 0;
        for (size_t brick = 0; brick < copy->points.bricks.count; brick++) {
            copied += copy->points.revisions.items[brick] == copy->points.revision;
        }
        REQUIRE(copied > 0 && copied <= few.points.count && copied < copy->points.bricks.count);

        OK(hm_map_forget(test_context(), map, &boxes[i], &test_error));
    }
    OK(hm_map_follow(copy, map, &test_error));
    require_same_points(map, copy);
    cr_assert_str_eq(digest_of(copy), digest_of(map));
}

Test(surface_points, merge_alike_in_either_order) {
    hm_map *left = room_from(1), *right = room_from(5);
    const size_t before = count_points_in(left, everywhere);
    OK(hm_map_merge(test_context(), left, right, &test_error));
    OK(hm_map_merge(test_context(), right, room_from(1), &test_error));
    REQUIRE(count_points_in(left, everywhere) > before);
    require_same_points(left, right);
    require_storable(left);
}
