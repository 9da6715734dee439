// The sums of one step of point-to-plane ICP, for many poses at once. They are integers, so they add up in any order.
#ifndef HM_KERNELS_FIT_H
#define HM_KERNELS_FIT_H

#include "kernels/nearest.h"

typedef struct hm_fit_point {
    float at[3];
    float toward[3]; // its sensor; zeros where that is not known
} hm_fit_point;

// A run of points at a pose.
typedef struct hm_fit_task {
    float rotation[3][3], shift[3]; // into the surfaces' frame
    float pivot[3], lever;          // in that frame. A turn about the pivot is measured by its arc at this radius
    float scale, reach, slack;      // a residual of `scale` has a quarter of the weight
    uint32_t first, count;
    uint32_t root;  // a branch, or a level of patches
    uint32_t place; // the sum of the counts of the tasks before it
} hm_fit_task;

// A point's row is its normal, its normal's moment about the pivot over the lever, its residual over the scale, and 1.
// Each is times the root of its weight and HM_FIT_UNIT. The sums are the products of the first seven, as an upper
// triangle row by row, and the square of the last.
enum { HM_FIT_UNIT = 1 << 13, HM_FIT_SUMS = 29 };

typedef struct hm_fit_sums {
    int64_t values[HM_FIT_SUMS];
} hm_fit_sums;

typedef struct hm_fit_batch {
    hm_surfaces surfaces;
    const hm_fit_point *points;
    const hm_fit_task *tasks;
    uint32_t point_count, task_count;  // the tasks have fewer than 2^31 points in all
    bool keeps_surfaces, keeps_points; // they are those of the last call
} hm_fit_batch;

HM_KERNEL uint32_t hm_fit_total(const hm_fit_task *tasks, uint32_t count) {
    return count > 0 ? tasks[count - 1].place + tasks[count - 1].count : 0;
}

// Returns its distance, or infinity.
HM_KERNEL float hm_fit_add(const hm_surfaces *surfaces, const hm_fit_task *task, const hm_fit_point *point,
                           int row[8]) {
    float at[3], toward[3];
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        at[axis] = hm_dotf(task->rotation[axis], point->at) + task->shift[axis];
        toward[axis] = hm_dotf(task->rotation[axis], point->toward);
    }
    hm_match match = {{0, 0, 0}, 0, 0, task->reach * task->reach, false};
    if (surfaces->patches) {
        hm_nearest_surfel(surfaces, (int)task->root, at, &match);
    } else {
        hm_nearest_triangle(surfaces, task->root, at, toward, task->slack, &match);
    }
    if (!match.is_found) {
        return INFINITY;
    }
    // Geman and McClure's weight, and less for a thick patch.
    const float square = task->scale * task->scale, *normal = match.normal;
    const float root =
        (float)HM_FIT_UNIT * square / (square + match.squared) * sqrtf(square / (square + 4 * match.variance));
    const float arm[3] = {at[0] - task->pivot[0], at[1] - task->pivot[1], at[2] - task->pivot[2]};
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        const int u = (axis + 1) % 3, v = (axis + 2) % 3;
        row[axis] = hm_floor(root * normal[axis] + 0.5F);
        row[3 + axis] =
            hm_floor(root * hm_clampf((arm[u] * normal[v] - arm[v] * normal[u]) / task->lever, -7, 7) + 0.5F);
    }
    row[6] = hm_floor(root * match.offset / task->scale + 0.5F);
    row[7] = hm_floor(root + 0.5F);
    return sqrtf(match.squared);
}

HM_KERNEL void hm_fit_count(const int row[8], hm_fit_sums *sums) {
    HM_UNROLL
    for (int i = 0; i < 7; i++) {
        HM_UNROLL
        for (int j = 0; j < 7; j++) {
            if (j >= i) {
                sums->values[i * (13 - i) / 2 + j] += (int64_t)row[i] * row[j];
            }
        }
    }
    sums->values[HM_FIT_SUMS - 1] += (int64_t)row[7] * row[7];
}

// The task that has a place.
HM_KERNEL uint32_t hm_fit_task_at(const hm_fit_batch *batch, uint32_t place) {
    uint32_t low = 0, high = batch->task_count - 1;
    while (low < high) {
        const uint32_t middle = (low + high + 1) / 2;
        const bool is_before = batch->tasks[middle].place <= place;
        low = is_before ? middle : low;
        high = is_before ? high : middle - 1;
    }
    return low;
}

// Adds the places from `begin` to `end` - 1 to their tasks' sums. The distances may be null.
HM_KERNEL void hm_fit_run(const hm_fit_batch *batch, uint32_t begin, uint32_t end, hm_fit_sums *sums,
                          float *distances) {
    for (uint32_t index = hm_fit_task_at(batch, begin), place = begin; place < end; index++) {
        const hm_fit_task *task = &batch->tasks[index];
        hm_fit_sums own = {{0}};
        for (; place < end && place < task->place + task->count; place++) {
            int row[8] = {0};
            const float distance =
                hm_fit_add(&batch->surfaces, task, &batch->points[task->first + place - task->place], row);
            if (distance < INFINITY) {
                hm_fit_count(row, &own);
            }
            if (distances) {
                distances[place] = distance;
            }
        }
        HM_UNROLL
        for (int i = 0; i < HM_FIT_SUMS; i++) {
            hm_atomic_add(&sums[index].values[i], own.values[i]);
        }
    }
}

#endif
