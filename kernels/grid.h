// The host's storage for a tree, and the only code that changes it.
#ifndef HM_KERNELS_GRID_H
#define HM_KERNELS_GRID_H

#include "base/array.h"
#include "base/pool.h"
#include "kernels/hits.h"

// What a node costs: its slots, key, revision and share of the table.
enum { HM_NODE_BYTES = HM_NODE_SLOTS * sizeof(uint32_t) + 96 };

typedef struct hm_grid {
    uint64_t identity; // of no other grid in the process
    uint64_t revision; // grows with every change
    HM_ARRAY(hm_tree_entry) table;
    HM_ARRAY(hm_key) keys;
    HM_ARRAY(uint64_t) revisions; // at which each node last changed
    HM_ARRAY(uint32_t) slots;
    HM_ARRAY(hm_brick) bricks;
    HM_ARRAY(uint32_t) spare_bricks; // that no slot names any more
} hm_grid;

// A brick's new contents. A dense slot's index points into the list's own bricks.
typedef struct hm_update {
    uint64_t brick; // hm_pack_brick
    uint32_t slot;
    uint32_t place; // for the grid's own use
} hm_update;

typedef struct hm_update_list {
    hm_update *updates;
    size_t count;
    const hm_brick *bricks;
} hm_update_list;

// All that one scan changes. No brick appears twice, and the order means nothing.
typedef struct hm_updates {
    hm_key anchor;
    const hm_update_list *lists;
    size_t list_count;
} hm_updates;

hm_status hm_grid_init(hm_grid *grid, hm_error *error);
void hm_grid_free(hm_grid *grid);

// Valid until the grid next changes.
hm_tree hm_grid_tree(const hm_grid *grid);

// The memory that this many nodes and dense bricks take.
uint64_t hm_grid_bytes_for(uint64_t nodes, uint64_t bricks);
uint64_t hm_grid_bytes(const hm_grid *grid);
// Refuses a size beyond the budget.
hm_status hm_grid_check_budget(uint64_t bytes, uint64_t budget_bytes, hm_error *error);

// The same for a table that has to grow to this many entries, and so has at least a sixteenth as many bricks.
hm_status hm_grid_check_table(uint64_t entries, uint64_t budget_bytes, hm_error *error);

// Finds a node, or adds it with every voxel unknown.
hm_status hm_grid_add_node(hm_grid *grid, hm_key key, uint32_t *node, hm_error *error);

// A spare brick, or one more from the pool, for which there must be room.
uint32_t hm_grid_take_brick(hm_grid *grid);

// Makes room, so that hm_grid_apply cannot fail. No voxel changes, whether it succeeds or not.
hm_status hm_grid_reserve(hm_grid *grid, const hm_updates *updates, uint64_t budget_bytes, hm_error *error);
// Must follow a successful hm_grid_reserve of the same updates.
void hm_grid_apply(hm_grid *grid, const hm_updates *updates, hm_pool *pool);

// Brings a copy up to date by copying the nodes that changed since the last call. The copy must be new or have followed
// only this source, and is good for reading alone. On failure it stays as it was.
hm_status hm_grid_follow(hm_grid *copy, const hm_grid *source, hm_error *error);

#endif
