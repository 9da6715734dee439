// Makes, empties and grows the tables of bricks.
#include "kernels/cuda/tables.cuh"

namespace hm {

// The table of hits stays at most half full even if every point of a launch hits a brick of its own. With this many
// entries, a lidar frame never waits to learn how full it really is.
constexpr size_t first_entries = size_t{1} << 20;
constexpr size_t entry_words = 1 + 8; // its brick's key, and its mask
constexpr uint32_t most_probes = 64;  // after which a table counts as too full

// One thread for each entry.
HM_GLOBAL clear_entries(HM_GRID_CONSTANT hm_brick_table table) {
    hm_table_clear(&table, static_cast<uint32_t>(thread_index()));
}

// One thread for each entry of the old table. The new one has no limit on its probes, so no move fails.
HM_GLOBAL move_entries(HM_GRID_CONSTANT hm_brick_table from, HM_GRID_CONSTANT hm_brick_table to) {
    hm_table_move(&from, static_cast<uint32_t>(thread_index()), &to);
}

size_t entries_of(const device_table &table) {
    return table.view.bricks != nullptr ? size_t{table.view.mask} + 1 : 0;
}

hm_status grow_table(runtime &gpu, device_table &table, size_t entries, uint64_t budget_bytes) {
    HM_TRY(hm_grid_check_table(entries, budget_bytes, gpu.error));

    buffer<uint64_t> &words = table.words[1 - table.side];
    HM_TRY(words.reserve(gpu, entry_words * entries));
    HM_TRY(fill_bytes(gpu, words.items(), 0, entry_words * entries));
    const hm_brick_table grown = {words.items(), words.items() + entries, static_cast<uint32_t>(entries - 1),
                                  static_cast<uint32_t>(entries)};

    HM_TRY(launch(gpu, move_entries, entries_of(table), table.view, grown));
    table.words[table.side].release();
    table.side = 1 - table.side;
    table.view = grown;
    return HM_OK;
}

hm_status clear_table(runtime &gpu, device_table &table) {
    if (entries_of(table) == 0) {
        return grow_table(gpu, table, first_entries, UINT64_MAX);
    }
    return launch(gpu, clear_entries, entries_of(table), table.view);
}

hm_brick_table with_probe_limit(const device_table &table) {
    hm_brick_table limited = table.view;
    limited.probes = most_probes;
    return limited;
}

} // namespace hm
