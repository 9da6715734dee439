// Builds the rack and its boxes, and scans them. The camera has the preset's noise and pose error, and on top of that
// depth steps, lost pixels and mixed ones.
#include "bench/shelf_scene.h"

#include <assert.h>

#include "host/core/integrate/insertion.h"
#include "host/pipeline/sim/mesh_scene.h"
#include "host/pipeline/sim/scanner.h"

static const hm_box room = {{-1, -1, 0}, {4.2, 2.9, 3}};
const hm_box shelf_region = {{0.3, 1.3, 0.1}, {2.9, 2.3, 2}};

// The rack faces -y. Each board but the top one has slots for three boxes.
enum { BOARDS = 4, SLOTS_PER_BOARD = 3, SLOTS = (BOARDS - 1) * SLOTS_PER_BOARD };
static const double board_heights[BOARDS] = {0.31, 0.83, 1.34, 1.86};
static const double rack_left = 0.52, rack_front = 1.53, rack_back = 2.06;
static const double slot_width = 0.72, board_thickness = 0.02, post_width = 0.035;

// A box is up to this far from the middle of its slot, this far behind the rack's front, and turned by this angle.
static const double max_box_shift = 0.03, max_box_setback = 0.1, max_box_yaw = 0.12;

// The arm takes a grid of views from each of two distances.
enum { VIEWS_ACROSS = 4, VIEWS_UP = 3, GRID_VIEWS = VIEWS_ACROSS * VIEWS_UP, VIEWS = 2 * GRID_VIEWS };
// The standard deviation with which it repeats its poses.
static const double arm_repeatability = 0.003;

enum { COLUMNS = 320, ROWS = 240, PIXELS = COLUMNS * ROWS };
// One pixel in 50 is lost. Where the depth jumps by more than the edge's step, three pixels in ten are mixed.
enum { PIXELS_PER_LOSS = 50, MIXED_IN_TEN = 3 };
static const double edge_step = 0.08;
// A structured-light camera measures a whole disparity, which is this many at 1 m. Its steps are 2.85 mm there.
static const double disparity_at_one_metre = 351;

static shelf_box random_box_in_slot(hm_random *random, int slot) {
    static const double sizes[][3] = {{0.4, 0.3, 0.2}, {0.4, 0.3, 0.2}, {0.4, 0.3, 0.28}, {0.594, 0.396, 0.314}};
    const double *size = sizes[hm_random_below(random, HM_COUNT_OF(sizes))];

    const double slot_middle = rack_left + (slot % SLOTS_PER_BOARD + 0.5) * slot_width;
    const double x = slot_middle + hm_random_between(random, -max_box_shift, max_box_shift);
    const double y = rack_front + size[1] / 2 + hm_random_between(random, 0, max_box_setback);
    const double yaw = hm_random_between(random, -max_box_yaw, max_box_yaw);
    const double position[3] = {x, y, board_heights[slot / SLOTS_PER_BOARD]};

    return (shelf_box){.pose = hm_pose_from_angles(position, 0, 0, yaw),
                       .shape = {{-size[0] / 2, -size[1] / 2, 0}, {size[0] / 2, size[1] / 2, size[2]}}};
}

void shelf_arrange(hm_random *random, shelf_box boxes[SHELF_BOXES]) {
    // A Fisher-Yates shuffle: the slots that are still free are those from i on.
    int slots[SLOTS] = {0, 1, 2, 3, 4, 5, 6, 7, 8};
    for (int i = 0; i < SHELF_BOXES; i++) {
        const int drawn = i + (int)hm_random_below(random, (uint32_t)(SLOTS - i));
        boxes[i] = random_box_in_slot(random, slots[drawn]);
        slots[drawn] = slots[i];
    }
}

// The scenes have 3, 4, 4, 0 and 3 boxes, and share as many as in the paper's Table 7.
bool shelf_has_box(int scene, int box) {
    static const unsigned box_bits[SHELF_SCENES] = {0x07, 0x1B, 0x69, 0x00, 0xE0};
    assert(scene >= 0 && scene < SHELF_SCENES);
    return box_bits[scene] >> box & 1;
}

static void add_rack(hm_mesh *mesh) {
    const double rack_right = rack_left + SLOTS_PER_BOARD * slot_width;
    const double top = board_heights[BOARDS - 1];

    // There are as many posts as boards.
    for (int i = 0; i < BOARDS; i++) {
        const double x = i % 2 ? rack_right : rack_left - post_width;
        const double y = i / 2 ? rack_back - post_width : rack_front;
        hm_mesh_add_box(mesh, (hm_box){{x, y, 0}, {x + post_width, y + post_width, top}});

        const double z = board_heights[i];
        hm_mesh_add_box(mesh, (hm_box){{rack_left, rack_front, z - board_thickness}, {rack_right, rack_back, z}});
    }
}

