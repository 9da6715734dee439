// The part of the CUDA runtime that the back end uses. tests/stand_in/stand_in.h says how it behaves.
#ifndef HM_TESTS_STAND_IN_CUDA_RUNTIME_H
#define HM_TESTS_STAND_IN_CUDA_RUNTIME_H

#include <cstddef>
#include <cstdint>
#include <functional>
#include <tuple>

// NOLINTBEGIN(bugprone-reserved-identifier,misc-non-private-member-variables-in-classes): the names and types are
// CUDA's.
#define CUDART_VERSION 13000
#define __global__
#define __device__
#define __host__
#define __grid_constant__
#define __launch_bounds__(threads, blocks)
#define __forceinline__ inline
#define __shared__ static // as one block runs at a time

enum cudaError_t {
    cudaSuccess = 0,
    cudaErrorMemoryAllocation = 2,
    cudaErrorStubLibrary = 34,
    cudaErrorInsufficientDriver = 35,
    cudaErrorInvalidDeviceFunction = 98,
    cudaErrorNoDevice = 100,
    cudaErrorNoKernelImageForDevice = 209,
    cudaErrorUnsupportedPtxVersion = 222,
    cudaErrorIllegalAddress = 700
};
enum cudaMemcpyKind { cudaMemcpyHostToDevice = 1, cudaMemcpyDeviceToHost, cudaMemcpyDeviceToDevice };
constexpr unsigned cudaStreamNonBlocking = 1, cudaEventDisableTiming = 2;

using cudaStream_t = struct stand_in_stream *;
using cudaEvent_t = struct stand_in_event *;

struct dim3 {
    unsigned x;
    dim3(unsigned count = 1) : x(count) {
    }
};

struct cudaLaunchConfig_t {
    dim3 gridDim, blockDim;
    cudaStream_t stream = nullptr;
};

struct cudaDeviceProp {
    char name[256];
    size_t totalGlobalMem;
    int major, minor, multiProcessorCount;
};

struct cudaFuncAttributes {};

extern dim3 threadIdx, blockIdx, blockDim, gridDim;

cudaError_t cudaDriverGetVersion(int *version);
cudaError_t cudaGetDeviceCount(int *count);
cudaError_t cudaGetDeviceProperties(cudaDeviceProp *properties, int device);
cudaError_t cudaSetDevice(int device);
cudaError_t cudaFuncGetAttributes(cudaFuncAttributes *attributes, void (*kernel)());
cudaError_t cudaGetLastError();
const char *cudaGetErrorString(cudaError_t error);

cudaError_t cudaMalloc(void **block, size_t bytes);
cudaError_t cudaMallocHost(void **block, size_t bytes);
cudaError_t cudaFree(void *block);
cudaError_t cudaFreeHost(void *block);
cudaError_t cudaMemcpyAsync(void *to, const void *from, size_t bytes, cudaMemcpyKind kind, cudaStream_t stream);
cudaError_t cudaMemsetAsync(void *to, int byte, size_t bytes, cudaStream_t stream);

cudaError_t cudaStreamCreateWithFlags(cudaStream_t *stream, unsigned flags);
cudaError_t cudaStreamDestroy(cudaStream_t stream);
cudaError_t cudaStreamSynchronize(cudaStream_t stream);
cudaError_t cudaStreamWaitEvent(cudaStream_t stream, cudaEvent_t event, unsigned flags);
cudaError_t cudaEventCreateWithFlags(cudaEvent_t *event, unsigned flags);
cudaError_t cudaEventDestroy(cudaEvent_t event);
cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream);
cudaError_t cudaEventSynchronize(cudaEvent_t event);

namespace stand_in_detail {

// Ends the process on a use of CUDA that is wrong, even if a real device might let it pass.
void require(bool condition, const char *rule);
// Queues work that counts as a launch.
cudaError_t enqueue_kernel(cudaStream_t stream, std::function<void()> work);
// Calls `thread` once for each thread of each block, with threadIdx and blockIdx set.
void run_grid(unsigned blocks, unsigned threads, const std::function<void()> &thread);
// Whether these bytes lie within one allocation on the device.
bool is_device_range(const void *start, size_t bytes);
// Waits for the warp's threads in the mask, and returns the value that the source lane gave.
uint32_t shuffle(unsigned mask, uint32_t value, unsigned source_lane);

} // namespace stand_in_detail

template <class... parameters, class... arguments>
cudaError_t cudaLaunchKernelEx(const cudaLaunchConfig_t *config, void (*kernel)(parameters...), arguments &&...values) {
    const unsigned blocks = config->gridDim.x, threads = config->blockDim.x;
    stand_in_detail::require(blocks >= 1 && blocks <= INT32_MAX && threads >= 1 && threads <= 1024,
                             "a launch has a valid size");
    const std::tuple<parameters...> copies(values...);
    return stand_in_detail::enqueue_kernel(
        config->stream, [=] { stand_in_detail::run_grid(blocks, threads, [&] { std::apply(kernel, copies); }); });
}

void __syncthreads();

inline uint32_t __shfl_xor_sync(unsigned mask, uint32_t value, int lanes) {
    return stand_in_detail::shuffle(mask, value, threadIdx.x % 32 ^ static_cast<unsigned>(lanes));
}

inline uint32_t __shfl_sync(unsigned mask, uint32_t value, unsigned lane, unsigned width) {
    return stand_in_detail::shuffle(mask, value, threadIdx.x % 32 / width * width + lane % width);
}

// For whole numbers only: a floating-point atomic would make results depend on the order of threads.
template <class whole> whole atomicAdd(whole *place, whole value) {
    static_assert(std::is_integral_v<whole>);
    const whole before = *place;
    *place += value;
    return before;
}

inline uint32_t atomicMin(uint32_t *place, uint32_t value) {
    const uint32_t before = *place;
    *place = value < before ? value : before;
    return before;
}
// NOLINTEND(bugprone-reserved-identifier,misc-non-private-member-variables-in-classes)

#endif
