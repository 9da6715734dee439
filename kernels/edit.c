// Edits a grid: makes a brick dense to write into it, and works out its slot again afterwards.
#include "kernels/edit.h"

hm_edit hm_edit_begin(hm_grid *grid, uint64_t budget_bytes) {
    grid->revision++;
    return (hm_edit){.grid = grid, .budget_bytes = budget_bytes, .first_revision = grid->revision, .node = HM_NO_NODE};
}

// Makes this the edit's present node, adding it if need be, and notes that it changes.
static hm_status touch_node(hm_edit *edit, hm_key key, hm_error *error) {
    if (edit->node != HM_NO_NODE && hm_same_key(key, edit->key)) {
        return HM_OK;
    }

    edit->node = HM_NO_NODE;
    HM_TRY(hm_grid_check_budget(hm_grid_bytes(edit->grid), edit->budget_bytes, error));
    HM_TRY(hm_grid_add_node(edit->grid, key, &edit->node, error));

    edit->key = key;
    edit->grid->revisions.items[edit->node] = edit->grid->revision;
    return HM_OK;
}

static hm_key key_of(const int64_t voxel[3]) {
    return (hm_key){(int32_t)(voxel[0] >> HM_NODE_EDGE_BITS), (int32_t)(voxel[1] >> HM_NODE_EDGE_BITS),
                    (int32_t)(voxel[2] >> HM_NODE_EDGE_BITS)};
}

static uint32_t place_of(const int64_t voxel[3]) {
    const int64_t in_node = HM_NODE_EDGE - 1;
    return hm_slot_place((int)(voxel[0] & in_node), (int)(voxel[1] & in_node), (int)(voxel[2] & in_node));
}

// A slot of the edit's present node.
static uint32_t *slot_at(const hm_edit *edit, uint32_t place) {
    return &edit->grid->slots.items[(size_t)edit->node * HM_NODE_SLOTS + place];
}

// Makes room for one more dense brick, and for all bricks to become spare ones, so that refresh_slot cannot fail.
static hm_status reserve_brick(hm_grid *grid, hm_error *error) {
    if (grid->bricks.count >= HM_SLOT_INDEX || !hm_array_reserve(&grid->bricks, grid->bricks.count + 1) ||
        !hm_array_reserve(&grid->spare_bricks, grid->bricks.count + 1)) {
        return hm_fail_map_memory(error);
    }
    return HM_OK;
}

// The slot's brick, which is made if the slot is uniform. The slot's summaries are stale until it is refreshed.
static hm_brick *make_dense(hm_grid *grid, uint32_t *slot) {
    if (!(*slot & HM_SLOT_DENSE)) {
        const uint32_t index = hm_grid_take_brick(grid);
        hm_brick_fill(&grid->bricks.items[index], *slot);
        *slot = HM_SLOT_DENSE | index;
    }
    return &grid->bricks.items[*slot & HM_SLOT_INDEX];
}

// Works out a dense slot's summaries from its brick, or makes it uniform if all the voxels are alike.
static void refresh_slot(hm_grid *grid, uint32_t *slot) {
    if (!(*slot & HM_SLOT_DENSE)) {
        return;
    }

    const uint32_t fresh = hm_brick_slot(&grid->bricks.items[*slot & HM_SLOT_INDEX]);
    if (fresh & HM_SLOT_DENSE) {
        *slot = fresh | (*slot & HM_SLOT_INDEX);
    } else {
        hm_grid_set_uniform(grid, slot, fresh);
    }
}

// Fills the part of a box that lies in the brick with this corner.
static hm_status fill_brick(hm_edit *edit, const int64_t corner[3], const int64_t low[3], const int64_t high[3],
                            uint32_t state, hm_error *error) {
    int first[3], last[3];
    for (int axis = 0; axis < 3; axis++) {
        first[axis] = low[axis] > corner[axis] ? (int)(low[axis] - corner[axis]) : 0;
        last[axis] = high[axis] < corner[axis] + 8 ? (int)(high[axis] - corner[axis]) - 1 : 7;
    }

    HM_TRY(touch_node(edit, key_of(corner), error));
    HM_TRY(reserve_brick(edit->grid, error));
    uint32_t *slot = slot_at(edit, place_of(corner));

    const uint64_t rectangle = hm_layer_rectangle(first[0], last[0], first[1], last[1]);
    if (*slot == hm_uniform_slot(state) || (rectangle == UINT64_MAX && first[2] == 0 && last[2] == 7)) {
        hm_grid_set_uniform(edit->grid, slot, hm_uniform_slot(state));
        return HM_OK;
    }

    hm_brick *brick = make_dense(edit->grid, slot);
    for (int bitplane = 0; bitplane < HM_BITPLANES; bitplane++) {
        for (int z = first[2]; z <= last[2]; z++) {
            brick->bitplanes[bitplane][z] =
                (brick->bitplanes[bitplane][z] & ~rectangle) | (rectangle & hm_spread_bit(state, bitplane));
        }
    }

    // Files list voxels in rising order, so a brick is usually complete with its last.
    if (last[0] == 7 && last[1] == 7 && last[2] == 7) {
        refresh_slot(edit->grid, slot);
    }
    return HM_OK;
}

