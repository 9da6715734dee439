// A direct-mapped cache of the bricks that a worker's rays have passed lately. Marks gather there without atomics, and
// go to the shared table of passes when their brick is evicted.
#ifndef HM_KERNELS_CPU_BRICK_CACHE_H
#define HM_KERNELS_CPU_BRICK_CACHE_H

#include "kernels/brick_table.h"

// The cache names a brick by its biased indices from the scan's anchor.
enum { HM_CACHED_BRICKS = 2048, HM_BRICK_INDEX_BITS = 12, HM_BRICK_BIAS = 1 << (HM_BRICK_INDEX_BITS - 1) };

// Between tasks the tags and masks are zeros.
typedef struct hm_brick_cache {
    uint64_t masks[HM_CACHED_BRICKS][8];
    uint32_t tags[HM_CACHED_BRICKS]; // hm_cache_tag, or 0 in an empty line
    const hm_brick_table *table;     // that evicted bricks go to
} hm_brick_cache;

// The line for the brick with these biased indices. The odd factors keep neighbouring bricks on different lines.
HM_KERNEL uint32_t hm_cache_line(uint32_t x, uint32_t y, uint32_t z) {
    return (x + 173 * y + 1229 * z) % HM_CACHED_BRICKS;
}

// What a brick's line does not tell of its biased indices: y, z and the top bit of x. It is never 0 within a scan's
// reach.
HM_KERNEL uint32_t hm_cache_tag(uint32_t x, uint32_t y, uint32_t z) {
    return x / HM_CACHED_BRICKS << 2 * HM_BRICK_INDEX_BITS | y << HM_BRICK_INDEX_BITS | z;
}

// The key, as hm_pack_brick gives it, of the brick with this line and tag.
HM_KERNEL uint64_t hm_cached_brick(uint32_t line, uint32_t tag) {
    const uint32_t index_mask = (1 << HM_BRICK_INDEX_BITS) - 1;
    const uint32_t y = tag >> HM_BRICK_INDEX_BITS & index_mask;
    const uint32_t z = tag & index_mask;
    const uint32_t low_x = (line - hm_cache_line(0, y, z)) % HM_CACHED_BRICKS;
    const uint32_t x = (tag >> 2 * HM_BRICK_INDEX_BITS) * HM_CACHED_BRICKS + low_x;
    return hm_pack_brick_at(8 * ((int)x - HM_BRICK_BIAS), 8 * ((int)y - HM_BRICK_BIAS), 8 * ((int)z - HM_BRICK_BIAS));
}

// Moves a line's marks to the table, and empties the line. False where the table is too full; the marks are then lost.
static inline bool hm_cache_evict(hm_brick_cache *cache, uint32_t line) {
    const uint32_t tag = cache->tags[line];
    if (tag == 0) {
        return true;
    }

    uint32_t added = 0;
    const uint32_t entry = hm_table_insert(cache->table, hm_cached_brick(line, tag), &added);
    if (entry != HM_NO_TABLE_ENTRY) {
        for (int layer = 0; layer < 8; layer++) {
            hm_table_mark_word(cache->table, entry, layer, cache->masks[line][layer]);
        }
    }

    memset(cache->masks[line], 0, sizeof *cache->masks);
    cache->tags[line] = 0;
    return entry != HM_NO_TABLE_ENTRY;
}

#endif
