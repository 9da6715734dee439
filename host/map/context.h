// The inside of a context.
#ifndef HM_HOST_MAP_CONTEXT_H
#define HM_HOST_MAP_CONTEXT_H

#include "hallmap/context.h"
#include "kernels/backend.h"

struct hm_context {
    hm_pool *pool;
    hm_backend *backend;
    uint64_t budget_bytes;
    HM_ARRAY(float) held_points; // the start of a scan that arrives in batches
};

#endif
