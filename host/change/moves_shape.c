// Cuts an object out of a map: copies the cells above the floor into a dense window, and flood-fills them from seeds.
#include "host/change/moves_shape.h"

#include "host/change/differences.h"

enum {
    // How far an object may reach beyond its changed voxels, in voxels. What reaches farther is part of the building.
    SIDE_MARGIN = 48,
    HEIGHT_MARGIN = 80,
    FLOOR_MARGIN = 8, // around the object, in which the floor is looked for
    // These bound the memory and the work for one shape.
    MOST_WINDOW_CELLS = 1 << 23,
    MOST_POINTS = UINT16_MAX - HM_FIRST_SHAPE_POINT,
    MOST_SEEDS = 256,
    MOST_MEASURED_SURFELS = 96,
    MOST_SURFELS = 128,
    MOST_BOX_POINTS = 64,
    NARROWEST_FACE = 5,   // on a thinner object, the neighbours that give a normal reach round to its back
    BORDER_CELLS = 2,     // so that a cell beside the shape has all its neighbours in the grid
    IS_TAKEN = 1 << 8,    // in a window's cell, above the bits of its eight voxels
    FEWEST_NEIGHBOURS = 3 // for a normal, the point itself included
};

// Inclusive.
typedef struct voxel_box {
    int64_t low[3], high[3];
} voxel_box;

typedef struct window {
    const hm_map *map;
    int64_t origin[3];        // a brick's corner
    int size[3];              // in cells
    uint16_t *cells;          // voxel (x, y, z) of a cell is bit x + 2 y + 4 z
    HM_ARRAY(uint32_t) taken; // the cells of the shape
} window;

static uint32_t slot_at(const hm_tree *tree, const int64_t voxel[3]) {
    int offsets[3];
    const hm_key key = hm_lattice_split(voxel, offsets);
    return hm_tree_slot(tree, key, offsets[0], offsets[1], offsets[2]);
}

static void voxel_from(const int64_t origin[3], const float at[3], int64_t voxel[3]) {
    for (int axis = 0; axis < 3; axis++) {
        voxel[axis] = origin[axis] + hm_floor(at[axis]);
    }
}

uint32_t hm_voxel_from(const hm_map *map, const int64_t origin[3], const float at[3]) {
    int64_t voxel[3];
    int offsets[3];
    voxel_from(origin, at, voxel);
    const hm_key key = hm_lattice_split(voxel, offsets);
    const hm_tree tree = hm_grid_tree(&map->grid);
    return hm_tree_voxel(&tree, key, offsets[0], offsets[1], offsets[2]);
}

// Adds the occupied voxels of each of the box's layers to its count.
static void count_layers(const hm_map *map, const voxel_box *box, int *counts) {
    const hm_tree tree = hm_grid_tree(&map->grid);
    const int64_t *low = box->low, *high = box->high;
    for (int64_t z = low[2] & ~7; z <= high[2]; z += 8) {
        for (int64_t y = low[1] & ~7; y <= high[1]; y += 8) {
            for (int64_t x = low[0] & ~7; x <= high[0]; x += 8) {
                const uint32_t slot = slot_at(&tree, (const int64_t[3]){x, y, z});
                if (!(slot & HM_SLOT_ANY_STRUCK)) {
                    continue;
                }

                const uint64_t within =
                    hm_layer_rectangle((int)(low[0] - x), (int)(high[0] - x), (int)(low[1] - y), (int)(high[1] - y));
                for (int layer = hm_max((int)(low[2] - z), 0); layer <= hm_min((int)(high[2] - z), 7); layer++) {
                    counts[z + layer - low[2]] +=
                        hm_count_bits(hm_slot_word(&tree, slot, HM_PLANE_OCCUPIED, layer) & within);
                }
            }
        }
    }
}

hm_landing hm_landing_from(const hm_map *map, const int64_t origin[3], const float at[3]) {
    const uint32_t state = hm_voxel_from(map, origin, at);
    if (state & HM_VOXEL_OCCUPIED) {
        return HM_ON_SURFACE;
    }

    int64_t voxel[3];
    voxel_from(origin, at, voxel);
    const voxel_box around = {{voxel[0] - 1, voxel[1] - 1, voxel[2] - 1}, {voxel[0] + 1, voxel[1] + 1, voxel[2] + 1}};
    int counts[3] = {0};
    count_layers(map, &around, counts);
    if (counts[0] + counts[1] + counts[2] > 0) {
        return HM_ON_SURFACE;
    }
    if (hm_is_proven_empty(state)) {
        return HM_IN_EMPTY_SPACE;
    }
    return state & HM_VOXEL_FREE ? HM_SEEN_THROUGH : HM_UNSEEN;
}

