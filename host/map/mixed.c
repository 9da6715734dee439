// A point is mixed where the range jumps to it and from it in one direction, and is calm on both sides. A floor that is
// met at a shallow angle has jumps too, but all of a like size.
#include "host/map/mixed.h"

#include <stdatomic.h>

// GCC copies up to 8 KB with `rep movs`, which is slower than libc's memcpy. So a run is longer than that.
enum { WINDOW = 2 * HM_MIXED_REACH + 1, POINTS_AT_ONCE = 1024, POINTS_PER_TASK = 8192 };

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
    const hm_points *points; // null after the last
    float (*sifted)[3];      // one for each new point, and so HM_MIXED_REACH behind it
    atomic_uint_least64_t dropped;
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

static void sift_run(sifting *job, size_t first, size_t count) {
    float points[POINTS_AT_ONCE + WINDOW][3], ranges[POINTS_AT_ONCE + WINDOW];
    read_points(job, first, count + WINDOW - 1, points);
    memcpy(job->sifted[first], points[HM_MIXED_REACH], count * sizeof *points);
    for (size_t i = 0; i < count + WINDOW - 1; i++) {
        ranges[i] = sqrtf(points[i][0] * points[i][0] + points[i][1] * points[i][1] + points[i][2] * points[i][2]);
    }

    // Few points lie between two jumps that stand out of the noise, and vector code finds those.
    const float least_jump = 0.99F * jump_factor * (float)job->sensor->range_noise;
    uint8_t may_be_mixed[POINTS_AT_ONCE];
    for (size_t i = 0; i < count; i++) {
        const float before = ranges[i + 2] - ranges[i + 1], after = ranges[i + 3] - ranges[i + 2];
        const float calm = hm_maxf(jump_factor * fabsf(ranges[i + 1] - ranges[i]), least_jump);
        may_be_mixed[i] = hm_minf(fabsf(before), fabsf(after)) > calm;
    }

    const uint8_t *end = may_be_mixed + count;
    for (const uint8_t *next = may_be_mixed; (next = memchr(next, 1, (size_t)(end - next))) != NULL; next++) {
        const size_t i = (size_t)(next - may_be_mixed);
        if (is_mixed(job->sensor, (const float(*)[3])(points + i), ranges + i)) {
            job->sifted[first + i][0] = NAN;
            job->dropped++;
        }
    }
}

static void sift_points(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    for (size_t first = begin; first < end; first += POINTS_AT_ONCE) {
        sift_run(user, first, end - first < POINTS_AT_ONCE ? end - first : POINTS_AT_ONCE);
    }
}

hm_status hm_mixed_sift(hm_mixed_sieve *sieve, hm_context *context, const hm_sensor *sensor, const hm_points *points,
                        hm_points *kept, hm_error *error) {
    const size_t count = points ? points->count : HM_MIXED_REACH;
    if (!hm_array_reserve(&context->sifted_points, 3 * count)) {
        return hm_fail_memory(error);
    }

    sifting job = {
        .sensor = sensor, .sieve = sieve, .points = points, .sifted = (float(*)[3])context->sifted_points.items};
    hm_parallel_for(context->pool, count, POINTS_PER_TASK, sift_points, &job);

    float last[WINDOW][3];
    read_points(&job, count, WINDOW - 1, last);
    memcpy(sieve->last, last, sizeof sieve->last);

    // Before the scan's first points come the zeros that the sieve began with.
    const size_t blanks = sieve->seen < HM_MIXED_REACH ? HM_MIXED_REACH - sieve->seen : 0;
    const size_t skipped = blanks < count ? blanks : count;
    sieve->seen += count;
    sieve->dropped += job.dropped;
    *kept = hm_packed_points(context->sifted_points.items + 3 * skipped, count - skipped);
    return HM_OK;
}
