// The inside of a context.
#ifndef HM_HOST_CORE_MAP_CONTEXT_H
#define HM_HOST_CORE_MAP_CONTEXT_H

#include "hallmap/context.h"
#include "host/core/map/crossings.h"
#include "host/core/map/surface_points.h"
#include "kernels/backend.h"

struct hm_context {
    hm_pool *pool;
    hm_backend *backend; // the one in use
    hm_backend *cpu;     // which there always is
    bool falls_back;
    hm_error cpu_reason;
    uint64_t budget_bytes;
    HM_ARRAY(float) held_points;   // the start of a scan that arrives in batches
    HM_ARRAY(float) sifted_points; // a batch without its mixed pixels
    HM_ARRAY(size_t) mixed_points; // where they were
    hm_ray_sample ray_sample;      // of the scan in progress, as are the next two
    hm_ray_spans crossings;
    hm_scan_points scan_points;
};

// Frees the arrays above, which grow again as they are needed.
void hm_context_free_scratch(hm_context *context);

// The back end for an operation that is about to begin. This is where a lost GPU gives way to the CPU.
hm_backend *hm_context_backend(hm_context *context);

// Runs every operation on a small scene with two back ends, and fails where they differ.
hm_status hm_backend_self_test(const hm_context *context, hm_backend *tested, hm_backend *trusted, hm_error *error);

#endif
