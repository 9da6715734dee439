// What lanes.h asks for, in plain C and the compiler's own 16-byte vectors.
#ifndef HM_KERNELS_CPU_LANES_PORTABLE_H
#define HM_KERNELS_CPU_LANES_PORTABLE_H

#include "kernels/clearing.h"

#define HM_LOOPS hm_loops_portable
#define HM_LOOPS_NAME "cpu (portable)"

typedef uint16_t hm_depths __attribute__((vector_size(16)));

HM_KERNEL bool hm_any_lane(hm_depths lanes) {
    uint64_t halves[2];
    memcpy(halves, &lanes, sizeof halves);
    return (halves[0] | halves[1]) != 0;
}

HM_KERNEL uint64_t hm_test_slice(const hm_slice *slice, const uint16_t *window, const float u[8], const float v[8]) {
    uint64_t passed = 0;
    for (int j = 0; j < 8; j++) {
        HM_UNROLL
        for (int i = 0; i < 8; i++) {
            passed |= (uint64_t)hm_slice_passed(slice, window, u[i], v[j]) << (i + 8 * j);
        }
    }
    return passed;
}

#define hm_lanes_within hm_layer_within

#endif
