// Casts batches of visibility and gain rays: through a field of stops where that pays, and otherwise through the tree.
#include "kernels/cpu/state.h"

typedef struct caster {
    hm_cpu *cpu;
    hm_tree tree;
    const hm_skip_grid *field; // may be null
    const void *batch;
    void *results;
} caster;

static caster caster_for(hm_backend *backend, const hm_grid *grid, int skin, size_t rays) {
    hm_cpu *cpu = (hm_cpu *)backend;
    hm_skip_grid *field = skin == HM_ONLY_SURFACES ? &cpu->surfaces : &cpu->unseen;
    return (caster){cpu, hm_grid_tree(grid), hm_skip_grid_update(field, cpu->pool, grid, skin, rays) ? field : NULL,
                    NULL, NULL};
}

static void set_corners(const caster *job, hm_key node, size_t first, size_t end, hm_ray_tile *tile) {
    const hm_key base = job->field ? job->field->first : node;
    const int64_t nodes[3] = {(int64_t)node.x - base.x, (int64_t)node.y - base.y, (int64_t)node.z - base.z};
    for (int axis = 0; axis < 3; axis++) {
        const int32_t corner =
            nodes[axis] > -512 && nodes[axis] < 1024 ? 8 * (int32_t)nodes[axis] + HM_FIELD_MARGIN : -(1 << 20);
        for (size_t i = first; i < end; i++) {
            tile->corners[axis][i] = corner;
        }
    }
}

static void trace(const caster *job, hm_ray_tile *tile, size_t count) {
    for (size_t i = job->field ? count : 0; i < (count + 15) / 16 * 16; i++) {
        tile->ends[i] = HM_BEGINS_OUTSIDE;
        tile->lengths[i] = i < count ? tile->lengths[i] : -1;
    }
    if (job->field) {
        job->cpu->loops->trace(job->field, tile, count);
    }
}

static void cast(void *user, size_t begin, size_t end, int worker) {
    const caster *job = user;
    const hm_ray *rays = (const hm_ray *)job->batch + begin;
    float *distances = (float *)job->results + begin;
    hm_ray_tile *tile = &job->cpu->workers[worker].rays;
    for (size_t i = 0, run = 0; i < end - begin; i++) {
        for (int axis = 0; axis < 3; axis++) {
            tile->origins[axis][i] = rays[i].origin.offset[axis];
            tile->directions[axis][i] = rays[i].direction[axis];
        }
        tile->lengths[i] = rays[i].length;
        if (i + 1 == end - begin || !hm_same_key(rays[i + 1].origin.node, rays[i].origin.node)) {
            set_corners(job, rays[i].origin.node, run, i + 1, tile);
            run = i + 1;
        }
    }
    trace(job, tile, end - begin);
    for (size_t i = 0; i < end - begin; i++) {
        distances[i] = tile->ends[i] == HM_ENDS_ON_SURFACE ? fabsf(tile->distances[i]) : INFINITY;
        if (tile->ends[i] == HM_BEGINS_OUTSIDE) {
            distances[i] = hm_cast_ray(&job->tree, &rays[i]);
        }
    }
}

hm_status hm_cpu_cast_rays(hm_backend *backend, const hm_grid *grid, const hm_ray *rays, size_t count, float *distances,
                           hm_error *error) {
    (void)error;
    caster job = caster_for(backend, grid, HM_ONLY_SURFACES, count);
    job.batch = rays;
    job.results = distances;
    hm_parallel_for(job.cpu->pool, count, HM_TILE_RAYS, cast, &job);
    return HM_OK;
}

static uint64_t target_of(const caster *job, const hm_ray_tile *tile, size_t i, const hm_place *station) {
    const hm_gain_batch *batch = job->batch;
    if (tile->ends[i] <= HM_ENDS_ON_SURFACE) {
        return HM_NO_TARGET;
    }
    if (tile->ends[i] == HM_ENDS_UNSEEN && tile->distances[i] >= batch->rule.min_range) {
        return hm_pack_target((const int[3]){tile->voxels[0][i], tile->voxels[1][i], tile->voxels[2][i]});
    }
    return hm_gain_ray(&job->tree, &batch->rule, station,
                       (const float[3]){tile->directions[0][i], tile->directions[1][i], tile->directions[2][i]});
}

