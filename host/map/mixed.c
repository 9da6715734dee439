// A point is mixed where the range jumps to it and from it in one direction, and is calm on both sides. A floor that is
// met at a shallow angle has jumps too, but all of a like size.
#include "host/map/mixed.h"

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

static float range_of(const float point[3]) {
    return sqrtf(point[0] * point[0] + point[1] * point[1] + point[2] * point[2]);
}

hm_status hm_mixed_sift(hm_mixed_sieve *sieve, hm_context *context, const hm_sensor *sensor, const hm_points *points,
                        hm_points *kept, hm_error *error) {
    const size_t count = points ? points->count : HM_MIXED_REACH;
    if (!hm_array_reserve(&context->sifted_points, 3 * count)) {
        return hm_fail_memory(error);
    }
    float window[WINDOW][3], ranges[WINDOW];
    memcpy(window, sieve->last, sizeof sieve->last);
    for (int i = 0; i < WINDOW - 1; i++) {
        ranges[i] = range_of(window[i]);
    }
    size_t passed = 0;
    for (size_t i = 0; i < count; i++) {
        for (int axis = 0; axis < 3; axis++) {
            window[WINDOW - 1][axis] = points ? hm_point_coordinate(points, i, axis) : NAN;
        }
        ranges[WINDOW - 1] = range_of(window[WINDOW - 1]);
        if (sieve->seen++ >= HM_MIXED_REACH) {
            const bool drops = is_mixed(sensor, (const float(*)[3])window, ranges);
            memcpy(&context->sifted_points.items[3 * passed], window[HM_MIXED_REACH], sizeof *window);
            passed += !drops;
            sieve->dropped += drops;
        }
        memmove(window, window + 1, sizeof sieve->last);
        memmove(ranges, ranges + 1, (WINDOW - 1) * sizeof *ranges);
    }
    memcpy(sieve->last, window, sizeof sieve->last);
    *kept = hm_packed_points(context->sifted_points.items, passed);
    return HM_OK;
}
