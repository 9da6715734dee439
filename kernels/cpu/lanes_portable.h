// The vector operations that lanes.h describes, in plain C and the compiler's own 16-byte vectors.
#ifndef HM_KERNELS_CPU_LANES_PORTABLE_H
#define HM_KERNELS_CPU_LANES_PORTABLE_H

#include "kernels/clearing.h"

#define HM_LOOPS hm_loops_portable
#define HM_LOOPS_NAME "cpu (portable)"

typedef uint16_t hm_depths __attribute__((vector_size(16)));
typedef int32_t hm_ints __attribute__((vector_size(16)));
typedef float hm_floats __attribute__((vector_size(16)));

HM_KERNEL hm_ints hm_gather(const void *words, hm_ints indices) {
    const int32_t *from = words;
    return (hm_ints){from[indices[0]], from[indices[1]], from[indices[2]], from[indices[3]]};
}

HM_KERNEL hm_floats hm_least_floats(hm_floats a, hm_floats b) {
    return (hm_floats)(((a < b) & (hm_ints)a) | (~(a < b) & (hm_ints)b));
}

HM_KERNEL hm_ints hm_most_ints(hm_ints a, hm_ints b) {
    return ((a > b) & a) | (~(a > b) & b);
}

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
