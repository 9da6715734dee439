// Allocates nodes and bricks from flat pools.
#include "kernels/grid.h"

#include <assert.h>
#include <stdatomic.h>

enum {
    FIRST_TABLE_SIZE = 64,
    MOST_NODES = (1 << (32 - HM_PLACE_BITS)) - 1, // an update's `place` numbers a slot of the whole grid in 32 bits
    MOST_SCAN_ENTRIES = 1 << 28,                  // the hash of a scan's table of bricks has 28 bits
    MOST_ENTRIES_PER_BRICK = 16,                  // in a scan's table that has had to grow
    UPDATES_PER_TASK = 512,
    PREFETCH_DISTANCE = 6 // in updates
};

// Builds the hash table afresh from the keys. Bytes of all ones make every entry's node HM_NO_NODE.
static void rebuild_table(hm_grid *grid) {
    memset(grid->table.items, 0xFF, grid->table.count * sizeof *grid->table.items);
    const hm_tree tree = hm_grid_tree(grid);
    for (uint32_t node = 0; node < tree.node_count; node++) {
        grid->table.items[hm_tree_entry_of(&tree, tree.keys[node])] = (hm_tree_entry){tree.keys[node], node};
    }
}

hm_status hm_grid_init(hm_grid *grid, hm_error *error) {
    static atomic_uint_least64_t grids_made;
    *grid = (hm_grid){.identity = ++grids_made};
    HM_TRY_ALLOC(hm_array_resize(&grid->table, FIRST_TABLE_SIZE), error);
    rebuild_table(grid);
    return HM_OK;
}

void hm_grid_free(hm_grid *grid) {
    hm_array_free(&grid->table);
    hm_array_free(&grid->keys);
    hm_array_free(&grid->revisions);
    hm_array_free(&grid->slots);
    hm_array_free(&grid->bricks);
    hm_array_free(&grid->spare_bricks);
}

hm_tree hm_grid_tree(const hm_grid *grid) {
    return (hm_tree){.table = grid->table.items,
                     .table_mask = (uint32_t)grid->table.count - 1,
                     .node_count = (uint32_t)grid->keys.count,
                     .keys = grid->keys.items,
                     .slots = grid->slots.items,
                     .bricks = grid->bricks.items};
}

uint64_t hm_grid_bytes_for(uint64_t nodes, uint64_t bricks) {
    return nodes * HM_NODE_BYTES + bricks * sizeof(hm_brick);
}

uint64_t hm_grid_bytes(const hm_grid *grid) {
    return hm_grid_bytes_for(grid->keys.count, grid->bricks.count - grid->spare_bricks.count);
}

hm_status hm_grid_check_budget(uint64_t bytes, uint64_t budget_bytes, hm_error *error) {
    if (bytes > budget_bytes) {
        return hm_fail(
            error, HM_ERROR_LIMIT,
            "the map would need at least %.1f MB, and its memory budget is %.1f MB; use a coarser resolution "
            "or a shorter range, or raise the budget",
            (double)bytes / 1e6, (double)budget_bytes / 1e6);
    }
    return HM_OK;
}

hm_status hm_grid_check_table(uint64_t entries, uint64_t budget_bytes, hm_error *error) {
    if (entries > MOST_SCAN_ENTRIES) {
        return hm_fail(error, HM_ERROR_LIMIT, "a scan may touch at most 100 million bricks; use a coarser resolution");
    }
    return hm_grid_check_budget(hm_grid_bytes_for(0, entries / MOST_ENTRIES_PER_BRICK), budget_bytes, error);
}

static bool reserve_nodes(hm_grid *grid, size_t count) {
    return hm_array_reserve(&grid->keys, count) && hm_array_reserve(&grid->revisions, count) &&
           hm_array_reserve(&grid->slots, count * HM_NODE_SLOTS);
}

static void set_node_count(hm_grid *grid, size_t count) {
    grid->keys.count = count;
    grid->revisions.count = count;
    grid->slots.count = count * HM_NODE_SLOTS;
}

hm_status hm_grid_add_node(hm_grid *grid, hm_key key, uint32_t *node, hm_error *error) {
    const hm_tree tree = hm_grid_tree(grid);
    const uint32_t entry = hm_tree_entry_of(&tree, key);
    *node = tree.table[entry].node;
    if (*node != HM_NO_NODE) {
        return HM_OK;
    }

    const size_t added = tree.node_count;
    if (added == MOST_NODES) {
        return hm_fail(error, HM_ERROR_LIMIT,
                       "a map holds at most %d nodes of 64 x 64 x 64 voxels; use a coarser resolution", MOST_NODES);
    }

    // The table stays at most half full.
    const size_t table_size = 2 * (added + 1) > grid->table.count ? 2 * grid->table.count : grid->table.count;
    if (!reserve_nodes(grid, added + 1) || !hm_array_reserve(&grid->table, table_size)) {
        return hm_fail_map_memory(error);
    }

    set_node_count(grid, added + 1);
    grid->keys.items[added] = key;
    grid->revisions.items[added] = ++grid->revision;
    memset(&grid->slots.items[added * HM_NODE_SLOTS], 0, HM_NODE_SLOTS * sizeof *grid->slots.items);

    *node = (uint32_t)added;
    grid->table.items[entry] = (hm_tree_entry){key, *node};
    if (table_size != grid->table.count) {
        grid->table.count = table_size;
        rebuild_table(grid);
    }
    return HM_OK;
}

