// The sums of one step of point-to-plane ICP, for many poses at once. They are integers, so they add up in any order.
#ifndef HM_KERNELS_FIT_H
#define HM_KERNELS_FIT_H

#include "kernels/nearest.h"

// A point that is to be matched, in metres.
typedef struct hm_fit_point {
    float at[3];
    float toward[3]; // the direction to its sensor; zeros where that is not known
} hm_fit_point;

// A run of points at a pose. Lengths are in metres.
typedef struct hm_fit_task {
    float rotation[3][3], shift[3]; // from the points' frame into the surfaces'
    float pivot[3];                 // about which the pose is turned, in the surfaces' frame
    float lever;                    // a turn is measured by its arc at this radius
    float scale;                    // a residual of this size has a quarter of the weight
    float reach;                    // a point farther than this from any surface has no match
    float slack;                    // see hm_try_triangle
    uint32_t first, count;          // among the batch's points
    uint32_t root;                  // a node of the BVH, or a level of the surfels
    uint32_t place;                 // the sum of the counts of the tasks before it
} hm_fit_task;

// The terms of a point's row in the least-squares problem. Each is times HM_FIT_UNIT and the root of the point's
// weight.
enum {
    HM_ROW_NORMAL = 0,   // three terms: the surface's normal
    HM_ROW_MOMENT = 3,   // three terms: that normal's moment about the pivot, over the lever
    HM_ROW_RESIDUAL = 6, // the residual over the scale
    HM_ROW_WEIGHT = 7,   // 1, so that its square sums the weights
    HM_ROW_TERMS = 8
};

enum {
    HM_FIT_UNIT = 1 << 13,  // the integer that stands for 1
    HM_FIT_MOST_MOMENT = 7, // in levers; it keeps a term below 2^16, so that the sums of 2^31 products fit 64 bits
    HM_FIT_SUMS = 29
};

// The sums over a task's rows: the products of the terms before HM_ROW_WEIGHT, as an upper triangle row by row, and
// last the square of that term.
typedef struct hm_fit_sums {
    int64_t values[HM_FIT_SUMS];
} hm_fit_sums;

// Tasks that share their surfaces and points. The arrays are borrowed.
typedef struct hm_fit_batch {
    hm_surfaces surfaces;
    const hm_fit_point *points;
    const hm_fit_task *tasks;
    uint32_t point_count, task_count;  // the tasks have fewer than 2^31 points in all
    bool keeps_surfaces, keeps_points; // true where they are the last call's, so that a GPU need not upload them
} hm_fit_batch;

// The number of points in all tasks together.
HM_KERNEL uint32_t hm_fit_total(const hm_fit_task *tasks, uint32_t count) {
    return count > 0 ? tasks[count - 1].place + tasks[count - 1].count : 0;
}

// Matches a point at a task's pose and fills in its row. Returns its distance from the surface, or infinity if it has
// no match; the row is then left alone.
HM_KERNEL float hm_fit_row(const hm_surfaces *surfaces, const hm_fit_task *task, const hm_fit_point *point,
                           int row[HM_ROW_TERMS]) {
    float at[3], toward[3];
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        at[axis] = hm_dotf(task->rotation[axis], point->at) + task->shift[axis];
        toward[axis] = hm_dotf(task->rotation[axis], point->toward);
    }

    hm_match match = {{0, 0, 0}, 0, 0, task->reach * task->reach, false};
    if (surfaces->surfels) {
        hm_nearest_surfel(surfaces, (int)task->root, at, &match);
    } else {
        hm_nearest_triangle(surfaces, task->root, at, toward, task->slack, &match);
    }
    if (!match.is_found) {
        return INFINITY;
    }

    // Geman and McClure's weight, and less for a thick surfel.
    const float square = task->scale * task->scale;
    const float root =
        (float)HM_FIT_UNIT * square / (square + match.squared) * sqrtf(square / (square + 4 * match.variance));

    const float *normal = match.normal;

    const float most = HM_FIT_MOST_MOMENT;

    const float arm[3] = {at[0] - task->pivot[0], at[1] - task->pivot[1], at[2] - task->pivot[2]};
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        const int u = (axis + 1) % 3, v = (axis + 2) % 3;
        row[HM_ROW_NORMAL + axis] = hm_floor(root * normal[axis] + 0.5F);
        const float moment = (arm[u] * normal[v] - arm[v] * normal[u]) / task->lever;
        row[HM_ROW_MOMENT + axis] = hm_floor(root * hm_clampf(moment, -most, most) + 0.5F);
    }
    row[HM_ROW_RESIDUAL] = hm_floor(root * match.offset / task->scale + 0.5F);
    row[HM_ROW_WEIGHT] = hm_floor(root + 0.5F);
    return sqrtf(match.squared);
}

// Adds a row's products to the sums.
HM_KERNEL void hm_fit_accumulate(const int row[HM_ROW_TERMS], hm_fit_sums *sums) {
    HM_UNROLL
    for (int i = 0; i < HM_ROW_WEIGHT; i++) {
        HM_UNROLL
        for (int j = 0; j < HM_ROW_WEIGHT; j++) {
            if (j >= i) {
                sums->values[i * (2 * HM_ROW_WEIGHT - 1 - i) / 2 + j] += (int64_t)row[i] * row[j];
            }
        }
    }
    sums->values[HM_FIT_SUMS - 1] += (int64_t)row[HM_ROW_WEIGHT] * row[HM_ROW_WEIGHT];
}

// The index of the task that holds a place. Places number the points of all tasks in turn.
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

// Adds the points at the places from `begin` to `end` - 1 to their tasks' sums, atomically. Unless `distances` is null,
// it gets each point's distance at that point's place.
HM_KERNEL void hm_fit_run(const hm_fit_batch *batch, uint32_t begin, uint32_t end, hm_fit_sums *sums,
                          float *distances) {
    for (uint32_t index = hm_fit_task_at(batch, begin), place = begin; place < end; index++) {
        const hm_fit_task *task = &batch->tasks[index];
        hm_fit_sums partial = {{0}};
        for (; place < end && place < task->place + task->count; place++) {
            int row[HM_ROW_TERMS] = {0};
            const float distance =
                hm_fit_row(&batch->surfaces, task, &batch->points[task->first + place - task->place], row);
            if (distance < INFINITY) {
                hm_fit_accumulate(row, &partial);
            }
            if (distances) {
                distances[place] = distance;
            }
        }

        HM_UNROLL
        for (int i = 0; i < HM_FIT_SUMS; i++) {
            hm_atomic_add(&sums[index].values[i], partial.values[i]);
        }
    }
}

#endif
