// Lists the coarse bricks that changed nodes reach, and works each out from the fine bricks under it.
#include "host/core/map/resample.h"

#include "kernels/edit.h"

enum { BRICK_EDGE = 8, LAYER_VOXELS = BRICK_EDGE * BRICK_EDGE };
enum { BRICKS_PER_BATCH = 4096, BRICKS_PER_TASK = 16, MOST_SCALE = 32 };

// The first voxel of a coarse brick.
typedef struct brick_corner {
    int64_t at[3];
} brick_corner;

typedef struct resampler {
    hm_tree fine;
    double scale; // the number of fine voxels along a coarse one
    double occupied_ratio;
    int most_crossings;
    HM_ARRAY(brick_corner) corners; // of the coarse bricks that are to be worked out
    size_t batch_first;             // the index of the first corner of the batch in work
    hm_brick *batch;                // the results for that batch
} resampler;

// What the fine voxels in one coarse voxel add up to.
typedef struct voxel_counts {
    uint32_t occupied, free;
    uint32_t proof;                 // of all its open voxels together
    uint8_t top_free, top_occupied; // the highest levels, without the bit that means occupied
    bool is_struck;
} voxel_counts;

// On each axis, coarse voxel i of a brick holds the fine ones from starts[i] to starts[i + 1] - 1.
typedef struct footprint {
    hm_key base; // the fine node from whose corner they are counted
    int starts[3][BRICK_EDGE + 1];
} footprint;

// The highest level among some voxels of a layer, in its three low bits. It is found bit by bit, from the top.
static uint8_t top_level(const hm_layer *layer, uint64_t voxels) {
    uint8_t level = 0;
    for (int bitplane = HM_BITPLANE_OCCUPIED - 1; bitplane >= 0; bitplane--) {
        const uint64_t higher = voxels & layer->bitplanes[bitplane];
        level |= (uint8_t)((higher != 0) << bitplane);
        voxels = higher ? higher : voxels;
    }
    return level;
}

static void count_voxels(const hm_layer *layer, uint64_t mask, voxel_counts *counts) {
    const uint64_t occupied = mask & layer->bitplanes[HM_BITPLANE_OCCUPIED];
    const uint64_t free = mask & layer->bitplanes[HM_BITPLANE_FREE];
    counts->occupied += (uint32_t)hm_count_bits(occupied);
    counts->free += (uint32_t)hm_count_bits(free);
    counts->top_occupied = (uint8_t)hm_max(counts->top_occupied, top_level(layer, occupied));
    counts->top_free = (uint8_t)hm_max(counts->top_free, top_level(layer, free));
    counts->is_struck |= (mask & layer->bitplanes[HM_BITPLANE_STRUCK]) != 0;

    // An open voxel's proof is 7 less its level, which is the complement of the level's three low bits.
    const uint64_t open = mask & hm_layer_open(layer);
    for (int bitplane = 0; bitplane < HM_BITPLANE_OCCUPIED; bitplane++) {
        counts->proof += (uint32_t)hm_count_bits(open & ~layer->bitplanes[bitplane]) << bitplane;
    }
}

// Adds the voxels of the fine brick whose corner is `at` to the counts of the coarse voxels that hold them.
static void count_brick(const hm_tree *fine, uint32_t slot, const footprint *under, const int at[3],
                        voxel_counts counts[BRICK_EDGE][LAYER_VOXELS]) {
    // The columns of coarse voxels that overlap this brick, and for each the fine voxels that it has in a layer.
    int columns[LAYER_VOXELS];
    uint64_t masks[LAYER_VOXELS];
    int column_count = 0;
    for (int column = 0; column < LAYER_VOXELS; column++) {
        const int *x = &under->starts[0][column % BRICK_EDGE], *y = &under->starts[1][column / BRICK_EDGE];
        const uint64_t mask = hm_layer_rectangle(x[0] - at[0], x[1] - 1 - at[0], y[0] - at[1], y[1] - 1 - at[1]);
        if (mask != 0) {
            columns[column_count] = column;
            masks[column_count++] = mask;
        }
    }

    for (int coarse_z = 0; coarse_z < BRICK_EDGE; coarse_z++) {
        const int first = hm_max(under->starts[2][coarse_z], at[2]);
        const int end = hm_min(under->starts[2][coarse_z + 1], at[2] + BRICK_EDGE);
        for (int z = first; z < end; z++) {
            const hm_layer layer = hm_slot_layer(fine, slot, z);
            for (int i = 0; i < column_count; i++) {
                count_voxels(&layer, masks[i], &counts[coarse_z][columns[i]]);
            }
        }
    }
}

