// Finding and grading changed voxels, against the same rules for one voxel at a time over plain arrays.
#include "kernels/observed.h"
#include "tests/support/block.h"

enum { EDGE = 48, MASKS = 13 };

typedef struct comparison {
    block surfaces, empties;
    hm_change_rule rule;
    int tolerance;
} comparison;

typedef bool voxel_test(const comparison *pair, int x, int y, int z);

static bool is_occupied(const comparison *pair, int x, int y, int z) {
    return block_voxel(&pair->surfaces, x, y, z) & HM_VOXEL_OCCUPIED;
}

static bool is_open(uint8_t state) {
    return state != 0 && !(state & HM_VOXEL_OCCUPIED);
}

static bool is_open_in_surfaces(const comparison *pair, int x, int y, int z) {
    return is_open(block_voxel(&pair->surfaces, x, y, z));
}

static bool is_open_in_empties(const comparison *pair, int x, int y, int z) {
    return is_open(block_voxel(&pair->empties, x, y, z));
}

static bool is_struck_in_empties(const comparison *pair, int x, int y, int z) {
    return block_voxel(&pair->empties, x, y, z) & HM_VOXEL_STRUCK;
}

static bool is_shared(const comparison *pair, int x, int y, int z) {
    return is_occupied(pair, x, y, z) && is_struck_in_empties(pair, x, y, z);
}

static bool is_unseen_surface(const comparison *pair, int x, int y, int z) {
    return is_occupied(pair, x, y, z) && !is_open_in_empties(pair, x, y, z);
}

static bool is_solid(const comparison *pair, int x, int y, int z) {
    return (block_voxel(&pair->surfaces, x, y, z) & 15) >= pair->rule.solid_level;
}

static bool is_intact(const comparison *pair, int x, int y, int z) {
    return (block_voxel(&pair->surfaces, x, y, z) & 15) >= pair->rule.intact_level;
}

static bool any_around(const comparison *pair, voxel_test *test, const int middle[3], int reach_x, int reach_y,
                       int reach_z) {
    for (int z = middle[2] - reach_z; z <= middle[2] + reach_z; z++) {
        for (int y = middle[1] - reach_y; y <= middle[1] + reach_y; y++) {
            for (int x = middle[0] - reach_x; x <= middle[0] + reach_x; x++) {
                if (test(pair, x, y, z)) {
                    return true;
                }
            }
        }
    }
    return false;
}

// Whether the voxel lies in a square of 3 x 3 that faces the axis, and may stray by a voxel along it.
static bool is_in_square(const comparison *pair, const int voxel[3], int axis) {
    for (int square = 0; square < 9; square++) {
        int filled = 0;
        for (int i = 0; i < 9; i++) {
            int at[3] = {voxel[0], voxel[1], voxel[2]};
            at[(axis + 1) % 3] += i % 3 - square % 3;
            at[(axis + 2) % 3] += i / 3 - square / 3;
            filled += any_around(pair, is_occupied, at, axis == 0, axis == 1, axis == 2);
        }
        if (filled == 9) {
            return true;
        }
    }
    return false;
}

static bool is_tall(const comparison *pair, const int voxel[3]) {
    int run = 0;
    for (int z = voxel[2] - 2; z <= voxel[2] + 2 && run < 3; z++) {
        run = any_around(pair, is_occupied, (const int[3]){voxel[0], voxel[1], z}, 1, 1, 0) ? run + 1 : 0;
    }
    return run == 3;
}

static bool is_under_erased(const comparison *pair, int x, int y, int z) {
    const uint8_t both = block_voxel(&pair->surfaces, x, y, z + 1) & block_voxel(&pair->surfaces, x, y, z + 2);
    return both & HM_VOXEL_STRUCK && !any_around(pair, is_occupied, (const int[3]){x, y, z + 1}, 1, 1, 0);
}

static bool is_backed(const comparison *pair, const int voxel[3]) {
    const bool faces_x = is_in_square(pair, voxel, 0), faces_y = is_in_square(pair, voxel, 1);
    if (!pair->rule.has_tripod_surfaces || is_in_square(pair, voxel, 2) || !(faces_x || faces_y)) {
        return any_around(pair, is_intact, voxel, 1, 1, 1);
    }
    return (faces_x && any_around(pair, is_intact, voxel, 1, 0, 0)) ||
           (faces_y && any_around(pair, is_intact, voxel, 0, 1, 0));
}

