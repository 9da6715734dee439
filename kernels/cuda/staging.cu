// Uploads through the staging ring. Events keep the host and the two streams from overtaking each other on a buffer.
#include "kernels/cuda/staging.cuh"

#include <algorithm>

namespace hm {

hm_status open_staging(runtime &gpu, staging_ring &ring) {
    for (staging_buffer &each : ring.buffers) {
        HM_TRY(each.host.reserve(gpu, staging_bytes));
        HM_TRY(each.device.reserve(gpu, staging_bytes));
        HM_CUDA(gpu, cudaEventCreateWithFlags(&each.arrived, cudaEventDisableTiming));
        HM_CUDA(gpu, cudaEventCreateWithFlags(&each.used, cudaEventDisableTiming));
    }
    return HM_OK;
}

void close_staging(staging_ring &ring) {
    for (staging_buffer &each : ring.buffers) {
        for (cudaEvent_t event : {each.arrived, each.used}) {
            if (event != nullptr) {
                cudaEventDestroy(event);
            }
        }
    }
}

hm_status claim(runtime &gpu, staging_ring &ring, staging_buffer **claimed) {
    ring.tickets++;
    staging_buffer &next = ring.buffers[ring.tickets % staging_buffers];
    next.ticket = ring.tickets;

    HM_CUDA(gpu, cudaEventSynchronize(next.arrived));
    *claimed = &next;
    return HM_OK;
}

hm_status send(runtime &gpu, staging_buffer &filled, size_t bytes) {
    HM_CUDA(gpu, cudaStreamWaitEvent(gpu.upload, filled.used, 0));
    HM_CUDA(gpu,
            cudaMemcpyAsync(filled.device.items(), filled.host.items(), bytes, cudaMemcpyHostToDevice, gpu.upload));
    HM_CUDA(gpu, cudaEventRecord(filled.arrived, gpu.upload));
    return HM_OK;
}

hm_status send_copy(runtime &gpu, staging_ring &ring, const void *bytes, size_t size, staging_buffer **sent) {
    HM_TRY(claim(gpu, ring, sent));
    memcpy((*sent)->host.items(), bytes, size);
    return send(gpu, **sent, size);
}

hm_status begin_use(runtime &gpu, staging_buffer &sent) {
    HM_CUDA(gpu, cudaStreamWaitEvent(gpu.compute, sent.arrived, 0));
    return HM_OK;
}

hm_status end_use(runtime &gpu, staging_buffer &sent) {
    HM_CUDA(gpu, cudaEventRecord(sent.used, gpu.compute));
    return HM_OK;
}

staging_buffer *find_staged(staging_ring &ring, uint64_t ticket) {
    staging_buffer &candidate = ring.buffers[ticket % staging_buffers];
    return ticket != 0 && candidate.ticket == ticket ? &candidate : nullptr;
}

// The target may still be in use by earlier kernels, so this goes straight there on the compute stream.
hm_status upload(runtime &gpu, staging_ring &ring, void *to, const void *from, size_t bytes) {
    for (size_t done = 0; done < bytes; done += staging_bytes) {
        const size_t part = std::min(bytes - done, staging_bytes);
        staging_buffer *next = nullptr;
        HM_TRY(claim(gpu, ring, &next));
        memcpy(next->host.items(), static_cast<const char *>(from) + done, part);

        HM_CUDA(gpu, cudaMemcpyAsync(static_cast<char *>(to) + done, next->host.items(), part, cudaMemcpyHostToDevice,
                                     gpu.compute));
        HM_CUDA(gpu, cudaEventRecord(next->arrived, gpu.compute));
    }
    return HM_OK;
}

} // namespace hm