// The state of a coarse voxel that holds this many fine ones.
static uint32_t coarse_state(const resampler *resampling, const voxel_counts *counts, uint32_t voxels) {
    const uint32_t known = counts->occupied + counts->free;
    if (counts->occupied > resampling->occupied_ratio * known) {
        return HM_VOXEL_OCCUPIED | HM_VOXEL_STRUCK | counts->top_occupied;
    }

    // Passes prove it only if they prove all of it. A ray that crosses it leaves a unit in `scale` of the fine voxels.
    const double scale = resampling->scale;
    const int passed = known < voxels ? 0 : (int)((HM_LEVEL_SEEN - counts->top_free) * scale);
    const int crossed = (int)fmin(scale * scale * counts->proof / voxels, resampling->most_crossings);
    const int level = hm_max(HM_LEVEL_SEEN - hm_max(passed, crossed), 0);

    if (counts->free > 0) {
        const bool stays_struck = counts->is_struck && resampling->occupied_ratio == 0;
        return HM_VOXEL_FREE | (stays_struck ? HM_VOXEL_STRUCK : 0) | (uint32_t)level;
    }

    // Without a free voxel in it, it is only crossed or unknown.
    if (crossed > 0 && !counts->is_struck) {
        return (uint32_t)hm_max(level, HM_LEVEL_SEEN - HM_CROSSING_PROOF);
    }
    return 0;
}

// The first fine voxel whose middle is in this coarse voxel, on any axis.
static int64_t first_fine_voxel(int64_t coarse_voxel, double scale) {
    return (int64_t)ceil((double)coarse_voxel * scale - 0.5);
}

static footprint footprint_of(const brick_corner *corner, double scale) {
    int64_t first[3];
    for (int axis = 0; axis < 3; axis++) {
        first[axis] = first_fine_voxel(corner->at[axis], scale);
    }

    int offsets[3];
    footprint under = {.base = hm_lattice_split(first, offsets)};
    for (int axis = 0; axis < 3; axis++) {
        for (int i = 0; i <= BRICK_EDGE; i++) {
            under.starts[axis][i] = (int)(first_fine_voxel(corner->at[axis] + i, scale) - first[axis]) + offsets[axis];
        }
    }
    return under;
}

// Rounds down to the first voxel of a brick.
static int64_t brick_start(int64_t voxel) {
    return voxel & -BRICK_EDGE;
}

// Goes through the fine bricks under a coarse one, and counts their voxels unless `counts` is null. Returns their slot
// if they all have the same, and otherwise HM_SLOT_DENSE.
static uint32_t visit_fine_bricks(const hm_tree *fine, const footprint *under,
                                  voxel_counts counts[BRICK_EDGE][LAYER_VOXELS]) {
    int low[3], end[3];
    for (int axis = 0; axis < 3; axis++) {
        low[axis] = (int)brick_start(under->starts[axis][0]);
        end[axis] = under->starts[axis][BRICK_EDGE];
    }

    const uint32_t first_slot = hm_tree_slot(fine, under->base, low[0], low[1], low[2]);
    bool are_alike = true;
    for (int z = low[2]; z < end[2]; z += BRICK_EDGE) {
        for (int y = low[1]; y < end[1]; y += BRICK_EDGE) {
            for (int x = low[0]; x < end[0]; x += BRICK_EDGE) {
                const uint32_t slot = hm_tree_slot(fine, under->base, x, y, z);
                are_alike = are_alike && slot == first_slot;
                if (counts && slot != 0) {
                    count_brick(fine, slot, under, (const int[3]){x, y, z}, counts);
                }
            }
        }
    }
    return are_alike ? first_slot : HM_SLOT_DENSE;
}

// The number of fine voxels along one axis of a coarse voxel.
static int width_of(const footprint *under, int axis, int index) {
    return under->starts[axis][index + 1] - under->starts[axis][index];
}

static void resample_brick(const resampler *resampling, const brick_corner *corner, hm_brick *brick) {
    const footprint under = footprint_of(corner, resampling->scale);

    // Most bricks lie in uniform space, where one fine voxel stands for all.
    const uint32_t common_slot = visit_fine_bricks(&resampling->fine, &under, NULL);
    if (!(common_slot & HM_SLOT_DENSE)) {
        const hm_layer layer = hm_uniform_layer(common_slot);
        voxel_counts one_voxel = {0};
        count_voxels(&layer, 1, &one_voxel);
        hm_brick_fill(brick, coarse_state(resampling, &one_voxel, 1));
        return;
    }

    voxel_counts counts[BRICK_EDGE][LAYER_VOXELS] = {0};
    visit_fine_bricks(&resampling->fine, &under, counts);

    hm_brick_fill(brick, 0);
    for (int z = 0; z < BRICK_EDGE; z++) {
        for (int bit = 0; bit < LAYER_VOXELS; bit++) {
            const int voxels =
                width_of(&under, 0, bit % BRICK_EDGE) * width_of(&under, 1, bit / BRICK_EDGE) * width_of(&under, 2, z);
            const uint32_t state = coarse_state(resampling, &counts[z][bit], (uint32_t)voxels);
            for (int bitplane = 0; bitplane < HM_BITPLANES; bitplane++) {
                brick->bitplanes[bitplane][z] |= (uint64_t)(state >> bitplane & 1) << bit;
            }
        }
    }
}

