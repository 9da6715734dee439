// The kernel bodies arranged in rows and bricks, so that they run on whole vectors. It is compiled once for each
// instruction set. The larger loops are in the loops_*.h files, which only this file includes.
#include "kernels/cpu/loops.h"

#include "kernels/cpu/loops_bricks.h"
#include "kernels/cpu/loops_cube.h"
#include "kernels/cpu/loops_locate.h"
#include "kernels/cpu/loops_trace.h"
#include "kernels/cpu/loops_walk.h"

static void visibility_rays(const hm_visibility_rule *rule, const hm_visibility_target *target,
                            const float (*restrict stations)[3], size_t count, hm_ray_tile *restrict tile) {
    // The compiler knows that no store to the tile changes these copies, so it can vectorise the loop.
    const hm_visibility_rule local_rule = *rule;
    const hm_visibility_target local_target = *target;

    for (size_t i = 0; i < count; i++) {
        const hm_ray ray = hm_visibility_ray(&local_rule, &local_target, stations[i]);
        HM_UNROLL
        for (int axis = 0; axis < 3; axis++) {
            tile->origins[axis][i] = ray.origin.offset[axis];
            tile->directions[axis][i] = ray.direction[axis];
        }
        tile->lengths[i] = ray.length;
    }
}

// Points share a vector while they are in one column and at most a cell apart, and so have most neighbours in common.
static void sum_balls(const hm_ball_batch *batch, uint32_t begin, uint32_t end, hm_ball_sums *sums) {
    const uint32_t height = (uint32_t)batch->size[2];
    for (uint32_t count = 0; begin < end; begin += count) {
        const uint32_t cell = batch->cells[begin];
        const uint32_t last = cell + ((cell + 1) % height != 0);
        count = (uint32_t)hm_min(hm_min((int)batch->starts[last + 1], (int)end) - (int)begin, HM_MOST_BALL_LANES);

        // With a constant, the compiler leaves the products out of the loop that does not want them.
        if (batch->wants_spread) {
            hm_ball_sum(batch, begin, (int)count, HM_MOST_BALL_LANES, true, sums);
        } else {
            hm_ball_sum(batch, begin, (int)count, HM_MOST_BALL_LANES, false, sums);
        }
    }
}

static float probe_gap(const uint16_t *drawn, int size, int probe) {
    return hm_probe_gap(drawn, size, probe);
}

// A single brick is seldom wholly passed where the box around it is not.
static hm_box_class classify_box(const hm_view *view, const int corner[3], int edge) {
    return hm_classify_box(view, corner, edge, edge > 8);
}

// Vector code works out where eight slices lie, in halves of words, and those bits are then set one by one.
static void draw_pieces(const hm_span_piece *pieces, const uint32_t *listed, size_t count, hm_node_marks *marks) {
    typedef uint32_t half __attribute__((may_alias));
    enum {
        RUN = 8,  // slices that share a vector
        AHEAD = 4 // pieces by which the prefetch leads
    };
    half *halves = (half *)marks->bricks;

    for (size_t i = 0; i < count; i++) {
        __builtin_prefetch(&pieces[listed[i + AHEAD < count ? i + AHEAD : i]]);
        const hm_ray_span span = pieces[listed[i]].span;

        // A brick has sixteen halves of words. A slice beyond the piece's last gets no bit.
        uint32_t places[HM_NODE_EDGE], bits[HM_NODE_EDGE];
        for (int first = 0; first < span.slices; first += RUN) {
            HM_ROLLED
            for (int slice = first; slice < first + RUN; slice++) {
                const int x = hm_span_voxel(&span, slice, 0);
                const int y = hm_span_voxel(&span, slice, 1);
                const int z = hm_span_voxel(&span, slice, 2);
                places[slice] = hm_slot_place(x, y, z) << 4 | (uint32_t)((z & 7) << 1 | (y >> 2 & 1));
                bits[slice] = (uint32_t)(slice < span.slices) << ((x & 7) | (y & 3) << 3);
            }
        }

        // With the addresses in registers first, no load has to wait for an earlier store's.
        for (int first = 0; first < span.slices; first += RUN) {
            half *words[RUN];
            HM_UNROLL
            for (int lane = 0; lane < RUN; lane++) {
                words[lane] = halves + places[first + lane];
            }
            HM_UNROLL
            for (int lane = 0; lane < RUN; lane++) {
                *words[lane] |= bits[first + lane];
            }
        }
    }
}

const hm_cpu_loops HM_LOOPS = {
    .name = HM_LOOPS_NAME,
    .locate = locate,
    .probe_gap = probe_gap,
    .walk = hm_walk_tile,
    .draw_pieces = draw_pieces,
    .bridge_row = bridge_row,
    .bridge_columns = bridge_columns,
    .reduce_row = reduce_row,
    .window_row = window_row,
    .classify_box = classify_box,
    .test_brick = test_brick,
    .update_brick = update_brick,
    .trace = hm_trace_tile,
    .visibility_rays = visibility_rays,
    .sum_balls = sum_balls,
};
