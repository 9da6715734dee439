// Lists the coarse bricks that changed nodes reach, and works each out from the fine bricks under it.
#include "host/core/map/resample.h"

#include "kernels/edit.h"

enum { BRICKS_AT_ONCE = 4096 };

typedef struct corner {
    int64_t at[3];
} corner;

typedef struct resampling {
    hm_tree fine;
    double scale, ratio;
    int most_crossings;
    HM_ARRAY(corner) corners;
    size_t first; // of the corners in work
    hm_brick *bricks;
} resampling;

typedef struct tally {
    uint32_t occupied, free;
    uint32_t proof;                 // of all its open voxels together
    uint8_t top_free, top_occupied; // the highest levels, in three bits
    bool is_struck;
} tally;

// Coarse voxel i of a brick holds the fine ones from starts[i] to starts[i + 1] - 1, counted from a node's corner.
typedef struct footprint {
    hm_key base;
    int starts[3][9];
} footprint;

static uint8_t top_level(const hm_layer *layer, uint64_t voxels) {
    uint8_t level = 0;
    for (int plane = HM_BITPLANE_OCCUPIED - 1; plane >= 0; plane--) {
        const uint64_t higher = voxels & layer->bitplanes[plane];
        level |= (uint8_t)((higher != 0) << plane);
        voxels = higher ? higher : voxels;
    }
    return level;
}

static void count_voxels(const hm_layer *layer, uint64_t mask, tally *sum) {
    const uint64_t occupied = mask & layer->bitplanes[HM_BITPLANE_OCCUPIED],
                   free = mask & layer->bitplanes[HM_BITPLANE_FREE];
    sum->occupied += (uint32_t)hm_count_bits(occupied);
    sum->free += (uint32_t)hm_count_bits(free);
    sum->top_occupied = (uint8_t)hm_max(sum->top_occupied, top_level(layer, occupied));
    sum->top_free = (uint8_t)hm_max(sum->top_free, top_level(layer, free));
    for (int plane = 0; plane < HM_BITPLANE_OCCUPIED; plane++) {
        sum->proof += (uint32_t)hm_count_bits(mask & hm_layer_open(layer) & ~layer->bitplanes[plane]) << plane;
    }
    sum->is_struck |= (mask & layer->bitplanes[HM_BITPLANE_STRUCK]) != 0;
}

static void count_brick(const hm_tree *fine, uint32_t slot, const footprint *under, const int at[3],
                        tally sums[8][64]) {
    uint64_t masks[64];
    int columns[64], count = 0;
    for (int i = 0; i < 64; i++) {
        const int *x = &under->starts[0][i & 7], *y = &under->starts[1][i >> 3];
        masks[count] = hm_layer_rectangle(x[0] - at[0], x[1] - 1 - at[0], y[0] - at[1], y[1] - 1 - at[1]);
        columns[count] = i;
        count += masks[count] != 0;
    }
    for (int level = 0; level < 8; level++) {
        const int *z = &under->starts[2][level];
        for (int height = hm_max(z[0], at[2]); height < hm_min(z[1], at[2] + 8); height++) {
            const hm_layer layer = hm_slot_layer(fine, slot, height);
            for (int i = 0; i < count; i++) {
                count_voxels(&layer, masks[i], &sums[level][columns[i]]);
            }
        }
    }
}

static uint32_t state_of(const resampling *job, const tally *sum, uint32_t voxels) {
    if (sum->occupied > job->ratio * (sum->occupied + sum->free)) {
        return HM_VOXEL_OCCUPIED | HM_VOXEL_STRUCK | sum->top_occupied;
    }

    // Passes prove it only if they prove all of it. A ray that crosses it leaves a unit in `scale` of the fine voxels.
    const int passed = sum->occupied + sum->free < voxels ? 0 : (int)((HM_LEVEL_SEEN - sum->top_free) * job->scale);
    const int crossed = (int)fmin(job->scale * job->scale * sum->proof / voxels, job->most_crossings);
    const uint32_t level = (uint32_t)hm_max(HM_LEVEL_SEEN - hm_max(passed, crossed), 0);
    if (sum->free == 0) {
        return crossed > 0 && !sum->is_struck ? (uint32_t)hm_max((int)level, HM_LEVEL_SEEN - HM_CROSSING_PROOF) : 0;
    }
    return HM_VOXEL_FREE | (sum->is_struck && job->ratio == 0 ? HM_VOXEL_STRUCK : 0) | level;
}

static footprint footprint_of(const resampling *job, const corner *brick) {
    int64_t starts[9][3];
    for (int i = 0; i < 27; i++) {
        const int64_t voxel = brick->at[i % 3] + i / 3;
        starts[i / 3][i % 3] = (int64_t)ceil((double)voxel * job->scale - 0.5);
    }
    int offsets[3];
    footprint under = {.base = hm_lattice_split(starts[0], offsets)};
    for (int i = 0; i < 27; i++) {
        under.starts[i % 3][i / 3] = (int)(starts[i / 3][i % 3] - starts[0][i % 3]) + offsets[i % 3];
    }
    return under;
}