// The lowest layer of voxels that is clear of the floor, which is the fullest layer at or under the object's foot. A
// map with no floor, such as a 2D lidar's, gives a layer under the object.
static int64_t first_layer_over_floor(const hm_map *map, const voxel_box *object) {
    enum { OVER_FOOT = 6, LAYERS = HEIGHT_MARGIN + OVER_FOOT, FLOOR_CONTRAST = 2 };
    const voxel_box around = {
        {object->low[0] - FLOOR_MARGIN, object->low[1] - FLOOR_MARGIN, object->low[2] - HEIGHT_MARGIN},
        {object->high[0] + FLOOR_MARGIN, object->high[1] + FLOOR_MARGIN, object->low[2] + OVER_FOOT - 1}};
    int counts[LAYERS] = {0};
    count_layers(map, &around, counts);

    const int top = HEIGHT_MARGIN + (int)(object->high[2] - object->low[2]);
    int floor = 0;
    for (int layer = 1; layer <= hm_min(HEIGHT_MARGIN + 1, top - 2); layer++) {
        if (counts[layer] >= counts[floor]) {
            floor = layer;
        }
    }
    if (counts[floor] == 0) {
        return object->low[2] - 2;
    }

    // Noise lifts stray hits into the next layer, and a slope or poor poses into more.
    int first = floor + 2;
    while (first + 2 < hm_min(LAYERS, top) && counts[first] > FLOOR_CONTRAST * counts[first + 2]) {
        first++;
    }
    return around.low[2] + first;
}

static size_t index_in(const int size[3], int x, int y, int z) {
    return ((size_t)z * (size_t)size[1] + (size_t)y) * (size_t)size[0] + (size_t)x;
}

static void cell_of_index(const int size[3], uint32_t index, int cell[3]) {
    cell[0] = (int)(index % (uint32_t)size[0]);
    cell[1] = (int)(index / (uint32_t)size[0] % (uint32_t)size[1]);
    cell[2] = (int)(index / (uint32_t)size[0] / (uint32_t)size[1]);
}

static bool is_inside(const int size[3], const int cell[3], int border) {
    return cell[0] >= border && cell[0] < size[0] - border && cell[1] >= border && cell[1] < size[1] - border &&
           cell[2] >= border && cell[2] < size[2] - border;
}

// The brick's corner is at this cell of the window.
static void copy_brick(window *view, const hm_tree *tree, const int corner[3], int64_t first_layer) {
    const int64_t voxel[3] = {view->origin[0] + (int64_t)2 * corner[0], view->origin[1] + (int64_t)2 * corner[1],
                              view->origin[2] + (int64_t)2 * corner[2]};
    const uint32_t slot = slot_at(tree, voxel);
    if (!(slot & HM_SLOT_ANY_STRUCK)) {
        return;
    }

    for (int z = hm_max((int)(first_layer - voxel[2]), 0); z < 8; z++) {
        const uint64_t word = hm_slot_word(tree, slot, HM_PLANE_OCCUPIED, z);
        for (int y = 0; y < 4 && word >> 16 * y != 0; y++) {
            const uint32_t rows = (uint32_t)(word >> 16 * y);
            uint16_t *cells = &view->cells[index_in(view->size, corner[0], corner[1] + y, corner[2] + z / 2)];
            for (int x = 0; x < 4; x++) {
                cells[x] |= (uint16_t)(((rows >> 2 * x & 3) | (rows >> (8 + 2 * x) & 3) << 2) << 4 * (z & 1));
            }
        }
    }
}

