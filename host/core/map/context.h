// The inside of a context.
#ifndef HM_HOST_CORE_MAP_CONTEXT_H
#define HM_HOST_CORE_MAP_CONTEXT_H

#include "hallmap/context.h"
#include "host/core/map/crossings.h"
#include "host/core/map/surface_points.h"
#include "kernels/backend.h"

struct hm_context {
    hm_pool *pool;
    hm_backend *backend;   // the one in use
    hm_backend *cpu;       // which there always is
    bool falls_back;       // the CPU takes over where there is no usable GPU
    hm_error cpu_reason;   // why it has done so
    uint64_t budget_bytes; // the most memory that one map may take

    // Scratch memory for the scan in progress, which is kept from scan to scan.
    HM_ARRAY(float) held_points;     // the first batches, until the back end has begun the scan
    HM_ARRAY(float) filtered_points; // a batch whose mixed pixels are NaN
    HM_ARRAY(size_t) mixed_points;   // the indices of those mixed pixels
    hm_ray_sample ray_sample;
    hm_ray_spans crossings;     // the stretches of the sampled rays that are walked
    hm_scan_points scan_points; // the surface points that the scan adds
};

// Frees a context's scratch memory, which grows again as it is needed. No scan may be in progress.
void hm_context_free_scratch(hm_context *context);

// Destroys the GPU's back end, if that is the one in use, and goes on with the CPU's.
void hm_context_release_gpu(hm_context *context);

// The back end for an operation that is about to begin. Where a GPU has failed and the context falls back, this call
// destroys the GPU's back end, so a pointer from an earlier call must not be used after it.
hm_backend *hm_context_backend(hm_context *context);

// Maps a small scene, finds its changes and casts rays in it with two back ends, on the context's threads. It fails
// with HM_ERROR_DEVICE where their results differ.
hm_status hm_backend_self_test(const hm_context *context, hm_backend *tested, hm_backend *trusted, hm_error *error);

#endif
