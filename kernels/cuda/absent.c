// The functions of cuda.h for a build without nvcc. They say that there is no CUDA back end.
#include "kernels/cuda/cuda.h"

static hm_status absent(hm_error *error) {
    return hm_fail(error, HM_ERROR_DEVICE, "this build has no CUDA back end; build it again with nvcc on the PATH");
}

hm_cuda_versions hm_cuda_versions_found(void) {
    return (hm_cuda_versions){0, 0};
}

hm_status hm_cuda_count_devices(int *count, hm_error *error) {
    *count = 0;
    return absent(error);
}

hm_status hm_cuda_describe(int index, hm_cuda_device *device, hm_error *error) {
    (void)index;
    (void)device;
    return absent(error);
}

hm_status hm_cuda_backend_new(int index, hm_backend **backend, hm_error *error) {
    (void)index;
    (void)backend;
    return absent(error);
}
