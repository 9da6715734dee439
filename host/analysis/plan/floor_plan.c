// Extrudes the ground into walls, and puts targets on them.
#include "host/analysis/plan/floor_plan.h"

#include "host/analysis/plan/surroundings.h"
#include "kernels/edit.h"

// In metres, over and under the scanner.
static const double half_height = 1;

enum { SIDES = 4 };

static const int side_normals[SIDES][2] = {{1, 0}, {-1, 0}, {0, 1}, {0, -1}};

// HM_GROUND_SOLID, HM_GROUND_OPEN, or 0 for a column that stays unknown.
static uint8_t kind_of(const hm_ground *ground, int x, int y) {
    return ground->flags.items[hm_column_at(&ground->columns, x, y)] & (HM_GROUND_SOLID | HM_GROUND_OPEN);
}

// Fills each run of like columns in a row as one box of voxels.
static hm_status extrude_row(hm_edit *edit, const hm_ground *ground, int y, hm_error *error) {
    // The heights are widened to whole bricks of 8 voxels.
    const hm_columns *columns = &ground->columns;
    const int64_t bottom = hm_lattice_voxel(columns->cell, ground->start[2] - half_height) & -8;
    const int64_t top = (hm_lattice_voxel(columns->cell, ground->start[2] + half_height) | 7) + 1;
    const int64_t first_x = llround(columns->origin[0] / columns->cell);
    const int64_t voxel_y = llround(columns->origin[1] / columns->cell) + y;

    int begin = 0;
    while (begin < columns->size[0]) {
        const uint8_t kind = kind_of(ground, begin, y);
        int end = begin + 1;
        while (end < columns->size[0] && kind_of(ground, end, y) == kind) {
            end++;
        }

        if (kind != 0) {
            const int64_t low[3] = {first_x + begin, voxel_y, bottom}, high[3] = {first_x + end, voxel_y + 1, top};
            const uint32_t state = kind == HM_GROUND_SOLID ? HM_VOXEL_OCCUPIED | HM_VOXEL_STRUCK : HM_VOXEL_FREE;
            HM_TRY(hm_edit_fill(edit, low, high, state, error));
        }
        begin = end;
    }
    return HM_OK;
}

hm_status hm_extrude_ground(hm_context *context, const hm_ground *ground, hm_map **extruded, hm_error *error) {
    HM_TRY(hm_map_new(ground->columns.cell, extruded, error));

    hm_edit edit = hm_edit_begin(&(*extruded)->grid, context->budget_bytes);
    hm_status status = HM_OK;
    for (int y = 0; y < ground->columns.size[1] && status == HM_OK; y++) {
        status = extrude_row(&edit, ground, y, error);
    }
    hm_edit_finish(&edit);
    return status;
}

// Whether a column is solid, and its neighbour on one side is not.
static bool is_wall_face(const hm_ground *ground, size_t column, int side) {
    if (!(ground->flags.items[column] & HM_GROUND_SOLID)) {
        return false;
    }

    const hm_columns *columns = &ground->columns;
    const int x = hm_column_x(columns, column) + side_normals[side][0];
    const int y = hm_column_y(columns, column) + side_normals[side][1];
    return hm_columns_contain(columns, x, y) && !(ground->flags.items[hm_column_at(columns, x, y)] & HM_GROUND_SOLID);
}

// A few unknown columns may lie between a wall and the open ground.
static bool faces_open_ground(const hm_map *map, const double point[3], const double normal[3]) {
    enum { MOST_STEPS = 4 };
    for (int step = 1; step <= MOST_STEPS; step++) {
        const double distance = step * map->resolution;
        const double ahead[3] = {point[0] + distance * normal[0], point[1] + distance * normal[1], point[2]};
        if (hm_map_query(map, ahead) == HM_FREE) {
            return true;
        }
    }
    return false;
}

// The middle of a column, level with the scanner at the start.
static void point_on_column(const hm_ground *ground, size_t column, double point[3]) {
    hm_ground_station(ground, column, point);
    point[2] = ground->start[2];
}

static void sample_wall_face(const hm_ground *ground, size_t column, int side, const hm_sampling *sampling,
                             hm_targets *targets) {
    const double normal[3] = {side_normals[side][0], side_normals[side][1], 0};
    double point[3];
    point_on_column(ground, column, point);
    if (!faces_open_ground(targets->map, point, normal) || !hm_in_scope(sampling->scope, point)) {
        return;
    }

    if (sampling->counts_shell || !hm_is_shell(targets->map, point, normal)) {
        hm_targets_add(targets, point, normal, HM_FACES_FRONT, HM_NO_OBJECT);
    }
}

static void sample_walls(const hm_ground *ground, const hm_sampling *sampling, hm_targets *targets) {
    size_t faces = 0;
    for (size_t column = 0; column < ground->flags.count; column++) {
        for (int side = 0; side < SIDES; side++) {
            faces += is_wall_face(ground, column, side);
        }
    }

    const size_t stride = faces / sampling->count + 1;
    size_t passed = 0;
    for (size_t column = 0; column < ground->flags.count; column++) {
        for (int side = 0; side < SIDES; side++) {
            if (!is_wall_face(ground, column, side)) {
                continue;
            }
            if (passed % stride == 0) {
                sample_wall_face(ground, column, side, sampling, targets);
            }
            passed++;
        }
    }
    hm_targets_end_run(targets, sampling->purpose, (double)stride * ground->columns.cell);
}

static void sample_open_floor(const hm_ground *ground, const hm_sampling *sampling, hm_targets *targets) {
    const hm_columns *columns = &ground->columns;
    const int stride = (int)sqrt((double)ground->flags.count / (double)sampling->count) + 1;
    for (int y = 0; y < columns->size[1]; y += stride) {
        for (int x = 0; x < columns->size[0]; x += stride) {
            const size_t column = hm_column_at(columns, x, y);
            double point[3];
            point_on_column(ground, column, point);
            if (ground->flags.items[column] & HM_GROUND_OPEN && hm_in_scope(sampling->scope, point)) {
                hm_targets_add(targets, point, NULL, HM_FACES_ALL_ROUND, HM_NO_OBJECT);
            }
        }
    }
    hm_targets_end_run(targets, sampling->purpose, pow(stride * columns->cell, 2));
}

void hm_sample_floor_plan(const hm_ground *ground, const hm_sampling *sampling, hm_targets *targets) {
    sample_walls(ground, sampling, targets);
    if (sampling->counts_shell) {
        sample_open_floor(ground, sampling, targets);
    }
}
