// A scan's tables of bricks in device memory, which grow as scans need.
#ifndef HM_KERNELS_CUDA_TABLES_CUH
#define HM_KERNELS_CUDA_TABLES_CUH

#include "kernels/cuda/runtime.cuh"

namespace hm {

// The factor by which a table grows after an overflow. It is large, since each overflow means another launch.
constexpr size_t overflow_growth = 4;

struct device_table {
    buffer<uint64_t> words[2]; // it is in one, and grows into the other
    int side = 0;              // which of those it is in
    hm_brick_table view = {};  // with no limit on the probes; null until the table is first cleared
};

// The number of a table's entries, which is 0 before it is first cleared.
size_t entries_of(const device_table &table);

// Empties a table, and makes it if it does not exist yet.
hm_status clear_table(runtime &gpu, device_table &table);

// Moves a table's contents into one with this many entries, a power of two. It fails if those are beyond the budget,
// and then leaves the table as it was.
hm_status grow_table(runtime &gpu, device_table &table, size_t entries, uint64_t budget_bytes);

// A view for kernels that may overflow the table. Their insertions give up early, so that a full table costs little.
hm_brick_table with_probe_limit(const device_table &table);

} // namespace hm

#endif
