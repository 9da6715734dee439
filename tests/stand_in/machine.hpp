// What the files of the stand-in share.
#ifndef HM_TESTS_STAND_IN_MACHINE_HPP
#define HM_TESTS_STAND_IN_MACHINE_HPP

#include <cuda_runtime.h>

#include <mutex>

#include "tests/stand_in/stand_in.h"

namespace stand_in_detail {

// Every entry point holds this, so the contexts of a server take turns on the device.
using guard = std::lock_guard<std::recursive_mutex>;
std::recursive_mutex &machine_lock();

// Whether the machine is of this kind; see stand_in_machine.
bool is_kind(const char *kind);
// Counts a fallible call, and says whether it is the one to fail.
bool fails_now();
// cudaSuccess, unless the device is lost.
cudaError_t health();

// Whether these bytes lie within one pinned allocation.
bool is_pinned_range(const void *start, size_t bytes);
// Device memory can be touched only while the device works.
void open_device_memory(bool is_open);
// Does all the work that is queued on any stream.
void finish_all_streams();

} // namespace stand_in_detail

#endif
