// Simulated rooms and halls, and their scans.
#ifndef HM_TESTS_SUPPORT_SCENES_H
#define HM_TESTS_SUPPORT_SCENES_H

#include "host/pipeline/sim/scanner.h"
#include "tests/support/support.h"

typedef struct test_scan {
    hm_sensor sensor;
    hm_pose pose;
    float *xyz;
    hm_points points;
} test_scan;

// Frees the mesh.
const hm_scene *scene_of_mesh(hm_mesh *mesh);
// The first box is usually the room itself.
const hm_scene *scene_of_boxes(const hm_box *boxes, size_t count);
const hm_hall *test_hall(double length, double width, uint64_t seed, int changes);

hm_pose pose_at(double x, double y, double z);
test_scan scan_scene(const hm_scene *scene, hm_sensor sensor, size_t columns, size_t rows, hm_pose pose, uint64_t seed);
// One round, with the sensor's usual rays or, for a tripod, rays 0.3 degrees apart.
test_scan *scan_hall(const hm_hall *hall, const char *sensor, uint64_t round, size_t count);

hm_scan_report insert_scan(hm_context *context, hm_map *map, const test_scan *scan);
hm_map *map_of(hm_context *context, double resolution, const test_scan *scans, size_t count);

hm_state state_at(const hm_map *map, double x, double y, double z);

#endif
