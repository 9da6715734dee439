// The CUDA back end, as C sees it. A build without nvcc has absent.c in its place.
#ifndef HM_KERNELS_CUDA_CUDA_H
#define HM_KERNELS_CUDA_CUDA_H

#include "kernels/backend.h"

typedef struct hm_cuda_versions {
    int runtime, driver; // as 1000 * major + 10 * minor; 0 where there is none
} hm_cuda_versions;

// A GPU, as its driver describes it.
typedef struct hm_cuda_device {
    char name[256];
    int architecture; // such as 75 for sm_75
    int processors;   // streaming multiprocessors
    uint64_t memory_bytes;
} hm_cuda_device;

// The CUDA versions of this build's runtime and of the machine's driver.
hm_cuda_versions hm_cuda_versions_found(void);

// Counts the GPUs. Where there is none, it gives 0 and fails with the cause: no CUDA in this build, no driver, an old
// driver, or no device.
hm_status hm_cuda_count_devices(int *count, hm_error *error);

// Describes the GPU with this index, counted from 0. It fails where there is no such GPU.
hm_status hm_cuda_describe(int index, hm_cuda_device *device, hm_error *error);

// Makes a back end on the GPU with this index, which its `destroy` operation frees. It fails where there is no such
// GPU, where this build has no code for it, and where its memory is short.
hm_status hm_cuda_backend_new(int index, hm_backend **backend, hm_error *error);

#endif
