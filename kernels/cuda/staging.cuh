// The way up to the device: a ring of pinned buffers, each with a twin there, filled on the upload stream.
#ifndef HM_KERNELS_CUDA_STAGING_CUH
#define HM_KERNELS_CUDA_STAGING_CUH

#include "kernels/cuda/runtime.cuh"

namespace hm {

// A stage holds a lidar frame of 131,072 points with all of a driver's padding.
constexpr size_t stage_bytes = size_t{8} << 20;
constexpr int stage_count = 4;

struct stage {
    pinned<char> host;
    buffer<char> device;
    cudaEvent_t arrived = nullptr; // the upload is done
    cudaEvent_t used = nullptr;    // and so is the work that reads it
    uint64_t ticket = 0;           // different for each filling
};

struct staging {
    stage stages[stage_count];
    uint64_t tickets = 0;
};

hm_status open_staging(runtime &gpu, staging &ring);
void close_staging(staging &ring);

// The next stage, once its host buffer may be written.
hm_status claim(runtime &gpu, staging &ring, stage **claimed);
// Starts the upload of its first bytes.
hm_status send(runtime &gpu, stage &filled, size_t bytes);
// Claims a stage, fills it with at most stage_bytes, and sends it.
hm_status send_copy(runtime &gpu, staging &ring, const void *bytes, size_t size, stage **sent);
// Work on the compute stream that reads the stage goes between these two.
hm_status begin_use(runtime &gpu, stage &sent);
hm_status end_use(runtime &gpu, stage &sent);

// Null where the ring has moved on since.
stage *find_stage(staging &ring, uint64_t ticket);

// Copies any amount of ordinary host memory, in order with the compute stream.
hm_status upload(runtime &gpu, staging &ring, void *to, const void *from, size_t bytes);

} // namespace hm

#endif
