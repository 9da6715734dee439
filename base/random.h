// Seeded random numbers (SplitMix64). Streams are cheap, so parallel work takes one for each item.
#ifndef HM_BASE_RANDOM_H
#define HM_BASE_RANDOM_H

#include <math.h>
#include <stdint.h>

#include "base/geometry.h"

typedef struct hm_random {
    uint64_t state;
} hm_random;

// Draws 64 uniform bits.
static inline uint64_t hm_random_bits(hm_random *random) {
    random->state += 0x9E3779B97F4A7C15U;

    uint64_t bits = random->state;
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9U;
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EBU;
    return bits ^ bits >> 31;
}

// Starts one of a seed's streams. The same seed and stream always give the same numbers.
static inline hm_random hm_random_stream(uint64_t seed, uint64_t stream) {
    hm_random random = {seed};
    random.state = hm_random_bits(&random) ^ stream;
    random.state = hm_random_bits(&random);
    return random;
}

// Draws a whole number from 0 to count - 1.
static inline uint32_t hm_random_below(hm_random *random, uint32_t count) {
    return (uint32_t)((hm_random_bits(random) >> 32) * count >> 32);
}

// Draws a number that is uniformly distributed from `low` to `high`.
static inline double hm_random_between(hm_random *random, double low, double high) {
    return low + (high - low) * (double)(hm_random_bits(random) >> 11) * 0x1p-53;
}

// Draws from the normal distribution around 0 with this standard deviation, by the Box-Muller transform.
static inline double hm_random_normal(hm_random *random, double deviation) {
    const double radius = sqrt(-2 * log(1 - hm_random_between(random, 0, 1)));
    return deviation * radius * cos(hm_random_between(random, 0, 2 * HM_PI));
}

#endif