// How many dense bricks a scan takes from the pool, and how many it gives back.
typedef struct brick_demand {
    size_t taken, returned;
} brick_demand;

// Adds the nodes that a list needs, notes each update's slot in its `place`, and counts the bricks.
static hm_status place_updates(hm_grid *grid, hm_key anchor, const hm_update_list *list, brick_demand *demand,
                               hm_error *error) {
    uint32_t packed_node = 0, node = 0;
    for (size_t i = 0; i < list->count; i++) {
        hm_update *update = &list->updates[i];
        if (hm_packed_brick_node(update->brick) != packed_node) {
            packed_node = hm_packed_brick_node(update->brick);
            HM_TRY(hm_grid_add_node(grid, hm_packed_node_key(anchor, packed_node), &node, error));
        }

        update->place = node * HM_NODE_SLOTS + hm_packed_brick_place(update->brick);
        const uint32_t before = grid->slots.items[update->place];
        demand->taken += (update->slot & ~before & HM_SLOT_DENSE) != 0;
        demand->returned += (before & ~update->slot & HM_SLOT_DENSE) != 0;
    }
    return HM_OK;
}

static hm_status make_room(hm_grid *grid, const hm_updates *updates, uint64_t budget_bytes, hm_error *error) {
    brick_demand demand = {0};
    for (size_t i = 0; i < updates->list_count; i++) {
        HM_TRY(place_updates(grid, updates->anchor, &updates->lists[i], &demand, error));
    }

    const size_t in_use = grid->bricks.count - grid->spare_bricks.count;
    HM_TRY(hm_grid_check_budget(hm_grid_bytes_for(grid->keys.count, in_use + demand.taken - demand.returned),
                                budget_bytes, error));
    if (in_use + demand.taken > HM_SLOT_INDEX) {
        return hm_fail(error, HM_ERROR_LIMIT, "a map holds at most %u dense bricks; use a coarser resolution",
                       HM_SLOT_INDEX);
    }

    if (!hm_array_reserve(&grid->bricks, in_use + demand.taken) ||
        !hm_array_reserve(&grid->spare_bricks, grid->spare_bricks.count + demand.returned)) {
        return hm_fail_map_memory(error);
    }
    return HM_OK;
}

hm_status hm_grid_reserve(hm_grid *grid, const hm_updates *updates, uint64_t budget_bytes, hm_error *error) {
    const size_t nodes_before = grid->keys.count;
    const hm_status status = make_room(grid, updates, budget_bytes, error);

    // The nodes that were added for nothing are all at the end.
    if (status != HM_OK && grid->keys.count != nodes_before) {
        set_node_count(grid, nodes_before);
        rebuild_table(grid);
    }
    return status;
}

uint32_t hm_grid_take_brick(hm_grid *grid) {
    if (grid->spare_bricks.count > 0) {
        return grid->spare_bricks.items[--grid->spare_bricks.count];
    }

    assert(grid->bricks.count < grid->bricks.capacity);
    return (uint32_t)grid->bricks.count++;
}

void hm_grid_set_uniform(hm_grid *grid, uint32_t *slot, uint32_t uniform) {
    assert(!(uniform & HM_SLOT_DENSE));
    if (*slot & HM_SLOT_DENSE) {
        assert(grid->spare_bricks.count < grid->spare_bricks.capacity);
        grid->spare_bricks.items[grid->spare_bricks.count++] = *slot & HM_SLOT_INDEX;
    }
    *slot = uniform;
}

// Gives an update's slot its new value, and takes or returns a brick for it. The brick's contents are copied later.
static void assign_slot(hm_grid *grid, const hm_update *update) {
    uint32_t *slot = &grid->slots.items[update->place];
    grid->revisions.items[update->place / HM_NODE_SLOTS] = grid->revision;

    if (!(update->slot & HM_SLOT_DENSE)) {
        hm_grid_set_uniform(grid, slot, update->slot);
        return;
    }

    uint32_t index = *slot & HM_SLOT_INDEX;
    if (!(*slot & HM_SLOT_DENSE)) {
        index = hm_grid_take_brick(grid);
    }
    *slot = (update->slot & ~HM_SLOT_INDEX) | index;
}

