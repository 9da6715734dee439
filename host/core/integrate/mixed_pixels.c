// A point is mixed where the range jumps to it and from it in one direction, and is calm on both sides. A floor that is
// met at a shallow angle has jumps too, but all of a like size.
#include "host/core/integrate/mixed_pixels.h"

#include <assert.h>
#include <stdatomic.h>

// A point is judged in a window with its neighbours. The tests below are written out for two on each side.
enum { WINDOW = 2 * HM_MIXED_REACH + 1 };
_Static_assert(WINDOW == 5, "the point that is judged has the index 2");

// A jump is this many times the noise, the step beyond it, and the gap between the rays.
static const float jump_factor = 4;

static bool is_mixed(const hm_sensor *sensor, const float points[WINDOW][3], const float ranges[WINDOW]) {
    const float before = ranges[2] - ranges[1], after = ranges[3] - ranges[2];
    const float jump = hm_minf(fabsf(before), fabsf(after));
    const bool jumps_one_way = before * after > 0;
    const bool is_calm_beyond =
        jump > jump_factor * fabsf(ranges[1] - ranges[0]) && jump > jump_factor * fabsf(ranges[4] - ranges[3]);
    const bool has_neighbours = ranges[1] > 0 && ranges[3] > 0;
    if (!jumps_one_way || !is_calm_beyond || !has_neighbours) {
        return false;
    }

    // The two neighbours are twice the gap between the rays apart.
    float squared_angle = 0;
    for (int axis = 0; axis < 3; axis++) {
        const float apart = points[3][axis] / ranges[3] - points[1][axis] / ranges[1];
        squared_angle += apart * apart;
    }
    const float gap = 0.5F * sqrtf(squared_angle) * ranges[2];

    const float noise = (float)(sensor->range_noise + sensor->range_noise_growth * ranges[2] * ranges[2]);
    return jump > jump_factor * hm_maxf(noise, gap);
}

typedef struct filter_task {
    const hm_sensor *sensor;
    const hm_mixed_filter *filter;
    hm_ray_sample *sample;
    const hm_points *points; // null after the last
    float *copy;             // for the new points, or null
    size_t *mixed;           // the indices of the mixed points, counted from the first that was carried over
    atomic_size_t mixed_count;
} filter_task;

// Copies points from the sequence of the filter's last ones and then the batch's. After the scan's end come NaNs.
static void read_points(const filter_task *task, size_t first, size_t count, float (*points)[3]) {
    size_t done = 0;
    for (; done < count && first + done < WINDOW - 1; done++) {
        memcpy(points[done], task->filter->last[first + done], sizeof *points);
    }

    if (task->points) {
        hm_copy_points(task->points, first + done - (WINDOW - 1), count - done, points[done]);
        return;
    }
    for (; done < count; done++) {
        points[done][0] = points[done][1] = points[done][2] = NAN;
    }
}

// Returns the points that read_points would give, and makes no copy where they are all new and packed.
static const float *view_points(const filter_task *task, size_t first, size_t count, float (*buffer)[3]) {
    if (task->points && first >= WINDOW - 1) {
        return hm_view_points(task->points, first - (WINDOW - 1), count, buffer[0]);
    }

    read_points(task, first, count, buffer);
    return buffer[0];
}

// Returns null where no flag is set before the end.
static uint8_t *next_flag(uint8_t *from, const uint8_t *end) {
    return memchr(from, 1, (size_t)(end - from));
}

static void filter_run(void *user, size_t first, size_t count) {
    assert(count <= HM_SAMPLE_RUN);

    filter_task *task = user;
    float buffer[HM_SAMPLE_RUN + WINDOW][3], ranges[HM_SAMPLE_RUN + WINDOW];
    const float(*points)[3] = (const float(*)[3])view_points(task, first, count + WINDOW - 1, buffer);
    if (task->copy) {
        memcpy(task->copy + 3 * first, points[WINDOW - 1], count * sizeof *points);
    }

    for (size_t i = 0; i < count + WINDOW - 1; i++) {
        ranges[i] = sqrtf(points[i][0] * points[i][0] + points[i][1] * points[i][1] + points[i][2] * points[i][2]);
    }

    // Few points lie between two jumps that stand out of the noise, and vector code finds those. The limit is a little
    // low, so that rounding cannot hide a point from the full test.
    const float least_jump = 0.99F * jump_factor * (float)task->sensor->range_noise;
    uint8_t flags[HM_SAMPLE_RUN];
    for (size_t i = 0; i < count; i++) {
        const float before = ranges[i + 2] - ranges[i + 1], after = ranges[i + 3] - ranges[i + 2];
        const float calm = hm_maxf(jump_factor * fabsf(ranges[i + 1] - ranges[i]), least_jump);
        flags[i] = hm_minf(fabsf(before), fabsf(after)) > calm;
    }

    const uint8_t *end = flags + count;
    for (uint8_t *flag = next_flag(flags, end); flag; flag = next_flag(flag + 1, end)) {
        const size_t i = (size_t)(flag - flags);
        if (is_mixed(task->sensor, points + i, ranges + i)) {
            task->mixed[atomic_fetch_add(&task->mixed_count, 1)] = first + i;
        } else {
            *flag = 0;
        }
    }

    hm_ray_sample_offer(task->sample, points + HM_MIXED_REACH, flags, count);
}

static size_t lesser(size_t a, size_t b) {
    return a < b ? a : b;
}

hm_status hm_mixed_filter_run(hm_mixed_filter *filter, hm_context *context, const hm_sensor *sensor,
                              const hm_points *points, hm_filtered_points *filtered, hm_error *error) {
    const size_t count = points ? points->count : HM_MIXED_REACH;
    const bool in_place = points && filter->may_overwrite;
    HM_TRY_ALLOC(hm_array_reserve(&context->mixed_points, count), error);
    HM_TRY_ALLOC(hm_array_reserve(&context->filtered_points, in_place ? 0 : 3 * count), error);

    float *batch = in_place ? (float *)points->data : context->filtered_points.items;
    filter_task task = {.sensor = sensor,
                        .filter = filter,
                        .sample = &context->ray_sample,
                        .points = points,
                        .copy = in_place ? NULL : batch,
                        .mixed = context->mixed_points.items};
    HM_TRY(hm_ray_sample_gather(task.sample, context->pool, count, filter_run, &task, error));

    // The next batch's first points are judged by these as they were measured, so they are kept before any is dropped.
    float last[WINDOW][3];
    read_points(&task, count, WINDOW - 1, last);
    memcpy(filter->carried, filter->last[HM_MIXED_REACH], sizeof filter->carried);
    memcpy(filter->last, last, sizeof filter->last);

    for (size_t i = 0; i < task.mixed_count; i++) {
        const size_t index = task.mixed[i];
        float *point = index < HM_MIXED_REACH ? filter->carried[index] : batch + 3 * (index - HM_MIXED_REACH);
        point[0] = NAN;
    }

    // Before the scan's first points come the zeros that the filter began with.
    const size_t carried = lesser(count, HM_MIXED_REACH);
    const size_t blanks = lesser(HM_MIXED_REACH - lesser(filter->seen, HM_MIXED_REACH), carried);
    filtered->carried = hm_packed_points(&filter->carried[0][0] + 3 * blanks, carried - blanks);
    filtered->batch = hm_packed_points(batch, count - carried);

    filter->seen += count;
    filter->dropped += task.mixed_count;
    return HM_OK;
}
