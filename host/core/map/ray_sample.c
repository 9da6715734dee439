// Keeps the rays whose hash is below a limit, and halves the limit when there are too many.
#include "host/core/map/ray_sample.h"

#include <assert.h>

// A tripod scan has no later frames to make up for a thin sample, so it keeps at least this share of its rays.
static const double least_share = 0.05;
// That share is for voxels up to this edge. Larger ones have more rays each, and get as many from a smaller share.
static const double reference_resolution = 0.05;
// No lidar or camera has this many rays in a frame.
enum { FEWEST_TRIPOD_RAYS = 30 * HM_WHOLE_SAMPLE_RAYS };
// The sample is halved whenever it has more rays than this.
enum { MOST_RAYS = 1 << 17 };
enum { POINTS_PER_TASK = 8192 };

double hm_ray_sample_share(uint64_t valid_points) {
    const double sparseness = HM_WHOLE_SAMPLE_RAYS / fmax((double)valid_points, HM_WHOLE_SAMPLE_RAYS);
    return sparseness * sqrt(sparseness);
}

void hm_ray_sample_begin(hm_ray_sample *sample, uint64_t valid_points, double resolution) {
    sample->is_tripod_sized = valid_points >= FEWEST_TRIPOD_RAYS;
    const double fineness = sample->is_tripod_sized ? fmin(reference_resolution / resolution, 1) : 1;
    const double share = fmax(hm_ray_sample_share(valid_points), least_share * fineness * fineness);

    sample->rays.count = 0;
    sample->hit_count = 0;
    sample->last_rank = (uint32_t)(share * UINT32_MAX);
}

static uint32_t rank_of(const float point[3]) {
    // No wall or floor is square to this direction. Adding the constant rounds to a tenth of a millimetre, which hides
    // the last bits in which a point differs from its copy that went through georeferenced coordinates.
    const float along = point[0] + 0.7548777F * point[1] + 0.5698403F * point[2] + 1536;

    // Fibonacci hashing spreads neighbouring values over all ranks.
    uint32_t bits = 0;
    memcpy(&bits, &along, sizeof bits);
    return bits * 0x9E3779B1U;
}

static bool is_measurement(const float point[3]) {
    const float extent = fabsf(point[0]) + fabsf(point[1]) + fabsf(point[2]);
    return extent > 0 && extent < INFINITY;
}

size_t hm_rays_up_to_rank(const hm_sampled_ray *rays, size_t count, uint32_t last_rank, hm_sampled_ray *chosen) {
    // A ray above the limit is overwritten by the next, which spares a branch that cannot be predicted.
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        const hm_sampled_ray ray = rays[i];
        chosen[kept] = ray;
        kept += ray.rank <= last_rank;
    }
    return kept;
}

static void halve(hm_ray_sample *sample) {
    sample->last_rank /= 2;
    sample->rays.count =
        hm_rays_up_to_rank(sample->rays.items, sample->rays.count, sample->last_rank, sample->rays.items);
}

void hm_ray_sample_offer(hm_ray_sample *sample, const float (*points)[3], const uint8_t *is_left_out, size_t count) {
    assert(count <= HM_SAMPLE_RUN);

    // The ranks are tested in a loop of their own, which becomes vector code.
    uint8_t is_chosen[HM_SAMPLE_RUN] = {0};
    const uint32_t last_rank = sample->last_rank;
    for (size_t i = 0; i < count; i++) {
        is_chosen[i] = rank_of(points[i]) <= last_rank;
    }

    hm_sampled_ray rays[HM_SAMPLE_RUN];
    size_t ray_count = 0;
    for (size_t group = 0; group < count; group += 64) {
        for (uint64_t rest = hm_gather_flags(is_chosen + group); rest != 0; rest &= rest - 1) {
            const size_t i = group + (size_t)hm_lowest_bit(rest);
            if (is_measurement(points[i]) && !(is_left_out && is_left_out[i])) {
                rays[ray_count++] = (hm_sampled_ray){{points[i][0], points[i][1], points[i][2]}, rank_of(points[i])};
            }
        }
    }

    const size_t first = atomic_fetch_add(&sample->filled, ray_count);
    memcpy(sample->rays.items + first, rays, ray_count * sizeof *rays);
}

typedef struct gathering {
    hm_run_task *task;
    void *user;
    size_t first; // of the part that there is room for
} gathering;

static void gather_runs(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const gathering *part = user;
    for (size_t first = begin; first < end; first += HM_SAMPLE_RUN) {
        part->task(part->user, part->first + first, end - first < HM_SAMPLE_RUN ? end - first : HM_SAMPLE_RUN);
    }
}

hm_status hm_ray_sample_gather(hm_ray_sample *sample, hm_pool *pool, size_t count, hm_run_task *task, void *user,
                               hm_error *error) {
    for (size_t first = 0; first < count; first += MOST_RAYS) {
        const size_t points = count - first < MOST_RAYS ? count - first : MOST_RAYS;
        HM_TRY_ALLOC(hm_array_reserve(&sample->rays, sample->rays.count + points), error);

        sample->filled = sample->rays.count;
        hm_parallel_for(pool, points, POINTS_PER_TASK, gather_runs, &(gathering){task, user, first});
        sample->rays.count = sample->filled;

        // Copies of one point have one rank, which no halving can split.
        while (sample->rays.count > MOST_RAYS && sample->last_rank > 0) {
            halve(sample);
        }
    }
    return HM_OK;
}

typedef struct sampled_batch {
    hm_ray_sample *sample;
    const hm_points *points;
} sampled_batch;

static void offer_run(void *user, size_t first, size_t count) {
    const sampled_batch *batch = user;
    float buffer[3 * HM_SAMPLE_RUN];
    const float *xyz = hm_view_points(batch->points, first, count, buffer);
    hm_ray_sample_offer(batch->sample, (const float(*)[3])xyz, NULL, count);
}

hm_status hm_ray_sample_add(hm_ray_sample *sample, hm_pool *pool, const hm_points *points, hm_error *error) {
    return hm_ray_sample_gather(sample, pool, points->count, offer_run, &(sampled_batch){sample, points}, error);
}

void hm_ray_sample_finish(hm_ray_sample *sample, const hm_scan_frame *frame) {
    hm_sampled_ray *rays = sample->rays.items;
    size_t kept = 0, hits = 0;
    for (size_t i = 0; i < sample->rays.count; i++) {
        hm_sampled_ray ray = rays[i];
        const hm_placed_point point = hm_place_point(frame, ray.end[0], ray.end[1], ray.end[2]);
        const bool is_ignored = point.point_class > HM_POINT_CLIPPED;
        if (is_ignored) {
            continue;
        }

        for (int axis = 0; axis < 3; axis++) {
            ray.end[axis] = point.offset[axis] * point.shortened;
        }

        // A hit goes to the end of the hits, and the ray that was there to the end of all.
        if (point.point_class == HM_POINT_USED) {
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
