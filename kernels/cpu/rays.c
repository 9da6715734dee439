// Casts batches of rays in tiles: through a skip grid where that pays, and otherwise one by one through the tree.
#include "kernels/cpu/state.h"

enum {
    // A skip grid is at most 512 nodes long, and the trace takes origins up to 512 nodes from their node's corner.
    LEAST_NODE_OFFSET = -512,
    MOST_NODE_OFFSET = 1024,
    OUTSIDE_CELL = -(1 << 20), // a corner from which no origin is inside the grid
    // Of a word's 64 targets, those that are reckoned to need a ray when it is decided whether a skip grid pays.
    RAYS_PER_WORD = 32
};

// What the rays of one batch go through.
typedef struct ray_caster {
    hm_cpu *cpu;
    hm_tree tree;
    const hm_skip_grid *skip; // null where all rays go through the tree
} ray_caster;

typedef struct distance_cast {
    ray_caster caster;
    const hm_ray *rays;
    float *distances;
} distance_cast;

typedef struct gain_cast {
    ray_caster caster;
    const hm_gain_batch *batch;
} gain_cast;

typedef struct visibility_cast {
    ray_caster caster;
    const hm_visibility_batch *batch;
    uint64_t *rows;
} visibility_cast;

static ray_caster caster_for(hm_cpu *cpu, const hm_grid *grid, int skin, size_t rays) {
    ray_caster caster = {.cpu = cpu, .tree = hm_grid_tree(grid)};
    hm_skip_grid *skip = skin == HM_ONLY_SURFACES ? &cpu->surface_grid : &cpu->gain_grid;
    if (hm_skip_grid_update(skip, cpu->pool, grid, skin, rays)) {
        caster.skip = skip;
    }
    return caster;
}

// How many of the rays from `first` on go into one tile.
static size_t tile_count(size_t first, size_t total) {
    return total - first < HM_TILE_RAYS ? total - first : HM_TILE_RAYS;
}

// Notes that the origins of a tile's rays from `first` to `end` - 1 count from this node's corner.
static void set_corners(const ray_caster *caster, hm_key node, size_t first, size_t end, hm_ray_tile *tile) {
    const hm_key base = caster->skip ? caster->skip->first : node;
    const int64_t nodes[3] = {(int64_t)node.x - base.x, (int64_t)node.y - base.y, (int64_t)node.z - base.z};

    for (int axis = 0; axis < 3; axis++) {
        const bool is_near = nodes[axis] > LEAST_NODE_OFFSET && nodes[axis] < MOST_NODE_OFFSET;
        const int32_t corner = is_near ? 8 * (int32_t)nodes[axis] + HM_SKIP_MARGIN : OUTSIDE_CELL;
        for (size_t i = first; i < end; i++) {
            tile->corners[axis][i] = corner;
        }
    }
}

// Fills in the ends of a tile's rays. Without a skip grid they all begin outside.
static void trace(const ray_caster *caster, hm_ray_tile *tile, size_t count) {
    if (!caster->skip) {
        for (size_t i = 0; i < count; i++) {
            tile->ends[i] = HM_BEGINS_OUTSIDE;
        }
        return;
    }

    // The lanes that fill up the last vector are left out.
    const size_t padded = (count + HM_MOST_RAY_LANES - 1) / HM_MOST_RAY_LANES * HM_MOST_RAY_LANES;
    for (size_t i = count; i < padded; i++) {
        tile->lengths[i] = -1;
    }
    caster->cpu->loops->trace(caster->skip, tile, count);
}

