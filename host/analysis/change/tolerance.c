// Each node measures how far the two maps' surfaces are apart. A tolerance grows where its neighbours agree on that.
//
// An error of the poses shifts all surfaces around a place the same way. A machine that was moved shifts only its own.
#include "host/analysis/change/tolerance.h"

#include "kernels/change.h"

enum {
    OFFSETS = 2 * HM_MAX_TOLERANCE + 1,
    FEWEST_SAMPLES = 16, // voxels, for a node to be measured along an axis
    FEWEST_VOTES = 9,    // measured nodes; with fewer around a place, a wider neighbourhood is asked
    FEWEST_AGREEING = 5, // more nodes than one machine stands in
    FEWEST_FURTHER = 2,  // nodes that are further off than the rest, since one alone may hold a change
    WIDEST_RADIUS = 2    // in nodes; after that the whole map is asked
};

// How many voxels or nodes have each offset, from -HM_MAX_TOLERANCE up.
typedef struct histogram {
    uint32_t counts[OFFSETS], total;
} histogram;

static void count_offset(histogram *offsets, int offset, uint32_t count) {
    offsets->counts[HM_MAX_TOLERANCE + offset] += count;
    offsets->total += count;
}

// A brick of one map, seen against the other.
typedef struct brick_pair {
    const hm_tree *other;
    hm_key key;
    int corner[3];
    uint32_t other_slot;
    int sign; // of an offset from this map to the other: 1 from the model, and -1 from the map
} brick_pair;

// The other map's hits in a layer, read `distance` voxels further along an axis.
static uint64_t hits_further(const brick_pair *pair, int axis, int z, int distance) {
    int at[3] = {pair->corner[0], pair->corner[1], pair->corner[2] + z};
    if (axis == 2) {
        at[axis] += distance;
    } else {
        at[axis] += distance > 0 ? 8 : -8;
    }

    const uint32_t slot = hm_tree_slot(pair->other, pair->key, at[0], at[1], at[2]);
    const uint64_t beyond = hm_slot_word(pair->other, slot, HM_BITPLANE_STRUCK, at[2]);
    if (axis == 2) {
        return beyond;
    }

    const uint64_t here = hm_slot_word(pair->other, pair->other_slot, HM_BITPLANE_STRUCK, z);
    const uint64_t low = distance > 0 ? here : beyond, high = distance > 0 ? beyond : here;
    const int shift = distance & 7;
    if (axis == 1) {
        return low >> 8 * shift | high << 8 * (8 - shift);
    }

    const uint64_t from_low = hm_layer_rectangle(0, 7 - shift, 0, 7);
    return (low >> shift & from_low) | (high << (8 - shift) & ~from_low);
}

// `facing` has voxels of a layer whose surface faces the axis.
static void measure_layer(const brick_pair *pair, int axis, int z, uint64_t facing, histogram *offsets) {
    const uint64_t hit = hm_slot_word(pair->other, pair->other_slot, HM_BITPLANE_STRUCK, z);
    count_offset(offsets, 0, (uint32_t)hm_count_bits(facing & hit));

    // Of two surfaces that are apart, only the one in front lies in the other map's free space. So it counts for both.
    uint64_t apart = facing & ~hit & hm_slot_open(pair->other, pair->other_slot, z);
    for (int distance = 1; distance <= HM_MAX_TOLERANCE && apart != 0; distance++) {
        const uint64_t ahead = apart & hits_further(pair, axis, z, distance);
        const uint64_t behind = apart & hits_further(pair, axis, z, -distance);
        count_offset(offsets, pair->sign * distance, 2 * (uint32_t)hm_count_bits(ahead & ~behind));
        count_offset(offsets, -pair->sign * distance, 2 * (uint32_t)hm_count_bits(behind & ~ahead));
        apart &= ~(ahead | behind);
    }
}

