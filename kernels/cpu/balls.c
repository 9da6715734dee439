// Sums balls on all threads.
#include "kernels/cpu/state.h"

typedef struct ball_job {
    const hm_cpu_loops *loops;
    const hm_ball_batch *batch;
    hm_ball_sums *sums;
} ball_job;

static void sum(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const ball_job *job = user;
    job->loops->sum_balls(job->batch, (uint32_t)begin, (uint32_t)end, job->sums);
}

hm_status hm_cpu_sum_balls(hm_backend *backend, const hm_ball_batch *batch, hm_ball_sums *sums, hm_error *error) {
    (void)error;
    const hm_cpu *cpu = (hm_cpu *)backend;
    hm_parallel_for(cpu->pool, batch->count, 1024, sum, &(ball_job){cpu->loops, batch, sums});
    return HM_OK;
}
