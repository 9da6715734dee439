// The CPU back end.
#ifndef HM_KERNELS_CPU_CPU_H
#define HM_KERNELS_CPU_CPU_H

#include "hallmap/context.h"
#include "kernels/backend.h"

// Whether this build and this processor have the instruction set.
bool hm_cpu_supports(hm_instructions instructions);

// Makes a back end, which its `destroy` operation frees. The pool is borrowed and must outlive it. It fails where
// hm_cpu_supports is false.
hm_status hm_cpu_backend_new(hm_pool *pool, hm_instructions instructions, hm_backend **backend, hm_error *error);

// Frees the largest of a CPU back end's scratch arrays, which later calls allocate again. It may not be called within a
// scan, and the updates of the last sweep do not survive it.
void hm_cpu_release_scratch(hm_backend *backend);

#endif
