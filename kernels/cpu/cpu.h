// The CPU back end.
#ifndef HM_KERNELS_CPU_CPU_H
#define HM_KERNELS_CPU_CPU_H

#include "hallmap/context.h"
#include "kernels/backend.h"

// Whether this build and this processor have the instruction set.
bool hm_cpu_supports(hm_instructions instructions);

// The pool is borrowed and must outlive the back end.
hm_status hm_cpu_backend_new(hm_pool *pool, hm_instructions instructions, hm_backend **backend, hm_error *error);
// Gives back the largest of the scratch memory. It may not be called within a scan.
void hm_cpu_rest(hm_backend *backend);

#endif
