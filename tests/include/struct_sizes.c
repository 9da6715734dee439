// A program that was built against another release passes structs of another size. The library may read and write only
// the fields that both know, and takes its defaults for the rest.
#include <stddef.h>

#include "hallmap/client.h"
#include "tests/support/scenes.h"

// A struct that ends before a field, at the very end of its allocation, so that ASan sees any access past it. Its
// memory lasts until the test ends.
static void *cut_off(const void *whole, size_t size) {
    size_t *older = test_memory(size);
    memcpy(older, whole, size);
    *older = size;
    return older;
}

static hm_map *map_of_room(size_t boxes) {
    static const hm_box room_and_crate[] = {{{0, 0, 0}, {8, 6, 3}}, {{5, 2, 0}, {5.8, 2.8, 1}}};
    const test_scan scan =
        scan_scene(scene_of_boxes(room_and_crate, boxes), preset("blk360"), 720, 300, pose_at(2, 3, 1.5), boxes);
    return map_of(test_context(), 0.1, &scan, 1);
}

Test(struct_sizes, older_context_options_get_the_later_defaults) {
    hm_context_options options = hm_default_context_options();
    options.backend = HM_BACKEND_CPU;
    options.memory_budget_bytes = 1;
    const hm_box room = {{0, 0, 0}, {8, 6, 3}};
    const test_scan scan = scan_scene(scene_of_boxes(&room, 1), preset("blk360"), 90, 40, pose_at(2, 3, 1.5), 1);

    for (int is_older = 0; is_older < 2; is_older++) {
        options.size = is_older ? offsetof(hm_context_options, memory_budget_bytes) : sizeof options;
        hm_context *context = NULL;
        OK(hm_context_new(&options, &context, &test_error));

        const hm_status status =
            hm_map_insert(context, test_map(0.1), NULL, &scan.pose, &scan.points, NULL, &test_error);
        REQUIRE(status == (is_older ? HM_OK : HM_ERROR_LIMIT), "%s", test_error.message);
        hm_context_destroy(context);
    }
}

Test(struct_sizes, older_compare_options_keep_their_own_fields) {
    const hm_map *model = map_of_room(1), *map = map_of_room(2);
    hm_compare_options options = hm_default_compare_options();
    options.min_volume = 100;

    hm_clusters *clusters = NULL;
    OK(hm_compare(test_context(), model, map, cut_off(&options, offsetof(hm_compare_options, min_volume)), &clusters,
                  &test_error));
    REQUIRE(hm_clusters_count(clusters) == 1);
    hm_clusters_destroy(clusters);

    OK(hm_compare(test_context(), model, map, cut_off(&options, offsetof(hm_compare_options, tolerance)), &clusters,
                  &test_error));
    REQUIRE(hm_clusters_count(clusters) == 0);
    hm_clusters_destroy(clusters);
}

Test(struct_sizes, older_next_options_get_the_default_robot) {
    hm_next_options options = hm_default_next_options();
    options.count = 1;
    options.robot_radius = -1;
    const hm_map *map = map_of_room(2);

    hm_stations *stations = NULL;
    REQUIRE(hm_next(test_context(), map, &options, &stations, &test_error) == HM_ERROR_INPUT);
    OK(hm_next(test_context(), map, cut_off(&options, offsetof(hm_next_options, robot_radius)), &stations,
               &test_error));
    REQUIRE(hm_stations_count(stations) == 1);
    hm_stations_destroy(stations);
}

Test(struct_sizes, older_client_options_get_the_default_timeout) {
    hm_client_options options = hm_default_client_options();
    options.endpoint = formatted("ipc://%s", scratch("server"));
    options.timeout = -1;

    hm_client *client = NULL;
    REQUIRE(hm_client_connect(&options, &client, &test_error) == HM_ERROR_INPUT);
    OK(hm_client_connect(cut_off(&options, offsetof(hm_client_options, timeout)), &client, &test_error));
    hm_client_destroy(client);
}

Test(struct_sizes, an_older_sensor_and_report_are_not_written_past_their_ends) {
    hm_sensor sensor = hm_default_sensor();
    sensor.size = offsetof(hm_sensor, angle_error);
    sensor.angle_error = -1;
    OK(hm_sensor_preset("blk360", &sensor, &test_error));
    REQUIRE(sensor.kind == HM_SENSOR_TRIPOD && sensor.size == offsetof(hm_sensor, angle_error) &&
            sensor.angle_error == -1);

    hm_scan_report report = hm_default_scan_report();
    report.size = offsetof(hm_scan_report, ray_spacing);
    report.ray_spacing = -1;
    const hm_box room = {{0, 0, 0}, {8, 6, 3}};
    const test_scan scan = scan_scene(scene_of_boxes(&room, 1), preset("blk360"), 90, 40, pose_at(2, 3, 1.5), 1);
    OK(hm_map_insert(test_context(), test_map(0.1), &sensor, &scan.pose, &scan.points, &report, &test_error));
    REQUIRE(report.used > 0 && report.size == offsetof(hm_scan_report, ray_spacing) && report.ray_spacing == -1);
}
