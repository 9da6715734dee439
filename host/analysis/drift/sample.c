// Draws points at random, and keeps the first in each cell of a grid.
#include "host/analysis/drift/sample.h"

#include "base/geometry.h"
#include "base/random.h"
#include "kernels/point_records.h"

enum {
    MOST_DRAWS = 8 * HM_DRIFT_SAMPLE_POINTS, // enough for a scan in which most rays have no return
    DRAWS_PER_POINT = 4,                     // which find nearly every point of a small scan
    CELL_BITS = 16                           // of a cell's hash; so few cells are taken that it is rarely shared
};

// A machine has some tens of such cells, and a hall thousands.
static const double cell_edge = 0.25;
// A 2D lidar's points are within this angle of its plane. The narrowest lidars with rings span several times as much.
static const double planar_slope = 0.5 * HM_DEGREE;
// A 2D lidar is level if its axis is within this angle of the vertical.
static const double level_angle = 3 * HM_DEGREE;

// Returns false where the point's cell has been taken already.
static bool take_cell(uint64_t *taken, const double point[3]) {
    uint64_t hash = 0;
    for (int axis = 0; axis < 3; axis++) {
        hash = (hash + (uint64_t)(int64_t)floor(point[axis] / cell_edge)) * 0x9E3779B97F4A7C15U;
        hash ^= hash >> 29;
    }

    const uint64_t place = hash >> (64 - CELL_BITS), bit = (uint64_t)1 << place % 64;
    const bool is_new = !(taken[place / 64] & bit);
    taken[place / 64] |= bit;
    return is_new;
}

void hm_drift_sample_take(hm_drift_sample *sample, const hm_points *points, const hm_sensor *sensor) {
    sample->sensor = *sensor;
    sample->is_planar = true;
    sample->count = 0;

    uint64_t taken[(1 << CELL_BITS) / 64] = {0};
    hm_random random = {0};
    double squares = 0;
    const size_t draws = points->count < MOST_DRAWS / DRAWS_PER_POINT ? DRAWS_PER_POINT * points->count : MOST_DRAWS;
    for (size_t draw = 0; draw < draws && sample->count < HM_DRIFT_SAMPLE_POINTS; draw++) {
        const size_t index = hm_random_bits(&random) % points->count;
        double point[3];
        for (int axis = 0; axis < 3; axis++) {
            point[axis] = hm_point_coordinate(points, index, axis);
        }

        const double range = sqrt(hm_dot(point, point));
        if (!(range > sensor->min_range && range <= sensor->max_range) || !take_cell(taken, point)) {
            continue;
        }

        for (int axis = 0; axis < 3; axis++) {
            sample->points[sample->count][axis] = (float)point[axis];
        }
        sample->count++;
        sample->is_planar = sample->is_planar && fabs(point[2]) <= planar_slope * range;
        squares += range * range;
    }

    sample->lever = sqrt(fmax(squares / fmax((double)sample->count, 1), 1));
}

bool hm_is_level_planar(const hm_drift_sample *sample, const hm_pose *pose) {
    return sample->is_planar && hypot(pose->rotation[0][2], pose->rotation[1][2]) <= level_angle;
}