// The grid's brick for a dense update whose slot has been assigned.
static hm_brick *brick_for(const hm_grid *grid, const hm_update *update) {
    return &grid->bricks.items[grid->slots.items[update->place] & HM_SLOT_INDEX];
}

static void copy_bricks(const hm_grid *grid, const hm_update_list *list, size_t begin, size_t end) {
    for (size_t i = begin; i < end; i++) {
        const hm_update *update = &list->updates[i];
        const hm_update *later = i + PREFETCH_DISTANCE < end ? update + PREFETCH_DISTANCE : update;
        if (later->slot & HM_SLOT_DENSE) {
            for (int bitplane = 0; bitplane < HM_BITPLANES; bitplane++) {
                __builtin_prefetch(brick_for(grid, later)->bitplanes[bitplane], 1);
            }
        }

        if (update->slot & HM_SLOT_DENSE) {
            *brick_for(grid, update) = list->bricks[update->slot & HM_SLOT_INDEX];
        }
    }
}

typedef struct apply_stage {
    const hm_grid *grid;
    const hm_updates *updates;
    const hm_side_task *side_task;
} apply_stage;

static size_t copy_tasks_of(const hm_update_list *list) {
    return (list->count + UPDATES_PER_TASK - 1) / UPDATES_PER_TASK;
}

// Task 0 is the side task, and the others are the runs of each list in turn. The loop's grain is 1.
static void run_apply_task(void *user, size_t task, size_t end, int worker) {
    (void)end;
    (void)worker;
    const apply_stage *stage = user;
    if (task == 0) {
        if (stage->side_task) {
            stage->side_task->run(stage->side_task->user);
        }
        return;
    }

    const hm_update_list *list = stage->updates->lists;
    size_t run = task - 1;
    while (run >= copy_tasks_of(list)) {
        run -= copy_tasks_of(list);
        list++;
    }

    const size_t first = run * UPDATES_PER_TASK;
    copy_bricks(stage->grid, list, first,
                first + UPDATES_PER_TASK < list->count ? first + UPDATES_PER_TASK : list->count);
}

void hm_grid_apply_beside(hm_grid *grid, const hm_updates *updates, hm_pool *pool, const hm_side_task *side_task) {
    grid->revision++;
    size_t tasks = 1;
    for (size_t i = 0; i < updates->list_count; i++) {
        const hm_update_list *list = &updates->lists[i];
        for (size_t j = 0; j < list->count; j++) {
            assign_slot(grid, &list->updates[j]);
        }
        tasks += copy_tasks_of(list);
    }

    hm_parallel_for(pool, tasks, 1, run_apply_task, &(apply_stage){grid, updates, side_task});
}

void hm_grid_apply(hm_grid *grid, const hm_updates *updates, hm_pool *pool) {
    hm_grid_apply_beside(grid, updates, pool, NULL);
}

// Copies a node and its dense bricks, which keep their indices.
static void follow_node(hm_grid *copy, const hm_grid *source, size_t node) {
    copy->keys.items[node] = source->keys.items[node];
    copy->revisions.items[node] = source->revisions.items[node];
    for (size_t place = node * HM_NODE_SLOTS; place < (node + 1) * HM_NODE_SLOTS; place++) {
        const uint32_t slot = source->slots.items[place];
        copy->slots.items[place] = slot;
        if (slot & HM_SLOT_DENSE) {
            copy->bricks.items[slot & HM_SLOT_INDEX] = source->bricks.items[slot & HM_SLOT_INDEX];
        }
    }
}

hm_status hm_grid_follow(hm_grid *copy, const hm_grid *source, hm_error *error) {
    if (!reserve_nodes(copy, source->keys.count) || !hm_array_reserve(&copy->table, source->table.count) ||
        !hm_array_reserve(&copy->bricks, source->bricks.count) ||
        !hm_array_reserve(&copy->spare_bricks, source->spare_bricks.count)) {
        return hm_fail_map_memory(error);
    }

    for (size_t node = 0; node < source->keys.count; node++) {
        if (source->revisions.items[node] > copy->revision) {
            follow_node(copy, source, node);
        }
    }

    // Nodes are never removed, so the table changes only with their number.
    if (copy->keys.count != source->keys.count) {
        set_node_count(copy, source->keys.count);
        copy->table.count = source->table.count;
        memcpy(copy->table.items, source->table.items, source->table.count * sizeof *source->table.items);
    }

    copy->bricks.count = source->bricks.count;
    copy->spare_bricks.count = source->spare_bricks.count; // only counted, as a copy never allocates
    copy->revision = source->revision;
    return HM_OK;
}