static hm_status open_window(window *view, const hm_map *map, const voxel_box *object, int side_margin,
                             int height_margin, hm_error *error) {
    const int64_t first_layer = first_layer_over_floor(map, object);
    const voxel_box bounds = {
        {object->low[0] - side_margin, object->low[1] - side_margin, first_layer - 2},
        {object->high[0] + side_margin, object->high[1] + side_margin, object->high[2] + height_margin}};
    *view = (window){.map = map};
    for (int axis = 0; axis < 3; axis++) {
        view->origin[axis] = bounds.low[axis] & ~7;
        view->size[axis] = (int)((bounds.high[axis] | 7) + 1 - view->origin[axis]) / 2;
    }

    const size_t cells = index_in(view->size, 0, 0, view->size[2]);
    view->cells = calloc(cells + 1, sizeof *view->cells);
    if (!view->cells || !hm_array_reserve(&view->taken, MOST_POINTS)) {
        return hm_fail_memory(error);
    }

    const hm_tree tree = hm_grid_tree(&map->grid);
    for (int z = 0; z < view->size[2]; z += 4) {
        for (int y = 0; y < view->size[1]; y += 4) {
            for (int x = 0; x < view->size[0]; x += 4) {
                copy_brick(view, &tree, (const int[3]){x, y, z}, first_layer);
            }
        }
    }
    return HM_OK;
}

static void close_window(window *view) {
    free(view->cells);
    hm_array_free(&view->taken);
}

static bool fits_a_window(const voxel_box *object) {
    double cells = 1;
    for (int axis = 0; axis < 3; axis++) {
        const int margin = axis == 2 ? HEIGHT_MARGIN : SIDE_MARGIN;
        cells *= (double)(object->high[axis] - object->low[axis]) / 2 + margin;
    }
    return cells <= MOST_WINDOW_CELLS;
}

// Takes the cell if it is occupied and there is room.
static void take(window *view, size_t index) {
    if (view->cells[index] != 0 && view->cells[index] < IS_TAKEN && view->taken.count < MOST_POINTS) {
        view->cells[index] |= IS_TAKEN;
        view->taken.items[view->taken.count++] = (uint32_t)index;
    }
}

// False, taking none, where the cells within the reach are not all in the window.
static bool take_around(window *view, const int cell[3], int reach) {
    if (!is_inside(view->size, cell, reach)) {
        return false;
    }

    for (int z = cell[2] - reach; z <= cell[2] + reach; z++) {
        for (int y = cell[1] - reach; y <= cell[1] + reach; y++) {
            const size_t middle = index_in(view->size, cell[0], y, z);
            for (size_t index = middle - (size_t)reach; index <= middle + (size_t)reach; index++) {
                take(view, index);
            }
        }
    }
    return true;
}

// Takes all that is connected to the cells taken so far, or nothing if that leaves the window.
static void flood_fill(window *view) {
    for (size_t i = 0; i < view->taken.count; i++) {
        int cell[3];
        cell_of_index(view->size, view->taken.items[i], cell);
        if (!take_around(view, cell, 1)) {
            view->taken.count = 0;
        }
    }
}

// Counted from the cell's corner, which is at this voxel.
static hm_shape_point point_in_cell(const hm_map *map, const int64_t voxel[3], uint32_t occupied) {
    int offsets[3];
    const hm_key key = hm_lattice_split(voxel, offsets);
    const hm_point_brick *brick =
        hm_surface_points_find(&map->points, key, hm_slot_place(offsets[0], offsets[1], offsets[2]));
    const int cell = (offsets[0] >> 1 & 3) | (offsets[1] >> 1 & 3) << 2 | (offsets[2] >> 1 & 3) << 4;

    hm_shape_point point = {.is_measured = true};
    if (brick && brick->points[cell] != 0) {
        int bit = 0;
        for (int axis = 0; axis < 3; axis++) {
            const int steps = hm_point_steps(brick, cell, axis) - offsets[axis] * HM_POINT_STEPS_PER_VOXEL;
            point.at[axis] = ((float)steps + 0.5F) / HM_POINT_STEPS_PER_VOXEL;
            bit |= steps / HM_POINT_STEPS_PER_VOXEL << axis;
        }
        if (occupied >> bit & 1) {
            return point;
        }
    }

    static const uint32_t upper_halves[3] = {0xAA, 0xCC, 0xF0};
    point.is_measured = false;
    for (int axis = 0; axis < 3; axis++) {
        point.at[axis] = 0.5F + (float)hm_count_bits(occupied & upper_halves[axis]) / (float)hm_count_bits(occupied);
    }
    return point;
}

