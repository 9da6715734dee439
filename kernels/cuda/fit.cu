// Matches points to surfaces. Each thread takes a short run, so that its sums cost few atomics.
#include <algorithm>

#include "kernels/cuda/state.cuh"

namespace hm {

constexpr uint32_t run_points = 8; // for each thread

// Its 29 sums need more registers than two blocks on a processor would leave.
static __global__ __launch_bounds__(block_threads, 1) void fit_runs(HM_GRID_CONSTANT hm_fit_batch batch, uint32_t total,
                                                                    hm_fit_sums *sums, float *distances) {
    const auto begin = static_cast<uint32_t>(thread_index()) * run_points;
    if (begin < total) {
        hm_fit_run(&batch, begin, total - begin < run_points ? total : begin + run_points, sums, distances);
    }
}

// Points `items` at its copy on the device. With `is_there`, the buffer still holds it from the last call.
template <class item>
static hm_status copy_or_reuse(cuda_state &state, buffer<item> &to, const item *&items, size_t count, bool is_there) {
    if (is_there && items != nullptr) {
        items = to.items();
        return HM_OK;
    }
    return copy_to_device(state, to, items, count);
}

// Points a batch's arrays at their copies on the device.
static hm_status upload_batch(cuda_state &state, hm_fit_batch &batch) {
    fit_arrays &work = state.fit;
    hm_surfaces &surfaces = batch.surfaces;
    const bool has_surfaces = work.is_whole && batch.keeps_surfaces;
    const bool has_points = work.is_whole && batch.keeps_points;

    // After a failure in between, the next call uploads everything again.
    work.is_whole = false;
    HM_TRY(copy_or_reuse(state, work.bvh_nodes, surfaces.bvh_nodes, surfaces.bvh_node_count, has_surfaces));
    HM_TRY(copy_or_reuse(state, work.triangles, surfaces.triangles, surfaces.triangle_count, has_surfaces));
    HM_TRY(copy_or_reuse(state, work.surfels, surfaces.surfels, surfaces.surfel_count, has_surfaces));
    HM_TRY(copy_or_reuse(state, work.points, batch.points, batch.point_count, has_points));
    work.is_whole = true;

    return copy_to_device(state, work.tasks, batch.tasks, batch.task_count);
}

hm_status fit_points(cuda_state &state, const hm_fit_batch *batch, hm_fit_sums *sums, float *distances) {
    runtime &gpu = state.gpu;
    fit_arrays &work = state.fit;
    const uint32_t total = hm_fit_total(batch->tasks, batch->task_count);
    const uint32_t distance_count = distances != nullptr ? total : 0;

    hm_fit_batch sent = *batch;
    HM_TRY(upload_batch(state, sent));
    HM_TRY(work.sums.reserve(gpu, sent.task_count));
    HM_TRY(state.cast.distances.reserve(gpu, distance_count));

    float *device_distances = distances != nullptr ? state.cast.distances.items() : nullptr;
    HM_TRY(fill_bytes(gpu, work.sums.items(), 0, sent.task_count));
    HM_TRY(
        launch(gpu, fit_runs, (total + run_points - 1) / run_points, sent, total, work.sums.items(), device_distances));

    HM_TRY(download(gpu, state.cast.host_distances, state.cast.distances.items(), distance_count));
    HM_TRY(fetch(gpu, work.host_sums, work.sums.items(), sent.task_count));
    std::copy_n(work.host_sums.items(), sent.task_count, sums);
    if (distances != nullptr) {
        std::copy_n(state.cast.host_distances.items(), total, distances);
    }
    return HM_OK;
}

} // namespace hm
