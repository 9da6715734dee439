// Which GPUs there are, or why there are none.
#include <cstdio>

#include "kernels/cuda/runtime.cuh"

hm_cuda_versions hm_cuda_versions_found() {
    hm_cuda_versions versions = {CUDART_VERSION, 0};
    cudaDriverGetVersion(&versions.driver);
    return versions;
}

hm_status hm_cuda_count_devices(int *count, hm_error *error) {
    *count = 0; // a failing call leaves it untouched
    const cudaError_t result = cudaGetDeviceCount(count);
    if (result == cudaSuccess && *count > 0) {
        return HM_OK;
    }

    *count = 0;
    cudaGetLastError();

    // The runtime gives one error for an old driver and for none.
    const hm_cuda_versions versions = hm_cuda_versions_found();
    if (versions.driver == 0 || result == cudaErrorStubLibrary) {
        return hm_fail(error, HM_ERROR_DEVICE, "no NVIDIA driver is installed");
    }
    if (result == cudaErrorInsufficientDriver) {
        return hm_fail(error, HM_ERROR_DEVICE,
                       "the NVIDIA driver is too old: it has CUDA %d.%d, and this build needs %d.0; upgrade it",
                       versions.driver / 1000, versions.driver % 1000 / 10, versions.runtime / 1000);
    }
    if (result == cudaSuccess || result == cudaErrorNoDevice) {
        return hm_fail(error, HM_ERROR_DEVICE,
                       "the NVIDIA driver finds no device; check nvidia-smi and CUDA_VISIBLE_DEVICES");
    }
    return hm_fail(error, HM_ERROR_DEVICE, "CUDA cannot start: %s", cudaGetErrorString(result));
}

hm_status hm_cuda_describe(int index, hm_cuda_device *device, hm_error *error) {
    int count = 0;
    HM_TRY(hm_cuda_count_devices(&count, error));
    if (index < 0 || index >= count) {
        return hm_fail(error, HM_ERROR_DEVICE, "there is no GPU %d; this machine has %d, numbered from 0", index,
                       count);
    }

    cudaDeviceProp properties = {};
    const cudaError_t result = cudaGetDeviceProperties(&properties, index);
    if (result != cudaSuccess) {
        return hm_fail(error, HM_ERROR_DEVICE, "GPU %d cannot be queried: %s", index, cudaGetErrorString(result));
    }

    snprintf(device->name, sizeof device->name, "%s", properties.name);
    device->architecture = 10 * properties.major + properties.minor;
    device->processors = properties.multiProcessorCount;
    device->memory_bytes = properties.totalGlobalMem;
    return HM_OK;
}