// There must be room for it.
static void add_point(hm_shape *shape, const int cell[3], uint32_t occupied) {
    const int64_t voxel[3] = {shape->origin[0] + (int64_t)2 * cell[0], shape->origin[1] + (int64_t)2 * cell[1],
                              shape->origin[2] + (int64_t)2 * cell[2]};
    hm_shape_point point = point_in_cell(shape->map, voxel, occupied);
    for (int axis = 0; axis < 3; axis++) {
        point.at[axis] += (float)(2 * cell[axis]);
    }

    for (int z = cell[2] - 1; z <= cell[2] + 1; z++) {
        for (int y = cell[1] - 1; y <= cell[1] + 1; y++) {
            uint16_t *row = &shape->grid[index_in(shape->size, cell[0] - 1, y, z)];
            for (int x = 0; x < 3; x++) {
                row[x] = (uint16_t)hm_max(row[x], HM_BESIDE_SHAPE);
            }
        }
    }
    shape->grid[index_in(shape->size, cell[0], cell[1], cell[2])] =
        (uint16_t)(shape->points.count + HM_FIRST_SHAPE_POINT);
    shape->points.items[shape->points.count++] = point;
}

static void cell_at(const float at[3], int cell[3]) {
    for (int axis = 0; axis < 3; axis++) {
        cell[axis] = hm_floor(at[axis] / 2);
    }
}

uint16_t hm_shape_cell_at(const hm_shape *shape, const float at[3]) {
    int cell[3];
    cell_at(at, cell);
    return is_inside(shape->size, cell, 0) ? shape->grid[index_in(shape->size, cell[0], cell[1], cell[2])] : 0;
}

// Lists the indices of the points in the 27 cells around a position, and returns their number.
static int list_neighbours(const hm_shape *shape, const float at[3], uint16_t neighbours[27]) {
    int cell[3], count = 0;
    cell_at(at, cell);
    if (!is_inside(shape->size, cell, 1) || shape->grid[index_in(shape->size, cell[0], cell[1], cell[2])] == 0) {
        return 0;
    }

    for (int z = cell[2] - 1; z <= cell[2] + 1; z++) {
        for (int y = cell[1] - 1; y <= cell[1] + 1; y++) {
            const uint16_t *row = &shape->grid[index_in(shape->size, cell[0] - 1, y, z)];
            for (int x = 0; x < 3; x++) {
                // Without a branch, which could not be predicted.
                neighbours[count] = (uint16_t)(row[x] - HM_FIRST_SHAPE_POINT);
                count += row[x] >= HM_FIRST_SHAPE_POINT;
            }
        }
    }
    return count;
}

const hm_shape_point *hm_shape_nearest(const hm_shape *shape, const float at[3]) {
    // A measured point one cell away says more about a plane than the voxels right here.
    static const float unmeasured_penalty = 4;
    uint16_t neighbours[27];
    const hm_shape_point *nearest = NULL;
    const int count = list_neighbours(shape, at, neighbours);
    float least = INFINITY;
    for (int i = 0; i < count; i++) {
        const hm_shape_point *point = &shape->points.items[neighbours[i]];
        const float x = point->at[0] - at[0], y = point->at[1] - at[1], z = point->at[2] - at[2];
        const float cost = x * x + y * y + z * z + (float)!point->is_measured * unmeasured_penalty;
        nearest = cost < least ? point : nearest;
        least = hm_minf(cost, least);
    }
    return nearest;
}

// Fits a line to the neighbours as seen from above. False where they make none: on a top, at a corner or on a post.
static bool find_normal(const hm_shape *shape, const hm_shape_point *point, float normal[2]) {
    static const float most_thickness = 0.3F; // the variance across the line, as a share of that along it
    uint16_t neighbours[27];
    const int count = list_neighbours(shape, point->at, neighbours);
    if (count < FEWEST_NEIGHBOURS) {
        return false;
    }

    float sum_x = 0, sum_y = 0, xx = 0, xy = 0, yy = 0;
    for (int i = 0; i < count; i++) {
        const float *at = shape->points.items[neighbours[i]].at;
        const float x = at[0] - point->at[0], y = at[1] - point->at[1];
        sum_x += x;
        sum_y += y;
        xx += x * x;
        xy += x * y;
        yy += y * y;
    }
    xx -= sum_x * sum_x / (float)count;
    xy -= sum_x * sum_y / (float)count;
    yy -= sum_y * sum_y / (float)count;

    const float mean = (xx + yy) / 2, spread = hypotf((xx - yy) / 2, xy);
    const float direction = atan2f(2 * xy, xx - yy) / 2;
    normal[0] = -sinf(direction);
    normal[1] = cosf(direction);
    return mean - spread < most_thickness * (mean + spread);
}

