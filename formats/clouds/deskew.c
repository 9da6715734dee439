// Compensates a sweep for its sensor's motion, by a table of poses.
#include "formats/clouds/deskew.h"

#include <assert.h>
#include <math.h>

// Interpolating between equal poses rounds them, by far less than this in metres and radians even at survey
// coordinates.
static const double least_motion = 1e-7;

bool hm_timed_points_resize(hm_timed_points *points, size_t count) {
    return hm_array_resize(&points->xyz, 3 * count) && hm_array_resize(&points->times, count);
}

void hm_timed_points_free(hm_timed_points *points) {
    hm_array_free(&points->xyz);
    hm_array_free(&points->times);
}

// A ray without a return is NaN, infinite or 0 0 0, and must stay so.
static bool is_measured(const float point[3]) {
    const float size = fabsf(point[0]) + fabsf(point[1]) + fabsf(point[2]);
    return size > 0 && size < INFINITY;
}

hm_time_range hm_time_range_of(const hm_timed_points *points) {
    hm_time_range range = {.first = INFINITY, .last = -INFINITY, .is_finite = true};
    for (size_t i = 0; i < points->times.count; i++) {
        if (!is_measured(&points->xyz.items[3 * i])) {
            continue;
        }

        const double time = points->times.items[i];
        if (!isfinite(time)) {
            return (hm_time_range){0};
        }
        range.first = time < range.first ? time : range.first;
        range.last = time > range.last ? time : range.last;
    }

    if (range.first > range.last) {
        return (hm_time_range){.is_finite = true};
    }
    range.is_finite = isfinite(range.last - range.first);
    return range;
}

double hm_motion_table_time(const hm_motion_table *table, int index) {
    return table->range.first + (table->range.last - table->range.first) / HM_MOTION_STEPS * index;
}

void hm_motion_table_set(hm_motion_table *table, int index, const hm_pose *fixed_from_reference,
                         const hm_pose *fixed_from_sensor) {
    assert(index >= 0 && index <= HM_MOTION_STEPS);
    const hm_pose reference_from_fixed = hm_pose_inverse(fixed_from_reference);
    const hm_pose pose = hm_pose_multiply(&reference_from_fixed, fixed_from_sensor);

    for (int column = 0; column < 4; column++) {
        for (int row = 0; row < 3; row++) {
            const double change = column < 3 ? pose.rotation[row][column] - (row == column) : pose.position[row];
            table->columns[index][column][row] = (float)change;
            table->moves = table->moves || fabs(change) > least_motion;
        }
    }
}

// How far one pose of the table moves a point.
static inline void displace(const float columns[4][4], const float point[3], float shift[4]) {
    for (int row = 0; row < 4; row++) {
        shift[row] =
            columns[0][row] * point[0] + columns[1][row] * point[1] + columns[2][row] * point[2] + columns[3][row];
    }
}

void hm_deskew(const hm_motion_table *table, hm_timed_points *points) {
    const double first = table->range.first, duration = table->range.last - first;
    assert(table->range.is_finite && duration > 0);
    if (!table->moves) {
        return;
    }

    for (size_t i = 0; i < points->times.count; i++) {
        float *point = &points->xyz.items[3 * i];
        if (!is_measured(point)) {
            continue;
        }

        const float steps = (float)((points->times.items[i] - first) / duration) * HM_MOTION_STEPS;
        const int step = steps < HM_MOTION_STEPS ? (int)steps : HM_MOTION_STEPS - 1;
        const float share = steps - (float)step;

        float before[4], after[4];
        displace(table->columns[step], point, before);
        displace(table->columns[step + 1], point, after);
        for (int axis = 0; axis < 3; axis++) {
            point[axis] += before[axis] + share * (after[axis] - before[axis]);
        }
    }
}
