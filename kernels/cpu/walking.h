// Walks rays side by side. Vector code takes a step for each, and their voxels are then marked in a cache of bricks.
#ifndef HM_KERNELS_CPU_WALKING_H
#define HM_KERNELS_CPU_WALKING_H

#include "kernels/cpu/loops.h"

enum { HM_WALKERS = 16, HM_STRETCH = 16 }; // idle lanes get new rays after each stretch of steps

typedef struct hm_walkers {
    int voxels[3][HM_WALKERS], lasts[3][HM_WALKERS];
    float inverses[3][HM_WALKERS];
    int left[HM_WALKERS]; // steps, or less than 0 in an idle lane
    // Of the present step: the brick's tag, the word of the cache's masks in 32 bits, and the bit or none.
    uint32_t tags[HM_WALKERS], words[HM_WALKERS], bits[HM_WALKERS];
} hm_walkers;

HM_KERNEL void hm_list_step(const hm_scan_frame *frame, hm_walkers *restrict all) {
    const float fraction[3] = {frame->fraction[0], frame->fraction[1], frame->fraction[2]};
    const int sensor[3] = {frame->voxel[0] + 8 * HM_BRICK_BIAS, frame->voxel[1] + 8 * HM_BRICK_BIAS,
                           frame->voxel[2] + 8 * HM_BRICK_BIAS};
    HM_ROLLED
    for (int lane = 0; lane < HM_WALKERS; lane++) {
        hm_stride strides[3];
        HM_UNROLL
        for (int axis = 0; axis < 3; axis++) {
            strides[axis] = (hm_stride){all->voxels[axis][lane], all->lasts[axis][lane], all->inverses[axis][lane]};
        }
        const uint32_t x = (uint32_t)(sensor[0] + strides[0].voxel), y = (uint32_t)(sensor[1] + strides[1].voxel),
                       z = (uint32_t)(sensor[2] + strides[2].voxel);
        all->tags[lane] = hm_cache_tag(x >> 3, y >> 3, z >> 3);
        all->words[lane] = hm_cache_line(x >> 3, y >> 3, z >> 3) << 4 | (z & 7) << 1 | (y >> 2 & 1);
        all->bits[lane] = (uint32_t)(all->left[lane] > 0) << ((x & 7) | (y & 3) << 3);
        all->left[lane] = hm_max(all->left[lane] - 1, -1);
        hm_stride_on(strides, fraction);
        HM_UNROLL
        for (int axis = 0; axis < 3; axis++) {
            all->voxels[axis][lane] = strides[axis].voxel;
        }
    }
}

// An idle lane stays in its last brick, and marks nothing there.
HM_KERNEL bool hm_mark_step(const hm_walkers *all, hm_brick_cache *cache) {
    typedef uint32_t half __attribute__((may_alias));
    bool fits = true;
    HM_UNROLL
    for (int lane = 0; lane < HM_WALKERS; lane++) {
        const uint32_t word = all->words[lane], line = word >> 4;
        if (__builtin_expect(cache->tags[line] != all->tags[lane], 0)) {
            fits = hm_cache_evict(cache, line) && fits;
            cache->tags[line] = all->tags[lane];
        }
        ((half *)cache->masks)[word] |= all->bits[lane];
    }
    return fits;
}

static bool hm_walk_tile(const hm_scan_frame *frame, const hm_point_tile *tile, size_t count, hm_brick_cache *cache) {
    hm_walkers all;
    memset(&all, 0, offsetof(hm_walkers, left));
    memset(all.left, 0xFF, sizeof all.left);
    bool fits = true, is_busy = true;
    for (size_t next = 0; is_busy && fits;) {
        for (int lane = 0; lane < HM_WALKERS; lane++) {
            for (; all.left[lane] < 0 && next < count; next++) {
                if (tile->point_classes[next] > HM_POINT_CLIPPED) {
                    continue;
                }
                hm_stride strides[3];
                for (int axis = 0; axis < 3; axis++) {
                    strides[axis] =
                        hm_stride_along(frame->fraction[axis], tile->offsets[axis][next] * tile->shortened[next]);
                    all.voxels[axis][lane] = 0, all.lasts[axis][lane] = strides[axis].last,
                    all.inverses[axis][lane] = strides[axis].inverse;
                }
                all.left[lane] = hm_steps_left(strides);
            }
        }
        for (int step = 0; step < HM_STRETCH; step++) {
            hm_list_step(frame, &all);
            fits = hm_mark_step(&all, cache) && fits;
        }
        is_busy = next < count;
        for (int lane = 0; lane < HM_WALKERS; lane++) {
            is_busy = is_busy || all.left[lane] >= 0;
        }
    }
    return fits;
}

#endif
