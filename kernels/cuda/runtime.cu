// Errors and memory.
#include "kernels/cuda/runtime.cuh"

namespace hm {

hm_status check(runtime &gpu, cudaError_t result, const char *call, const char *file, int line) {
    if (result == cudaSuccess) {
        return HM_OK;
    }
    cudaGetLastError(); // or the next CUB call would report it as its own
    if (result == cudaErrorMemoryAllocation) {
        return hm_fail(gpu.error, HM_ERROR_MEMORY,
                       "GPU %d is out of memory; use a coarser resolution, or the back end cpu", gpu.device);
    }
    if (gpu.fault.message[0] == '\0') {
        const char *slash = strrchr(file, '/');
        hm_error_set(&gpu.fault,
                     "GPU %d failed: %s, in %.*s at %s:%d; the map is unharmed, and the back end cpu can go on with it",
                     gpu.device, cudaGetErrorString(result), static_cast<int>(strcspn(call, "(")), call,
                     slash != nullptr ? slash + 1 : file, line);
    }
    return hm_fail(gpu.error, HM_ERROR_DEVICE, "%s", gpu.fault.message);
}

hm_status wait(runtime &gpu) {
    HM_CUDA(gpu, cudaStreamSynchronize(gpu.compute));
    return HM_OK;
}

static cudaError_t allocate(memory kind, void **block, size_t bytes) {
    return kind == memory::device ? cudaMalloc(block, bytes) : cudaMallocHost(block, bytes);
}

// Freeing waits for all work on the device, so nothing in flight can still use the block.
void release_bytes(memory kind, void **block, size_t *capacity) {
    if (*block != nullptr && kind == memory::device) {
        cudaFree(*block);
    } else if (*block != nullptr) {
        cudaFreeHost(*block);
    }
    *block = nullptr;
    *capacity = 0;
}

hm_status reserve_bytes(runtime &gpu, memory kind, void **block, size_t *capacity, size_t needed, size_t kept) {
    if (*block != nullptr && needed <= *capacity) {
        return HM_OK;
    }
    size_t bytes = needed + (*block != nullptr ? needed / 2 : 0) + (needed == 0 ? 256 : 0);
    if (kept == 0) {
        release_bytes(kind, block, capacity);
    }
    void *grown = nullptr;
    cudaError_t allocation = allocate(kind, &grown, bytes);
    if (allocation == cudaErrorMemoryAllocation && bytes > needed && needed > 0) {
        cudaGetLastError();
        bytes = needed;
        allocation = allocate(kind, &grown, bytes);
    }
    HM_TRY(check(gpu, allocation, "an allocation", __FILE__, __LINE__));
    const cudaError_t copy =
        kept > 0 ? cudaMemcpyAsync(grown, *block, kept, cudaMemcpyDeviceToDevice, gpu.compute) : cudaSuccess;
    release_bytes(kind, block, capacity);
    *block = grown;
    *capacity = bytes;
    return check(gpu, copy, "cudaMemcpyAsync", __FILE__, __LINE__);
}

} // namespace hm
