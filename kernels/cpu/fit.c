// Matches points to surfaces for a step of ICP, on all threads.
#include "kernels/cpu/state.h"

enum { POINTS_PER_TASK = 256 };

typedef struct fitting {
    const hm_fit_batch *batch;
    hm_fit_sums *sums;
    float *distances;
} fitting;

static void fit_range(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const fitting *work = user;
    hm_fit_run(work->batch, (uint32_t)begin, (uint32_t)end, work->sums, work->distances);
}

hm_status hm_cpu_fit_points(hm_backend *backend, const hm_fit_batch *batch, hm_fit_sums *sums, float *distances,
                            hm_error *error) {
    (void)error;
    const hm_cpu *cpu = (hm_cpu *)backend;
    fitting work = {.batch = batch, .sums = sums};
    work.distances = distances;

    memset(sums, 0, batch->task_count * sizeof *sums);
    hm_parallel_for(cpu->pool, hm_fit_total(batch->tasks, batch->task_count), POINTS_PER_TASK, fit_range, &work);
    return HM_OK;
}