// A point on a top or on its rim says nothing about a level shift. A flat shape, though, has only its rim to go by.
static bool may_be_upright(const hm_shape *shape, const hm_shape_point *point) {
    const float above[3] = {point->at[0], point->at[1], point->at[2] + 2};
    return shape->box.size[2] < NARROWEST_FACE || hm_shape_cell_at(shape, above) >= HM_FIRST_SHAPE_POINT;
}

// An even sample of the upright points of one sort. There must be room for it.
static void add_surfels(hm_shape *shape, bool are_measured, size_t most) {
    size_t count = 0, credit = 0;
    for (size_t i = 0; i < shape->points.count; i++) {
        count += shape->points.items[i].is_measured == are_measured && may_be_upright(shape, &shape->points.items[i]);
    }

    for (const hm_shape_point *point = shape->points.items; point < hm_array_end(&shape->points); point++) {
        if (point->is_measured != are_measured || !may_be_upright(shape, point)) {
            continue;
        }

        credit += most;
        if (credit < count) {
            continue;
        }
        credit -= count;

        hm_surfel surfel = {.point = *point};
        if (find_normal(shape, point, surfel.normal)) {
            shape->surfels.items[shape->surfels.count++] = surfel;
        }
    }
}

// A sample gives the yaw, and all points the extent.
static void fit_box(hm_shape *shape) {
    hm_spot sample[MOST_BOX_POINTS];
    const size_t count = shape->points.count < MOST_BOX_POINTS ? shape->points.count : MOST_BOX_POINTS;
    for (size_t i = 0; i < count; i++) {
        const float *at = shape->points.items[i * shape->points.count / count].at;
        sample[i] = (hm_spot){{at[0], at[1], at[2]}};
    }
    const double yaw = hm_fit_upright_box(sample, count, 1).yaw, cosine = cos(yaw), sine = sin(yaw);

    hm_box bounds = hm_box_empty();
    for (const hm_shape_point *point = shape->points.items; point < hm_array_end(&shape->points); point++) {
        const float *at = point->at;
        hm_box_add(&bounds, (const double[3]){cosine * at[0] + sine * at[1], cosine * at[1] - sine * at[0], at[2]});
    }
    shape->box = hm_upright_box_of(&bounds, yaw);
}

hm_upright_box hm_upright_box_of(const hm_box *bounds, double yaw) {
    hm_upright_box box = {.yaw = yaw};
    double middle[3];
    for (int axis = 0; axis < 3; axis++) {
        middle[axis] = (bounds->min[axis] + bounds->max[axis]) / 2;
        box.size[axis] = bounds->max[axis] - bounds->min[axis];
    }
    const hm_pose turned = hm_pose_from_angles((const double[3]){0}, 0, 0, yaw);
    hm_pose_apply(&turned, middle, box.centre);
    return box;
}

// Lays the grid around the cells that are taken, and gives the window's cell at its corner.
static void lay_grid(hm_shape *shape, const window *view, int corner[3]) {
    int low[3] = {view->size[0], view->size[1], view->size[2]}, high[3] = {0};
    for (size_t i = 0; i < view->taken.count; i++) {
        int cell[3];
        cell_of_index(view->size, view->taken.items[i], cell);
        for (int axis = 0; axis < 3; axis++) {
            low[axis] = hm_min(low[axis], cell[axis]);
            high[axis] = hm_max(high[axis], cell[axis]);
        }
    }

    for (int axis = 0; axis < 3; axis++) {
        corner[axis] = low[axis] - BORDER_CELLS;
        shape->origin[axis] = view->origin[axis] + (int64_t)2 * corner[axis];
        shape->size[axis] = high[axis] - low[axis] + 1 + 2 * BORDER_CELLS;
    }
}

