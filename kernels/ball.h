// The moments of the points in a ball around each point. They give its zero-moment shift and its normal.
#ifndef HM_KERNELS_BALL_H
#define HM_KERNELS_BALL_H

#include "kernels/portable.h"

enum {
    HM_BALL_RADIUS = 1 << 13, // coordinates are whole numbers from 0 to 2^30, scaled so that this is the radius
    HM_BALL_RUN = 1 << 14,    // the points that 32-bit sums can hold before they are moved into 64-bit ones
    HM_SPREAD_SHIFT = 5,      // offsets lose this many bits before they are multiplied, so that those sums fit
    HM_MOST_BALL_LANES = 16,  // the balls that can be summed side by side
    HM_BALL_COLUMNS = 9       // a ball reaches into its centre's column of cells and the eight around it
};

// A ball's terms are the count, the offsets x y z from HM_BALL_FIRST on, and their products xx yy zz xy yz zx from
// HM_BALL_SECOND on. The products' factors are in units of 2^HM_SPREAD_SHIFT.
enum { HM_BALL_FIRST = 1, HM_BALL_SECOND = 4, HM_BALL_TERMS = 10 };

typedef struct hm_ball_sums {
    int64_t terms[HM_BALL_TERMS];
} hm_ball_sums;

// Points in the order of their cells, in a dense grid whose edge is at least the radius and in which z runs fastest.
typedef struct hm_ball_batch {
    const int32_t *at[3];   // the points' coordinates, as one array for each axis
    const uint32_t *cells;  // of each point
    const uint32_t *starts; // the first point of each cell, and then the number of points
    uint32_t count;         // of points
    int size[3];            // of the grid, in cells
    bool wants_spread;      // without it the products are 0
} hm_ball_batch;

// Adds a point at this offset, if it is in the ball, to terms that lie `stride` apart. It masks and does not branch, so
// that a loop over lanes vectorises.
HM_KERNEL void hm_ball_add(int x, int y, int z, bool wants_spread, int32_t *terms, int stride) {
    // Offsets are capped just outside the ball, so that their squares cannot overflow.
    int offset[3] = {x, y, z}, squared = 0;
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        const int capped = hm_min(offset[axis] < 0 ? -offset[axis] : offset[axis], HM_BALL_RADIUS + 1);
        squared += capped * capped;
    }

    const int inside = squared <= HM_BALL_RADIUS * HM_BALL_RADIUS ? -1 : 0; // a mask of all ones, or none
    terms[0] -= inside;
    HM_UNROLL
    for (int axis = 0; axis < 3; axis++) {
        terms[(ptrdiff_t)(HM_BALL_FIRST + axis) * stride] += offset[axis] & inside;
        offset[axis] = ((offset[axis] & inside) + (1 << (HM_SPREAD_SHIFT - 1))) >> HM_SPREAD_SHIFT;
    }

    if (wants_spread) {
        HM_UNROLL
        for (int i = 0; i < HM_BALL_TERMS - HM_BALL_SECOND; i++) {
            terms[(ptrdiff_t)(HM_BALL_SECOND + i) * stride] += offset[i % 3] * offset[(i + i / 3) % 3];
        }
    }
}

// The points from `begin` to `end` - 1.
typedef struct hm_ball_run {
    uint32_t begin, end;
} hm_ball_run;

// The points that neighbour the cells from `low` to `high`, which lie in one upright column, in one of the
// HM_BALL_COLUMNS columns around them. The run is empty outside the grid.
HM_KERNEL hm_ball_run hm_ball_neighbours(const hm_ball_batch *batch, uint32_t low, uint32_t high, int which) {
    const int height = batch->size[2];
    const int column = (int)low / height;
    const int x = column / batch->size[1] + which / 3 - 1;
    const int y = column % batch->size[1] + which % 3 - 1;

    hm_ball_run run = {0, 0};
    if (x >= 0 && y >= 0 && x < batch->size[0] && y < batch->size[1]) {
        const int base = (x * batch->size[1] + y) * height;
        run.begin = batch->starts[base + hm_max((int)low - column * height - 1, 0)];
        run.end = batch->starts[base + hm_min((int)high - column * height + 2, height)];
    }
    return run;
}

// Fills in the sums of the `count` points from `first` on, which lie in one column. They are summed in `lanes` lanes
// side by side, and lanes beyond the count repeat the last point.
HM_KERNEL void hm_ball_sum(const hm_ball_batch *batch, uint32_t first, int count, int lanes, bool wants_spread,
                           hm_ball_sums *sums) {
    const int used = wants_spread ? HM_BALL_TERMS : HM_BALL_SECOND;
    int32_t centres[3][HM_MOST_BALL_LANES], terms[HM_BALL_TERMS * HM_MOST_BALL_LANES] = {0};
    for (int i = 0; i < 3 * lanes; i++) {
        centres[i / lanes][i % lanes] = batch->at[i / lanes][first + (uint32_t)hm_min(i % lanes, count - 1)];
    }

    memset(sums + first, 0, (size_t)count * sizeof *sums);

    hm_ball_run run = {0, 0};
    for (int which = 0, room = HM_BALL_RUN; which < HM_BALL_COLUMNS || run.begin < run.end;) {
        if (run.begin == run.end) {
            run = hm_ball_neighbours(batch, batch->cells[first], batch->cells[first + (uint32_t)count - 1], which);
            which++;
        }

        const int taken = hm_min((int)(run.end - run.begin), room);
        for (const uint32_t end = run.begin + (uint32_t)taken; run.begin < end; run.begin++) {
            const int x = batch->at[0][run.begin], y = batch->at[1][run.begin], z = batch->at[2][run.begin];
            HM_ROLLED
            for (int lane = 0; lane < lanes; lane++) {
                hm_ball_add(x - centres[0][lane], y - centres[1][lane], z - centres[2][lane], wants_spread,
                            terms + lane, lanes);
            }
        }

        // The 32-bit terms are moved into the sums when they are full, and at the end.
        room -= taken;
        if (room == 0 || (which == HM_BALL_COLUMNS && run.begin == run.end)) {
            for (int i = 0; i < used * count; i++) {
                sums[first + (uint32_t)(i / used)].terms[i % used] += terms[i % used * lanes + i / used];
            }
            memset(terms, 0, (size_t)(used * lanes) * sizeof *terms);
            room = HM_BALL_RUN;
        }
    }
}

#endif
