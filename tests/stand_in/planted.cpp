// One small program, with the mistakes that the stand-in must not let pass.
#include <cuda_runtime.h>

#include "tests/stand_in/stand_in.h"

constexpr unsigned count = 64;

// Each thread passes a number to its neighbour through shared memory.
static __global__ void add_one(uint32_t *numbers, planted_fault fault) {
    __shared__ uint32_t passed[count];
    const unsigned next = (threadIdx.x + 1) % count;
    passed[next] = numbers[next] + 1;
    if (fault != NO_BARRIER && (fault != HALF_A_BARRIER || threadIdx.x % 2 == 0)) {
        __syncthreads();
    }
    numbers[threadIdx.x + (fault == WRITE_OUT_OF_BOUNDS ? 1 : 0)] = passed[threadIdx.x];
}

bool run_planted(planted_fault fault) {
    constexpr size_t bytes = count * sizeof(uint32_t);
    void *device = nullptr, *host = nullptr;
    cudaStream_t upload = nullptr;
    cudaEvent_t arrived = nullptr;
    cudaLaunchConfig_t config = {dim3(1), dim3(count), nullptr};
    cudaMalloc(&device, bytes);
    cudaMallocHost(&host, bytes);
    cudaStreamCreateWithFlags(&upload, cudaStreamNonBlocking);
    cudaStreamCreateWithFlags(&config.stream, cudaStreamNonBlocking);
    cudaEventCreateWithFlags(&arrived, cudaEventDisableTiming);
    for (unsigned i = 0; i < count; i++) {
        static_cast<uint32_t *>(host)[i] = 10 * i;
    }

    cudaMemcpyAsync(device, host, bytes, cudaMemcpyHostToDevice, upload);
    cudaEventRecord(arrived, upload);
    if (fault != NO_EVENT_WAIT) {
        cudaStreamWaitEvent(config.stream, arrived, 0);
    }
    cudaLaunchKernelEx(&config, add_one, static_cast<uint32_t *>(device), fault);
    cudaMemcpyAsync(host, device, bytes, cudaMemcpyDeviceToHost, config.stream);
    if (fault != NO_STREAM_WAIT) {
        cudaStreamSynchronize(config.stream);
    }

    const volatile uint32_t *results = static_cast<uint32_t *>(fault == HOST_READS_DEVICE ? device : host);
    bool is_right = true;
    for (unsigned i = 0; i < count; i++) {
        is_right = is_right && results[i] == 10 * i + 1;
    }
    cudaEventDestroy(arrived);
    cudaStreamDestroy(upload);
    cudaStreamDestroy(config.stream);
    cudaFreeHost(host);
    cudaFree(device);
    return is_right;
}
