// A hash table for the states that a search has seen. It probes linearly, and can be emptied in constant time.
#ifndef HM_HOST_ANALYSIS_ROUTE_STATE_TABLE_H
#define HM_HOST_ANALYSIS_ROUTE_STATE_TABLE_H

#include <stdint.h>

#include "base/array.h"

typedef struct hm_state_entry {
    uint64_t key;
    uint32_t generation; // that of the table if the entry is in use, and otherwise an earlier one
    int32_t value;
} hm_state_entry;

// It begins as zeros.
typedef struct hm_state_table {
    hm_state_entry *entries;
    size_t capacity; // 0 or a power of two
    size_t count;
    uint32_t generation; // from 1 on, once there are entries
} hm_state_table;

// Frees the entries, and leaves an empty table.
void hm_state_table_free(hm_state_table *table);

// Forgets all keys, and keeps the memory.
void hm_state_table_clear(hm_state_table *table);

// Doubles the capacity. False where memory runs out, and the table is then as it was.
bool hm_state_table_grow(hm_state_table *table);

// Makes room for one more key, which may move the entries. False where memory runs out.
static inline bool hm_state_table_reserve(hm_state_table *table) {
    // Probes stay short while the table is at most half full.
    if (2 * table->count < table->capacity) {
        return true;
    }
    return hm_state_table_grow(table);
}

// Whether an entry of the table holds a key.
static inline bool hm_state_table_holds(const hm_state_table *table, const hm_state_entry *entry) {
    return entry->generation == table->generation;
}

// The entry that holds a key, or else the unused one in which it belongs. Room must have been reserved at least once.
static inline hm_state_entry *hm_state_table_find(const hm_state_table *table, uint64_t key) {
    const uint64_t golden_ratio = 0x9E3779B97F4A7C15U; // Fibonacci hashing
    const size_t mask = table->capacity - 1;
    size_t at = key * golden_ratio >> 32 & mask;
    while (hm_state_table_holds(table, &table->entries[at]) && table->entries[at].key != key) {
        at = (at + 1) & mask;
    }
    return &table->entries[at];
}

// Stores a value in the entry that hm_state_table_find gave for the key. A new key needs room reserved before that.
static inline void hm_state_table_set(hm_state_table *table, hm_state_entry *entry, uint64_t key, int32_t value) {
    if (!hm_state_table_holds(table, entry)) {
        table->count++;
    }
    *entry = (hm_state_entry){key, table->generation, value};
}

#endif
