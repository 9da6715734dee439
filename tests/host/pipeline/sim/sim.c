// The simulator's ray casting, halls and noise.
#include "tests/support/scenes.h"

// The slab test for a ray from the origin. It is infinite where the ray misses the box.
static double distance_to_box(const hm_box *box, const float direction[3]) {
    double enter = 0, leave = INFINITY;
    for (int axis = 0; axis < 3; axis++) {
        const double to_min = box->min[axis] / direction[axis];
        const double to_max = box->max[axis] / direction[axis];
        enter = fmax(enter, fmin(to_min, to_max));
        leave = fmin(leave, fmax(to_min, to_max));
    }
    return enter <= leave ? enter : INFINITY;
}

Test(sim, a_ray_stops_at_the_nearest_box) {
    hm_random random = hm_random_stream(1, 0);
    hm_box boxes[200];
    for (size_t i = 0; i < 3 * HM_COUNT_OF(boxes); i++) {
        boxes[i / 3].min[i % 3] = hm_random_between(&random, 1, 9) * (hm_random_below(&random, 2) ? 1 : -1.2);
        boxes[i / 3].max[i % 3] = boxes[i / 3].min[i % 3] + hm_random_between(&random, 0.1, 1.1);
    }
    const hm_scene *scene = scene_of_boxes(boxes, HM_COUNT_OF(boxes));

    int hits = 0;
    for (int ray = 0; ray < 3000; ray++) {
        const hm_pose turn =
            hm_pose_from_angles((const double[3]){0}, 0, hm_random_normal(&random, 2), hm_random_normal(&random, 2));
        const float direction[3] = {(float)turn.rotation[0][0], (float)turn.rotation[1][0], (float)turn.rotation[2][0]};

        double expected = INFINITY;
        for (size_t i = 0; i < HM_COUNT_OF(boxes); i++) {
            expected = fmin(expected, distance_to_box(&boxes[i], direction));
        }

        const double distance = hm_scene_cast(scene, (const float[3]){0}, direction);
        REQUIRE(distance == expected || fabs(distance - expected) < 1e-3, "%g, not %g", distance, expected);
        hits += distance < INFINITY;
    }
    REQUIRE(hits > 100);
}

Test(sim, a_hall_is_furnished_by_its_area_and_changes_only_what_it_says) {
    const hm_hall *hall = test_hall(50, 34, 7, 0), *changed = test_hall(50, 34, 7, 6);
    REQUIRE(hall->objects.count == 250 && test_hall(100, 68, 7, 0)->objects.count == 1000);

    int change_kinds[3] = {0};
    for (size_t i = 0; i < changed->objects.count; i++) {
        const hm_hall_object *object = &changed->objects.items[i];
        change_kinds[object->change_kind]++;
        REQUIRE(i >= 250 || hm_distance(object->bounds.min, hall->objects.items[i].bounds.min) == 0);
        for (int step = 0; step <= 300; step++) {
            double place[3] = {0}, heading = 0;
            hm_hall_round(hall, step / 300.0, place, &heading);
            REQUIRE(!hm_box_holds(&object->bounds, place, 1), "%s is in an aisle", object->name);
        }
    }
    REQUIRE(change_kinds[HM_OBJECT_KEPT] == 244 && change_kinds[HM_OBJECT_REMOVED] == 6 &&
            change_kinds[HM_OBJECT_ADDED] == 6);

    hm_hall *refused = NULL;
    REFUSED(hm_hall_new(&(hm_hall_options){.size = {6, 4, 4}, .seed = 1, .changes = 50}, &refused, &test_error),
            "changes");
    REFUSED(hm_hall_new(&(hm_hall_options){.size = {2, 2, 2}, .seed = 1}, &refused, &test_error), "must be from");
}

Test(sim, a_scan_has_its_presets_noise_and_is_the_same_with_any_threads) {
    const hm_box room[] = {{{-5, -5, -5}, {5, 5, 5}}};
    const hm_scene *scene = scene_of_boxes(room, 1);
    const hm_pose pose = hm_pose_identity();
    const test_scan scan = scan_scene(scene, preset("ouster-os0"), 512, 64, pose, 9);

    hm_scanner again = {.sensor = scan.sensor, .columns = 512, .rows = 64};
    OK(hm_scanner_scan(&again, every_context()[1]->pool, scene, &pose, 9, &test_error));

    double squares = 0;
    for (size_t i = 0; i < scan.points.count; i++) {
        const double point[3] = {scan.xyz[3 * i], scan.xyz[3 * i + 1], scan.xyz[3 * i + 2]};
        const double range = hm_distance(point, pose.position);
        const double depth = fmax(fmax(fabs(point[0]), fabs(point[1])), fabs(point[2]));
        squares += pow(range - 5 * range / depth, 2);
        REQUIRE(again.points.items[3 * i] == scan.xyz[3 * i]);
    }
    NEAR(sqrt(squares / (double)scan.points.count), 0.015, 0.0005);
    NEAR(hm_distance(scan.pose.position, pose.position), 0.025, 0.0249);
    hm_scanner_free(&again);
}