hm_status hm_edit_fill(hm_edit *edit, const int64_t low[3], const int64_t high[3], uint32_t state, hm_error *error) {
    // A box whose nodes alone are beyond the budget is refused before any is made.
    const double most_nodes = 1e15; // keeps their bytes within 64 bits
    double nodes = 1;
    for (int axis = 0; axis < 3; axis++) {
        nodes *= (double)(((high[axis] - 1) >> HM_NODE_EDGE_BITS) - (low[axis] >> HM_NODE_EDGE_BITS) + 1);
    }
    HM_TRY(hm_grid_check_budget(hm_grid_bytes_for((uint64_t)fmin(fmax(nodes, 0), most_nodes), 0), edit->budget_bytes,
                                error));

    int64_t corner[3];
    for (corner[2] = low[2] & -8; corner[2] < high[2]; corner[2] += 8) {
        for (corner[1] = low[1] & -8; corner[1] < high[1]; corner[1] += 8) {
            for (corner[0] = low[0] & -8; corner[0] < high[0]; corner[0] += 8) {
                HM_TRY(fill_brick(edit, corner, low, high, state, error));
            }
        }
    }
    return HM_OK;
}

// Whether a slot of the tree has these very contents.
static bool slot_holds(const hm_tree *tree, uint32_t slot, const hm_brick *brick) {
    if (slot & HM_SLOT_DENSE) {
        return memcmp(&tree->bricks[slot & HM_SLOT_INDEX], brick, sizeof *brick) == 0;
    }
    return slot == hm_brick_slot(brick);
}

hm_status hm_edit_set_brick(hm_edit *edit, const int64_t corner[3], const hm_brick *brick, hm_error *error) {
    const hm_key key = key_of(corner);
    const hm_tree tree = hm_grid_tree(edit->grid);
    const uint32_t place = place_of(corner);
    if (slot_holds(&tree, hm_node_slot(&tree, hm_tree_node(&tree, key), place), brick)) {
        return HM_OK;
    }

    HM_TRY(touch_node(edit, key, error));
    HM_TRY(reserve_brick(edit->grid, error));
    *make_dense(edit->grid, slot_at(edit, place)) = *brick;
    refresh_slot(edit->grid, slot_at(edit, place));
    return HM_OK;
}

static void combine_brick(hm_grid *grid, uint32_t *slot, const hm_tree *other, uint32_t other_slot, hm_layer_rule *rule,
                          const void *user) {
    if (!((*slot | other_slot) & HM_SLOT_DENSE)) {
        const hm_layer ours = hm_uniform_layer(*slot);
        const hm_layer theirs = hm_uniform_layer(other_slot);
        const hm_layer both = rule(&ours, &theirs, user);
        *slot = hm_uniform_slot(hm_layer_voxel(&both, 0));
        return;
    }

    hm_brick *brick = make_dense(grid, slot);
    for (int z = 0; z < 8; z++) {
        const hm_layer ours = hm_brick_layer(brick, z);
        const hm_layer theirs = hm_slot_layer(other, other_slot, z);
        const hm_layer both = rule(&ours, &theirs, user);
        for (int bitplane = 0; bitplane < HM_BITPLANES; bitplane++) {
            brick->bitplanes[bitplane][z] = both.bitplanes[bitplane];
        }
    }
    refresh_slot(grid, slot);
}

hm_status hm_grid_combine(hm_grid *grid, uint64_t budget_bytes, const hm_tree *other, hm_layer_rule *rule,
                          const void *user, hm_error *error) {
    hm_edit edit = hm_edit_begin(grid, budget_bytes);
    for (uint32_t node = 0; node < other->node_count; node++) {
        for (uint32_t place = 0; place < HM_NODE_SLOTS; place++) {
            if (hm_node_slot(other, node, place) != 0) {
                HM_TRY(touch_node(&edit, other->keys[node], error));
                HM_TRY(reserve_brick(grid, error));
                combine_brick(grid, slot_at(&edit, place), other, hm_node_slot(other, node, place), rule, user);
            }
        }
    }
    return HM_OK;
}

void hm_edit_finish(hm_edit *edit) {
    hm_grid *grid = edit->grid;
    if (grid->spare_bricks.capacity < grid->bricks.count) {
        return; // reserve_brick never succeeded, so nothing was written
    }

    for (size_t node = 0; node < grid->keys.count; node++) {
        if (grid->revisions.items[node] >= edit->first_revision) {
            for (size_t place = 0; place < HM_NODE_SLOTS; place++) {
                refresh_slot(grid, &grid->slots.items[node * HM_NODE_SLOTS + place]);
            }
        }
    }
}