// A surface faces an axis where it does not go on half a brick further along it.
static void measure_brick(const brick_pair *pair, const uint64_t occupied[8], histogram offsets[3]) {
    const uint64_t left_half = hm_layer_rectangle(0, 3, 0, 7);
    for (int z = 2; z < 8; z += 3) {
        const uint64_t bits = occupied[z], upright = bits & occupied[z - 1] & occupied[z + 1];
        if (upright != 0) {
            measure_layer(pair, 0, z, upright & ~((bits & left_half) << 4 | (bits >> 4 & left_half)), &offsets[0]);
            measure_layer(pair, 1, z, upright & ~(bits << 32 | bits >> 32), &offsets[1]);
        }
    }

    for (int z = 0; z < 8; z++) {
        const uint64_t bits = occupied[z], level = bits & bits << 1 & bits >> 1 & bits << 8 & bits >> 8;
        if (level != 0) {
            measure_layer(pair, 2, z, level & ~occupied[z ^ 4], &offsets[2]);
        }
    }
}

static void measure_side(const hm_tree *tree, const hm_tree *other, hm_key key, int sign, histogram offsets[3]) {
    const uint32_t node = hm_tree_node(tree, key), other_node = hm_tree_node(other, key);
    for (uint32_t place = 0; place < HM_NODE_SLOTS && other_node != HM_NO_NODE; place++) {
        const uint32_t slot = hm_node_slot(tree, node, place), other_slot = hm_node_slot(other, other_node, place);
        if (!(slot & HM_SLOT_DENSE) || !hm_slots_may_differ(slot, other_slot)) {
            continue;
        }

        const brick_pair pair = {other,
                                 key,
                                 {hm_slot_corner(place, 0), hm_slot_corner(place, 1), hm_slot_corner(place, 2)},
                                 other_slot,
                                 sign};
        measure_brick(&pair, tree->bricks[slot & HM_SLOT_INDEX].bitplanes[HM_BITPLANE_OCCUPIED], offsets);
    }
}

static int median_of(const histogram *offsets) {
    uint32_t so_far = 0;
    for (int index = 0; index < OFFSETS - 1; index++) {
        so_far += offsets->counts[index];
        if (2 * so_far > offsets->total) {
            return index - HM_MAX_TOLERANCE;
        }
    }
    return HM_MAX_TOLERANCE;
}

// 0 unless most voxels are off one way, and then the distance that all but a tenth of them are within.
static int offset_of(const histogram *offsets) {
    int offset = median_of(offsets);
    if (offset == 0) {
        return 0;
    }

    const int step = offset > 0 ? 1 : -1;
    uint32_t beyond = 0;
    for (offset = step * HM_MAX_TOLERANCE; offset != step; offset -= step) {
        beyond += offsets->counts[HM_MAX_TOLERANCE + offset];
        if (10 * (uint64_t)beyond > offsets->total) {
            break;
        }
    }
    return offset;
}

typedef struct agreement_task {
    hm_tree model, map;
    const uint32_t *stale;
    hm_node_agreement *nodes;
    histogram votes[3]; // of all nodes
} agreement_task;

static void measure_nodes(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const agreement_task *task = user;
    for (size_t i = begin; i < end; i++) {
        const uint32_t node = task->stale[i];
        histogram offsets[3] = {0};
        measure_side(&task->model, &task->map, task->model.keys[node], 1, offsets);
        measure_side(&task->map, &task->model, task->model.keys[node], -1, offsets);

        for (int axis = 0; axis < 3; axis++) {
            task->nodes[node].is_measured[axis] = offsets[axis].total >= FEWEST_SAMPLES;
            task->nodes[node].offsets[axis] = (int8_t)offset_of(&offsets[axis]);
        }
    }
}

static void add_vote(const hm_node_agreement *node, int axis, histogram *votes) {
    if (node->is_measured[axis]) {
        count_offset(votes, node->offsets[axis], 1);
    }
}

// The longest distance by which at least `needed` nodes are off in one direction.
static int distance_with_votes(const histogram *votes, uint32_t needed) {
    uint32_t ahead = 0, behind = 0;
    for (int distance = HM_MAX_TOLERANCE; distance > 0; distance--) {
        ahead += votes->counts[HM_MAX_TOLERANCE + distance];
        behind += votes->counts[HM_MAX_TOLERANCE - distance];
        if (ahead >= needed || behind >= needed) {
            return distance;
        }
    }
    return 0;
}

static histogram votes_within(const agreement_task *task, hm_key key, int axis, int radius) {
    const int side = 2 * radius + 1;
    histogram votes = {0};
    for (int i = 0; i < side * side * side; i++) {
        const hm_key near = {key.x + i % side - radius, key.y + i / side % side - radius,
                             key.z + i / (side * side) - radius};
        const uint32_t node = hm_tree_node(&task->model, near);
        if (node != HM_NO_NODE) {
            add_vote(&task->nodes[node], axis, &votes);
        }
    }
    return votes;
}