static hm_status build_shape(hm_shape *shape, const window *view, hm_error *error) {
    shape->map = view->map;
    if (view->taken.count == 0 || view->taken.count == MOST_POINTS) {
        return HM_OK;
    }

    int corner[3];
    lay_grid(shape, view, corner);
    shape->grid = calloc(index_in(shape->size, 0, 0, shape->size[2]) + 1, sizeof *shape->grid);
    if (!shape->grid || !hm_array_reserve(&shape->points, view->taken.count) ||
        !hm_array_reserve(&shape->surfels, MOST_SURFELS)) {
        return hm_fail_memory(error);
    }

    for (int z = BORDER_CELLS; z < shape->size[2] - BORDER_CELLS; z++) {
        for (int y = BORDER_CELLS; y < shape->size[1] - BORDER_CELLS; y++) {
            for (int x = BORDER_CELLS; x < shape->size[0] - BORDER_CELLS; x++) {
                const uint32_t cell = view->cells[index_in(view->size, corner[0] + x, corner[1] + y, corner[2] + z)];
                if (cell & IS_TAKEN) {
                    add_point(shape, (const int[3]){x, y, z}, cell - IS_TAKEN);
                }
            }
        }
    }

    fit_box(shape);
    if (shape->box.size[0] >= NARROWEST_FACE) {
        add_surfels(shape, true, MOST_MEASURED_SURFELS);
        add_surfels(shape, false, MOST_SURFELS - shape->surfels.count);
    }
    return HM_OK;
}

static voxel_box voxels_in(const hm_box *box, double resolution) {
    voxel_box voxels;
    for (int axis = 0; axis < 3; axis++) {
        voxels.low[axis] = hm_lattice_voxel(resolution, box->min[axis] + resolution / 2);
        voxels.high[axis] = hm_lattice_voxel(resolution, box->max[axis] - resolution / 2);
    }
    return voxels;
}

static void position_from(const int64_t origin[3], double resolution, const double point[3], float at[3]) {
    for (int axis = 0; axis < 3; axis++) {
        at[axis] = (float)(point[axis] / resolution - (double)origin[axis]);
    }
}

hm_status hm_shape_of_cluster(hm_shape *shape, const hm_map *map, const hm_cluster *cluster, const hm_spot *voxels,
                              hm_error *error) {
    const hm_box bounds = hm_cluster_bounds(cluster);
    const voxel_box object = voxels_in(&bounds, map->resolution);
    if (!fits_a_window(&object)) {
        return HM_OK;
    }

    window view;
    hm_status status = open_window(&view, map, &object, SIDE_MARGIN, HEIGHT_MARGIN, error);
    if (status == HM_OK) {
        for (size_t i = 0; i < cluster->voxels; i++) {
            float at[3];
            int cell[3];
            position_from(view.origin, map->resolution, voxels[i].at, at);
            cell_at(at, cell);
            take_around(&view, cell, 0);
        }
        flood_fill(&view);
        status = build_shape(shape, &view, error);
    }
    close_window(&view);
    return status;
}

static void take_near_shape(window *view, const hm_shape *shape, int reach) {
    for (size_t i = 0; i < shape->points.count; i += shape->points.count / MOST_SEEDS + 1) {
        int cell[3];
        cell_at(shape->points.items[i].at, cell);
        for (int axis = 0; axis < 3; axis++) {
            cell[axis] += (int)(shape->origin[axis] - view->origin[axis]) / 2;
        }
        take_around(view, cell, reach);
    }
}

// A quick look at the object's lowest layers but one, which spares the window where its place is bare.
static bool has_surface_near(const hm_map *map, const voxel_box *object, int margin) {
    enum { LAYERS = 32 };
    const int64_t high = object->high[2] < object->low[2] + LAYERS ? object->high[2] : object->low[2] + LAYERS;
    const voxel_box near = {{object->low[0] - margin, object->low[1] - margin, object->low[2] + 1},
                            {object->high[0] + margin, object->high[1] + margin, high}};
    int counts[LAYERS] = {0}, total = 0;
    count_layers(map, &near, counts);
    for (int layer = 0; layer < LAYERS; layer++) {
        total += counts[layer];
    }
    return total > 0;
}