// Casts one tile of rays to their first surfaces.
static void cast_tile(void *user, size_t begin, size_t end, int worker) {
    const distance_cast *cast = user;
    const ray_caster *caster = &cast->caster;
    const hm_ray *rays = cast->rays + begin;
    float *distances = cast->distances + begin;
    const size_t count = end - begin;
    hm_ray_tile *tile = &caster->cpu->workers[worker].rays;

    // Neighbouring rays mostly share their node, so the corners are set for a run at a time.
    size_t run_start = 0;
    for (size_t i = 0; i < count; i++) {
        for (int axis = 0; axis < 3; axis++) {
            tile->origins[axis][i] = rays[i].origin.offset[axis];
            tile->directions[axis][i] = rays[i].direction[axis];
        }
        tile->lengths[i] = rays[i].length;

        if (i + 1 == count || !hm_same_key(rays[i + 1].origin.node, rays[i].origin.node)) {
            set_corners(caster, rays[i].origin.node, run_start, i + 1, tile);
            run_start = i + 1;
        }
    }

    trace(caster, tile, count);

    for (size_t i = 0; i < count; i++) {
        distances[i] = tile->ends[i] == HM_ENDS_ON_SURFACE ? fabsf(tile->distances[i]) : INFINITY;
        if (tile->ends[i] == HM_BEGINS_OUTSIDE) {
            distances[i] = hm_cast_ray(&caster->tree, &rays[i]);
        }
    }
}

hm_status hm_cpu_cast_rays(hm_backend *backend, const hm_grid *grid, const hm_ray *rays, size_t count, float *distances,
                           hm_error *error) {
    (void)error;
    hm_cpu *cpu = (hm_cpu *)backend;
    distance_cast cast = {.caster = caster_for(cpu, grid, HM_ONLY_SURFACES, count), .rays = rays};
    cast.distances = distances;

    hm_parallel_for(cpu->pool, count, HM_TILE_RAYS, cast_tile, &cast);
    return HM_OK;
}

// The gain target of a traced ray, or HM_NO_TARGET.
static uint64_t target_of(const gain_cast *cast, const hm_ray_tile *tile, size_t i, const hm_lattice_point *station) {
    const hm_gain_rule *rule = &cast->batch->rule;
    if (tile->ends[i] <= HM_ENDS_ON_SURFACE) {
        return HM_NO_TARGET;
    }
    if (tile->ends[i] == HM_ENDS_UNSEEN && tile->distances[i] >= rule->min_range) {
        return hm_pack_target((const int[3]){tile->voxels[0][i], tile->voxels[1][i], tile->voxels[2][i]});
    }

    // The ray is outside the skip grid, or stopped too near the scanner to count.
    return hm_gain_ray(&cast->caster.tree, rule, station,
                       (const float[3]){tile->directions[0][i], tile->directions[1][i], tile->directions[2][i]});
}

// Sorts targets and drops the repeated ones. Returns how many are left.
static size_t keep_distinct(uint64_t *targets, size_t count) {
    qsort(targets, count, sizeof *targets, hm_order_u64);

    size_t distinct = 0;
    for (size_t i = 0; i < count; i++) {
        if (distinct == 0 || targets[distinct - 1] != targets[i]) {
            targets[distinct++] = targets[i];
        }
    }
    return distinct;
}

// Casts all rays of one station. It leaves the distinct targets at the start of the station's share of cpu->targets,
// and their number in cpu->target_starts.
static void cast_from_station(void *user, size_t station, size_t end, int worker) {
    (void)end;
    const gain_cast *cast = user;
    const hm_gain_batch *batch = cast->batch;
    hm_cpu *cpu = cast->caster.cpu;
    const hm_lattice_point *origin = &batch->stations[station];
    hm_ray_tile *tile = &cpu->workers[worker].rays;
    set_corners(&cast->caster, origin->node, 0, HM_TILE_RAYS, tile);

    uint64_t *targets = cpu->targets.items + station * batch->direction_count;
    size_t count = 0;
    for (size_t first = 0; first < batch->direction_count; first += HM_TILE_RAYS) {
        const size_t rays = tile_count(first, batch->direction_count);
        for (size_t i = 0; i < rays; i++) {
            for (int axis = 0; axis < 3; axis++) {
                tile->origins[axis][i] = origin->offset[axis];
                tile->directions[axis][i] = batch->directions[first + i][axis];
            }
            tile->lengths[i] = hm_gain_length(&batch->rule, batch->directions[first + i]);
        }

        trace(&cast->caster, tile, rays);

        // Neighbouring rays often share a target, and dropping those at once shortens the sort.
        for (size_t i = 0; i < rays; i++) {
            const uint64_t target = target_of(cast, tile, i, origin);
            if (target != HM_NO_TARGET && (count == 0 || targets[count - 1] != target)) {
                targets[count++] = target;
            }
        }
    }

    cpu->target_starts.items[station] = keep_distinct(targets, count);
}

