// The bricks that a worker's rays have passed lately, on their way to the table of passes.
#ifndef HM_KERNELS_CPU_PASSING_H
#define HM_KERNELS_CPU_PASSING_H

#include "kernels/hits.h"

enum { HM_CACHED_BRICKS = 2048, HM_BRICK_BIAS = 2048 };

// Between tasks the tags and masks are zeros.
typedef struct hm_brick_cache {
    uint64_t masks[HM_CACHED_BRICKS][8];
    uint32_t tags[HM_CACHED_BRICKS];
    const hm_hits *table;
} hm_brick_cache;

// These take a brick's biased indices, of 12 bits each. Its line and its tag together name it.
HM_KERNEL uint32_t hm_cache_line(uint32_t x, uint32_t y, uint32_t z) {
    return (x + 173 * y + 1229 * z) % HM_CACHED_BRICKS;
}

HM_KERNEL uint32_t hm_cache_tag(uint32_t x, uint32_t y, uint32_t z) {
    return x / HM_CACHED_BRICKS << 24 | y << 12 | z;
}

// False where the table is too full.
static inline bool hm_cache_evict(hm_brick_cache *cache, uint32_t line) {
    const uint32_t tag = cache->tags[line], y = tag >> 12 & 4095, z = tag & 4095;
    if (tag == 0) {
        return true;
    }
    const uint32_t x = (tag >> 24) * HM_CACHED_BRICKS + (line - hm_cache_line(0, y, z)) % HM_CACHED_BRICKS;
    const int at[3] = {8 * ((int)x - HM_BRICK_BIAS), 8 * ((int)y - HM_BRICK_BIAS), 8 * ((int)z - HM_BRICK_BIAS)};
    uint32_t added = 0;
    const uint32_t entry = hm_hits_insert(
        cache->table, hm_pack_brick(hm_pack_node(at[0], at[1], at[2]), hm_slot_place(at[0], at[1], at[2])), &added);
    for (int layer = 0; layer < 8 && entry != HM_NO_HIT; layer++) {
        hm_hits_mark_word(cache->table, entry, layer, cache->masks[line][layer]);
    }
    memset(cache->masks[line], 0, sizeof *cache->masks);
    cache->tags[line] = 0;
    return entry != HM_NO_HIT;
}

#endif
