// Keeps the rays whose hash is below a limit, and halves the limit when there are too many.
#include "host/map/ray_sample.h"

#include <stdatomic.h>

// A tripod scan has no later frames to make up for a thin sample, so it keeps at least this share of its rays.
static const double least_share = 0.05;
enum { MOST_RAYS = 1 << 17, POINTS_AT_ONCE = 512, POINTS_PER_TASK = 8192 };

void hm_ray_sample_begin(hm_ray_sample *sample, uint64_t valid_points) {
    const double share = fmax(HM_WHOLE_SAMPLE_RAYS / fmax((double)valid_points, HM_WHOLE_SAMPLE_RAYS), least_share);
    sample->rays.count = 0;
    sample->hit_count = 0;
    sample->last_rank = (uint32_t)(share * UINT32_MAX);
}

static uint32_t rank_of(const float point[3]) {
    // Adding this rounds to a tenth of a millimetre. That hides the sign of a zero, and the last bits in which a point
    // near an axis differs from its copy that went through survey coordinates.
    static const float rounding = 1024;
    const float rounded[3] = {point[0] + rounding, point[1] + rounding, point[2] + rounding};
    uint32_t bits[3];
    memcpy(bits, rounded, sizeof bits);

    const uint32_t mixed = bits[0] * 0x9E3779B1U + bits[1] * 0x85EBCA77U + bits[2];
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

typedef struct sampling {
    const hm_ray_sample *sample; // with room for all of the points
    hm_points points;
    atomic_size_t count;
} sampling;

static void add_run(sampling *job, size_t first, size_t count) {
    float points[POINTS_AT_ONCE][3];
    uint32_t ranks[POINTS_AT_ONCE];
    hm_copy_points(&job->points, first, count, &points[0][0]);
    for (size_t i = 0; i < count; i++) {
        ranks[i] = rank_of(points[i]);
    }

    // Listing the chosen points first spares a branch that cannot be predicted.
    uint16_t chosen[POINTS_AT_ONCE];
    size_t chosen_count = 0;
    const uint32_t last_rank = job->sample->last_rank;
    for (size_t i = 0; i < count; i++) {
        chosen[chosen_count] = (uint16_t)i;
        chosen_count += ranks[i] <= last_rank;
    }

    hm_sampled_ray rays[POINTS_AT_ONCE];
    size_t ray_count = 0;
    for (size_t i = 0; i < chosen_count; i++) {
        const float *point = points[chosen[i]];
        rays[ray_count] = (hm_sampled_ray){{point[0], point[1], point[2]}, ranks[chosen[i]]};
        ray_count += is_measurement(point);
    }
    memcpy(job->sample->rays.items + atomic_fetch_add(&job->count, ray_count), rays, ray_count * sizeof *rays);
}

static void add_runs(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    for (size_t first = begin; first < end; first += POINTS_AT_ONCE) {
        add_run(user, first, end - first < POINTS_AT_ONCE ? end - first : POINTS_AT_ONCE);
    }
}

hm_status hm_ray_sample_add(hm_ray_sample *sample, hm_pool *pool, const hm_points *points, hm_error *error) {
    for (size_t first = 0; first < points->count; first += MOST_RAYS) {
        sampling job = {.sample = sample, .points = *points, .count = sample->rays.count};
        job.points.data = (const char *)points->data + first * points->step;
        job.points.count = points->count - first < MOST_RAYS ? points->count - first : MOST_RAYS;
        if (!hm_array_reserve(&sample->rays, sample->rays.count + job.points.count)) {
            return hm_fail_memory(error);
        }

        hm_parallel_for(pool, job.points.count, POINTS_PER_TASK, add_runs, &job);
        sample->rays.count = job.count;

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
