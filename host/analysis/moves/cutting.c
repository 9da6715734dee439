// Cuts an object out of a map: copies the cells above the floor into a dense window, and flood-fills them from seeds.
#include "host/analysis/moves/shape.h"

#include "host/analysis/change/differences.h"

enum {
    // How far an object may reach beyond its changed voxels, in voxels. What reaches farther is part of the building.
    SIDE_MARGIN = 48,
    HEIGHT_MARGIN = 80,
    FLOOR_MARGIN = 8, // around the object, in which the floor is looked for
    // These bound the memory and the work for one shape.
    MOST_WINDOW_CELLS = 1 << 23,
    MOST_POINTS = UINT16_MAX - HM_FIRST_SHAPE_POINT,
    MOST_SEEDS = 256,
    IS_TAKEN = 1 << 8 // in a window's cell, above the bits of its eight voxels
};

typedef struct window {
    const hm_map *map;
    int64_t origin[3];        // a brick's corner
    int size[3];              // in cells
    uint16_t *cells;          // voxel (x, y, z) of a cell is bit x + 2 y + 4 z
    HM_ARRAY(uint32_t) taken; // the cells of the shape
} window;

// The lowest layer of voxels that is clear of the floor, which is the fullest layer at or under the object's foot. A
// map with no floor, such as a 2D lidar's, gives a layer under the object.
static int64_t first_layer_over_floor(const hm_map *map, const hm_voxel_box *object) {
    enum { OVER_FOOT = 6, LAYERS = HEIGHT_MARGIN + OVER_FOOT, FLOOR_CONTRAST = 2 };
    const hm_voxel_box around = {
        {object->low[0] - FLOOR_MARGIN, object->low[1] - FLOOR_MARGIN, object->low[2] - HEIGHT_MARGIN},
        {object->high[0] + FLOOR_MARGIN, object->high[1] + FLOOR_MARGIN, object->low[2] + OVER_FOOT - 1}};
    int counts[LAYERS] = {0};
    hm_count_layers(map, &around, counts);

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

static void cell_of_index(const int size[3], uint32_t index, int cell[3]) {
    cell[0] = (int)(index % (uint32_t)size[0]);
    cell[1] = (int)(index / (uint32_t)size[0] % (uint32_t)size[1]);
    cell[2] = (int)(index / (uint32_t)size[0] / (uint32_t)size[1]);
}

// The brick's corner is at this cell of the window.
static void copy_brick(window *view, const hm_tree *tree, const int corner[3], int64_t first_layer) {
    const int64_t voxel[3] = {view->origin[0] + (int64_t)2 * corner[0], view->origin[1] + (int64_t)2 * corner[1],
                              view->origin[2] + (int64_t)2 * corner[2]};
    const uint32_t slot = hm_slot_of_voxel(tree, voxel);
    if (!(slot & HM_SLOT_ANY_STRUCK)) {
        return;
    }

    for (int z = hm_max((int)(first_layer - voxel[2]), 0); z < 8; z++) {
        const uint64_t word = hm_slot_word(tree, slot, HM_BITPLANE_OCCUPIED, z);
        for (int y = 0; y < 4 && word >> 16 * y != 0; y++) {
            const uint32_t rows = (uint32_t)(word >> 16 * y);
            uint16_t *cells = &view->cells[hm_cell_index(view->size, corner[0], corner[1] + y, corner[2] + z / 2)];
            for (int x = 0; x < 4; x++) {
                cells[x] |= (uint16_t)(((rows >> 2 * x & 3) | (rows >> (8 + 2 * x) & 3) << 2) << 4 * (z & 1));
            }
        }
    }
}

static hm_status open_window(window *view, const hm_map *map, const hm_voxel_box *object, int side_margin,
                             int height_margin, hm_error *error) {
    const int64_t first_layer = first_layer_over_floor(map, object);
    const hm_voxel_box bounds = {
        {object->low[0] - side_margin, object->low[1] - side_margin, first_layer - 2},
        {object->high[0] + side_margin, object->high[1] + side_margin, object->high[2] + height_margin}};
    *view = (window){.map = map};
    for (int axis = 0; axis < 3; axis++) {
        view->origin[axis] = bounds.low[axis] & ~7;
        view->size[axis] = (int)((bounds.high[axis] | 7) + 1 - view->origin[axis]) / 2;
    }

    const size_t cells = hm_cell_index(view->size, 0, 0, view->size[2]);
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

static bool fits_a_window(const hm_voxel_box *object) {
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
    if (!hm_is_in_grid(view->size, cell, reach)) {
        return false;
    }

    for (int z = cell[2] - reach; z <= cell[2] + reach; z++) {
        for (int y = cell[1] - reach; y <= cell[1] + reach; y++) {
            const size_t middle = hm_cell_index(view->size, cell[0], y, z);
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
        corner[axis] = low[axis] - HM_SHAPE_BORDER;
        shape->origin[axis] = view->origin[axis] + (int64_t)2 * corner[axis];
        shape->size[axis] = high[axis] - low[axis] + 1 + 2 * HM_SHAPE_BORDER;
    }
}

static hm_status build_shape(hm_shape *shape, const window *view, hm_error *error) {
    shape->map = view->map;
    if (view->taken.count == 0 || view->taken.count == MOST_POINTS) {
        return HM_OK;
    }

    int corner[3];
    lay_grid(shape, view, corner);
    shape->grid = calloc(hm_cell_index(shape->size, 0, 0, shape->size[2]) + 1, sizeof *shape->grid);
    if (!shape->grid || !hm_array_reserve(&shape->points, view->taken.count)) {
        return hm_fail_memory(error);
    }

    for (int z = HM_SHAPE_BORDER; z < shape->size[2] - HM_SHAPE_BORDER; z++) {
        for (int y = HM_SHAPE_BORDER; y < shape->size[1] - HM_SHAPE_BORDER; y++) {
            for (int x = HM_SHAPE_BORDER; x < shape->size[0] - HM_SHAPE_BORDER; x++) {
                const uint32_t cell =
                    view->cells[hm_cell_index(view->size, corner[0] + x, corner[1] + y, corner[2] + z)];
                if (cell & IS_TAKEN) {
                    hm_shape_add_point(shape, (const int[3]){x, y, z}, cell - IS_TAKEN);
                }
            }
        }
    }

    return hm_shape_finish(shape, error);
}

static hm_voxel_box voxels_in(const hm_box *box, double resolution) {
    hm_voxel_box voxels;
    for (int axis = 0; axis < 3; axis++) {
        voxels.low[axis] = hm_lattice_voxel(resolution, box->min[axis] + resolution / 2);
        voxels.high[axis] = hm_lattice_voxel(resolution, box->max[axis] - resolution / 2);
    }
    return voxels;
}

hm_status hm_shape_of_cluster(hm_shape *shape, const hm_map *map, const hm_cluster *cluster, const hm_point *voxels,
                              hm_error *error) {
    const hm_box bounds = hm_cluster_bounds(cluster);
    const hm_voxel_box object = voxels_in(&bounds, map->resolution);
    if (!fits_a_window(&object)) {
        return HM_OK;
    }

    window view;
    hm_status status = open_window(&view, map, &object, SIDE_MARGIN, HEIGHT_MARGIN, error);
    if (status == HM_OK) {
        for (size_t i = 0; i < cluster->voxels; i++) {
            float at[3];
            int cell[3];
            hm_position_from(view.origin, map->resolution, voxels[i].at, at);
            hm_cell_at(at, cell);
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
        hm_cell_at(shape->points.items[i].at, cell);
        for (int axis = 0; axis < 3; axis++) {
            cell[axis] += (int)(shape->origin[axis] - view->origin[axis]) / 2;
        }
        take_around(view, cell, reach);
    }
}

// A quick look at the object's lowest layers but one, which spares the window where its place is bare.
static bool has_surface_near(const hm_map *map, const hm_voxel_box *object, int margin) {
    enum { LAYERS = 32 };
    const int64_t high = object->high[2] < object->low[2] + LAYERS ? object->high[2] : object->low[2] + LAYERS;
    const hm_voxel_box near = {{object->low[0] - margin, object->low[1] - margin, object->low[2] + 1},
                               {object->high[0] + margin, object->high[1] + margin, high}};
    int counts[LAYERS] = {0}, total = 0;
    hm_count_layers(map, &near, counts);
    for (int layer = 0; layer < LAYERS; layer++) {
        total += counts[layer];
    }
    return total > 0;
}

hm_status hm_shape_in_place_of(hm_shape *shape, const hm_map *map, const hm_shape *other, hm_error *error) {
    enum { MOST_REACH = 3 };
    hm_voxel_box object;
    for (int axis = 0; axis < 3; axis++) {
        object.low[axis] = other->origin[axis] + (int64_t)2 * HM_SHAPE_BORDER;
        object.high[axis] = other->origin[axis] + (int64_t)2 * (other->size[axis] - HM_SHAPE_BORDER) - 1;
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
    hm_position_from(view->origin, resolution, box->centre, centre);

    // A cell counts if any of its voxels may be in the box.
    const double reach[3] = {box->size[0] / resolution / 2 + 0.5, box->size[1] / resolution / 2 + 0.5,
                             box->size[2] / resolution / 2 + 0.5};
    const size_t cells = hm_cell_index(view->size, 0, 0, view->size[2]);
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
    const hm_voxel_box object = voxels_in(&bounds, map->resolution);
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