static hm_status build_scene(const shelf_box boxes[SHELF_BOXES], int index, hm_scene **scene, hm_error *error) {
    hm_mesh mesh = {0};
    hm_mesh_add_box(&mesh, room);
    add_rack(&mesh);

    for (int i = 0; i < SHELF_BOXES; i++) {
        if (shelf_has_box(index, i)) {
            hm_mesh box = {0};
            hm_mesh_add_box(&box, boxes[i].shape);
            hm_mesh_add_mesh(&mesh, &box, &boxes[i].pose);
            hm_mesh_free(&box);
        }
    }
    return hm_mesh_into_scene(&mesh, scene, error);
}

// At an edge, a pixel may get any depth between its own and its neighbour's.
static double mix_with_neighbour(double depth, double neighbour_depth, hm_random *random) {
    const bool is_edge = fabs(neighbour_depth - depth) > edge_step;
    if (!is_edge) {
        return depth;
    }

    if (hm_random_below(random, 10) < MIXED_IN_TEN) {
        return depth + hm_random_between(random, 0, 1) * (neighbour_depth - depth);
    }
    return depth;
}

// The depth that the camera reports for a pixel, or NaN. The pixels to its right and below it must still be ideal.
static double measured_depth(float (*points)[3], int pixel, hm_random *random) {
    double depth = points[pixel][2];
    if (pixel % COLUMNS < COLUMNS - 1) {
        depth = mix_with_neighbour(depth, points[pixel + 1][2], random);
    }
    if (pixel / COLUMNS < ROWS - 1) {
        depth = mix_with_neighbour(depth, points[pixel + COLUMNS][2], random);
    }

    if (hm_random_below(random, PIXELS_PER_LOSS) == 0) {
        return NAN;
    }
    return disparity_at_one_metre / round(disparity_at_one_metre / depth);
}

// Moves each point along its ray to the depth that the camera reports.
static void add_camera_artefacts(float (*points)[3], hm_random *random) {
    for (int pixel = 0; pixel < PIXELS; pixel++) {
        const float scale = (float)measured_depth(points, pixel, random) / points[pixel][2];
        for (int axis = 0; axis < 3; axis++) {
            points[pixel][axis] *= scale;
        }
    }
}

// The arm's base stands still in front of the rack. From the nearer distance it looks further down and inwards.
static hm_pose view_pose(int view, hm_random *random) {
    const int across = view % VIEWS_ACROSS;
    const int up = view / VIEWS_ACROSS % VIEWS_UP;
    const bool is_near = view >= GRID_VIEWS;

    const double x = 1.0 + 0.4 * across + hm_random_normal(random, arm_repeatability);
    const double y = is_near ? 0.65 : 0.4;
    const double z = 0.75 + 0.45 * up + hm_random_normal(random, arm_repeatability);

    const double dip = is_near ? 0.3 : 0.1;
    const double yaw = ((VIEWS_ACROSS - 1) / 2.0 - across) * (is_near ? 0.25 : 0.05);
    return hm_pose_from_angles((const double[3]){x, y, z}, -HM_PI / 2 - dip, 0, yaw);
}

static hm_status insert_scan(hm_context *context, const hm_scanner *camera, hm_map *map, hm_clearing_method clearing,
                             hm_error *error) {
    hm_scan_filter filter = hm_default_scan_filter();
    filter.mixed_pixels = clearing == HM_BY_RAYS ? HM_MIXED_KEEP : HM_MIXED_AUTO;

    hm_insertion insertion;
    HM_TRY(hm_insertion_begin(&insertion, context, map, &camera->sensor, &camera->believed_pose, error));
    insertion.clearing = clearing;
    insertion.filter = &filter;

    const hm_points points = hm_scanner_points(camera);
    return hm_insertion_finish(&insertion, &points, error);
}

static hm_status scan_views(hm_context *context, hm_scanner *camera, const hm_scene *scene, hm_random *random,
                            const shelf_maps *maps, int count, hm_error *error) {
    for (int view = 0; view < VIEWS; view++) {
        const hm_pose pose = view_pose(view, random);
        HM_TRY(hm_scanner_scan(camera, context->pool, scene, &pose, hm_random_bits(random), error));
        add_camera_artefacts((float(*)[3])camera->points.items, random);

        for (int i = 0; i < count; i++) {
            HM_TRY(insert_scan(context, camera, maps[i].by_depth, HM_BY_DEPTH, error));
            HM_TRY(insert_scan(context, camera, maps[i].by_rays, HM_BY_RAYS, error));
        }
    }
    return HM_OK;
}

hm_status shelf_scan(hm_context *context, const shelf_box boxes[SHELF_BOXES], int scene, hm_random *random,
                     const shelf_maps *maps, int count, hm_error *error) {
    hm_scanner camera = {.sensor = hm_default_sensor(), .columns = COLUMNS, .rows = ROWS};
    HM_TRY(hm_sensor_preset("depth-camera", &camera.sensor, error));
    hm_scene *built = NULL;
    HM_TRY(build_scene(boxes, scene, &built, error));

    const hm_status status = scan_views(context, &camera, built, random, maps, count, error);
    hm_scanner_free(&camera);
    hm_scene_destroy(built);
    return status;
}
