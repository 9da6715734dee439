// Sums the balls around points on all threads.
#include "kernels/cpu/state.h"

enum { POINTS_PER_TASK = 1024 };

typedef struct ball_summing {
    const hm_cpu_loops *loops;
    const hm_ball_batch *batch;
    hm_ball_sums *sums;
} ball_summing;

static void sum_range(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const ball_summing *summing = user;
    summing->loops->sum_balls(summing->batch, (uint32_t)begin, (uint32_t)end, summing->sums);
}

hm_status hm_cpu_sum_balls(hm_backend *backend, const hm_ball_batch *batch, hm_ball_sums *sums, hm_error *error) {
    (void)error;
    const hm_cpu *cpu = (hm_cpu *)backend;
    hm_parallel_for(cpu->pool, batch->count, POINTS_PER_TASK, sum_range, &(ball_summing){cpu->loops, batch, sums});
    return HM_OK;
}
