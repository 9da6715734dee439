// The vector types and operations that each instruction set provides in its own way.
#ifndef HM_KERNELS_CPU_LANES_H
#define HM_KERNELS_CPU_LANES_H

#include "kernels/clearing.h"

#if defined(HM_LOOPS_AVX512)
#include "kernels/cpu/lanes_avx512.h"
#elif defined(HM_LOOPS_AVX2)
#include "kernels/cpu/lanes_avx2.h"
#else
#include "kernels/cpu/lanes_portable.h"
#endif

// Each of those headers defines:
//
//   HM_LOOPS, HM_LOOPS_NAME   the identifier of its hm_cpu_loops, and the back end's name
//   hm_depths                 a vector of 16-bit lanes, no wider than HM_BRIDGE_TILE
//   hm_ints, hm_floats        vectors of the same size, with 32-bit lanes
//   hm_gather                 for each lane, the 32-bit word of an array at that lane's index
//   hm_least_floats           hm_minf for each lane
//   hm_most_ints              hm_max for each lane
//   hm_any_lane               whether any lane is not zero
//   hm_test_slice             hm_slice_passed for the 8 x 8 voxels at the offsets u[i] and v[j], as bit i + 8 j
//   hm_lanes_within           the result of hm_layer_within

enum { HM_LANES = sizeof(hm_depths) / sizeof(uint16_t) };

// Loads HM_LANES depths, at any alignment.
HM_KERNEL hm_depths hm_load_depths(const uint16_t *from) {
    hm_depths depths;
    memcpy(&depths, from, sizeof depths);
    return depths;
}

// Stores HM_LANES depths, at any alignment.
HM_KERNEL void hm_store_depths(uint16_t *to, hm_depths depths) {
    memcpy(to, &depths, sizeof depths);
}

#endif
