// The tables of bricks that threads fill together, which grow as scans need.
#include "kernels/cpu/state.h"

enum { HIT_PROBES = 48 };

static bool move_entries(const hm_hits *from, const hm_hits *to) {
    bool moved = true;
    for (uint32_t entry = 0; moved && from->bricks && entry <= from->mask; entry++) {
        moved = hm_hits_move(from, entry, to);
    }
    return moved;
}

// Replaces a table by one with the same contents and at least this many entries.
static hm_status grow_table(hm_hits *table, size_t entries, uint64_t budget_bytes, hm_error *error) {
    for (;; entries *= 2) {
        HM_TRY(hm_grid_check_table(entries, table->bricks ? budget_bytes : UINT64_MAX, error));
        const hm_hits grown = {calloc(entries, sizeof(uint64_t)), calloc(entries * 8, sizeof(uint64_t)),
                               (uint32_t)entries - 1, HIT_PROBES};
        const bool allocated = grown.bricks && grown.masks;
        hm_ask_for_huge_pages(grown.masks, entries * sizeof(uint64_t[8]));
        if (allocated && move_entries(table, &grown)) {
            free(table->bricks);
            free(table->masks);
            table->bricks = grown.bricks, table->masks = grown.masks;
            table->mask = grown.mask, table->probes = grown.probes;
            return HM_OK;
        }
        free(grown.bricks);
        free(grown.masks);
        HM_TRY(allocated ? HM_OK : hm_fail_memory(error));
    }
}

hm_status hm_cpu_ready_table(hm_hits *table, size_t entries, hm_error *error) {
    return table->bricks ? HM_OK : grow_table(table, entries, 0, error);
}

hm_status hm_cpu_fill_table(hm_cpu *cpu, hm_hits *table, size_t count, size_t grain, hm_range_task *task, void *job,
                            hm_error *error) {
    for (;;) {
        cpu->exhausted = false;
        for (int i = 0; i < cpu->worker_count; i++) {
            memset(cpu->workers[i].point_classes, 0, sizeof cpu->workers[i].point_classes);
        }
        hm_parallel_for(cpu->pool, count, grain, task, job);
        if (!cpu->exhausted) {
            return HM_OK;
        }
        HM_TRY(grow_table(table, 4 * ((size_t)table->mask + 1), cpu->view.frame.budget_bytes, error));
    }
}

void hm_cpu_clear_table(const hm_hits *table, size_t part, size_t parts) {
    const size_t entries = (size_t)table->mask + 1;
    for (size_t entry = entries * part / parts; entry < entries * (part + 1) / parts; entry++) {
        hm_hits_clear(table, (uint32_t)entry);
    }
}
