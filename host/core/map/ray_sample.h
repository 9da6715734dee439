// A bounded, even sample of one scan's rays.
//
// A ray is chosen by a hash of its coordinates, so neither the order of the points nor the size of the batches matters.
#ifndef HM_HOST_CORE_MAP_RAY_SAMPLE_H
#define HM_HOST_CORE_MAP_RAY_SAMPLE_H

#include <stdatomic.h>

#include "base/array.h"
#include "base/pool.h"
#include "kernels/point.h"

// A scan with up to this many rays is sampled whole.
enum { HM_WHOLE_SAMPLE_RAYS = 1 << 15 };
// The most points in one call of hm_ray_sample_offer.
enum { HM_SAMPLE_RUN = 1024 };

typedef struct hm_sampled_ray {
    float end[3];  // in the sensor's frame; after hm_ray_sample_finish, in voxels from the sensor along the hall's axes
    uint32_t rank; // the rays below any rank are an even sample too
} hm_sampled_ray;

// It begins as zeros, and keeps its memory from scan to scan.
typedef struct hm_ray_sample {
    HM_ARRAY(hm_sampled_ray) rays; // in no particular order
    atomic_size_t filled;          // their count while runs are being offered
    uint32_t last_rank;            // the sample has all of the scan's rays up to this rank
    bool is_tripod_sized;          // it has as many rays as a tripod's scan, and no later frame will add to it
    size_t hit_count; // after hm_ray_sample_finish: the first so many end on a surface, and the rest were cut short
} hm_ray_sample;

// The share of its rays that a scan needs as evidence. The denser it is, the more its depth cube proves without them.
double hm_ray_sample_share(uint64_t valid_points);

// Empties the sample for a new scan. `valid_points` is the count in that scan's hm_point_statistics.
void hm_ray_sample_begin(hm_ray_sample *sample, uint64_t valid_points, double resolution);

// Samples a batch of points in the sensor's frame. It fails only for memory.
hm_status hm_ray_sample_add(hm_ray_sample *sample, hm_pool *pool, const hm_points *points, hm_error *error);

// Works on a run of at most HM_SAMPLE_RUN points, and passes them to hm_ray_sample_offer.
typedef void hm_run_task(void *user, size_t first, size_t count);

// Samples a batch of `count` points for a caller that reads them anyway. It calls the task for each run of them, on
// all threads. It fails only for memory.
hm_status hm_ray_sample_gather(hm_ray_sample *sample, hm_pool *pool, size_t count, hm_run_task *task, void *user,
                               hm_error *error);

// Adds those points of a run that are valid and of a low enough rank. Only the task of hm_ray_sample_gather may call
// it. `is_left_out` is null, or has a 1 for each point that must not be added and a 0 for each other.
void hm_ray_sample_offer(hm_ray_sample *sample, const float (*points)[3], const uint8_t *is_left_out, size_t count);

// Places the rays on the lattice, drops those that the frame ignores, and moves those that hit a surface to the front.
void hm_ray_sample_finish(hm_ray_sample *sample, const hm_scan_frame *frame);

// The rank up to which there are about this many of the rays.
uint32_t hm_ray_sample_rank_for(const hm_ray_sample *sample, double count);

// Copies the rays whose rank is at most `last_rank` to `chosen`, in their order, and returns their number. `chosen`
// needs room for all `count` rays, and may be `rays` itself.
size_t hm_rays_up_to_rank(const hm_sampled_ray *rays, size_t count, uint32_t last_rank, hm_sampled_ray *chosen);

#endif
