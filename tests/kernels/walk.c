// Ray walking and triangle marking against plain geometry in doubles. Voxels that are only grazed may go either way.
#include "host/core/exchange/exchange.h"
#include "host/core/integrate/insertion.h"
#include "tests/support/scenes.h"

enum { REACH = 24, EDGE = 2 * REACH };
static const double resolution = 0.125, graze = 1e-3;

static void voxel_at(int index, double low[3]) {
    const int voxel[3] = {index % EDGE, index / EDGE % EDGE, index / (EDGE * EDGE)};
    for (int axis = 0; axis < 3; axis++) {
        low[axis] = (voxel[axis] - REACH) * resolution;
    }
}

static hm_state state_of(const hm_map *map, const double low[3]) {
    return state_at(map, low[0] + resolution / 2, low[1] + resolution / 2, low[2] + resolution / 2);
}

// Clips a polygon, which may be a segment or a point, to a voxel that is grown by the margin.
static bool meets(const double (*corners)[3], int count, const double low[3], double margin) {
    double polygon[2][32][3];
    memcpy(polygon[0], corners, (size_t)count * sizeof *corners);
    for (int side = 0; side < 6; side++) {
        const int axis = side / 2, before = count;
        const double sign = side % 2 ? -1 : 1, limit = low[axis] + (side % 2 ? resolution + margin : -margin);
        count = 0;
        for (int i = 0; i < before; i++) {
            const double *a = polygon[side % 2][i], *b = polygon[side % 2][(i + 1) % before];
            const double height_a = sign * (a[axis] - limit), height_b = sign * (b[axis] - limit);
            if (height_a >= 0) {
                memcpy(polygon[1 - side % 2][count++], a, sizeof *corners);
            }
            if ((height_a >= 0) != (height_b >= 0)) {
                for (int k = 0; k < 3; k++) {
                    polygon[1 - side % 2][count][k] = a[k] + (b[k] - a[k]) * height_a / (height_a - height_b);
                }
                count++;
            }
        }
    }
    return count > 0;
}

static void walk(hm_context *context, hm_map *map, const hm_pose *pose, const float point[3]) {
    hm_sensor sensor = preset("lidar");
    sensor.min_range = 0;
    const hm_points points = hm_packed_points(point, 1);
    hm_insertion insertion;
    OK(hm_insertion_begin(&insertion, context, map, &sensor, pose, &test_error));
    insertion.clearing = HM_BY_RAYS;
    OK(hm_insertion_add(&insertion, &points, true, &test_error));
    OK(hm_insertion_sweep(&insertion, &test_error));
    OK(hm_insertion_reserve(&insertion, NULL, &test_error));
    hm_insertion_apply(&insertion, NULL);
}

static void require_shape(const hm_map *map, const double (*corners)[3], int count, bool any_known) {
    for (int i = 0; i < EDGE * EDGE * EDGE; i++) {
        double low[3];
        voxel_at(i, low);
        const bool is_marked = any_known ? state_of(map, low) != HM_UNKNOWN : state_of(map, low) == HM_OCCUPIED;
        REQUIRE(meets(corners, count, low, is_marked ? graze : -graze) == is_marked, "at %g %g %g", low[0], low[1],
                low[2]);
    }
}

Test(walk, a_ray_frees_the_voxels_that_it_crosses_and_marks_its_end) {
    hm_random random = hm_random_stream(1, 0);
    for (int trial = 0; trial < 12; trial++) {
        double ends[2][3];
        float point[3];
        for (int axis = 0; axis < 3; axis++) {
            ends[0][axis] = hm_random_between(&random, -0.5, 0.5);
            point[axis] = trial == axis ? 0 : (float)hm_random_between(&random, -2.4, 2.4);
            ends[1][axis] = ends[0][axis] + point[axis];
        }

        const hm_pose pose = hm_pose_from_angles(ends[0], 0, 0, 0);
        hm_map *first = test_map(resolution);
        walk(test_context(), first, &pose, point);
        require_shape(first, (const double(*)[3])ends, 2, true);
        REQUIRE(hm_map_query(first, ends[1]) == HM_OCCUPIED && hm_map_summarise(first).occupied_voxels == 1);

        for (hm_context **context = every_context(); *context; context++) {
            hm_map *map = test_map(resolution);
            walk(*context, map, &pose, point);
            cr_assert_str_eq(digest_of(map), digest_of(first));
        }
    }
}

Test(walk, hits_and_misses_weigh_as_in_octomap) {
    hm_map *map = test_map(resolution);
    const hm_pose pose = hm_pose_from_angles((const double[3]){0.05, 0.05, 0.05}, 0, 0, 0);
    for (int i = 0; i < 20; i++) {
        walk(test_context(), map, &pose, (const float[3]){2, 0, 0});
    }

    // From the lower clamp, -2, it takes three hits of 0.85.
    for (int hits = 1; hits <= 3; hits++) {
        walk(test_context(), map, &pose, (const float[3]){1, 0, 0});
        REQUIRE(state_at(map, 1.05, 0.05, 0.05) == (hits < 3 ? HM_FREE : HM_OCCUPIED));
    }
}

Test(walk, a_triangle_marks_the_voxels_that_it_touches) {
    hm_random random = hm_random_stream(2, 0);
    for (int trial = 0; trial < 12; trial++) {
        hm_triangle triangle;
        double corners[3][3];
        for (int i = 0; i < 9; i++) {
            triangle.corners[i / 3][i % 3] = i % 3 == trial ? 0.3F : (float)hm_random_between(&random, -2.9, 2.9);
            corners[i / 3][i % 3] = triangle.corners[i / 3][i % 3];
        }

        hm_twin_shape shape = {.mesh.triangles = {.items = &triangle, .count = 1}};
        hm_twin_object object = {.hall_from_shape = hm_pose_identity()};
        const hm_twin twin = {.shapes = {.items = &shape, .count = 1}, .objects = {.items = &object, .count = 1}};
        hm_map *first = test_map(resolution);
        OK(hm_twin_voxelise(test_context(), &twin, first, &test_error));
        require_shape(first, (const double(*)[3])corners, 3, false);

        for (hm_context **context = every_context(); *context; context++) {
            hm_map *map = test_map(resolution);
            OK(hm_twin_voxelise(*context, &twin, map, &test_error));
            cr_assert_str_eq(digest_of(map), digest_of(first));
        }
    }
}