// Whether one of the next two voxels is open in the other map, on both sides along an axis.
static bool is_flanked_along(const comparison *pair, int x, int y, int z, int axis) {
    bool is_open[2] = {false, false};
    for (int step = -2; step <= 2; step++) {
        if (step != 0 &&
            is_open_in_empties(pair, x + step * (axis == 0), y + step * (axis == 1), z + step * (axis == 2))) {
            is_open[step > 0] = true;
        }
    }
    return is_open[0] && is_open[1];
}

static bool is_member(const comparison *pair, int x, int y, int z) {
    const int reach = pair->tolerance;
    if (!is_occupied(pair, x, y, z) || !is_open_in_empties(pair, x, y, z) ||
        any_around(pair, is_struck_in_empties, (const int[3]){x, y, z}, reach, reach, reach)) {
        return false;
    }
    if (pair->rule.has_fringes && any_around(pair, is_unseen_surface, (const int[3]){x, y, z}, 2, 2, 0)) {
        return false;
    }
    if ((block_voxel(&pair->empties, x, y, z) & 15) < 4 && !pair->rule.has_planar_empties) {
        return true;
    }

    const bool sideways = is_flanked_along(pair, x, y, z, 0) && is_flanked_along(pair, x, y, z, 1);
    const bool vertically = is_flanked_along(pair, x, y, z, 2);
    const bool upright = is_occupied(pair, x, y, z - 1) && is_occupied(pair, x, y, z + 1);
    return sideways && (vertically || upright || pair->rule.has_planar_surfaces);
}

// Bit i is the voxel's bit in mask i of its cell.
static uint32_t reference_masks(const comparison *pair, const int at[3]) {
    const int proof = 7 - (block_voxel(&pair->empties, at[0], at[1], at[2]) & 7);
    const int above[3] = {at[0], at[1], at[2] + 1};
    const bool is_repeated = (block_voxel(&pair->surfaces, at[0], at[1], at[2]) & 15) == 15;
    const bool masks[MASKS] = {true,
                               proof & 1,
                               proof & 2,
                               proof & 4,
                               any_around(pair, is_solid, at, 1, 1, 1),
                               is_backed(pair, at) && (is_repeated || !any_around(pair, is_under_erased, at, 1, 1, 0)),
                               !is_solid(pair, at[0], at[1], at[2]),
                               is_repeated,
                               any_around(pair, is_shared, at, 2, 2, 1) || any_around(pair, is_shared, above, 2, 2, 1),
                               is_in_square(pair, at, 0) || is_in_square(pair, at, 1),
                               is_tall(pair, at),
                               is_in_square(pair, at, 2),
                               !any_around(pair, is_open_in_surfaces, at, 2, 0, 2) ||
                                   !any_around(pair, is_open_in_surfaces, at, 0, 2, 2)};
    uint32_t bits = 0;
    for (int i = 0; i < MASKS; i++) {
        bits |= (uint32_t)masks[i] << i;
    }
    return bits;
}

static uint32_t masks_in(const hm_cell *cell, int bit) {
    const uint64_t masks[MASKS] = {cell->members, cell->proof[0], cell->proof[1], cell->proof[2], cell->solid,
                                   cell->intact,  cell->pierced,  cell->repeated, cell->rim,      cell->broad,
                                   cell->tall,    cell->level,    cell->opaque};
    uint32_t bits = 0;
    for (int i = 0; i < MASKS; i++) {
        bits |= (uint32_t)(masks[i] >> bit & 1) << i;
    }
    return bits;
}

