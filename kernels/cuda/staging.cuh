// The way up to the device: a ring of pinned staging buffers, each with a twin there, filled on the upload stream.
#ifndef HM_KERNELS_CUDA_STAGING_CUH
#define HM_KERNELS_CUDA_STAGING_CUH

#include "kernels/cuda/runtime.cuh"

namespace hm {

// A staging buffer holds a lidar frame of 131,072 points with all of a driver's padding.
constexpr size_t staging_bytes = size_t{8} << 20;
constexpr int staging_buffers = 4;

// A pinned buffer and its twin on the device.
struct staging_buffer {
    pinned<char> host;
    buffer<char> device;
    cudaEvent_t arrived = nullptr; // complete once the upload is done
    cudaEvent_t used = nullptr;    // complete once the work that reads the twin is done
    uint64_t ticket = 0;           // different for each filling
};

// Staging buffers that are used in turn.
struct staging_ring {
    staging_buffer buffers[staging_buffers];
    uint64_t tickets = 0; // the number of fillings so far
};

// Allocates the ring's buffers and events. close_staging is due even after a failure.
hm_status open_staging(runtime &gpu, staging_ring &ring);

// Destroys the ring's events. Its buffers free themselves.
void close_staging(staging_ring &ring);

// Gives the ring's next buffer a new ticket, and waits until its host side may be written.
hm_status claim(runtime &gpu, staging_ring &ring, staging_buffer **claimed);

// Starts to upload the first bytes of a claimed buffer, as soon as no kernel reads its twin any more.
hm_status send(runtime &gpu, staging_buffer &filled, size_t bytes);

// Claims a buffer, fills it with at most staging_bytes, and sends it.
hm_status send_copy(runtime &gpu, staging_ring &ring, const void *bytes, size_t size, staging_buffer **sent);

// Makes the compute stream wait for a buffer's upload. It is due before any work that reads the buffer.
hm_status begin_use(runtime &gpu, staging_buffer &sent);

// Says that all work which reads a buffer has been queued, so that the next upload into it can wait for that.
hm_status end_use(runtime &gpu, staging_buffer &sent);

// The buffer that was filled under this ticket. Null for a ticket of 0, and where the ring has moved on since.
staging_buffer *find_staged(staging_ring &ring, uint64_t ticket);

// Queues a copy of any amount of ordinary host memory to the device, in order with the compute stream. The source may
// be changed once this returns.
hm_status upload(runtime &gpu, staging_ring &ring, void *to, const void *from, size_t bytes);

} // namespace hm

#endif
