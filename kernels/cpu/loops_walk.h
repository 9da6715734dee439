// A part of loops.c that walks rays side by side. Vector code takes a step for each, and their voxels are then marked
// in a cache of bricks.
#ifndef HM_KERNELS_CPU_LOOPS_WALK_H
#define HM_KERNELS_CPU_LOOPS_WALK_H

#include "kernels/cpu/loops.h"

enum {
    HM_WALKERS = 16,         // the rays that are walked side by side
    HM_STEPS_PER_REFILL = 16 // after which idle lanes get new rays
};

// A ray in each lane. The first three arrays are its hm_walk_axis on each axis.
typedef struct hm_walkers {
    int voxels[3][HM_WALKERS], lasts[3][HM_WALKERS];
    float inverses[3][HM_WALKERS];
    int left[HM_WALKERS]; // steps, or less than 0 in an idle lane

    // What the present step is to mark. The cache's masks are taken as 32-bit words, sixteen to a line.
    uint32_t tags[HM_WALKERS];  // of the brick
    uint32_t words[HM_WALKERS]; // among all the cache's
    uint32_t bits[HM_WALKERS];  // the voxel's, or none in a ray's last voxel and in an idle lane
} hm_walkers;

// Works out what each lane is to mark in its present voxel, and moves it on to the next.
HM_KERNEL void hm_take_step(const hm_scan_frame *frame, hm_walkers *restrict all) {
    const float fraction[3] = {frame->fraction[0], frame->fraction[1], frame->fraction[2]};
    const int sensor[3] = {frame->voxel[0] + 8 * HM_BRICK_BIAS, frame->voxel[1] + 8 * HM_BRICK_BIAS,
                           frame->voxel[2] + 8 * HM_BRICK_BIAS};

    HM_ROLLED
    for (int lane = 0; lane < HM_WALKERS; lane++) {
        hm_walk_axis axes[3];
        HM_UNROLL
        for (int axis = 0; axis < 3; axis++) {
            axes[axis] = (hm_walk_axis){all->voxels[axis][lane], all->lasts[axis][lane], all->inverses[axis][lane]};
        }

        const uint32_t x = (uint32_t)(sensor[0] + axes[0].voxel);
        const uint32_t y = (uint32_t)(sensor[1] + axes[1].voxel);
        const uint32_t z = (uint32_t)(sensor[2] + axes[2].voxel);
        all->tags[lane] = hm_cache_tag(x >> 3, y >> 3, z >> 3);
        all->words[lane] = hm_cache_line(x >> 3, y >> 3, z >> 3) << 4 | (z & 7) << 1 | (y >> 2 & 1);
        all->bits[lane] = (uint32_t)(all->left[lane] > 0) << ((x & 7) | (y & 3) << 3);

        all->left[lane] = hm_max(all->left[lane] - 1, -1);
        hm_walk_step(axes, fraction);
        HM_UNROLL
        for (int axis = 0; axis < 3; axis++) {
            all->voxels[axis][lane] = axes[axis].voxel;
        }
    }
}

// Marks each lane's voxel in the cache. An idle lane stays in its last brick, and marks nothing there. False where the
// table is too full.
HM_KERNEL bool hm_mark_step(const hm_walkers *all, hm_brick_cache *cache) {
    typedef uint32_t half __attribute__((may_alias));
    bool has_room = true;
    HM_UNROLL
    for (int lane = 0; lane < HM_WALKERS; lane++) {
        const uint32_t word = all->words[lane], line = word >> 4;
        if (__builtin_expect(cache->tags[line] != all->tags[lane], 0)) {
            if (!hm_cache_evict(cache, line)) {
                has_room = false;
            }
            cache->tags[line] = all->tags[lane];
        }
        ((half *)cache->masks)[word] |= all->bits[lane];
    }
    return has_room;
}

// Starts the ray of one of a tile's points in a lane.
HM_KERNEL void hm_start_walker(const hm_scan_frame *frame, const hm_point_tile *tile, size_t point, hm_walkers *all,
                               int lane) {
    hm_walk_axis axes[3];
    for (int axis = 0; axis < 3; axis++) {
        axes[axis] = hm_walk_axis_begin(frame->fraction[axis], tile->offsets[axis][point] * tile->shortened[point]);
        all->voxels[axis][lane] = 0;
        all->lasts[axis][lane] = axes[axis].last;
        all->inverses[axis][lane] = axes[axis].inverse;
    }
    all->left[lane] = hm_steps_left(axes);
}

// Whether any lane still has a voxel to visit.
HM_KERNEL bool hm_any_walker_is_busy(const hm_walkers *all) {
    for (int lane = 0; lane < HM_WALKERS; lane++) {
        if (all->left[lane] >= 0) {
            return true;
        }
    }
    return false;
}

// The `walk` of hm_cpu_loops.
static bool hm_walk_tile(const hm_scan_frame *frame, const hm_point_tile *tile, size_t count, hm_brick_cache *cache) {
    // All lanes begin idle, in the sensor's voxel.
    hm_walkers all;
    memset(&all, 0, offsetof(hm_walkers, left));
    memset(all.left, 0xFF, sizeof all.left);

    size_t next = 0;
    do {
        for (int lane = 0; lane < HM_WALKERS; lane++) {
            for (; all.left[lane] < 0 && next < count; next++) {
                if (tile->point_classes[next] <= HM_POINT_CLIPPED) {
                    hm_start_walker(frame, tile, next, &all, lane);
                }
            }
        }

        bool has_room = true;
        for (int step = 0; step < HM_STEPS_PER_REFILL; step++) {
            hm_take_step(frame, &all);
            has_room &= hm_mark_step(&all, cache);
        }
        if (!has_room) {
            return false;
        }
    } while (next < count || hm_any_walker_is_busy(&all));
    return true;
}

#endif
