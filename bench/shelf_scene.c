// The camera has the preset's noise and pose error, and on top of that depth steps, lost pixels and mixed ones.
#include "bench/shelf_scene.h"

#include "host/core/integrate/insertion.h"
#include "host/pipeline/sim/scanner.h"

enum { SLOTS = 9, VIEWS = 24, COLUMNS = 320, ROWS = 240 };

const hm_box shelf_region = {{0.3, 1.3, 0.1}, {2.9, 2.3, 2}};
static const double levels[] = {0.31, 0.83, 1.34, 1.86}, slot_width = 0.72, left = 0.52, front = 1.53, back = 2.06;

void shelf_arrange(hm_random *random, shelf_box boxes[SHELF_BOXES]) {
    static const double sizes[][3] = {{0.4, 0.3, 0.2}, {0.4, 0.3, 0.2}, {0.4, 0.3, 0.28}, {0.594, 0.396, 0.314}};
    int slots[SLOTS] = {0, 1, 2, 3, 4, 5, 6, 7, 8};
    for (int i = 0; i < SHELF_BOXES; i++) {
        const int drawn = i + (int)hm_random_below(random, (uint32_t)(SLOTS - i)), slot = slots[drawn];
        slots[drawn] = slots[i];
        const double *size = sizes[hm_random_below(random, HM_COUNT_OF(sizes))];
        const double at[3] = {left + (slot % 3 + 0.5) * slot_width + hm_random_between(random, -0.03, 0.03),
                              front + size[1] / 2 + hm_random_between(random, 0, 0.1), levels[slot / 3]};
        boxes[i] = (shelf_box){hm_pose_from_angles(at, 0, 0, hm_random_between(random, -0.12, 0.12)),
                               {{-size[0] / 2, -size[1] / 2, 0}, {size[0] / 2, size[1] / 2, size[2]}}};
    }
}

// The scenes have 3, 4, 4, 0 and 3 boxes, and share as many as in the paper's Table 7.
bool shelf_has_box(int scene, int box) {
    static const unsigned members[SHELF_SCENES] = {0x07, 0x1B, 0x69, 0x00, 0xE0};
    return members[scene] >> box & 1;
}

static hm_status build_scene(const shelf_box boxes[SHELF_BOXES], int index, hm_scene **scene, hm_error *error) {
    const double right = left + 3 * slot_width;
    hm_mesh mesh = {0};
    hm_mesh_add_box(&mesh, (hm_box){{-1, -1, 0}, {4.2, 2.9, 3}});
    for (int i = 0; i < 4; i++) {
        const double x = i % 2 ? right : left - 0.035, y = i / 2 ? back - 0.035 : front;
        hm_mesh_add_box(&mesh, (hm_box){{x, y, 0}, {x + 0.035, y + 0.035, levels[3]}});
        hm_mesh_add_box(&mesh, (hm_box){{left, front, levels[i] - 0.02}, {right, back, levels[i]}});
    }
    for (int i = 0; i < SHELF_BOXES; i++) {
        if (shelf_has_box(index, i)) {
            hm_mesh box = {0};
            hm_mesh_add_box(&box, boxes[i].shape);
            hm_mesh_add_mesh(&mesh, &box, &boxes[i].pose);
            hm_mesh_free(&box);
        }
    }
    const hm_status status = hm_scene_new(&mesh, scene, error);
    hm_mesh_free(&mesh);
    return status;
}

// One pixel in 50 is lost, and three in ten at an edge lie anywhere between its two sides. Depth comes in the steps of
// a structured-light camera, 2.85 mm at 1 m.
static void roughen(float (*points)[3], hm_random *random) {
    for (int i = 0; i < COLUMNS * ROWS; i++) {
        double depth = points[i][2];
        for (int below = 0; below < 2; below++) {
            const int next = i + (below ? COLUMNS : 1);
            const double other = next < COLUMNS * ROWS && (below || next % COLUMNS) ? points[next][2] : NAN;
            depth += fabs(other - depth) > 0.08 && hm_random_below(random, 10) < 3
                         ? hm_random_between(random, 0, 1) * (other - depth)
                         : 0;
        }
        depth = hm_random_below(random, 50) == 0 ? NAN : 351 / round(351 / depth);
        const float scale = (float)depth / points[i][2];
        for (int axis = 0; axis < 3; axis++) {
            points[i][axis] *= scale;
        }
    }
}

// The arm's base stands still in front of the rack, and it repeats its poses to a few millimetres.
static hm_pose view_pose(int view, hm_random *random) {
    const int across = view % 4, up = view / 4 % 3, half = view / 12;
    const double at[3] = {1.0 + 0.4 * across + hm_random_normal(random, 0.003), half ? 0.65 : 0.4,
                          0.75 + 0.45 * up + hm_random_normal(random, 0.003)};
    return hm_pose_from_angles(at, -HM_PI / 2 - (half ? 0.3 : 0.1), 0, (1.5 - across) * (half ? 0.25 : 0.05));
}

static hm_status insert(hm_context *context, const hm_scanner *scanner, hm_map *map, hm_clearing_way way,
                        hm_error *error) {
    const hm_points points = hm_packed_points(scanner->points.items, (size_t)COLUMNS * ROWS);
    hm_scan_filter filter = hm_default_scan_filter();
    filter.mixed_pixels = way == HM_BY_RAYS ? HM_MIXED_KEEP : HM_MIXED_AUTO;
    hm_insertion insertion;
    HM_TRY(hm_insertion_begin(&insertion, context, map, &scanner->sensor, &scanner->believed_pose, error));
    insertion.way = way;
    insertion.filter = &filter;
    return hm_insertion_finish(&insertion, &points, error);
}

hm_status shelf_scan(hm_context *context, const shelf_box boxes[SHELF_BOXES], int scene, hm_random *random,
                     hm_map *const *maps, int map_count, hm_error *error) {
    hm_scanner scanner = {.sensor = hm_default_sensor(), .columns = COLUMNS, .rows = ROWS};
    hm_scene *built = NULL;
    HM_TRY(hm_sensor_preset("depth-camera", &scanner.sensor, error));
    hm_status status = build_scene(boxes, scene, &built, error);
    for (int view = 0; view < VIEWS && status == HM_OK; view++) {
        const hm_pose pose = view_pose(view, random);
        status = hm_scanner_scan(&scanner, context->pool, built, &pose, hm_random_bits(random), error);
        if (status == HM_OK) {
            roughen((float(*)[3])scanner.points.items, random);
        }
        for (int i = 0; i < map_count && status == HM_OK; i++) {
            status = insert(context, &scanner, maps[i], i % 2 ? HM_BY_RAYS : HM_BY_DEPTH, error);
        }
    }
    hm_scanner_free(&scanner);
    hm_scene_destroy(built);
    return status;
}