// Closes the gaps between the stations' targets, and turns their numbers into starts.
static void compact_targets(hm_cpu *cpu, const hm_gain_batch *batch) {
    uint64_t *starts = cpu->target_starts.items;
    size_t total = 0;
    for (size_t station = 0; station < batch->station_count; station++) {
        const size_t count = starts[station];
        memmove(cpu->targets.items + total, cpu->targets.items + station * batch->direction_count,
                count * sizeof(uint64_t));
        starts[station] = total;
        total += count;
    }
    starts[batch->station_count] = total;
}

hm_status hm_cpu_cast_gain_rays(hm_backend *backend, const hm_grid *grid, const hm_gain_batch *batch,
                                hm_gain_targets *targets, hm_error *error) {
    hm_cpu *cpu = (hm_cpu *)backend;
    const size_t rays = batch->station_count * batch->direction_count;
    HM_TRY_ALLOC(hm_array_reserve(&cpu->targets, rays + 1), error);
    HM_TRY_ALLOC(hm_array_reserve(&cpu->target_starts, batch->station_count + 1), error);

    gain_cast cast = {caster_for(cpu, grid, batch->rule.skin, rays), batch};
    hm_parallel_for(cpu->pool, batch->station_count, 1, cast_from_station, &cast);

    compact_targets(cpu, batch);
    *targets = (hm_gain_targets){cpu->targets.items, cpu->target_starts.items};
    return HM_OK;
}

// Whether a traced ray from a target reaches its station.
static bool is_seen(const visibility_cast *cast, const hm_ray_tile *tile, size_t i, const hm_visibility_target *target,
                    size_t station) {
    const hm_visibility_batch *batch = cast->batch;
    if (tile->ends[i] == HM_BEGINS_OUTSIDE && tile->lengths[i] >= 0) {
        return hm_visibility_target_is_seen(&cast->caster.tree, &batch->rule, target, batch->stations[station]);
    }

    // Neither condition can be predicted, so they are joined without a branch.
    return (tile->lengths[i] >= 0) & (tile->ends[i] != HM_ENDS_ON_SURFACE);
}

// Tests the 64 targets of one word against all stations. It takes one target after another, since a target's rays to
// neighbouring stations meet the same bricks.
static void test_word(void *user, size_t word, size_t end, int worker) {
    (void)end;
    const visibility_cast *cast = user;
    const hm_visibility_batch *batch = cast->batch;
    hm_cpu *cpu = cast->caster.cpu;
    hm_ray_tile *tile = &cpu->workers[worker].rays;
    set_corners(&cast->caster, batch->rule.base, 0, HM_TILE_RAYS, tile);

    for (size_t first = 0; first < batch->station_count; first += HM_TILE_RAYS) {
        const size_t count = tile_count(first, batch->station_count);
        uint64_t seen[HM_TILE_RAYS] = {0};
        for (size_t bit = 0; bit < 64; bit++) {
            const hm_visibility_target *target = &batch->targets[64 * word + bit];
            if (target->facing == HM_FACES_NOWHERE) {
                continue;
            }

            cpu->loops->visibility_rays(&batch->rule, target, batch->stations + first, count, tile);
            trace(&cast->caster, tile, count);
            for (size_t i = 0; i < count; i++) {
                seen[i] |= (uint64_t)is_seen(cast, tile, i, target, first + i) << bit;
            }
        }

        for (size_t i = 0; i < count; i++) {
            cast->rows[(first + i) * batch->words + word] = seen[i];
        }
    }
}

hm_status hm_cpu_test_visibility(hm_backend *backend, const hm_grid *grid, const hm_visibility_batch *batch,
                                 uint64_t *rows, hm_error *error) {
    (void)error;
    hm_cpu *cpu = (hm_cpu *)backend;
    const size_t rays = RAYS_PER_WORD * batch->words * batch->station_count;
    visibility_cast cast = {.caster = caster_for(cpu, grid, HM_ONLY_SURFACES, rays), .batch = batch};
    cast.rows = rows;

    hm_parallel_for(cpu->pool, batch->words, 1, test_word, &cast);
    return HM_OK;
}
