// Matches points to surfaces. Each thread takes a short run, so that its sums cost few atomics.
#include <algorithm>

#include "kernels/cuda/state.cuh"

namespace hm {

constexpr uint32_t run_points = 8;

// Its 29 sums need more registers than two blocks on a processor would leave.
static __global__ __launch_bounds__(block_threads, 1) void fit(HM_IN_PLACE hm_fit_batch batch, uint32_t total,
                                                               hm_fit_sums *sums, float *distances) {
    const auto begin = static_cast<uint32_t>(thread_index()) * run_points;
    if (begin < total) {
        hm_fit_run(&batch, begin, total - begin < run_points ? total : begin + run_points, sums, distances);
    }
}

hm_status fit_points(cuda_state &state, const hm_fit_batch *batch, hm_fit_sums *sums, float *distances) {
    runtime &gpu = state.gpu;
    fitting &work = state.fit;
    hm_fit_batch sent = *batch;
    hm_surfaces &surfaces = sent.surfaces;
    const uint32_t total = hm_fit_total(batch->tasks, batch->task_count);
    const bool has_surfaces = work.is_whole && batch->keeps_surfaces, has_points = work.is_whole && batch->keeps_points;
    work.is_whole = false;
    HM_TRY(send(state, work.branches, surfaces.branches, surfaces.branch_count, has_surfaces));
    HM_TRY(send(state, work.facets, surfaces.facets, surfaces.facet_count, has_surfaces));
    HM_TRY(send(state, work.patches, surfaces.patches, surfaces.patch_count, has_surfaces));
    HM_TRY(send(state, work.points, sent.points, sent.point_count, has_points));
    work.is_whole = true;
    HM_TRY(send(state, work.tasks, sent.tasks, sent.task_count));
    HM_TRY(work.sums.reserve(gpu, sent.task_count));
    HM_TRY(state.cast.distances.reserve(gpu, distances != nullptr ? total : 0));
    HM_TRY(fill_bytes(gpu, work.sums.items(), 0, sent.task_count));
    HM_TRY(launch(gpu, fit, (total + run_points - 1) / run_points, sent, total, work.sums.items(),
                  distances != nullptr ? state.cast.distances.items() : nullptr));
    HM_TRY(download(gpu, state.cast.host_distances, state.cast.distances.items(), distances != nullptr ? total : 0));
    HM_TRY(fetch(gpu, work.host_sums, work.sums.items(), sent.task_count));
    std::copy_n(work.host_sums.items(), sent.task_count, sums);
    if (distances != nullptr) {
        std::copy_n(state.cast.host_distances.items(), total, distances);
    }
    return HM_OK;
}

} // namespace hm
