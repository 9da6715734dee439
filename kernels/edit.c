// Makes a brick dense to write into it, and tidies up at the end.
#include "kernels/edit.h"

hm_edit hm_edit_begin(hm_grid *grid, uint64_t budget_bytes) {
    return (hm_edit){
        .grid = grid, .budget_bytes = budget_bytes, .first_revision = ++grid->revision, .node = HM_NO_NODE};
}

static hm_status touch_node(hm_edit *edit, hm_key key, hm_error *error) {
    if (edit->node == HM_NO_NODE || !hm_same_key(key, edit->key)) {
        edit->node = HM_NO_NODE;
        HM_TRY(hm_grid_check_budget(hm_grid_bytes(edit->grid), edit->budget_bytes, error));
        HM_TRY(hm_grid_add_node(edit->grid, key, &edit->node, error));
        edit->key = key;
        edit->grid->revisions.items[edit->node] = edit->grid->revision;
    }
    return HM_OK;
}

static hm_key key_of(const int64_t voxel[3]) {
    return (hm_key){(int32_t)(voxel[0] >> 6), (int32_t)(voxel[1] >> 6), (int32_t)(voxel[2] >> 6)};
}

static uint32_t *slot_at(const hm_edit *edit, uint32_t place) {
    return &edit->grid->slots.items[(size_t)edit->node * HM_NODE_SLOTS + place];
}

// There is room among the spare bricks for every brick that make_dense has seen.
static void set_uniform(hm_grid *grid, uint32_t *slot, uint32_t uniform) {
    if (*slot & HM_SLOT_DENSE) {
        grid->spare_bricks.items[grid->spare_bricks.count++] = *slot & HM_SLOT_INDEX;
    }
    *slot = uniform;
}

static hm_status make_room(hm_grid *grid, hm_error *error) {
    if (grid->bricks.count >= HM_SLOT_INDEX || !hm_array_reserve(&grid->bricks, grid->bricks.count + 1) ||
        !hm_array_reserve(&grid->spare_bricks, grid->bricks.count + 1)) {
        return hm_fail_memory(error);
    }
    return HM_OK;
}

static hm_brick *make_dense(hm_grid *grid, uint32_t *slot) {
    if (!(*slot & HM_SLOT_DENSE)) {
        const uint32_t index = hm_grid_take_brick(grid);
        hm_brick_fill(&grid->bricks.items[index], *slot);
        *slot = HM_SLOT_DENSE | index;
    }
    return &grid->bricks.items[*slot & HM_SLOT_INDEX];
}

static void settle(hm_grid *grid, uint32_t *slot) {
    if (*slot & HM_SLOT_DENSE) {
        const uint32_t settled = hm_brick_slot(&grid->bricks.items[*slot & HM_SLOT_INDEX]);
        if (settled & HM_SLOT_DENSE) {
            *slot = settled | (*slot & HM_SLOT_INDEX);
        } else {
            set_uniform(grid, slot, settled);
        }
    }
}

static hm_status fill_brick(hm_edit *edit, const int64_t corner[3], const int64_t low[3], const int64_t high[3],
                            uint32_t state, hm_error *error) {
    int first[3], last[3];
    for (int axis = 0; axis < 3; axis++) {
        first[axis] = low[axis] > corner[axis] ? (int)(low[axis] - corner[axis]) : 0;
        last[axis] = high[axis] < corner[axis] + 8 ? (int)(high[axis] - corner[axis]) - 1 : 7;
    }
    HM_TRY(touch_node(edit, key_of(corner), error));
    HM_TRY(make_room(edit->grid, error));
    uint32_t *slot = slot_at(edit, hm_slot_place((int)(corner[0] & 63), (int)(corner[1] & 63), (int)(corner[2] & 63)));
    const uint64_t rectangle = hm_layer_rectangle(first[0], last[0], first[1], last[1]);
    if (*slot == hm_uniform_slot(state) || (rectangle == UINT64_MAX && first[2] == 0 && last[2] == 7)) {
        set_uniform(edit->grid, slot, hm_uniform_slot(state));
        return HM_OK;
    }
    hm_brick *brick = make_dense(edit->grid, slot);
    for (int plane = 0; plane < HM_BITPLANES; plane++) {
        for (int z = first[2]; z <= last[2]; z++) {
            brick->bitplanes[plane][z] =
                (brick->bitplanes[plane][z] & ~rectangle) | (rectangle & hm_spread_bit(state, plane));
        }
    }
    // Files list voxels in rising order, so a brick is usually complete with its last.
    if (last[0] + last[1] + last[2] == 21) {
        settle(edit->grid, slot);
    }
    return HM_OK;
}