// A third of the votes is enough, so that the tolerance covers the border of a region that is off. An offset that lies
// between two whole voxels shows as either, so where a few nodes are further off, it takes one voxel more.
static int tolerance_for(const histogram *votes) {
    const int distance = distance_with_votes(votes, (uint32_t)hm_max(FEWEST_AGREEING, ((int)votes->total + 2) / 3));
    const bool is_between = distance > 0 && distance_with_votes(votes, FEWEST_FURTHER) > distance;
    return hm_clamp(distance + is_between, 1, HM_MAX_TOLERANCE);
}

// A node that is off itself also asks more widely, as one in a hall's corner has few neighbours that could agree.
static int tolerance_along(const agreement_task *task, size_t node, int axis) {
    const bool is_off = task->nodes[node].is_measured[axis] && task->nodes[node].offsets[axis] != 0;
    int tolerance = 1;
    bool has_quorum = false;
    for (int radius = 1; radius <= WIDEST_RADIUS && (!has_quorum || is_off); radius++) {
        const histogram votes = votes_within(task, task->model.keys[node], axis, radius);
        tolerance = hm_max(tolerance, tolerance_for(&votes));
        has_quorum = votes.total >= FEWEST_VOTES;
    }
    return has_quorum ? tolerance : hm_max(tolerance, tolerance_for(&task->votes[axis]));
}

static void choose_tolerances(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const agreement_task *task = user;
    for (size_t node = begin; node < end; node++) {
        int tolerance = 1;
        for (int axis = 0; axis < 3; axis++) {
            if (distance_with_votes(&task->votes[axis], FEWEST_AGREEING) > 0) {
                tolerance = hm_max(tolerance, tolerance_along(task, node, axis));
            }
        }
        task->nodes[node].tolerance = (uint8_t)tolerance;
    }
}

static void summarise(hm_tolerances *tolerances) {
    histogram measured = {0};
    tolerances->largest = 1;
    for (const hm_node_agreement *node = tolerances->nodes.items; node < hm_array_end(&tolerances->nodes); node++) {
        if (node->is_measured[0] || node->is_measured[1] || node->is_measured[2]) {
            count_offset(&measured, node->tolerance, 1);
            tolerances->largest = hm_max(tolerances->largest, node->tolerance);
        }
    }
    tolerances->usual = measured.total > 0 ? median_of(&measured) : 1;
}

hm_status hm_tolerances_update(hm_tolerances *tolerances, hm_pool *pool, const hm_map *model, const hm_map *map,
                               int fixed, hm_error *error) {
    if (fixed > 0) {
        tolerances->nodes.count = 0;
        tolerances->compared = (hm_compared){0};
        tolerances->usual = tolerances->largest = fixed;
        return HM_OK;
    }

    hm_node_list stale = {0};
    if (!hm_array_resize(&tolerances->nodes, model->grid.keys.count)) {
        return hm_fail_memory(error);
    }
    HM_TRY(hm_list_stale_nodes(&model->grid, &map->grid, tolerances->compared, &stale, error));

    agreement_task task = {.model = hm_grid_tree(&model->grid),
                           .map = hm_grid_tree(&map->grid),
                           .stale = stale.items,
                           .nodes = tolerances->nodes.items};
    hm_parallel_for(pool, stale.count, 4, measure_nodes, &task);
    hm_array_free(&stale);
    tolerances->compared = (hm_compared){model->grid.revision, map->grid.revision};

    for (size_t node = 0; node < tolerances->nodes.count; node++) {
        for (int axis = 0; axis < 3; axis++) {
            add_vote(&task.nodes[node], axis, &task.votes[axis]);
        }
    }
    hm_parallel_for(pool, tolerances->nodes.count, 64, choose_tolerances, &task);
    summarise(tolerances);
    return HM_OK;
}

int hm_tolerance_at(const hm_tolerances *tolerances, const hm_tree *model, hm_key key) {
    const uint32_t node = hm_tree_node(model, key);
    return node < tolerances->nodes.count ? tolerances->nodes.items[node].tolerance : tolerances->usual;
}
