// The moments of the points in a ball around each point. They give its zero-moment shift and its normal.
#ifndef HM_KERNELS_BALL_H
#define HM_KERNELS_BALL_H

#include "kernels/portable.h"

// Coordinates are whole numbers from 0 to 2^30, scaled so that this is the radius. The 32-bit sums hold a run of
// HM_BALL_RUN points.
enum { HM_BALL_RADIUS = 1 << 13, HM_BALL_RUN = 1 << 14, HM_SPREAD_SHIFT = 5, HM_MOST_BALL_LANES = 16 };

// The count, the offsets x y z, and their products xx yy zz xy yz zx in units of 2^HM_SPREAD_SHIFT.
enum { HM_BALL_FIRST = 1, HM_BALL_SECOND = 4, HM_BALL_TERMS = 10 };

typedef struct hm_ball_sums {
    int64_t terms[HM_BALL_TERMS];
} hm_ball_sums;

// Points in the order of their cells, in a dense grid whose edge is at least the radius and in which z runs fastest.
typedef struct hm_ball_batch {
    const int32_t *at[3];
    const uint32_t *cells;
    const uint32_t *starts; // one for each cell, and one for the end
    uint32_t count;
    int size[3];
    bool wants_spread; // without it the products are 0
} hm_ball_batch;

// Adds a point at this offset, if it is in the ball, to terms that lie `stride` apart.
HM_KERNEL void hm_ball_add(int x, int y, int z, bool wants_spread, int32_t *terms, int stride) {
    int d[3] = {x, y, z}, squared = 0;
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        const int near = hm_min(d[axis] < 0 ? -d[axis] : d[axis], HM_BALL_RADIUS + 1);
        squared += near * near;
    }
    const int inside = squared <= HM_BALL_RADIUS * HM_BALL_RADIUS ? -1 : 0;
    terms[0] -= inside;
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        terms[(ptrdiff_t)(HM_BALL_FIRST + axis) * stride] += d[axis] & inside;
        d[axis] = ((d[axis] & inside) + (1 << (HM_SPREAD_SHIFT - 1))) >> HM_SPREAD_SHIFT;
    }
    if (wants_spread) {
        HM_UNROLL
        for (int i = 0; i < 6; i++) {
            terms[(ptrdiff_t)(HM_BALL_SECOND + i) * stride] += d[i % 3] * d[(i + i / 3) % 3];
        }
    }
}

typedef struct hm_ball_run {
    uint32_t begin, end;
} hm_ball_run;

// One of the nine runs that hold the neighbours of the cells from `low` to `high`, which lie in one upright stack.
HM_KERNEL hm_ball_run hm_ball_neighbours(const hm_ball_batch *batch, uint32_t low, uint32_t high, int which) {
    const int height = batch->size[2], stack = (int)low / height;
    const int x = stack / batch->size[1] + which / 3 - 1, y = stack % batch->size[1] + which % 3 - 1;
    hm_ball_run run = {0, 0};
    if (x >= 0 && y >= 0 && x < batch->size[0] && y < batch->size[1]) {
        const int base = (x * batch->size[1] + y) * height;
        run.begin = batch->starts[base + hm_max((int)low - stack * height - 1, 0)];
        run.end = batch->starts[base + hm_min((int)high - stack * height + 2, height)];
    }
    return run;
}

// Sums the balls of `lanes` points side by side, which lie in one stack from `first` on. Only `count` of them are real.
HM_KERNEL void hm_ball_sum(const hm_ball_batch *batch, uint32_t first, int count, int lanes, bool wants_spread,
                           hm_ball_sums *sums) {
    const int used = wants_spread ? HM_BALL_TERMS : HM_BALL_SECOND;
    int32_t own[3][HM_MOST_BALL_LANES], terms[HM_BALL_TERMS * HM_MOST_BALL_LANES] = {0};
    for (int i = 0; i < 3 * lanes; i++) {
        own[i / lanes][i % lanes] = batch->at[i / lanes][first + (uint32_t)hm_min(i % lanes, count - 1)];
    }
    memset(sums + first, 0, (size_t)count * sizeof *sums);
    hm_ball_run run = {0, 0};
    for (int which = 0, room = HM_BALL_RUN; which < 9 || run.begin < run.end;) {
        if (run.begin == run.end) {
            run = hm_ball_neighbours(batch, batch->cells[first], batch->cells[first + (uint32_t)count - 1], which++);
        }
        const int taken = hm_min((int)(run.end - run.begin), room);
        for (const uint32_t end = run.begin + (uint32_t)taken; run.begin < end; run.begin++) {
            const int x = batch->at[0][run.begin], y = batch->at[1][run.begin], z = batch->at[2][run.begin];
            HM_ROLLED
            for (int lane = 0; lane < lanes; lane++) {
                hm_ball_add(x - own[0][lane], y - own[1][lane], z - own[2][lane], wants_spread, terms + lane, lanes);
            }
        }
        room -= taken;
        if (room == 0 || (which == 9 && run.begin == run.end)) {
            for (int i = 0; i < used * count; i++) {
                sums[first + (uint32_t)(i / used)].terms[i % used] += terms[i % used * lanes + i / used];
            }
            memset(terms, 0, (size_t)(used * lanes) * sizeof *terms);
            room = HM_BALL_RUN;
        }
    }
}

#endif
