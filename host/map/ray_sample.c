// Keeps the rays whose hash is below a limit, and halves the limit when there are too many.
#include "host/map/ray_sample.h"

// A tripod scan has no later frames to make up for a thin sample, so it keeps at least this share of its rays.
static const double least_share = 0.05;
enum { MOST_RAYS = 1 << 17, POINTS_AT_ONCE = 1024 };

void hm_ray_sample_begin(hm_ray_sample *sample, uint64_t valid_points) {
    const double share = fmax(HM_WHOLE_SAMPLE_RAYS / fmax((double)valid_points, HM_WHOLE_SAMPLE_RAYS), least_share);
    sample->rays.count = 0;
    sample->hit_count = 0;
    sample->last_rank = (uint32_t)(share * UINT32_MAX);
}

static uint32_t rank_of(const float point[3]) {
    uint32_t bits[3];
    memcpy(bits, point, sizeof bits);

    // Without the signs, so that 0 and -0 are the same.
    const uint32_t mixed = (bits[0] << 1) * 0x9E3779B1U + (bits[1] << 1) * 0x85EBCA77U + (bits[2] << 1);
    return (mixed ^ mixed >> 15) * 0xC2B2AE3DU;
}

static bool is_measurement(const float point[3]) {
    const float extent = fabsf(point[0]) + fabsf(point[1]) + fabsf(point[2]);
    return extent > 0 && extent < INFINITY;
}

static void halve(hm_ray_sample *sample) {
    sample->last_rank /= 2;

    size_t kept = 0;
    for (size_t i = 0; i < sample->rays.count; i++) {
        sample->rays.items[kept] = sample->rays.items[i];
        kept += sample->rays.items[i].rank <= sample->last_rank;
    }
    sample->rays.count = kept;
}

// There must be room for all of the points.
static void add_run(hm_ray_sample *sample, const float (*points)[3], size_t count) {
    uint32_t ranks[POINTS_AT_ONCE];
    for (size_t i = 0; i < count; i++) {
        ranks[i] = rank_of(points[i]);
    }

    // Listing the chosen points first spares a branch that cannot be predicted.
    uint16_t chosen[POINTS_AT_ONCE];
    size_t chosen_count = 0;
    const uint32_t last_rank = sample->last_rank;
    for (size_t i = 0; i < count; i++) {
        chosen[chosen_count] = (uint16_t)i;
        chosen_count += ranks[i] <= last_rank;
    }

    for (size_t i = 0; i < chosen_count; i++) {
        const float *point = points[chosen[i]];
        if (is_measurement(point)) {
            sample->rays.items[sample->rays.count++] =
                (hm_sampled_ray){{point[0], point[1], point[2]}, ranks[chosen[i]]};
        }
    }
}

hm_status hm_ray_sample_add(hm_ray_sample *sample, const hm_points *points, hm_error *error) {
    for (size_t first = 0; first < points->count; first += POINTS_AT_ONCE) {
        const size_t count = points->count - first < POINTS_AT_ONCE ? points->count - first : POINTS_AT_ONCE;
        if (!hm_array_reserve(&sample->rays, sample->rays.count + count)) {
            return hm_fail_memory(error);
        }

        float run[POINTS_AT_ONCE][3];
        hm_copy_points(points, first, count, &run[0][0]);
        add_run(sample, (const float(*)[3])run, count);

        // Copies of one point have one rank, which no halving can split.
        while (sample->rays.count > MOST_RAYS && sample->last_rank > 0) {
            halve(sample);
        }
    }
    return HM_OK;
}

void hm_ray_sample_finish(hm_ray_sample *sample, const hm_scan_frame *frame) {
    hm_sampled_ray *rays = sample->rays.items;
    size_t kept = 0, hits = 0;
    for (size_t i = 0; i < sample->rays.count; i++) {
        hm_sampled_ray ray = rays[i];
        const hm_located_point point = hm_locate_point(frame, ray.end[0], ray.end[1], ray.end[2]);
        if (point.fate > HM_POINT_CLIPPED) {
            continue;
        }

        memcpy(ray.end, point.ray, sizeof ray.end);
        if (point.fate == HM_POINT_USED) {
            rays[kept++] = rays[hits];
            rays[hits++] = ray;
        } else {
            rays[kept++] = ray;
        }
    }
    sample->rays.count = kept;
    sample->hit_count = hits;
}

uint32_t hm_ray_sample_rank_for(const hm_ray_sample *sample, double count) {
    if (count >= (double)sample->rays.count) {
        return sample->last_rank;
    }
    return (uint32_t)(count / (double)sample->rays.count * sample->last_rank);
}
