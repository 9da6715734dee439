// The host's storage for a tree, and the only code that changes it.
#ifndef HM_KERNELS_GRID_H
#define HM_KERNELS_GRID_H

#include "base/array.h"
#include "base/pool.h"
#include "kernels/brick_table.h"

// What a node costs: its slots, key, revision and share of the table.
enum { HM_NODE_BYTES = HM_NODE_SLOTS * sizeof(uint32_t) + 96 };

// A tree's arrays, which the grid owns. Nodes are never removed, so a node's index lasts.
typedef struct hm_grid {
    uint64_t identity; // of no other grid in the process
    uint64_t revision; // grows with every change
    HM_ARRAY(hm_tree_entry) table;
    HM_ARRAY(hm_key) keys;
    HM_ARRAY(uint64_t) revisions; // at which each node last changed
    HM_ARRAY(uint32_t) slots;
    HM_ARRAY(hm_brick) bricks;
    HM_ARRAY(uint32_t) spare_bricks; // the indices of bricks that no slot names any more
} hm_grid;

// A brick's new contents. A dense slot's index points into the list's own bricks.
typedef struct hm_update {
    uint64_t brick; // hm_pack_brick
    uint32_t slot;  // with its summaries
    uint32_t place; // hm_grid_reserve notes here the slot's index in the whole grid
} hm_update;

// The updates that one worker has found, and the contents of the dense ones.
typedef struct hm_update_list {
    hm_update *updates;
    size_t count;
    const hm_brick *bricks;
} hm_update_list;

// All that one scan changes. No brick appears twice, and the order means nothing.
typedef struct hm_updates {
    hm_key anchor; // of the scan, from which packed bricks count
    const hm_update_list *lists;
    size_t list_count;
} hm_updates;

// Makes a grid in which every voxel is unknown. It may be freed whether or not this succeeds.
hm_status hm_grid_init(hm_grid *grid, hm_error *error);

// Frees a grid's arrays. A zeroed grid may be freed too.
void hm_grid_free(hm_grid *grid);

// A view of the grid for kernels. It is valid until the grid next changes.
hm_tree hm_grid_tree(const hm_grid *grid);

// The memory that this many nodes and dense bricks take.
uint64_t hm_grid_bytes_for(uint64_t nodes, uint64_t bricks);

// The memory that a grid's nodes and dense bricks take, without the spare bricks.
uint64_t hm_grid_bytes(const hm_grid *grid);

// Fails with HM_ERROR_LIMIT if a map of this many bytes is beyond the budget.
hm_status hm_grid_check_budget(uint64_t bytes, uint64_t budget_bytes, hm_error *error);

// Fails with HM_ERROR_LIMIT if a scan's table of bricks may not grow to this many entries. A table that needs them has
// at least a sixteenth as many bricks, and those count against the budget.
hm_status hm_grid_check_table(uint64_t entries, uint64_t budget_bytes, hm_error *error);

// Finds a node, or adds it with every voxel unknown, and gives its index. On failure the grid is as it was.
hm_status hm_grid_add_node(hm_grid *grid, hm_key key, uint32_t *node, hm_error *error);

// Returns the index of a spare brick, or of one more from the pool, for which there must be room. Its contents are
// undefined.
uint32_t hm_grid_take_brick(hm_grid *grid);

// Gives one of the grid's slots a uniform value. If it was dense its brick becomes a spare one, for which there must be
// room.
void hm_grid_set_uniform(hm_grid *grid, uint32_t *slot, uint32_t uniform);

// The reserve stage of a scan: makes room for its updates, so that hm_grid_apply cannot fail. No voxel changes, whether
// it succeeds or not. It fails if the map would pass the budget.
hm_status hm_grid_reserve(hm_grid *grid, const hm_updates *updates, uint64_t budget_bytes, hm_error *error);

// The apply stage of a scan: writes its updates into the grid. It must follow a successful hm_grid_reserve of them.
void hm_grid_apply(hm_grid *grid, const hm_updates *updates, hm_pool *pool);

// Serial work that touches neither the grid nor the pool.
typedef struct hm_side_task {
    void (*run)(void *user);
    void *user;
} hm_side_task;

// Does what hm_grid_apply does, while one of the pool's threads first runs a side task. The task may be null.
void hm_grid_apply_beside(hm_grid *grid, const hm_updates *updates, hm_pool *pool, const hm_side_task *side_task);

// Brings a copy up to date by copying the nodes that changed since the last call. The copy must be new or have followed
// only this source, and is good for reading alone. On failure it stays as it was.
hm_status hm_grid_follow(hm_grid *copy, const hm_grid *source, hm_error *error);

#endif