hm_status hm_edit_fill(hm_edit *edit, const int64_t low[3], const int64_t high[3], uint32_t state, hm_error *error) {
    double nodes = 1;
    for (int axis = 0; axis < 3; axis++) {
        nodes *= (double)(((high[axis] - 1) >> 6) - (low[axis] >> 6) + 1);
    }
    HM_TRY(hm_grid_check_budget(hm_grid_bytes_for((uint64_t)fmin(fmax(nodes, 0), 1e15), 0), edit->budget_bytes, error));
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

hm_status hm_edit_set_brick(hm_edit *edit, const int64_t corner[3], const hm_brick *brick, hm_error *error) {
    const hm_key key = key_of(corner);
    const hm_tree tree = hm_grid_tree(edit->grid);
    const uint32_t place = hm_slot_place((int)(corner[0] & 63), (int)(corner[1] & 63), (int)(corner[2] & 63));
    const uint32_t before = hm_node_slot(&tree, hm_tree_node(&tree, key), place), after = hm_brick_slot(brick);
    if (before & HM_SLOT_DENSE ? memcmp(&tree.bricks[before & HM_SLOT_INDEX], brick, sizeof *brick) == 0
                               : before == after) {
        return HM_OK;
    }
    HM_TRY(touch_node(edit, key, error));
    HM_TRY(make_room(edit->grid, error));
    *make_dense(edit->grid, slot_at(edit, place)) = *brick;
    settle(edit->grid, slot_at(edit, place));
    return HM_OK;
}

static void combine_brick(hm_grid *grid, uint32_t *slot, const hm_tree *other, uint32_t other_slot, hm_layer_rule *rule,
                          const void *user) {
    if (!((*slot | other_slot) & HM_SLOT_DENSE)) {
        const hm_layer own = hm_uniform_layer(*slot), theirs = hm_uniform_layer(other_slot),
                       both = rule(&own, &theirs, user);
        *slot = hm_uniform_slot(hm_layer_voxel(&both, 0));
        return;
    }
    hm_brick *brick = make_dense(grid, slot);
    for (int z = 0; z < 8; z++) {
        const hm_layer own = hm_brick_layer(brick, z), theirs = hm_slot_layer(other, other_slot, z),
                       both = rule(&own, &theirs, user);
        for (int plane = 0; plane < HM_BITPLANES; plane++) {
            brick->bitplanes[plane][z] = both.bitplanes[plane];
        }
    }
    settle(grid, slot);
}

hm_status hm_grid_combine(hm_grid *grid, uint64_t budget_bytes, const hm_tree *other, hm_layer_rule *rule,
                          const void *user, hm_error *error) {
    hm_edit edit = hm_edit_begin(grid, budget_bytes);
    for (uint32_t node = 0; node < other->node_count; node++) {
        for (uint32_t place = 0; place < HM_NODE_SLOTS; place++) {
            if (hm_node_slot(other, node, place) != 0) {
                HM_TRY(touch_node(&edit, other->keys[node], error));
                HM_TRY(make_room(grid, error));
                combine_brick(grid, slot_at(&edit, place), other, hm_node_slot(other, node, place), rule, user);
            }
        }
    }
    return HM_OK;
}

void hm_edit_finish(hm_edit *edit) {
    hm_grid *grid = edit->grid;
    if (grid->spare_bricks.capacity < grid->bricks.count) {
        return; // make_room never succeeded, so nothing was written
    }
    for (size_t node = 0; node < grid->keys.count; node++) {
        if (grid->revisions.items[node] >= edit->first_revision) {
            for (size_t place = 0; place < HM_NODE_SLOTS; place++) {
                settle(grid, &grid->slots.items[node * HM_NODE_SLOTS + place]);
            }
        }
    }
}
