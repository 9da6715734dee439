// The points, surfels and box of a shape, and what can be asked of them.
#include "host/analysis/moves/shape.h"

#include "host/analysis/change/differences.h"

enum {
    // These bound the work for one shape.
    MOST_TRIED_POINTS = 256,
    MOST_MEASURED_SURFELS = 96,
    MOST_SURFELS = 128,
    MOST_BOX_POINTS = 64,
    NARROWEST_FACE = 5,   // on a thinner object, the neighbours that give a normal reach round to its back
    FEWEST_NEIGHBOURS = 3 // for a normal, the point itself included
};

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

void hm_shape_add_point(hm_shape *shape, const int cell[3], uint32_t occupied) {
    const int64_t voxel[3] = {shape->origin[0] + (int64_t)2 * cell[0], shape->origin[1] + (int64_t)2 * cell[1],
                              shape->origin[2] + (int64_t)2 * cell[2]};
    hm_shape_point point = point_in_cell(shape->map, voxel, occupied);
    for (int axis = 0; axis < 3; axis++) {
        point.at[axis] += (float)(2 * cell[axis]);
    }

    for (int z = cell[2] - 1; z <= cell[2] + 1; z++) {
        for (int y = cell[1] - 1; y <= cell[1] + 1; y++) {
            uint16_t *row = &shape->grid[hm_cell_index(shape->size, cell[0] - 1, y, z)];
            for (int x = 0; x < 3; x++) {
                row[x] = (uint16_t)hm_max(row[x], HM_BESIDE_SHAPE);
            }
        }
    }
    shape->grid[hm_cell_index(shape->size, cell[0], cell[1], cell[2])] =
        (uint16_t)(shape->points.count + HM_FIRST_SHAPE_POINT);
    shape->points.items[shape->points.count++] = point;
}

uint16_t hm_shape_cell_at(const hm_shape *shape, const float at[3]) {
    int cell[3];
    hm_cell_at(at, cell);
    return hm_is_in_grid(shape->size, cell, 0) ? shape->grid[hm_cell_index(shape->size, cell[0], cell[1], cell[2])] : 0;
}

// Lists the indices of the points in the 27 cells around a position, and returns their number.
static int list_neighbours(const hm_shape *shape, const float at[3], uint16_t neighbours[27]) {
    int cell[3], count = 0;
    hm_cell_at(at, cell);
    if (!hm_is_in_grid(shape->size, cell, 1) ||
        shape->grid[hm_cell_index(shape->size, cell[0], cell[1], cell[2])] == 0) {
        return 0;
    }

    for (int z = cell[2] - 1; z <= cell[2] + 1; z++) {
        for (int y = cell[1] - 1; y <= cell[1] + 1; y++) {
            const uint16_t *row = &shape->grid[hm_cell_index(shape->size, cell[0] - 1, y, z)];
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

        hm_shape_surfel surfel = {.point = *point};
        if (find_normal(shape, point, surfel.normal)) {
            shape->surfels.items[shape->surfels.count++] = surfel;
        }
    }
}

// A sample gives the yaw, and all points the extent.
static void fit_box(hm_shape *shape) {
    hm_point sample[MOST_BOX_POINTS];
    const size_t count = shape->points.count < MOST_BOX_POINTS ? shape->points.count : MOST_BOX_POINTS;
    for (size_t i = 0; i < count; i++) {
        const float *at = shape->points.items[i * shape->points.count / count].at;
        sample[i] = (hm_point){{at[0], at[1], at[2]}};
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

hm_status hm_shape_finish(hm_shape *shape, hm_error *error) {
    if (!hm_array_reserve(&shape->surfels, MOST_SURFELS)) {
        return hm_fail_memory(error);
    }

    fit_box(shape);
    if (shape->box.size[0] >= NARROWEST_FACE) {
        add_surfels(shape, true, MOST_MEASURED_SURFELS);
        add_surfels(shape, false, MOST_SURFELS - shape->surfels.count);
    }
    return HM_OK;
}

void hm_shape_free(hm_shape *shape) {
    free(shape->grid);
    hm_array_free(&shape->points);
    hm_array_free(&shape->surfels);
    *shape = (hm_shape){0};
}

bool hm_shape_holds(const hm_shape *shape, const hm_point *voxels, size_t count) {
    size_t held = 0;
    for (size_t i = 0; i < count; i++) {
        float at[3];
        hm_position_from(shape->origin, shape->map->resolution, voxels[i].at, at);
        held += hm_shape_cell_at(shape, at) != 0;
    }
    return 2 * held > count;
}

double hm_shape_share_in(const hm_shape *shape, const hm_map *map) {
    double tried = 0, on_surface = 0;
    for (size_t i = 0; i < shape->points.count; i += shape->points.count / MOST_TRIED_POINTS + 1) {
        tried++;
        on_surface += hm_landing_from(map, shape->origin, shape->points.items[i].at) == HM_ON_SURFACE;
    }
    return on_surface / fmax(tried, 1);
}
