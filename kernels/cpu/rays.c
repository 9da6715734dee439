// Casts batches of visibility and gain rays.
#include "kernels/cpu/state.h"

typedef struct cast_job {
    hm_tree tree;
    const hm_ray *rays;
    float *distances;
} cast_job;

static void cast(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const cast_job *job = user;
    for (size_t i = begin; i < end; i++) {
        job->distances[i] = hm_cast_ray(&job->tree, &job->rays[i]);
    }
}

hm_status hm_cpu_cast_rays(hm_backend *backend, const hm_grid *grid, const hm_ray *rays, size_t count, float *distances,
                           hm_error *error) {
    (void)error;
    cast_job job = {.tree = hm_grid_tree(grid), .rays = rays};
    job.distances = distances;
    hm_parallel_for(((hm_cpu *)backend)->pool, count, 1024, cast, &job);
    return HM_OK;
}

typedef struct gain_job {
    hm_cpu *cpu;
    hm_tree tree;
    const hm_gain_batch *batch;
} gain_job;

// Leaves a station's distinct targets at the start of its own stretch of cpu->targets, and their number in its start.
static void gain_station(void *user, size_t station, size_t end, int worker) {
    (void)end;
    (void)worker;
    const gain_job *job = user;
    const hm_gain_batch *batch = job->batch;
    uint64_t *targets = job->cpu->targets.items + station * batch->direction_count;
    size_t count = 0;
    for (size_t i = 0; i < batch->direction_count; i++) {
        const uint64_t target = hm_gain_ray(&job->tree, &batch->rule, &batch->stations[station], batch->directions[i]);
        if (target != HM_NO_TARGET && (count == 0 || targets[count - 1] != target)) {
            targets[count++] = target;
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
    gain_job job = {cpu, hm_grid_tree(grid), batch};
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