// Leaves a station's distinct targets at the start of its own stretch of cpu->targets, and their number in its start.
static void gain_station(void *user, size_t station, size_t end, int worker) {
    (void)end;
    const caster *job = user;
    const hm_gain_batch *batch = job->batch;
    const hm_place *place = &batch->stations[station];
    hm_ray_tile *tile = &job->cpu->workers[worker].rays;
    uint64_t *targets = job->cpu->targets.items + station * batch->direction_count;
    size_t count = 0;
    set_corners(job, place->node, 0, HM_TILE_RAYS, tile);
    for (size_t first = 0; first < batch->direction_count; first += HM_TILE_RAYS) {
        const size_t rays =
            batch->direction_count - first < HM_TILE_RAYS ? batch->direction_count - first : HM_TILE_RAYS;
        for (size_t i = 0; i < rays; i++) {
            for (int axis = 0; axis < 3; axis++) {
                tile->origins[axis][i] = place->offset[axis];
                tile->directions[axis][i] = batch->directions[first + i][axis];
            }
            tile->lengths[i] = hm_gain_length(&batch->rule, batch->directions[first + i]);
        }
        trace(job, tile, rays);
        for (size_t i = 0; i < rays; i++) {
            const uint64_t target = target_of(job, tile, i, place);
            if (target != HM_NO_TARGET && (count == 0 || targets[count - 1] != target)) {
                targets[count++] = target;
            }
        }
    }
    qsort(targets, count, sizeof *targets, hm_order_u64);
    size_t distinct = 0;
    for (size_t i = 0; i < count; i++) {
        if (distinct == 0 || targets[distinct - 1] != targets[i]) {
            targets[distinct++] = targets[i];
        }
    }
    job->cpu->target_starts.items[station] = distinct;
}

hm_status hm_cpu_cast_gain_rays(hm_backend *backend, const hm_grid *grid, const hm_gain_batch *batch,
                                hm_gain_targets *targets, hm_error *error) {
    hm_cpu *cpu = (hm_cpu *)backend;
    if (!hm_array_reserve(&cpu->targets, batch->station_count * batch->direction_count + 1) ||
        !hm_array_reserve(&cpu->target_starts, batch->station_count + 1)) {
        return hm_fail_memory(error);
    }
    caster job = caster_for(backend, grid, batch->rule.skin, batch->station_count * batch->direction_count);
    job.batch = batch;
    hm_parallel_for(cpu->pool, batch->station_count, 1, gain_station, &job);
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
    *targets = (hm_gain_targets){cpu->targets.items, starts};
    return HM_OK;
}

static bool is_seen(const caster *job, const hm_ray_tile *tile, size_t i, const hm_visibility_target *aim,
                    size_t station) {
    const hm_vision_batch *batch = job->batch;
    if (tile->ends[i] == HM_BEGINS_OUTSIDE && tile->lengths[i] >= 0) {
        return hm_visibility_target_is_seen(&job->tree, &batch->rule, aim, batch->stations[station]);
    }
    return (tile->lengths[i] >= 0) & (tile->ends[i] != HM_ENDS_ON_SURFACE);
}

// One aim after another: its rays to neighbouring stations meet the same bricks.
static void see_word(void *user, size_t word, size_t end, int worker) {
    (void)end;
    const caster *job = user;
    const hm_vision_batch *batch = job->batch;
    hm_ray_tile *tile = &job->cpu->workers[worker].rays;
    set_corners(job, batch->rule.base, 0, HM_TILE_RAYS, tile);
    for (size_t first = 0; first < batch->station_count; first += HM_TILE_RAYS) {
        const size_t count = batch->station_count - first < HM_TILE_RAYS ? batch->station_count - first : HM_TILE_RAYS;
        uint64_t seen[HM_TILE_RAYS] = {0};
        for (size_t bit = 0; bit < 64; bit++) {
            const hm_visibility_target *aim = &batch->aims[64 * word + bit];
            if (aim->facing != HM_FACES_NOWHERE) {
                job->cpu->loops->aim(&batch->rule, aim, batch->stations + first, count, tile);
                trace(job, tile, count);
                for (size_t i = 0; i < count; i++) {
                    seen[i] |= (uint64_t)is_seen(job, tile, i, aim, first + i) << bit;
                }
            }
        }
        for (size_t i = 0; i < count; i++) {
            ((uint64_t *)job->results)[(first + i) * batch->words + word] = seen[i];
        }
    }
}

hm_status hm_cpu_test_visibility(hm_backend *backend, const hm_grid *grid, const hm_vision_batch *batch, uint64_t *rows,
                                 hm_error *error) {
    (void)error;
    caster job = caster_for(backend, grid, HM_ONLY_SURFACES, 32 * batch->words * batch->station_count);
    job.batch = batch;
    job.results = rows;
    hm_parallel_for(job.cpu->pool, batch->words, 1, see_word, &job);
    return HM_OK;
}
