// Matches runs of points on all threads.
#include "kernels/cpu/state.h"

typedef struct fit_job {
    const hm_fit_batch *batch;
    hm_fit_sums *sums;
    float *distances;
} fit_job;

static void fit(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const fit_job *job = user;
    hm_fit_run(job->batch, (uint32_t)begin, (uint32_t)end, job->sums, job->distances);
}

hm_status hm_cpu_fit_points(hm_backend *backend, const hm_fit_batch *batch, hm_fit_sums *sums, float *distances,
                            hm_error *error) {
    (void)error;
    fit_job job = {batch, sums, NULL};
    job.distances = distances;
    memset(sums, 0, batch->task_count * sizeof *sums);
    hm_parallel_for(((hm_cpu *)backend)->pool, hm_fit_total(batch->tasks, batch->task_count), 256, fit, &job);
    return HM_OK;
}
