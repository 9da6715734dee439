// The back end's table of operations: each picks the device, shows in a profile, and refuses once the device is lost.
#include <nvtx3/nvToolsExt.h>

#include <cstdio>
#include <new>

#include "kernels/cuda/state.cuh"

namespace hm {
namespace {

struct cuda_backend : hm_backend {
    char label[sizeof hm_cuda_device::name + sizeof "cuda ()"] = {};
    cuda_state state;
};

hm_status enter(runtime &gpu) {
    if (is_lost(gpu)) {
        return hm_fail(gpu.error, HM_ERROR_DEVICE, "%s", gpu.fault.message);
    }
    HM_CUDA(gpu, cudaSetDevice(gpu.device)); // a context may move between threads
    return HM_OK;
}

// Runs an operation within an NVTX range of its name, and keeps the back end's `fault` up to date.
template <class... parameters, class... arguments>
hm_status run(hm_backend *backend, hm_error *error, const char *name,
              hm_status (*operation)(cuda_state &, parameters...), arguments... values) {
    cuda_state &state = static_cast<cuda_backend *>(backend)->state;
    state.gpu.error = error;

    nvtxRangePushA(name);
    hm_status status = enter(state.gpu);
    if (status == HM_OK) {
        status = operation(state, values...);
    }
    nvtxRangePop();

    backend->fault = is_lost(state.gpu) ? state.gpu.fault.message : nullptr;
    return status;
}

#define RUN(operation, ...) run(backend, error, #operation, operation, __VA_ARGS__)

void destroy(hm_backend *backend) {
    auto *cuda = static_cast<cuda_backend *>(backend);
    runtime &gpu = cuda->state.gpu;
    cudaSetDevice(gpu.device);
    for (cudaStream_t stream : {gpu.upload, gpu.compute}) {
        if (stream != nullptr) {
            cudaStreamSynchronize(stream);
            cudaStreamDestroy(stream);
        }
    }

    close_staging(cuda->state.ring);
    release_bytes(memory::device, &gpu.scratch, &gpu.scratch_bytes);
    delete cuda;
}

// In the order of the struct's members, since C++17 has no designated initialisers.
const hm_backend_operations operations_table = {
    [](hm_backend *backend, const hm_scan_frame *frame, hm_error *error) { return RUN(begin_scan, frame); },
    [](hm_backend *backend, const hm_points *points, uint64_t ticket, hm_error *error) {
        return RUN(add_points, points, ticket);
    },
    [](hm_backend *backend, const hm_triangle_tile *tiles, size_t count, hm_error *error) {
        return RUN(add_triangles, tiles, count);
    },
    [](hm_backend *backend, hm_scan_measurement *measurement, hm_error *error) {
        return RUN(measure_scan, measurement);
    },
    [](hm_backend *backend, const hm_ray_span *spans, size_t count, hm_error *error) {
        return RUN(add_crossings, spans, count);
    },
    [](hm_backend *backend, const hm_grid *grid, const hm_clearing_rule *rule, hm_updates *updates, hm_error *error) {
        return RUN(sweep_scan, grid, rule, updates);
    },
    // commit_scan and send_ahead return no status. If one loses the device, the next operation reports that.
    [](hm_backend *backend, const hm_grid *grid) { run(backend, nullptr, "commit_scan", commit_scan, grid); },
    [](hm_backend *backend, const void *bytes, size_t size) {
        uint64_t ticket = 0;
        run(backend, nullptr, "send_ahead", send_ahead, bytes, size, &ticket);
        return ticket;
    },
    [](hm_backend *backend, const hm_probe *probes, size_t count, uint8_t *observations, hm_error *error) {
        return RUN(probe_scan, probes, count, observations);
    },
    [](hm_backend *backend, const hm_grid *surfaces, const hm_grid *empties, hm_change_rule rule,
       const hm_compared_node *nodes, size_t node_count, hm_cell_list *cells,
       hm_error *error) { return RUN(find_changes, surfaces, empties, rule, nodes, node_count, cells); },
    [](hm_backend *backend, const hm_grid *surfaces, const hm_cell_list *cells, int link, hm_linked_cells *linked,
       hm_error *error) { return RUN(link_cells, surfaces, cells, link, linked); },
    [](hm_backend *backend, const hm_grid *grid, const hm_ray *rays, size_t count, float *distances, hm_error *error) {
        return RUN(cast_rays, grid, rays, count, distances);
    },
    [](hm_backend *backend, const hm_grid *grid, const hm_gain_batch *batch, hm_gain_targets *targets,
       hm_error *error) { return RUN(cast_gain_rays, grid, batch, targets); },
    [](hm_backend *backend, const hm_grid *grid, const hm_visibility_batch *batch, uint64_t *rows, hm_error *error) {
        return RUN(test_visibility, grid, batch, rows);
    },
    [](hm_backend *backend, const hm_fit_batch *batch, hm_fit_sums *sums, float *distances, hm_error *error) {
        return RUN(fit_points, batch, sums, distances);
    },
    [](hm_backend *backend, const hm_ball_batch *batch, hm_ball_sums *sums, hm_error *error) {
        return RUN(sum_balls, batch, sums);
    },
    destroy,
};

} // namespace

// It is never launched. Asking for its attributes tells whether this build has code for the device.
HM_GLOBAL empty_kernel() {
}

// Checks that the device can run this build's kernels, and makes the streams and the staging ring.
static hm_status open(cuda_state &state, const hm_cuda_device *device) {
    runtime &gpu = state.gpu;
    cudaFuncAttributes attributes = {};
    const cudaError_t loaded = cudaFuncGetAttributes(&attributes, empty_kernel);
    if (loaded == cudaErrorNoKernelImageForDevice || loaded == cudaErrorInvalidDeviceFunction ||
        loaded == cudaErrorUnsupportedPtxVersion) {
        cudaGetLastError();
        return hm_fail(gpu.error, HM_ERROR_DEVICE,
                       "this build has no code for GPU %d (%s, sm_%d); it needs sm_75 or newer, and that "
                       "number in CMAKE_CUDA_ARCHITECTURES",
                       gpu.device, device->name, device->architecture);
    }
    HM_TRY(check(gpu, loaded, "cudaFuncGetAttributes", __FILE__, __LINE__));

    // More than fit at once, so that blocks with little to do even out those with much.
    constexpr unsigned blocks_per_processor = 8;
    gpu.resident_blocks = blocks_per_processor * static_cast<unsigned>(device->processors);

    HM_CUDA(gpu, cudaStreamCreateWithFlags(&gpu.compute, cudaStreamNonBlocking));
    HM_CUDA(gpu, cudaStreamCreateWithFlags(&gpu.upload, cudaStreamNonBlocking));
    return open_staging(gpu, state.ring);
}

} // namespace hm

hm_status hm_cuda_backend_new(int index, hm_backend **backend, hm_error *error) {
    hm_cuda_device device = {};
    HM_TRY(hm_cuda_describe(index, &device, error));

    auto *cuda = new (std::nothrow) hm::cuda_backend();
    if (cuda == nullptr) {
        return hm_fail_memory(error);
    }

    snprintf(cuda->label, sizeof cuda->label, "cuda (%s)", device.name);
    cuda->operations = &hm::operations_table;
    cuda->name = cuda->label;
    cuda->state.gpu.device = index;

    const hm_status status = hm::run(cuda, error, "open", hm::open, &device);
    if (status != HM_OK) {
        hm::destroy(cuda);
        return status;
    }
    *backend = cuda;
    return HM_OK;
}
