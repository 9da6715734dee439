// Makes the CPU back end and chooses its instruction set.
#include "kernels/cpu/cpu.h"

#include "kernels/cpu/state.h"

const hm_cpu_loops *hm_cpu_loops_for(hm_instructions instructions) {
#ifdef __x86_64__
    const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2");
    const bool avx512 = avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
                        __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");

    if (avx512 && (instructions == HM_INSTRUCTIONS_AUTO || instructions == HM_INSTRUCTIONS_AVX512)) {
        return &hm_loops_avx512;
    }
    if (avx2 && (instructions == HM_INSTRUCTIONS_AUTO || instructions == HM_INSTRUCTIONS_AVX2)) {
        return &hm_loops_avx2;
    }
#endif

    if (instructions == HM_INSTRUCTIONS_AUTO || instructions == HM_INSTRUCTIONS_PORTABLE) {
        return &hm_loops_portable;
    }
    return NULL;
}

bool hm_cpu_supports(hm_instructions instructions) {
    return hm_cpu_loops_for(instructions) != NULL;
}

void hm_cpu_release_scratch(hm_backend *backend) {
    hm_cpu *cpu = (hm_cpu *)backend;
    for (int i = 0; i < cpu->worker_count; i++) {
        hm_array_free(&cpu->workers[i].updates);
        hm_array_free(&cpu->workers[i].bricks);
        hm_array_free(&cpu->workers[i].cells);
        hm_array_free(&cpu->workers[i].pieces.cut);
        hm_array_free(&cpu->workers[i].pieces.order);
        hm_array_free(&cpu->workers[i].pieces.starts);
    }
    hm_array_free(&cpu->texels);
}

static void destroy(hm_backend *backend) {
    hm_cpu *cpu = (hm_cpu *)backend;
    hm_cpu_release_scratch(backend);
    free(cpu->workers);

    hm_array_free(&cpu->slices);
    hm_array_free(&cpu->visit_order);
    hm_cpu_free_table(&cpu->visits);
    hm_cpu_free_table(&cpu->hits);
    hm_cpu_free_table(&cpu->passes);
    hm_array_free(&cpu->nodes);
    hm_array_free(&cpu->update_lists);

    hm_array_free(&cpu->cells);
    hm_array_free(&cpu->parents);
    hm_array_free(&cpu->cluster_numbers);
    hm_array_free(&cpu->moments);

    hm_array_free(&cpu->targets);
    hm_array_free(&cpu->target_starts);
    hm_skip_grid_free(&cpu->surface_grid);
    hm_skip_grid_free(&cpu->gain_grid);

    free(cpu);
}

static const hm_backend_operations operations = {
    .begin_scan = hm_cpu_begin_scan,
    .add_points = hm_cpu_add_points,
    .add_triangles = hm_cpu_add_triangles,
    .measure_scan = hm_cpu_measure_scan,
    .add_crossings = hm_cpu_add_crossings,
    .sweep_scan = hm_cpu_sweep_scan,
    .probe_scan = hm_cpu_probe_scan,
    .find_changes = hm_cpu_find_changes,
    .link_cells = hm_cpu_link_cells,
    .cast_rays = hm_cpu_cast_rays,
    .cast_gain_rays = hm_cpu_cast_gain_rays,
    .test_visibility = hm_cpu_test_visibility,
    .fit_points = hm_cpu_fit_points,
    .sum_balls = hm_cpu_sum_balls,
    .destroy = destroy,
};

hm_status hm_cpu_backend_new(hm_pool *pool, hm_instructions instructions, hm_backend **backend, hm_error *error) {
    const hm_cpu_loops *loops = hm_cpu_loops_for(instructions);
    if (!loops) {
        return hm_fail_input(error, "this processor lacks the instruction set that was asked for; choose auto");
    }

    const size_t worker_bytes = (size_t)hm_pool_threads(pool) * sizeof(hm_cpu_worker);
    hm_cpu *cpu = calloc(1, sizeof *cpu);
    hm_cpu_worker *workers = aligned_alloc(_Alignof(hm_cpu_worker), worker_bytes);
    if (!cpu || !workers) {
        free(cpu);
        free(workers);
        return hm_fail_memory(error);
    }

    memset(workers, 0, worker_bytes);
    cpu->base = (hm_backend){.operations = &operations, .name = loops->name};
    cpu->pool = pool;
    cpu->loops = loops;
    cpu->workers = workers;
    cpu->worker_count = hm_pool_threads(pool);
    *backend = &cpu->base;
    return HM_OK;
}