hm_status hm_shape_in_place_of(hm_shape *shape, const hm_map *map, const hm_shape *other, hm_error *error) {
    enum { MOST_REACH = 3 };
    voxel_box object;
    for (int axis = 0; axis < 3; axis++) {
        object.low[axis] = other->origin[axis] + (int64_t)2 * BORDER_CELLS;
        object.high[axis] = other->origin[axis] + (int64_t)2 * (other->size[axis] - BORDER_CELLS) - 1;
    }
    if (!has_surface_near(map, &object, 2 * MOST_REACH)) {
        return HM_OK;
    }

    window view;
    hm_status status = open_window(&view, map, &object, SIDE_MARGIN, SIDE_MARGIN, error);
    if (status == HM_OK) {
        // The least reach that finds anything keeps the neighbours out.
        for (int reach = 1; reach <= MOST_REACH && view.taken.count == 0; reach++) {
            take_near_shape(&view, other, reach);
        }
        flood_fill(&view);
        status = build_shape(shape, &view, error);
    }
    close_window(&view);
    return status;
}

static void take_box(window *view, const hm_upright_box *box) {
    const double resolution = view->map->resolution, cosine = cos(box->yaw), sine = sin(box->yaw);
    float centre[3];
    position_from(view->origin, resolution, box->centre, centre);

    // A cell counts if any of its voxels may be in the box.
    const double reach[3] = {box->size[0] / resolution / 2 + 0.5, box->size[1] / resolution / 2 + 0.5,
                             box->size[2] / resolution / 2 + 0.5};
    const size_t cells = index_in(view->size, 0, 0, view->size[2]);
    for (uint32_t index = 0; index < cells; index++) {
        if (view->cells[index] == 0) {
            continue;
        }

        int cell[3];
        cell_of_index(view->size, index, cell);
        const double x = 2.0 * cell[0] + 1 - centre[0], y = 2.0 * cell[1] + 1 - centre[1];
        if (fabs(cosine * x + sine * y) <= reach[0] && fabs(cosine * y - sine * x) <= reach[1] &&
            fabs(2.0 * cell[2] + 1 - centre[2]) <= reach[2]) {
            take(view, index);
        }
    }
}

hm_status hm_shape_in_box(hm_shape *shape, const hm_map *map, const hm_upright_box *box, hm_error *error) {
    const double cosine = fabs(cos(box->yaw)), sine = fabs(sin(box->yaw));
    const double extent[3] = {cosine * box->size[0] + sine * box->size[1], sine * box->size[0] + cosine * box->size[1],
                              box->size[2]};
    hm_box bounds;
    for (int axis = 0; axis < 3; axis++) {
        bounds.min[axis] = box->centre[axis] - extent[axis] / 2;
        bounds.max[axis] = box->centre[axis] + extent[axis] / 2;
    }
    const voxel_box object = voxels_in(&bounds, map->resolution);
    if (!fits_a_window(&object)) {
        return HM_OK;
    }

    window view;
    hm_status status = open_window(&view, map, &object, 2, 2, error);
    if (status == HM_OK) {
        take_box(&view, box);
        status = build_shape(shape, &view, error);
    }
    close_window(&view);
    return status;
}

void hm_shape_free(hm_shape *shape) {
    free(shape->grid);
    hm_array_free(&shape->points);
    hm_array_free(&shape->surfels);
    *shape = (hm_shape){0};
}

bool hm_shape_holds(const hm_shape *shape, const hm_spot *voxels, size_t count) {
    size_t held = 0;
    for (size_t i = 0; i < count; i++) {
        float at[3];
        position_from(shape->origin, shape->map->resolution, voxels[i].at, at);
        held += hm_shape_cell_at(shape, at) != 0;
    }
    return 2 * held > count;
}

double hm_shape_share_in(const hm_shape *shape, const hm_map *map) {
    double tried = 0, on_surface = 0;
    for (size_t i = 0; i < shape->points.count; i += shape->points.count / MOST_SEEDS + 1) {
        tried++;
        on_surface += hm_landing_from(map, shape->origin, shape->points.items[i].at) == HM_ON_SURFACE;
    }
    return on_surface / fmax(tried, 1);
}