// Counts the fine bricks where `sums` is given. Returns their slot if they all have one, and otherwise HM_SLOT_DENSE.
static uint32_t visit_bricks(const hm_tree *fine, const footprint *under, tally sums[8][64]) {
    const uint32_t first =
        hm_tree_slot(fine, under->base, under->starts[0][0], under->starts[1][0], under->starts[2][0]);
    bool are_alike = true;
    int at[3];
    for (at[2] = under->starts[2][0] & -8; at[2] < under->starts[2][8]; at[2] += 8) {
        for (at[1] = under->starts[1][0] & -8; at[1] < under->starts[1][8]; at[1] += 8) {
            for (at[0] = under->starts[0][0] & -8; at[0] < under->starts[0][8]; at[0] += 8) {
                const uint32_t slot = hm_tree_slot(fine, under->base, at[0], at[1], at[2]);
                are_alike = are_alike && slot == first;
                if (sums && slot != 0) {
                    count_brick(fine, slot, under, at, sums);
                }
            }
        }
    }
    return are_alike ? first : HM_SLOT_DENSE;
}

static void resample_brick(const resampling *job, const corner *at, hm_brick *brick) {
    const footprint under = footprint_of(job, at);
    const uint32_t slot = visit_bricks(&job->fine, &under, NULL);
    if (!(slot & HM_SLOT_DENSE)) {
        const hm_layer layer = hm_uniform_layer(slot);
        tally sum = {0};
        count_voxels(&layer, 1, &sum);
        hm_brick_fill(brick, state_of(job, &sum, 1));
        return;
    }
    tally sums[8][64] = {0};
    visit_bricks(&job->fine, &under, sums);
    hm_brick_fill(brick, 0);
    for (int i = 0; i < 512; i++) {
        const int *x = &under.starts[0][i & 7], *y = &under.starts[1][i >> 3 & 7], *z = &under.starts[2][i >> 6];
        const uint32_t state =
            state_of(job, &sums[i >> 6][i & 63], (uint32_t)((x[1] - x[0]) * (y[1] - y[0]) * (z[1] - z[0])));
        for (int plane = 0; plane < HM_BITPLANES; plane++) {
            brick->bitplanes[plane][i >> 6] |= (uint64_t)(state >> plane & 1) << (i & 63);
        }
    }
}

static void resample_bricks(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const resampling *job = user;
    for (size_t i = begin; i < end; i++) {
        resample_brick(job, &job->corners.items[job->first + i], &job->bricks[i]);
    }
}

static bool list_bricks(resampling *job, hm_key key) {
    int64_t low[3], high[3];
    for (int axis = 0; axis < 3; axis++) {
        low[axis] = (int64_t)floor(((double)hm_key_corner(key, axis) + 0.25) / job->scale) & -8;
        high[axis] = (int64_t)floor(((double)hm_key_corner(key, axis) + HM_NODE_EDGE - 0.25) / job->scale);
    }
    bool listed = true;
    corner brick;
    for (brick.at[2] = low[2]; brick.at[2] <= high[2]; brick.at[2] += 8) {
        for (brick.at[1] = low[1]; brick.at[1] <= high[1]; brick.at[1] += 8) {
            for (brick.at[0] = low[0]; brick.at[0] <= high[0]; brick.at[0] += 8) {
                listed = listed && hm_array_push(&job->corners, brick);
            }
        }
    }
    return listed;
}

static int order_corners(const void *a, const void *b) {
    const int64_t *first = ((const corner *)a)->at, *second = ((const corner *)b)->at;
    const int axis = first[2] != second[2] ? 2 : first[1] != second[1];
    return HM_ORDER(first[axis], second[axis]);
}

static hm_status write_bricks(hm_context *context, resampling *job, hm_edit *edit, hm_error *error) {
    hm_array_sort(&job->corners, order_corners);
    size_t distinct = 0;
    for (size_t i = 0; i < job->corners.count; i++) {
        if (i == 0 || order_corners(&job->corners.items[i], &job->corners.items[distinct - 1]) != 0) {
            job->corners.items[distinct++] = job->corners.items[i];
        }
    }
    for (job->first = 0; job->first < distinct; job->first += BRICKS_AT_ONCE) {
        const size_t count = distinct - job->first < BRICKS_AT_ONCE ? distinct - job->first : BRICKS_AT_ONCE;
        hm_parallel_for(context->pool, count, 16, resample_bricks, job);
        for (size_t i = 0; i < count; i++) {
            HM_TRY(hm_edit_set_brick(edit, job->corners.items[job->first + i].at, &job->bricks[i], error));
        }
    }
    return HM_OK;
}

hm_status hm_resampling_check(double a, double b, hm_error *error) {
    enum { MOST_RATIO = 32 };
    if (fmax(a, b) > MOST_RATIO * fmin(a, b)) {
        return hm_fail(error, HM_ERROR_LIMIT,
                       "voxels of %g m and %g m cannot be compared; one may be at most %d times the other", a, b,
                       MOST_RATIO);
    }
    return HM_OK;
}

hm_status hm_map_resample(hm_context *context, hm_map *coarse, const hm_map *fine, uint64_t after_revision,
                          double ratio, int most_crossings, hm_error *error) {
    resampling job = {.fine = hm_grid_tree(&fine->grid),
                      .scale = coarse->resolution / fine->resolution,
                      .ratio = ratio,
                      .most_crossings = most_crossings};
    HM_TRY(hm_resampling_check(fine->resolution, coarse->resolution, error));
    job.bricks = malloc(BRICKS_AT_ONCE * sizeof *job.bricks);
    bool listed = job.bricks != NULL;
    for (size_t node = 0; node < job.fine.node_count && listed; node++) {
        listed = fine->grid.revisions.items[node] <= after_revision || list_bricks(&job, job.fine.keys[node]);
    }
    hm_edit edit = hm_edit_begin(&coarse->grid, context->budget_bytes);
    const hm_status status = listed ? write_bricks(context, &job, &edit, error) : hm_fail_memory(error);
    hm_edit_finish(&edit);
    hm_array_free(&job.corners);
    free(job.bricks);
    return status;
}
