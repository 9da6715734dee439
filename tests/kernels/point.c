// Placing points and voxels, against the same geometry in doubles.
#include "host/core/integrate/scan_rules.h"
#include "tests/support/support.h"

static hm_scan_frame frame_at(const hm_pose *pose, double resolution) {
    const hm_sensor sensor = preset("ouster-os0");
    hm_scan_frame frame;
    OK(hm_scan_frame_for(resolution, &sensor, pose, 100000, &frame, &test_error));
    return frame;
}

static void check_voxel(const hm_scan_frame *frame, const hm_located_point *point, const double in_hall[3],
                        double resolution) {
    for (int axis = 0; axis < 3; axis++) {
        const int64_t voxel = hm_key_corner(hm_packed_node_key(frame->anchor, point->node), axis) +
                              hm_slot_corner(point->voxel / 512, axis) + (point->voxel >> 3 * axis & 7);
        NEAR((double)voxel + 0.5, in_hall[axis] / resolution, 0.505);
    }
}

static void check_texels(const hm_scan_frame *frame, const hm_located_point *point, const double ray[3],
                         double resolution) {
    const uint32_t size = (uint32_t)frame->cube_size;
    for (int axis = 0; axis < 3; axis++) {
        const double u = ray[hm_face_u(axis)] / fabs(ray[axis]), v = ray[hm_face_v(axis)] / fabs(ray[axis]);
        if (point->texels[axis] == HM_NO_TEXEL) {
            REQUIRE(fmax(fabs(u), fabs(v)) > 1.14);
            continue;
        }

        const uint32_t column = point->texels[axis] % size, row = point->texels[axis] / size % size;
        REQUIRE(point->texels[axis] / size / size == (uint32_t)(2 * axis + (ray[axis] < 0)));
        NEAR(column + 0.5, size * (0.5 + u * 7 / 16), 0.501);
        NEAR(row + 0.5, size * (0.5 + v * 7 / 16), 0.501);
        NEAR(point->depths[axis] + 0.5, 4 * fabs(ray[axis]) / resolution, 0.52);
    }
}

Test(point, lands_in_its_voxel_and_texels_at_any_resolution_and_far_from_the_origin) {
    hm_random random = hm_random_stream(2, 0);
    for (int i = 0; i < 20000; i++) {
        const double resolution = (const double[]){0.005, 0.1, 1}[i % 3];
        const double position[3] = {hm_random_between(&random, -4e7, 4e7), hm_random_between(&random, -9, 9), 5.8e6};
        const hm_pose pose =
            hm_pose_from_angles(position, hm_random_normal(&random, 2), hm_random_normal(&random, 2), i);
        const hm_scan_frame frame = frame_at(&pose, resolution);
        const float stored[3] = {(float)hm_random_between(&random, 0.4, 25), (float)hm_random_between(&random, -25, 25),
                                 (float)hm_random_between(&random, -25, 25)};
        const hm_located_point point = hm_locate_point(&frame, stored[0], stored[1], stored[2]);

        double ray[3] = {stored[0], stored[1], stored[2]}, in_hall[3];
        hm_pose_apply(&pose, ray, in_hall);
        hm_pose_rotate(&pose, ray, ray);
        REQUIRE(point.point_class == HM_POINT_USED);
        check_voxel(&frame, &point, in_hall, resolution);
        check_texels(&frame, &point, ray, resolution);
    }
}

Test(point, a_bad_one_has_one_reason_and_draws_nothing) {
    const hm_pose pose = hm_pose_identity();
    const hm_scan_frame frame = frame_at(&pose, 0.1);
    const struct {
        float x, y;
        hm_point_class point_class;
    } cases[] = {
        {NAN, 1, HM_POINT_NOT_FINITE},       {1, INFINITY, HM_POINT_NOT_FINITE}, {-INFINITY, NAN, HM_POINT_NOT_FINITE},
        {3e38F, 3e38F, HM_POINT_NOT_FINITE}, {0, -0.0F, HM_POINT_ZERO},          {0.2F, 0.2F, HM_POINT_TOO_NEAR},
        {1e-40F, 0, HM_POINT_TOO_NEAR}};
    for (size_t i = 0; i < HM_COUNT_OF(cases); i++) {
        const hm_located_point point = hm_locate_point(&frame, cases[i].x, cases[i].y, 0);
        REQUIRE(point.point_class == cases[i].point_class &&
                    (point.texels[0] & point.texels[1] & point.texels[2]) == HM_NO_TEXEL,
                "case %zu", i);
    }

    const hm_located_point far = hm_locate_point(&frame, 1e9F, 0, 0);
    REQUIRE(far.point_class == HM_POINT_TOO_FAR);
    NEAR(far.depths[0], 4 * 50 / 0.1, 1);
}

Test(point, a_voxels_window_covers_it_and_its_pose_error) {
    hm_random random = hm_random_stream(3, 0);
    const hm_pose pose = hm_pose_from_angles((const double[3]){0.033, 0.071, 0.052}, 0, 0, 0);
    const hm_sensor sensor = preset("ouster-os0");
    hm_view view = {.frame = frame_at(&pose, 0.1), .rule = hm_clearing_rule_for(0.1, &sensor, 0.01)};
    view.cube = hm_cube_layout(view.frame.cube_size);
    for (int voxel = 6; voxel < 500; voxel++) {
        const hm_slice slice = hm_slice_at(&view, HM_TEST_PASSED, 0, voxel);
        const double depth = voxel + 0.5 - 0.33, side = hm_random_between(&random, -depth, depth),
                     width = 1 << slice.level;
        const double texels_per_voxel = view.cube.size * 7.0 / 16 / depth,
                     middle = view.cube.size / 2.0 + side * texels_per_voxel;
        const double needed =
            (0.5 + 2 * sensor.position_error / 0.1 + 2 * sensor.angle_error * depth) * texels_per_voxel;

        const int texel = hm_slice_texel(&slice, (float)side);
        REQUIRE((texel - 2) * width <= middle - needed && (texel + 2) * width >= middle + needed, "at depth %d", voxel);
        REQUIRE(1.5 * width <= 2 * (needed + 0.51) || slice.level == 0, "too wide at depth %d", voxel);
        REQUIRE((slice.threshold + 1) / 4.0 >= depth + 0.5 + 2 * sensor.range_noise / 0.1);
    }
}