static void resample_bricks(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const resampler *resampling = user;
    for (size_t i = begin; i < end; i++) {
        resample_brick(resampling, &resampling->corners.items[resampling->batch_first + i], &resampling->batch[i]);
    }
}

// Lists the coarse bricks that hold the middle of any voxel of a fine node. Returns false where memory runs out.
static bool list_bricks_over(resampler *resampling, hm_key key) {
    // The outermost middles lie half a voxel inside the node, and a quarter leaves room for rounding.
    static const double inset = 0.25;
    int64_t low[3], high[3];
    for (int axis = 0; axis < 3; axis++) {
        const double corner = (double)hm_key_corner(key, axis);
        low[axis] = brick_start((int64_t)floor((corner + inset) / resampling->scale));
        high[axis] = (int64_t)floor((corner + HM_NODE_EDGE - inset) / resampling->scale);
    }

    for (int64_t z = low[2]; z <= high[2]; z += BRICK_EDGE) {
        for (int64_t y = low[1]; y <= high[1]; y += BRICK_EDGE) {
            for (int64_t x = low[0]; x <= high[0]; x += BRICK_EDGE) {
                const brick_corner corner = {{x, y, z}};
                if (!hm_array_push(&resampling->corners, corner)) {
                    return false;
                }
            }
        }
    }
    return true;
}

static int order_corners(const void *a, const void *b) {
    const int64_t *first = ((const brick_corner *)a)->at, *second = ((const brick_corner *)b)->at;
    for (int axis = 2; axis >= 0; axis--) {
        if (first[axis] != second[axis]) {
            return HM_ORDER(first[axis], second[axis]);
        }
    }
    return 0;
}

// Neighbouring nodes share coarse bricks.
static void remove_repeated_corners(resampler *resampling) {
    hm_array_sort(&resampling->corners, order_corners);

    brick_corner *corners = resampling->corners.items;
    size_t distinct = 0;
    for (size_t i = 0; i < resampling->corners.count; i++) {
        if (distinct == 0 || order_corners(&corners[i], &corners[distinct - 1]) != 0) {
            corners[distinct++] = corners[i];
        }
    }
    resampling->corners.count = distinct;
}

// The caller frees the resampler's memory and finishes the edit, after a failure too.
static hm_status resample_changed_nodes(hm_pool *pool, resampler *resampling, const hm_grid *fine,
                                        uint64_t after_revision, hm_edit *edit, hm_error *error) {
    resampling->batch = malloc(BRICKS_PER_BATCH * sizeof *resampling->batch);
    HM_TRY_ALLOC(resampling->batch, error);

    for (size_t node = 0; node < fine->keys.count; node++) {
        if (fine->revisions.items[node] > after_revision) {
            HM_TRY_ALLOC(list_bricks_over(resampling, fine->keys.items[node]), error);
        }
    }
    remove_repeated_corners(resampling);

    const size_t total = resampling->corners.count;
    for (size_t first = 0; first < total; first += BRICKS_PER_BATCH) {
        const size_t count = total - first < BRICKS_PER_BATCH ? total - first : BRICKS_PER_BATCH;
        resampling->batch_first = first;
        hm_parallel_for(pool, count, BRICKS_PER_TASK, resample_bricks, resampling);
        for (size_t i = 0; i < count; i++) {
            HM_TRY(hm_edit_set_brick(edit, resampling->corners.items[first + i].at, &resampling->batch[i], error));
        }
    }
    return HM_OK;
}

hm_status hm_resampling_check(double a, double b, hm_error *error) {
    if (fmax(a, b) > MOST_SCALE * fmin(a, b)) {
        return hm_fail(error, HM_ERROR_LIMIT,
                       "voxels of %g m and %g m cannot be compared; one may be at most %d times the other", a, b,
                       MOST_SCALE);
    }
    return HM_OK;
}

hm_status hm_map_resample(hm_context *context, hm_map *coarse, const hm_map *fine, uint64_t after_revision,
                          double ratio, int most_crossings, hm_error *error) {
    HM_TRY(hm_resampling_check(fine->resolution, coarse->resolution, error));

    resampler resampling = {.fine = hm_grid_tree(&fine->grid),
                            .scale = coarse->resolution / fine->resolution,
                            .occupied_ratio = ratio,
                            .most_crossings = most_crossings};
    hm_edit edit = hm_edit_begin(&coarse->grid, context->budget_bytes);
    const hm_status status =
        resample_changed_nodes(context->pool, &resampling, &fine->grid, after_revision, &edit, error);

    hm_edit_finish(&edit);
    hm_array_free(&resampling.corners);
    free(resampling.batch);
    return status;
}
