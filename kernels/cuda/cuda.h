// The CUDA back end, as C sees it. A build without nvcc has absent.c in its place.
#ifndef HM_KERNELS_CUDA_CUDA_H
#define HM_KERNELS_CUDA_CUDA_H

#include "kernels/backend.h"

typedef struct hm_cuda_versions {
    int runtime, driver; // as 1000 * major + 10 * minor; 0 where there is none
} hm_cuda_versions;

typedef struct hm_cuda_device {
    char name[256];
    int architecture; // such as 75 for sm_75
    int processors;
    uint64_t memory_bytes;
} hm_cuda_device;

hm_cuda_versions hm_cuda_versions_found(void);
// Where there is none, fails with the cause: no CUDA in this build, no driver, an old one, or no device.
hm_status hm_cuda_count_devices(int *count, hm_error *error);
hm_status hm_cuda_describe(int index, hm_cuda_device *device, hm_error *error);

// Also fails where this build has no code for the device.
hm_status hm_cuda_backend_new(int index, hm_backend **backend, hm_error *error);

#endif
