// Builds scenes and scans that last until the test ends.
#include "tests/support/scenes.h"

static void destroy_scene(void *scene) {
    hm_scene_destroy(scene);
}

const hm_scene *scene_of_mesh(hm_mesh *mesh) {
    hm_scene *scene = NULL;
    OK(hm_scene_new(mesh, &scene, &test_error));
    hm_mesh_free(mesh);
    return at_end(destroy_scene, scene);
}

const hm_scene *scene_of_boxes(const hm_box *boxes, size_t count) {
    hm_mesh mesh = {0};
    for (size_t i = 0; i < count; i++) {
        hm_mesh_add_box(&mesh, boxes[i]);
    }
    return scene_of_mesh(&mesh);
}

static void destroy_hall(void *hall) {
    hm_hall_destroy(hall);
}

const hm_hall *test_hall(double length, double width, uint64_t seed, int changes) {
    hm_hall *hall = NULL;
    OK(hm_hall_new(&(hm_hall_options){.size = {length, width, 5}, .seed = seed, .changes = changes}, &hall,
                   &test_error));
    return at_end(destroy_hall, hall);
}

hm_pose pose_at(double x, double y, double z) {
    return hm_pose_from_angles((const double[3]){x, y, z}, 0.004, -0.007, x + 2 * y);
}

static test_scan keep_scan(const hm_scanner *scanner) {
    float *xyz = at_end(free, scanner->points.items);
    return (test_scan){scanner->sensor, scanner->believed_pose, xyz, hm_packed_points(xyz, scanner->points.count / 3)};
}

test_scan scan_scene(const hm_scene *scene, hm_sensor sensor, size_t columns, size_t rows, hm_pose pose,
                     uint64_t seed) {
    hm_scanner scanner = {.sensor = sensor, .columns = columns, .rows = rows};
    OK(hm_scanner_scan(&scanner, test_context()->pool, scene, &pose, seed, &test_error));
    return keep_scan(&scanner);
}

test_scan *scan_hall(const hm_hall *hall, const char *sensor, uint64_t round, size_t count) {
    const hm_sensor chosen = preset(sensor);
    test_scan *scans = test_memory(count * sizeof *scans);
    for (size_t i = 0; i < count; i++) {
        hm_scanner scanner = chosen.kind == HM_SENSOR_TRIPOD
                                 ? (hm_scanner){.sensor = chosen, .columns = 1200, .rows = 500}
                                 : hm_scanner_for(&chosen);
        OK(hm_scanner_scan_round(&scanner, test_context()->pool, hall, round, i, count, &test_error));
        scans[i] = keep_scan(&scanner);
    }
    return scans;
}

hm_scan_report insert_scan(hm_context *context, hm_map *map, const test_scan *scan) {
    hm_scan_report report = hm_default_scan_report();
    OK(hm_map_insert(context, map, &scan->sensor, &scan->pose, &scan->points, &report, &test_error));
    return report;
}

hm_map *map_of(hm_context *context, double resolution, const test_scan *scans, size_t count) {
    hm_map *map = test_map(resolution);
    for (size_t i = 0; i < count; i++) {
        insert_scan(context, map, &scans[i]);
    }
    return map;
}

hm_state state_at(const hm_map *map, double x, double y, double z) {
    return hm_map_query(map, (const double[3]){x, y, z});
}
