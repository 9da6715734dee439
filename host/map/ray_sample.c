// Keeps the rays whose hash is below a limit, and halves the limit when there are too many.
#include "host/map/ray_sample.h"

#include <stdatomic.h>

// A tripod scan has no later frames to make up for a thin sample, so it keeps at least this share of its rays.
static const double least_share = 0.05;
// A run is as long as in mixed.c, and for the same reason.
enum { MOST_RAYS = 1 << 17, POINTS_AT_ONCE = 1024, POINTS_PER_TASK = 8192 };

double hm_ray_sample_share(uint64_t valid_points) {
    const double sparseness = HM_WHOLE_SAMPLE_RAYS / fmax((double)valid_points, HM_WHOLE_SAMPLE_RAYS);
    return sparseness * sqrt(sparseness);
}

void hm_ray_sample_begin(hm_ray_sample *sample, uint64_t valid_points) {
    const double share = fmax(hm_ray_sample_share(valid_points), least_share);
    sample->rays.count = 0;
    sample->hit_count = 0;
    sample->last_rank = (uint32_t)(share * UINT32_MAX);
}

static uint32_t rank_of(const float point[3]) {
    // No wall or floor is square to this direction. Adding the constant rounds to a tenth of a millimetre, which hides
    // the last bits in which a point differs from its copy that went through survey coordinates.
    const float along = point[0] + 0.7548777F * point[1] + 0.5698403F * point[2] + 1536;
    uint32_t bits = 0;
    memcpy(&bits, &along, sizeof bits);
    return bits * 0x9E3779B1U;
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

// 64 bytes that are 0 or 1, as bits. Going through those spares a branch for each point that cannot be predicted.
static uint64_t gather_flags(const uint8_t flags[64]) {
    uint64_t bits = 0;
    for (int first = 0; first < 64; first += 8) {
        uint64_t bytes = 0;
        memcpy(&bytes, flags + first, sizeof bytes);
        bits |= bytes * 0x0102040810204080U >> 56 << first;
    }
    return bits;
}

static void add_run(sampling *job, size_t first, size_t count) {
    float points[POINTS_AT_ONCE][3];
    hm_copy_points(&job->points, first, count, &points[0][0]);

    uint8_t is_chosen[POINTS_AT_ONCE] = {0};
    const uint32_t last_rank = job->sample->last_rank;
    for (size_t i = 0; i < count; i++) {
        is_chosen[i] = rank_of(points[i]) <= last_rank;
    }

    hm_sampled_ray rays[POINTS_AT_ONCE];
    size_t ray_count = 0;
    for (size_t group = 0; group < count; group += 64) {
        for (uint64_t rest = gather_flags(is_chosen + group); rest != 0; rest &= rest - 1) {
            const float *point = points[group + (size_t)hm_lowest_bit(rest)];
            if (is_measurement(point)) {
                rays[ray_count++] = (hm_sampled_ray){{point[0], point[1], point[2]}, rank_of(point)};
            }
        }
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
