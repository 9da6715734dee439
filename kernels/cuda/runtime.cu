// Turns the CUDA runtime's errors into statuses, and grows blocks of device and pinned memory.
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

    // The first fault is kept, since later errors only follow from it. `call` is cut off at its arguments.
    if (!is_lost(gpu)) {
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
    if (kind == memory::device) {
        return cudaMalloc(block, bytes);
    }
    return cudaMallocHost(block, bytes);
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

// What to allocate for a need. A first block is exact, a later one has half as much again, and none is empty.
static size_t bytes_with_room(size_t needed, bool is_growing) {
    constexpr size_t least_bytes = 256;
    if (needed == 0) {
        return least_bytes;
    }
    return is_growing ? needed + needed / 2 : needed;
}

hm_status reserve_bytes(runtime &gpu, memory kind, void **block, size_t *capacity, size_t needed, size_t kept) {
    if (*block != nullptr && needed <= *capacity) {
        return HM_OK;
    }

    size_t bytes = bytes_with_room(needed, *block != nullptr);
    if (kept == 0) {
        release_bytes(kind, block, capacity);
    }

    // Where the extra room is not to be had, the bare need may still be.
    void *grown = nullptr;
    cudaError_t allocation = allocate(kind, &grown, bytes);
    if (allocation == cudaErrorMemoryAllocation && bytes > needed && needed > 0) {
        cudaGetLastError();
        bytes = needed;
        allocation = allocate(kind, &grown, bytes);
    }
    HM_TRY(check(gpu, allocation, "an allocation", __FILE__, __LINE__));

    // The new block takes the old one's place even if the copy fails, so that neither leaks.
    cudaError_t copy = cudaSuccess;
    if (kept > 0) {
        copy = cudaMemcpyAsync(grown, *block, kept, cudaMemcpyDeviceToDevice, gpu.compute);
    }
    release_bytes(kind, block, capacity);
    *block = grown;
    *capacity = bytes;
    return check(gpu, copy, "cudaMemcpyAsync", __FILE__, __LINE__);
}

} // namespace hm
