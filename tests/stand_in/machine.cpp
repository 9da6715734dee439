// The driver, its devices, and their errors.
#include "tests/stand_in/machine.hpp"

#include <nvtx3/nvToolsExt.h>

#include <cstdio>
#include <cstdlib>
#include <cstring>

using namespace stand_in_detail;

static uint64_t from_environment(const char *name, uint64_t fallback) {
    const char *text = getenv(name);
    return text != nullptr ? strtoull(text, nullptr, 10) : fallback;
}

stand_in_machine stand_in = {getenv("STAND_IN_MACHINE"), from_environment("STAND_IN_MEMORY_MB", 8000) * 1000000,
                             from_environment("STAND_IN_FAIL_AT", 0), false};
stand_in_counts stand_in_count;

namespace stand_in_detail {

std::recursive_mutex &machine_lock() {
    static std::recursive_mutex lock;
    return lock;
}

void require(bool condition, const char *rule) {
    if (!condition) {
        fprintf(stderr, "stand-in for CUDA: it is not so that %s\n", rule);
        abort();
    }
}

bool is_kind(const char *kind) {
    return stand_in.kind != nullptr && strcmp(stand_in.kind, kind) == 0;
}

bool fails_now() {
    return ++stand_in_count.fallible_calls == stand_in.fail_at;
}

cudaError_t health() {
    const guard held(machine_lock());
    return stand_in.is_lost ? cudaErrorIllegalAddress : cudaSuccess;
}

} // namespace stand_in_detail

cudaError_t cudaDriverGetVersion(int *version) {
    *version = CUDART_VERSION;
    if (is_kind("old driver")) {
        *version = 11040; // CUDA 11.4
    }
    if (is_kind("no driver")) {
        *version = 0;
    }
    return cudaSuccess;
}

cudaError_t cudaGetDeviceCount(int *count) {
    if (is_kind("no driver") || is_kind("old driver")) {
        return cudaErrorInsufficientDriver;
    }
    *count = is_kind("no device") ? 0 : 2;
    return *count == 0 ? cudaErrorNoDevice : cudaSuccess;
}

// Few processors, so that kernels which fill the device go round their loops many times.
cudaError_t cudaGetDeviceProperties(cudaDeviceProp *properties, int device) {
    *properties = {"", stand_in.memory_bytes, is_kind("old device") ? 6 : 8, 1, 1 + device};
    snprintf(properties->name, sizeof properties->name, "stand-in %d", device);
    return cudaSuccess;
}

cudaError_t cudaSetDevice(int device) {
    require(device == 0 || device == 1, "the device exists");
    return cudaSuccess;
}

cudaError_t cudaFuncGetAttributes(cudaFuncAttributes * /*attributes*/, void (* /*kernel*/)()) {
    if (is_kind("old device")) {
        return cudaErrorNoKernelImageForDevice;
    }
    return health();
}

cudaError_t cudaGetLastError() {
    return health();
}

const char *cudaGetErrorString(cudaError_t error) {
    return error == cudaErrorIllegalAddress ? "an illegal memory access" : "another error";
}

int nvtxRangePushA(const char * /*name*/) {
    const guard held(machine_lock());
    return stand_in_count.open_ranges++;
}

int nvtxRangePop() {
    const guard held(machine_lock());
    return --stand_in_count.open_ranges;
}
