// The CUDA runtime with statuses for errors: streams, memory, copies, launches and CUB calls.
#ifndef HM_KERNELS_CUDA_RUNTIME_CUH
#define HM_KERNELS_CUDA_RUNTIME_CUH

#include <cuda_runtime.h>

#include <cmath>

extern "C" {
#include "kernels/cuda/cuda.h"
}

namespace hm {

// Every kernel is launched in blocks of this many threads.
constexpr unsigned block_threads = 256;

// One device, its two streams, and the first error that it has had.
struct runtime {
    int device = 0;
    unsigned resident_blocks = 0;   // enough to fill the device, for kernels that learn their count there
    cudaStream_t compute = nullptr; // for all kernels and downloads
    cudaStream_t upload = nullptr;  // so that points arrive while kernels run
    hm_error *error = nullptr;      // of the operation in progress
    hm_error fault = {};            // once set, the device is lost
    void *scratch = nullptr;        // for CUB
    size_t scratch_bytes = 0;
};

// Whether the device has had a fault, after which every operation fails.
inline bool is_lost(const runtime &gpu) {
    return gpu.fault.message[0] != '\0';
}

// Turns a runtime call's result into a status, with its message in gpu.error. Running out of memory is HM_ERROR_MEMORY,
// and can be tried again. Any other error is HM_ERROR_DEVICE, and loses the device.
hm_status check(runtime &gpu, cudaError_t result, const char *call, const char *file, int line);

// Returns from the calling function unless the runtime call succeeds.
#define HM_CUDA(gpu, call) HM_TRY(hm::check(gpu, call, #call, __FILE__, __LINE__))

// Waits until the compute stream has done all its work.
hm_status wait(runtime &gpu);

enum class memory { device, pinned };

// Makes a block hold at least `needed` bytes, of which the first `kept` survive. It grows by half where it can, so that
// a steady load soon allocates nothing. On failure a block with bytes to keep stays as it was.
hm_status reserve_bytes(runtime &gpu, memory kind, void **block, size_t *capacity, size_t needed, size_t kept);

// Frees a block, which may be null, and zeroes it and its capacity.
void release_bytes(memory kind, void **block, size_t *capacity);

// An array in device or pinned memory, which it owns. Its items are not initialised.
template <class item, memory kind = memory::device> class buffer {
  public:
    buffer() = default;
    buffer(const buffer &) = delete;
    buffer &operator=(const buffer &) = delete;
    ~buffer() {
        release();
    }

    item *items() const {
        return static_cast<item *>(block);
    }
    size_t capacity() const {
        return bytes / sizeof(item);
    }
    // Makes room for `count` items, of which the first `kept` survive; see reserve_bytes.
    hm_status reserve(runtime &gpu, size_t count, size_t kept = 0) {
        return reserve_bytes(gpu, kind, &block, &bytes, count * sizeof(item), kept * sizeof(item));
    }
    void release() {
        release_bytes(kind, &block, &bytes);
    }

  private:
    void *block = nullptr;
    size_t bytes = 0;
};

template <class item> using pinned = buffer<item, memory::pinned>;

// Queues a copy from the device on the compute stream, and makes room for it. The host may read it after wait().
template <class item> hm_status download(runtime &gpu, pinned<item> &to, const item *from, size_t count) {
    HM_TRY(to.reserve(gpu, count));
    if (count > 0) {
        HM_CUDA(gpu, cudaMemcpyAsync(to.items(), from, count * sizeof(item), cudaMemcpyDeviceToHost, gpu.compute));
    }
    return HM_OK;
}

// Copies items from the device, and waits for that and all earlier work on the compute stream.
template <class item> hm_status fetch(runtime &gpu, pinned<item> &to, const item *from, size_t count) {
    HM_TRY(download(gpu, to, from, count));
    return wait(gpu);
}

// Queues the setting of every byte of `count` items on the device.
template <class item> hm_status fill_bytes(runtime &gpu, item *items, int byte, size_t count) {
    if (count > 0) {
        HM_CUDA(gpu, cudaMemsetAsync(items, byte, count * sizeof(item), gpu.compute));
    }
    return HM_OK;
}

// Runs a kernel on the compute stream with at least this many threads.
template <class... parameters, class... arguments>
hm_status launch(runtime &gpu, void (*kernel)(parameters...), size_t threads, const arguments &...values) {
    if (threads == 0) {
        return HM_OK;
    }

    cudaLaunchConfig_t config = {};
    config.gridDim = dim3(static_cast<unsigned>((threads + block_threads - 1) / block_threads));
    config.blockDim = dim3(block_threads);
    config.stream = gpu.compute;
    HM_CUDA(gpu, cudaLaunchKernelEx(&config, kernel, values...));
    return HM_OK;
}

// Calls one of CUB's device-wide functions twice, as it wants: for the size of its scratch memory, and then for real.
#define HM_CUB(gpu, function, ...)                                                                                     \
    do {                                                                                                               \
        size_t cub_bytes = 0;                                                                                          \
        HM_CUDA(gpu, function(nullptr, cub_bytes, __VA_ARGS__, (gpu).compute));                                        \
        HM_TRY(hm::reserve_bytes(gpu, hm::memory::device, &(gpu).scratch, &(gpu).scratch_bytes, cub_bytes, 0));        \
        HM_CUDA(gpu, function((gpu).scratch, cub_bytes, __VA_ARGS__, (gpu).compute));                                  \
    } while (0)

// Declares a kernel. Asking for just two blocks on a processor keeps ptxas from spilling registers to fit more.
#define HM_GLOBAL static __global__ __launch_bounds__(hm::block_threads, 2) void

// Marks a kernel's large parameter, so that it is read where it lies and not copied for each thread when its address is
// taken.
#define HM_GRID_CONSTANT const __grid_constant__

// The index of this thread among all of the launch.
static __device__ __forceinline__ size_t thread_index() {
    return static_cast<size_t>(blockIdx.x) * blockDim.x + threadIdx.x;
}

// The number of threads in the launch.
static __device__ __forceinline__ size_t thread_count() {
    return static_cast<size_t>(gridDim.x) * blockDim.x;
}

// A list that threads append to. Its count goes on past its capacity, so the host learns how much room to try again
// with.
template <class item> struct list {
    item *items;
    uint32_t capacity;
    uint32_t *count;
};

// A list in a buffer, with its count in this word on the device. The capacity stays within an int, as CUB needs.
template <class item> list<item> list_in(const buffer<item> &storage, uint32_t *count) {
    return {storage.items(), static_cast<uint32_t>(storage.capacity() < INT32_MAX ? storage.capacity() : INT32_MAX),
            count};
}

// Adds an item to a list, or only counts it where the list is full.
template <class item> static __device__ __forceinline__ void append(const list<item> &to, const item &value) {
    const uint32_t index = atomicAdd(to.count, 1U);
    if (index < to.capacity) {
        to.items[index] = value;
    }
}

// How many items a list really holds.
template <class item> static __device__ __forceinline__ uint32_t stored(const list<item> &in) {
    return *in.count < in.capacity ? *in.count : in.capacity;
}

} // namespace hm

#endif
