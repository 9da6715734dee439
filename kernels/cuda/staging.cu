// Events keep the host, the upload stream and the compute stream from overtaking each other on a stage.
#include "kernels/cuda/staging.cuh"

#include <algorithm>

namespace hm {

hm_status open_staging(runtime &gpu, staging &ring) {
    for (stage &each : ring.stages) {
        HM_TRY(each.host.reserve(gpu, stage_bytes));
        HM_TRY(each.device.reserve(gpu, stage_bytes));
        HM_CUDA(gpu, cudaEventCreateWithFlags(&each.arrived, cudaEventDisableTiming));
        HM_CUDA(gpu, cudaEventCreateWithFlags(&each.used, cudaEventDisableTiming));
    }
    return HM_OK;
}

void close_staging(staging &ring) {
    for (stage &each : ring.stages) {
        for (cudaEvent_t event : {each.arrived, each.used}) {
            if (event != nullptr) {
                cudaEventDestroy(event);
            }
        }
    }
}

hm_status claim(runtime &gpu, staging &ring, stage **claimed) {
    stage &next = ring.stages[++ring.tickets % stage_count];
    next.ticket = ring.tickets;
    HM_CUDA(gpu, cudaEventSynchronize(next.arrived));
    *claimed = &next;
    return HM_OK;
}

hm_status send(runtime &gpu, stage &filled, size_t bytes) {
    HM_CUDA(gpu, cudaStreamWaitEvent(gpu.upload, filled.used, 0));
    HM_CUDA(gpu,
            cudaMemcpyAsync(filled.device.items(), filled.host.items(), bytes, cudaMemcpyHostToDevice, gpu.upload));
    HM_CUDA(gpu, cudaEventRecord(filled.arrived, gpu.upload));
    return HM_OK;
}

hm_status send_copy(runtime &gpu, staging &ring, const void *bytes, size_t size, stage **sent) {
    HM_TRY(claim(gpu, ring, sent));
    memcpy((*sent)->host.items(), bytes, size);
    return send(gpu, **sent, size);
}

hm_status begin_use(runtime &gpu, stage &sent) {
    HM_CUDA(gpu, cudaStreamWaitEvent(gpu.compute, sent.arrived, 0));
    return HM_OK;
}

hm_status end_use(runtime &gpu, stage &sent) {
    HM_CUDA(gpu, cudaEventRecord(sent.used, gpu.compute));
    return HM_OK;
}

stage *find_stage(staging &ring, uint64_t ticket) {
    stage &candidate = ring.stages[ticket % stage_count];
    return ticket != 0 && candidate.ticket == ticket ? &candidate : nullptr;
}

// The target may still be in use by earlier kernels, so this goes straight there on the compute stream.
hm_status upload(runtime &gpu, staging &ring, void *to, const void *from, size_t bytes) {
    for (size_t done = 0; done < bytes; done += stage_bytes) {
        const size_t part = std::min(bytes - done, stage_bytes);
        stage *next = nullptr;
        HM_TRY(claim(gpu, ring, &next));
        memcpy(next->host.items(), static_cast<const char *>(from) + done, part);
        HM_CUDA(gpu, cudaMemcpyAsync(static_cast<char *>(to) + done, next->host.items(), part, cudaMemcpyHostToDevice,
                                     gpu.compute));
        HM_CUDA(gpu, cudaEventRecord(next->arrived, gpu.compute));
    }
    return HM_OK;
}

} // namespace hm
