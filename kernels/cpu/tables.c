// The tables of bricks that threads fill together, which grow as scans need.
#include <assert.h>

#include "kernels/cpu/state.h"

enum {
    MOST_PROBES = 48, // after which a table counts as too full
    GROWTH_FACTOR = 4 // large, since each growth means running a loop again
};

// Makes an empty table. On failure it holds nothing.
static hm_status allocate_table(hm_brick_table *table, size_t entries, hm_error *error) {
    assert((entries & (entries - 1)) == 0);
    *table = (hm_brick_table){.bricks = calloc(entries, sizeof(uint64_t)),
                              .masks = calloc(entries, sizeof(uint64_t[8])),
                              .mask = (uint32_t)entries - 1,
                              .probes = MOST_PROBES};
    if (!table->bricks || !table->masks) {
        hm_cpu_free_table(table);
        return hm_fail_map_memory(error);
    }

    hm_ask_for_huge_pages(table->masks, entries * sizeof(uint64_t[8]));
    return HM_OK;
}

// False where the new table is too full for them.
static bool move_entries(const hm_brick_table *from, const hm_brick_table *to) {
    for (uint32_t entry = 0; entry <= from->mask; entry++) {
        if (!hm_table_move(from, entry, to)) {
            return false;
        }
    }
    return true;
}

// Replaces a table by a larger one with the same contents. On failure it stays as it was.
static hm_status grow_table(hm_brick_table *table, uint64_t budget_bytes, hm_error *error) {
    for (size_t entries = GROWTH_FACTOR * ((size_t)table->mask + 1);; entries *= 2) {
        hm_brick_table grown;
        HM_TRY(hm_grid_check_table(entries, budget_bytes, error));
        HM_TRY(allocate_table(&grown, entries, error));

        if (move_entries(table, &grown)) {
            hm_cpu_free_table(table);
            // Member by member, since Clang's analyser loses track of the arrays when the struct is copied whole.
            table->bricks = grown.bricks;
            table->masks = grown.masks;
            table->mask = grown.mask;
            table->probes = grown.probes;
            return HM_OK;
        }
        hm_cpu_free_table(&grown);
    }
}

hm_status hm_cpu_ready_table(hm_brick_table *table, size_t entries, hm_error *error) {
    if (table->bricks) {
        return HM_OK;
    }
    return allocate_table(table, entries, error);
}

void hm_cpu_free_table(hm_brick_table *table) {
    free(table->bricks);
    free(table->masks);
    *table = (hm_brick_table){0};
}

hm_status hm_cpu_fill_table(hm_cpu *cpu, hm_brick_table *table, size_t count, size_t grain, hm_range_task *task,
                            void *user, hm_error *error) {
    assert(table->bricks);
    for (;;) {
        // Marking twice does no harm, but counting twice would.
        for (int i = 0; i < cpu->worker_count; i++) {
            memset(cpu->workers[i].point_classes, 0, sizeof cpu->workers[i].point_classes);
        }

        cpu->exhausted = false;
        hm_parallel_for(cpu->pool, count, grain, task, user);
        if (!cpu->exhausted) {
            return HM_OK;
        }

        HM_TRY(grow_table(table, cpu->view.frame.budget_bytes, error));
    }
}

void hm_cpu_clear_table(const hm_brick_table *table, size_t part, size_t parts) {
    const size_t entries = (size_t)table->mask + 1;
    for (size_t entry = entries * part / parts; entry < entries * (part + 1) / parts; entry++) {
        hm_table_clear(table, (uint32_t)entry);
    }
}
