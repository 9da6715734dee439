// Range images against the true geometry.
#include "host/analysis/align/free_space.h"

#include "tests/support/scenes.h"

Test(free_space, refutes_the_open_air_and_never_a_true_surface) {
    const hm_box boxes[] = {{{-9, -6, 0}, {9, 6, 4}}, {{2, 1, 0}, {3, 2, 2}}, {{-4, -3, 0}, {-3.8, -2.8, 4}}};
    const hm_scene *scene = scene_of_boxes(boxes, HM_COUNT_OF(boxes));
    hm_sensor sensor = preset("ouster-os0");
    sensor.position_error = 0;
    sensor.angle_error = 0;
    const test_scan scan =
        scan_scene(scene, sensor, 720, 48, hm_pose_from_angles((const double[3]){0, 0, 1}, 0.1, 0, 2), 1);
    const test_scan other = scan_scene(scene, sensor, 360, 48, pose_at(-1, 4, 2.5), 2);

    // More scans than it keeps images of.
    hm_free_space space = {0};
    for (int i = 0; i < 70; i++) {
        REQUIRE(hm_free_space_add_scan(&space, &scan.points, &scan.pose, 0));
    }

    const double up[3] = {0, 0, 1};
    for (size_t i = 0; i < other.points.count; i += 7) {
        double point[3] = {other.xyz[3 * i], other.xyz[3 * i + 1], other.xyz[3 * i + 2]};
        hm_pose_apply(&other.pose, point, point);
        REQUIRE(!hm_free_space_refutes(&space, point, up, 0.15), "%g %g %g", point[0], point[1], point[2]);
    }
    for (int i = 0; i < 36; i++) {
        const double in_the_air[3] = {1.5 * cos(i * HM_PI / 18), 1.5 * sin(i * HM_PI / 18), 1.2};
        REQUIRE(hm_free_space_refutes(&space, in_the_air, up, 0.15), "direction %d", i);
    }

    const double behind_the_box[3] = {5, 3, 1}, over_the_sensor[3] = {0, 0, 3};
    REQUIRE(!hm_free_space_refutes(&space, behind_the_box, up, 0.15));
    REQUIRE(!hm_free_space_refutes(&space, over_the_sensor, up, 0.15));
    hm_free_space_free(&space);
}
