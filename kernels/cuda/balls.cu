// Sums balls, one for each thread. A warp's points share their cells, so it reads each neighbour once.
#include <algorithm>

#include "kernels/cuda/state.cuh"

namespace hm {

HM_GLOBAL sum_each_ball(HM_GRID_CONSTANT hm_ball_batch batch, hm_ball_sums *sums) {
    const auto index = static_cast<uint32_t>(thread_index());
    if (index < batch.count) {
        hm_ball_sum(&batch, index, 1, 1, batch.wants_spread, sums);
    }
}

hm_status sum_balls(cuda_state &state, const hm_ball_batch *batch, hm_ball_sums *sums) {
    runtime &gpu = state.gpu;
    ball_arrays &work = state.balls;

    hm_ball_batch sent = *batch;
    for (int axis = 0; axis < 3; axis++) {
        HM_TRY(copy_to_device(state, work.at[axis], sent.at[axis], sent.count));
    }
    HM_TRY(copy_to_device(state, work.cells, sent.cells, sent.count));
    const int64_t cells = int64_t{sent.size[0]} * sent.size[1] * sent.size[2];
    HM_TRY(copy_to_device(state, work.starts, sent.starts, static_cast<size_t>(cells) + 1));

    HM_TRY(work.sums.reserve(gpu, sent.count));
    HM_TRY(launch(gpu, sum_each_ball, sent.count, sent, work.sums.items()));
    HM_TRY(fetch(gpu, work.host_sums, work.sums.items(), sent.count));
    std::copy_n(work.host_sums.items(), sent.count, sums);
    return HM_OK;
}

} // namespace hm