// Returns the number of members. Notes the masks in which any was set, and those in which any was clear.
static size_t require_cells(const comparison *pair, const hm_map *surfaces, const hm_cell_list *cells,
                            uint32_t seen[2]) {
    size_t members = 0;
    for (const hm_cell *cell = cells->items; cell < cells->items + cells->count; cell++) {
        REQUIRE(cell->members != 0 && (cell == cells->items || cell[-1].key < cell->key));
        const hm_key key = surfaces->grid.keys.items[hm_cell_node(cell->key)];
        for (uint64_t rest = cell->members; rest != 0; rest &= rest - 1, members++) {
            const int bit = hm_lowest_bit(rest);
            int at[3];
            for (int axis = 0; axis < 3; axis++) {
                at[axis] = (int)(hm_key_corner(key, axis) - hm_key_corner(pair->surfaces.base, axis)) +
                           hm_cell_corner(cell->key, axis) + (bit >> 2 * axis & 3);
            }

            const uint32_t expected = reference_masks(pair, at);
            REQUIRE(is_member(pair, at[0], at[1], at[2]) && masks_in(cell, bit) == expected, "%x, not %x, at %d %d %d",
                    masks_in(cell, bit), expected, at[0], at[1], at[2]);
            seen[0] |= expected;
            seen[1] |= ~expected;
        }
    }
    return members;
}

Test(change, finds_and_grades_each_voxel_as_the_reference_does) {
    const int tolerances[] = {1, 1, 2, 1, 3, 7, 1};
    uint32_t seen[2] = {0, 0};
    for (size_t i = 0; i < HM_COUNT_OF(tolerances); i++) {
        hm_random random = hm_random_stream(i, 15);
        const hm_key base = {(int32_t)i * 40000000, -1, 0};
        comparison pair = {.surfaces = random_block(base, EDGE, &random),
                           .rule = {15 - (int)i, 14 - (int)i, i % 2 == 1, i % 3 == 1, i % 2 == 0, i == 6},
                           .tolerance = tolerances[i]};
        pair.empties = random_block(base, EDGE, &random);
        fill_box(&pair.empties, (const int[3]){-20, -13, -9}, (const int[3]){30, 30, 15}, free_state(7));
        fill_box(&pair.empties, (const int[3]){-20, -13, 6}, (const int[3]){30, 30, 7}, free_state(2));
        fill_box(&pair.empties, (const int[3]){-20, -13, 13}, (const int[3]){30, 30, 8}, HM_LEVEL_SEEN - 1);

        size_t expected = 0;
        FOR_EACH_VOXEL(&pair.surfaces) {
            expected += is_member(&pair, x, y, z);
        }

        const hm_map *surfaces = map_of_block(&pair.surfaces), *empties = map_of_block(&pair.empties);
        hm_compared_node nodes[8];
        for (uint32_t node = 0; node < 8; node++) {
            nodes[node] = (hm_compared_node){(node + 7) % 8, pair.tolerance};
        }
        for (hm_context **context = every_context(); *context; context++) {
            hm_backend *backend = (*context)->backend;
            hm_cell_list cells;
            OK(backend->operations->find_changes(backend, &surfaces->grid, &empties->grid, pair.rule, nodes, 8, &cells,
                                                 &test_error));
            REQUIRE(expected > 0 && require_cells(&pair, surfaces, &cells, seen) == expected);
        }
    }
    REQUIRE(seen[0] == (1U << MASKS) - 1 && seen[1] == ~1U, "the trials leave a mask untried: %x %x", seen[0], seen[1]);
}

Test(change, a_cell_is_observed_when_enough_of_its_voxels_were_hit_or_proven) {
    hm_random random = hm_random_stream(1, 17);
    const block voxels = random_block((hm_key){0}, 32, &random);
    const hm_tree tree = hm_grid_tree(&map_of_block(&voxels)->grid);
    int counts[2] = {0, 0};
    FOR_EACH_VOXEL(&voxels) {
        if (((x | y | z) & 3) != 0) {
            continue;
        }

        const hm_observing_rule rule = {1 + (int)hm_random_below(&random, 7), 1 + (int)hm_random_below(&random, 64)};
        int observed = 0;
        for (int i = 0; i < 64; i++) {
            const uint8_t state = block_voxel(&voxels, x + (i & 3), y + (i >> 2 & 3), z + (i >> 4));
            observed += state & HM_VOXEL_STRUCK || (state & HM_VOXEL_FREE && 7 - (state & 7) >= rule.least_proof);
        }

        const uint32_t cells = hm_observed_cells(&tree, hm_tree_slot(&tree, (hm_key){0}, x, y, z), rule);
        const bool is_observed = cells >> (hm_cell_key(0, x, y, z) & 7) & 1;
        REQUIRE(is_observed == (observed >= rule.least_voxels));
        counts[is_observed]++;
    }
    REQUIRE(counts[0] > 20 && counts[1] > 20);
}
