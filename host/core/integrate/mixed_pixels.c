// A point is mixed where the range jumps to it and from it in one direction, and is calm on both sides. A floor that is
// met at a shallow angle has jumps too, but all of a like size.
#include "host/core/integrate/mixed_pixels.h"

#include <stdatomic.h>

enum { WINDOW = 2 * HM_MIXED_REACH + 1 };

// A jump is this many times the noise, the step beyond it, and the gap between the rays.
static const float jump_factor = 4;

static bool is_mixed(const hm_sensor *sensor, const float points[WINDOW][3], const float ranges[WINDOW]) {
    const float before = ranges[2] - ranges[1], after = ranges[3] - ranges[2];
    const float jump = hm_minf(fabsf(before), fabsf(after));
    if (!(before * after > 0 && jump > jump_factor * fabsf(ranges[1] - ranges[0]) &&
          jump > jump_factor * fabsf(ranges[4] - ranges[3]) && ranges[1] > 0 && ranges[3] > 0)) {
        return false;
    }
    float squared_angle = 0;
    for (int axis = 0; axis < 3; axis++) {
        const float apart = points[3][axis] / ranges[3] - points[1][axis] / ranges[1];
        squared_angle += apart * apart;
    }
    const float noise = (float)(sensor->range_noise + sensor->range_noise_growth * ranges[2] * ranges[2]);
    return jump > jump_factor * hm_maxf(noise, 0.5F * sqrtf(squared_angle) * ranges[2]);
}

typedef struct sifting {
    const hm_sensor *sensor;
    const hm_mixed_sieve *sieve;
    hm_ray_sample *sample;
    const hm_points *points; // null after the last
    float *copy;             // for the new points, or null
    size_t *mixed;           // those found so far, counted from the first that was carried over
    atomic_size_t mixed_count;
} sifting;

// Point 0 is the oldest that the sieve has kept.
static void read_points(const sifting *job, size_t first, size_t count, float (*points)[3]) {
    size_t done = 0;
    for (; done < count && first + done < WINDOW - 1; done++) {
        memcpy(points[done], job->sieve->last[first + done], sizeof *points);
    }

    if (job->points) {
        hm_copy_points(job->points, first + done - (WINDOW - 1), count - done, points[done]);
        return;
    }
    for (; done < count; done++) {
        points[done][0] = points[done][1] = points[done][2] = NAN;
    }
}

// The same, without a copy where the points are all new and packed.
static const float *view_points(const sifting *job, size_t first, size_t count, float (*room)[3]) {
    if (job->points && first >= WINDOW - 1) {
        return hm_view_points(job->points, first - (WINDOW - 1), count, room[0]);
    }

    read_points(job, first, count, room);
    return room[0];
}

static void sift_run(void *user, size_t first, size_t count) {
    sifting *job = user;
    float room[HM_SAMPLE_RUN + WINDOW][3], ranges[HM_SAMPLE_RUN + WINDOW];
    const float(*points)[3] = (const float(*)[3])view_points(job, first, count + WINDOW - 1, room);
    if (job->copy) {
        memcpy(job->copy + 3 * first, points[WINDOW - 1], count * sizeof *points);
    }

    for (size_t i = 0; i < count + WINDOW - 1; i++) {
        ranges[i] = sqrtf(points[i][0] * points[i][0] + points[i][1] * points[i][1] + points[i][2] * points[i][2]);
    }

    // Few points lie between two jumps that stand out of the noise, and vector code finds those.
    const float least_jump = 0.99F * jump_factor * (float)job->sensor->range_noise;
    uint8_t flags[HM_SAMPLE_RUN];
    for (size_t i = 0; i < count; i++) {
        const float before = ranges[i + 2] - ranges[i + 1], after = ranges[i + 3] - ranges[i + 2];
        const float calm = hm_maxf(jump_factor * fabsf(ranges[i + 1] - ranges[i]), least_jump);
        flags[i] = hm_minf(fabsf(before), fabsf(after)) > calm;
    }

    const uint8_t *end = flags + count;
    for (uint8_t *next = flags; (next = memchr(next, 1, (size_t)(end - next))) != NULL; next++) {
        const size_t i = (size_t)(next - flags);
        if (is_mixed(job->sensor, points + i, ranges + i)) {
            job->mixed[job->mixed_count++] = first + i;
        } else {
            *next = 0;
        }
    }

    hm_ray_sample_offer(job->sample, points + HM_MIXED_REACH, flags, count);
}

static size_t lesser(size_t a, size_t b) {
    return a < b ? a : b;
}

hm_status hm_mixed_sift(hm_mixed_sieve *sieve, hm_context *context, const hm_sensor *sensor, const hm_points *points,
                        hm_sifted_points *sifted, hm_error *error) {
    const size_t count = points ? points->count : HM_MIXED_REACH;
    const bool in_place = points && sieve->may_overwrite;
    if (!hm_array_reserve(&context->mixed_points, count) ||
        !hm_array_reserve(&context->sifted_points, in_place ? 0 : 3 * count)) {
        return hm_fail_memory(error);
    }

    float *own = in_place ? (float *)points->data : context->sifted_points.items;
    sifting job = {.sensor = sensor,
                   .sieve = sieve,
                   .sample = &context->ray_sample,
                   .points = points,
                   .copy = in_place ? NULL : own,
                   .mixed = context->mixed_points.items};
    HM_TRY(hm_ray_sample_gather(job.sample, context->pool, count, sift_run, &job, error));

    // The next batch's first points are judged by these as they were measured, so they are kept before any is dropped.
    float last[WINDOW][3];
    read_points(&job, count, WINDOW - 1, last);
    memcpy(sieve->carried, sieve->last[HM_MIXED_REACH], sizeof sieve->carried);
    memcpy(sieve->last, last, sizeof sieve->last);

    for (size_t i = 0; i < job.mixed_count; i++) {
        const size_t index = job.mixed[i];
        float *point = index < HM_MIXED_REACH ? sieve->carried[index] : own + 3 * (index - HM_MIXED_REACH);
        point[0] = NAN;
    }

    // Before the scan's first points come the zeros that the sieve began with.
    const size_t carried = lesser(count, HM_MIXED_REACH);
    const size_t blanks = lesser(HM_MIXED_REACH - lesser(sieve->seen, HM_MIXED_REACH), carried);
    sifted->carried = hm_packed_points(&sieve->carried[0][0] + 3 * blanks, carried - blanks);
    sifted->own = hm_packed_points(own, count - carried);

    sieve->seen += count;
    sieve->dropped += job.mixed_count;
    return HM_OK;
}
