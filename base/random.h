// Seeded random numbers (SplitMix64). Streams are cheap, so parallel work takes one for each item.
#ifndef HM_BASE_RANDOM_H
#define HM_BASE_RANDOM_H

#include <math.h>
#include <stdint.h>

#include "base/geometry.h"

typedef struct hm_random {
    uint64_t state;
} hm_random;

static inline uint64_t hm_random_bits(hm_random *random) {
    uint64_t bits = random->state += 0x9E3779B97F4A7C15U;
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9U;
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EBU;
    return bits ^ bits >> 31;
}

static inline hm_random hm_random_stream(uint64_t seed, uint64_t stream) {
    hm_random random = {seed};
    random.state = hm_random_bits(&random) ^ stream;
    random.state = hm_random_bits(&random);
    return random;
}

// From 0 to count - 1.
static inline uint32_t hm_random_below(hm_random *random, uint32_t count) {
    return (uint32_t)((hm_random_bits(random) >> 32) * count >> 32);
}

static inline double hm_random_between(hm_random *random, double low, double high) {
    return low + (high - low) * (double)(hm_random_bits(random) >> 11) * 0x1p-53;
}

static inline double hm_random_normal(hm_random *random, double deviation) {
    const double radius = sqrt(-2 * log(1 - hm_random_between(random, 0, 1)));
    return deviation * radius * cos(hm_random_between(random, 0, 2 * HM_PI));
}

#endif
