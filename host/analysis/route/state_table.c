// Grows, empties and frees the hash table of a search's states.
#include "host/analysis/route/state_table.h"

#include <assert.h>

// Most searches for one robot's route need no more.
enum { FIRST_CAPACITY = 1 << 15 };

void hm_state_table_free(hm_state_table *table) {
    free(table->entries);
    *table = (hm_state_table){0};
}

void hm_state_table_clear(hm_state_table *table) {
    table->generation++;
    table->count = 0;
}

bool hm_state_table_grow(hm_state_table *table) {
    hm_state_table grown = {.capacity = table->capacity > 0 ? 2 * table->capacity : FIRST_CAPACITY, .generation = 1};
    grown.entries = calloc(grown.capacity, sizeof *grown.entries);
    if (!grown.entries) {
        return false;
    }
    hm_ask_for_huge_pages(grown.entries, grown.capacity * sizeof *grown.entries);

    for (size_t i = 0; i < table->capacity; i++) {
        const hm_state_entry *entry = &table->entries[i];
        if (hm_state_table_holds(table, entry)) {
            hm_state_table_set(&grown, hm_state_table_find(&grown, entry->key), entry->key, entry->value);
        }
    }
    assert(grown.count == table->count);

    free(table->entries);
    *table = grown;
    return true;
}
