// Device and pinned memory. Each block is a mapping of its own, and ends just before a page that is never open.
#include <sanitizer/asan_interface.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstring>
#include <map>

#include "tests/stand_in/machine.hpp"

using namespace stand_in_detail;

namespace {

struct allocation {
    char *pages;
    size_t open_bytes; // of the pages, without the guard
    size_t bytes;      // that were asked for
    bool is_device;
};

// By their first byte. It is never destroyed, as tests free their contexts while the process exits.
std::map<const char *, allocation> &allocations() {
    static auto *all = new std::map<const char *, allocation>();
    return *all;
}

size_t page_bytes() {
    return static_cast<size_t>(sysconf(_SC_PAGESIZE));
}

bool is_range(const void *start, size_t bytes, bool is_device) {
    const guard held(machine_lock());
    const char *first = static_cast<const char *>(start);
    auto found = allocations().upper_bound(first);
    if (found == allocations().begin()) {
        return false;
    }
    --found;
    return found->second.is_device == is_device && first + bytes <= found->first + found->second.bytes;
}

cudaError_t allocate(void **block, size_t bytes, bool is_device) {
    const guard held(machine_lock());
    require(bytes > 0, "an allocation has a size");
    if (health() != cudaSuccess) {
        return health();
    }
    if (fails_now() || (is_device && stand_in_count.device_bytes + bytes > stand_in.memory_bytes)) {
        return cudaErrorMemoryAllocation;
    }

    const size_t open_bytes = (bytes + page_bytes() - 1) / page_bytes() * page_bytes();
    auto *pages =
        static_cast<char *>(mmap(nullptr, open_bytes + page_bytes(), PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
    require(pages != MAP_FAILED && mprotect(pages, open_bytes, PROT_READ | PROT_WRITE) == 0, "the host has memory");

    // The block ends as near to the guard page as an alignment of 16 bytes allows, and begins as garbage.
    char *start = pages + (open_bytes - bytes) / 16 * 16;
    madvise(pages, open_bytes, MADV_HUGEPAGE); // or page faults take most of the tests' time
    memset(pages, 0xA5, open_bytes);
    ASAN_POISON_MEMORY_REGION(pages, open_bytes);
    ASAN_UNPOISON_MEMORY_REGION(start, bytes);
    if (is_device) {
        mprotect(pages, open_bytes, PROT_NONE);
        stand_in_count.device_bytes += bytes;
    }

    allocations()[start] = {pages, open_bytes, bytes, is_device};
    stand_in_count.allocations++;
    stand_in_count.live_objects++;
    *block = start;
    return cudaSuccess;
}

cudaError_t release(void *block, bool is_device) {
    const guard held(machine_lock());
    finish_all_streams();
    const auto found = allocations().find(static_cast<char *>(block));
    require(found != allocations().end() && found->second.is_device == is_device, "what is freed was allocated so");

    ASAN_UNPOISON_MEMORY_REGION(found->second.pages, found->second.open_bytes);
    munmap(found->second.pages, found->second.open_bytes + page_bytes());
    if (is_device) {
        stand_in_count.device_bytes -= found->second.bytes;
    }
    stand_in_count.live_objects--;
    allocations().erase(found);
    return health();
}

} // namespace

namespace stand_in_detail {

bool is_device_range(const void *start, size_t bytes) {
    return is_range(start, bytes, true);
}

bool is_pinned_range(const void *start, size_t bytes) {
    return is_range(start, bytes, false);
}

void open_device_memory(bool is_open) {
    for (const auto &[start, block] : allocations()) {
        if (block.is_device) {
            mprotect(block.pages, block.open_bytes, is_open ? PROT_READ | PROT_WRITE : PROT_NONE);
        }
    }
}

} // namespace stand_in_detail

cudaError_t cudaMalloc(void **block, size_t bytes) {
    return allocate(block, bytes, true);
}

cudaError_t cudaMallocHost(void **block, size_t bytes) {
    return allocate(block, bytes, false);
}

cudaError_t cudaFree(void *block) {
    return release(block, true);
}

cudaError_t cudaFreeHost(void *block) {
    return release(block, false);
}
