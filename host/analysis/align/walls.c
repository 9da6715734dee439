// Levels a structure by its normals, and sorts its samples into columns and wall cells.
#include "host/analysis/align/walls.h"

#include "base/eigen.h"

enum { LEVELLING_SAMPLES = 4000 };
// A surface counts as a wall where the z of its normal is below this, which is 20 degrees from upright.
static const float most_wall_z = 0.34F;

// The direction that is nearest to the normals of level surfaces, and farthest from those of upright ones. Surfaces
// count as either if they are within the tolerance of that, as judged by the last estimate.
static void improve_up(const hm_structure *structure, double tolerance, double up[3]) {
    const double least_level = cos(tolerance), most_upright = sin(tolerance);

    // One more level surface keeps the estimate where the samples leave it open, as for a single wall.
    hm_matrix scatter = {0};
    for (int i = 0; i < 9; i++) {
        scatter.at[i / 3][i % 3] = -up[i / 3] * up[i % 3];
    }

    for (size_t i = 0; i < structure->samples.count && i < LEVELLING_SAMPLES; i++) {
        const float *n = structure->samples.items[i].normal;
        const double along = fabs(n[0] * up[0] + n[1] * up[1] + n[2] * up[2]);
        const double sign = (double)(along < most_upright) - (double)(along > least_level);
        for (int j = 0; j < 9; j++) {
            scatter.at[j / 3][j % 3] += sign * n[j / 3] * n[j % 3];
        }
    }

    const hm_eigen axes = hm_eigen_of(scatter, 3);
    const double side = copysign(1, axes.vectors[0][2]);
    for (int axis = 0; axis < 3; axis++) {
        up[axis] = side * axes.vectors[0][axis];
    }
}

hm_pose hm_levelling_of(const hm_structure *structure) {
    static const double tolerances_in_degrees[] = {35, 20, 10, 5, 3};
    double up[3] = {0, 0, 1};
    for (size_t i = 0; i < HM_COUNT_OF(tolerances_in_degrees); i++) {
        improve_up(structure, tolerances_in_degrees[i] * HM_PI / 180, up);
    }

    const double roll = atan2(up[1], up[2]), pitch = atan2(-up[0], hypot(up[1], up[2]));
    return hm_pose_from_angles((const double[3]){0}, roll, pitch, 0);
}

void hm_walls_free(hm_walls *walls) {
    hm_array_free(&walls->columns);
    hm_array_free(&walls->cells);
}

static uint64_t column_key(const hm_walls *walls, const double point[3]) {
    const double most = INT32_MAX;
    const int32_t x = (int32_t)fmin(fmax(floor(point[0] / walls->cell), -most), most);
    const int32_t y = (int32_t)fmin(fmax(floor(point[1] / walls->cell), -most), most);

    // Scrambling the key puts the columns, and so the cells, in an even order.
    hm_random scrambler = {(uint64_t)(uint32_t)x << 32 | (uint32_t)y};
    return hm_random_bits(&scrambler);
}

size_t hm_walls_column(const hm_walls *walls, const double point[3], uint64_t *column) {
    *column = column_key(walls, point);

    size_t low = 0, high = walls->columns.count;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (walls->columns.items[middle].column < *column) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

static int order_column_samples(const void *a, const void *b) {
    const hm_column_sample *first = a, *second = b;
    if (first->column != second->column) {
        return HM_ORDER(first->column, second->column);
    }
    for (int axis = 2; axis > 0; axis--) {
        if (first->sample.at[axis] != second->sample.at[axis]) {
            return HM_ORDER(first->sample.at[axis], second->sample.at[axis]);
        }
    }
    return HM_ORDER(first->sample.at[0], second->sample.at[0]);
}

static bool fill_columns(hm_walls *walls, const hm_structure *structure, const double middle[3], double reach) {
    walls->columns.count = 0;
    for (size_t i = 0; i < structure->samples.count; i++) {
        const hm_surface_sample *sample = &structure->samples.items[i];
        double point[3] = {sample->at[0], sample->at[1], sample->at[2]};
        double normal[3] = {sample->normal[0], sample->normal[1], sample->normal[2]};
        if (!hm_is_flat(sample) || hm_distance(point, middle) > reach) {
            continue;
        }

        hm_pose_rotate(&walls->level_from_local, point, point);
        hm_pose_rotate(&walls->level_from_local, normal, normal);
        const hm_column_sample levelled = {column_key(walls, point),
                                           {{(float)point[0], (float)point[1], (float)point[2]},
                                            {(float)normal[0], (float)normal[1], (float)normal[2]}}};
        if (!hm_array_push(&walls->columns, levelled)) {
            return false;
        }
    }
    hm_array_sort(&walls->columns, order_column_samples);
    return true;
}

bool hm_walls_find(hm_walls *walls, const hm_structure *structure, const double middle[3], double reach) {
    if (!fill_columns(walls, structure, middle, reach)) {
        return false;
    }
    walls->cells.count = 0;
    walls->bounds = hm_box_empty();
    memset(walls->directions, 0, sizeof walls->directions);

    uint64_t sectors_taken = 0; // in the present column
    for (size_t i = 0; i < walls->columns.count; i++) {
        const hm_column_sample *entry = &walls->columns.items[i];
        if (i > 0 && entry->column != entry[-1].column) {
            sectors_taken = 0;
        }
        const hm_surface_sample *sample = &entry->sample;
        if (fabsf(sample->normal[2]) > most_wall_z) {
            continue;
        }

        const double turns = atan2(-(double)sample->normal[1], -(double)sample->normal[0]) / (2 * HM_PI) + 0.5;
        walls->directions[(int)(turns * HM_DIRECTION_BINS) % HM_DIRECTION_BINS]++;

        // The sectors on both sides count as taken too, or a wall on the border of two would count twice.
        const int sector = (int)(turns * HM_DIRECTION_SECTORS) % HM_DIRECTION_SECTORS;
        if (sectors_taken >> sector & 1) {
            continue;
        }
        for (int step = -1; step <= 1; step++) {
            sectors_taken |= (uint64_t)1 << (sector + step + HM_DIRECTION_SECTORS) % HM_DIRECTION_SECTORS;
        }

        const hm_wall_cell cell = {sample->at[0], sample->at[1], (float)(2 * HM_PI * turns)};
        if (!hm_array_push(&walls->cells, cell)) {
            return false;
        }
        hm_box_add(&walls->bounds, (const double[3]){cell.x, cell.y, 0});
    }
    return true;
}
