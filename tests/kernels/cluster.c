// Comparing and clustering against a flood fill over plain arrays.
#include "tests/support/block.h"

enum { EDGE = 48 };

typedef struct change_rule {
    int tolerance, link;
} change_rule;

typedef struct comparison {
    block surfaces, empties, members;
    change_rule rule;
} comparison;

static bool any_around(const block *voxels, const int middle[3], const int reach[3], uint8_t flag) {
    bool any = false;
    for (int z = -reach[2]; z <= reach[2]; z++) {
        for (int y = -reach[1]; y <= reach[1]; y++) {
            for (int x = -reach[0]; x <= reach[0]; x++) {
                any = any || block_voxel(voxels, middle[0] + x, middle[1] + y, middle[2] + z) & flag;
            }
        }
    }
    return any;
}

static bool is_broad(const block *surfaces, const int voxel[3]) {
    for (int square = 0; square < 18; square++) {
        const int view = square / 9;
        bool filled = true;
        for (int i = 0; i < 9; i++) {
            int at[3] = {voxel[0], voxel[1], voxel[2] - square % 3 + i % 3};
            at[1 - view] += i / 3 - square / 3 % 3;
            filled = filled && any_around(surfaces, at, (const int[3]){view == 0, view == 1, 0}, HM_VOXEL_OCCUPIED);
        }
        if (filled) {
            return true;
        }
    }
    return false;
}

static void add_voxel(const comparison *pair, const int voxel[3], hm_moments *moments) {
    const bool broad = is_broad(&pair->surfaces, voxel);
    moments->broad += broad;
    moments->certain += !broad && (block_voxel(&pair->empties, voxel[0], voxel[1], voxel[2]) & 15) == 0;
    for (int axis = 0; axis < 3; axis++) {
        const int64_t at = hm_key_corner(pair->surfaces.base, axis) + voxel[axis];
        moments->sum[axis] += at;
        moments->min[axis] = moments->voxels == 0 || at < moments->min[axis] ? at : moments->min[axis];
        moments->max[axis] = moments->voxels == 0 || at > moments->max[axis] ? at : moments->max[axis];
    }
    moments->voxels++;
}

// Takes the cluster's voxels out of the members.
static hm_moments flood(const comparison *pair, int x, int y, int z) {
    static int stack[EDGE * EDGE * EDGE][3];
    const int reach = pair->rule.link, side = 2 * reach + 1;
    hm_moments moments = {0};
    memcpy(stack[0], (const int[3]){x, y, z}, sizeof *stack);
    set_voxel(&pair->members, x, y, z, 0);
    for (int size = 1; size > 0;) {
        int voxel[3];
        memcpy(voxel, stack[--size], sizeof voxel);
        add_voxel(pair, voxel, &moments);
        for (int i = 0; i < side * side * side; i++) {
            const int next[3] = {voxel[0] - reach + i % side, voxel[1] - reach + i / side % side,
                                 voxel[2] - reach + i / side / side};
            if (block_voxel(&pair->members, next[0], next[1], next[2])) {
                set_voxel(&pair->members, next[0], next[1], next[2], 0);
                memcpy(stack[size++], next, sizeof next);
            }
        }
    }
    return moments;
}

static int order_moments(const void *a, const void *b) {
    return memcmp(a, b, sizeof(hm_moments));
}

static size_t reference_clusters(const comparison *pair, hm_moments *clusters) {
    const int tolerance[3] = {pair->rule.tolerance, pair->rule.tolerance, pair->rule.tolerance};
    FOR_EACH_VOXEL(&pair->members) {
        const uint8_t other = block_voxel(&pair->empties, x, y, z);
        set_voxel(&pair->members, x, y, z,
                  block_voxel(&pair->surfaces, x, y, z) & HM_VOXEL_OCCUPIED && other & HM_VOXEL_FREE &&
                      (other & 15) < 7 &&
                      !any_around(&pair->empties, (const int[3]){x, y, z}, tolerance, HM_VOXEL_STRUCK));
    }
    size_t count = 0;
    FOR_EACH_VOXEL(&pair->members) {
        if (block_voxel(&pair->members, x, y, z)) {
            clusters[count++] = flood(pair, x, y, z);
        }
    }
    qsort(clusters, count, sizeof *clusters, order_moments);
    return count;
}

// It also checks that each cell's root leads to a cluster with the right number of voxels.
static hm_linked_cells clusters_on(hm_backend *backend, const hm_map *surfaces, const hm_map *empties,
                                   change_rule rule) {
    const uint32_t nodes[8] = {7, 0, 1, 2, 3, 4, 5, 6};
    hm_cell_list cells;
    hm_linked_cells linked;
    REQUIRE(surfaces->grid.keys.count == 8);
    OK(backend->operations->find_changes(backend, &surfaces->grid, &empties->grid, rule.tolerance, nodes, 8, &cells,
                                         &test_error));
    OK(backend->operations->link_cells(backend, &surfaces->grid, &cells, rule.link, &linked, &test_error));
    int64_t *voxels = test_memory(cells.count * sizeof *voxels);
    for (size_t i = 0; i < cells.count; i++) {
        voxels[linked.roots[i]] += hm_count_bits(cells.items[i].members);
    }
    for (size_t i = 0, cluster = 0; i < cells.count; i++) {
        REQUIRE(linked.roots[i] != i || linked.clusters[cluster++].voxels == voxels[i]);
    }
    return linked;
}

Test(cluster, level_voxels_lie_in_a_level_square) {
    hm_random random = hm_random_stream(1, 16);
    const block voxels = random_block((hm_key){0}, 32, &random);
    const hm_tree tree = hm_grid_tree(&map_of_block(&voxels)->grid);
    int total = 0;
    FOR_EACH_VOXEL(&voxels) {
        bool is_level = false;
        for (int square = 0; square < 9; square++) {
            int filled = 0;
            for (int i = 0; i < 9; i++) {
                filled += any_around(&voxels, (const int[3]){x - square % 3 + i % 3, y - square / 3 + i / 3, z},
                                     (const int[3]){0, 0, 1}, HM_VOXEL_OCCUPIED);
            }
            is_level = is_level || filled == 9;
        }
        REQUIRE((hm_level_voxels(&tree, (hm_key){0}, x & -4, y & -4, z & -4) >> ((x & 3) + 4 * (y & 3) + 16 * (z & 3)) &
                 1) == is_level);
        total += is_level;
    }
    REQUIRE(total > 100);
}

Test(cluster, equals_a_flood_fill_for_any_tolerance_and_link) {
    const change_rule rules[] = {{1, 3}, {0, 3}, {1, 4}, {2, 5}, {3, 7}, {7, 3}, {4, 9}, {5, 16}};
    hm_moments *expected = test_memory(5000 * sizeof *expected), *found = test_memory(5000 * sizeof *found),
               total = {0};
    size_t clusters = 0;
    for (size_t i = 0; i < HM_COUNT_OF(rules); i++) {
        hm_random random = hm_random_stream(i, 15);
        const hm_key base = {(int32_t)i * 40000000, -1, 0};
        comparison pair = {
            .surfaces = random_block(base, EDGE, &random), .members = new_block(base, EDGE), .rule = rules[i]};
        pair.empties = random_block(base, EDGE, &random);
        fill_box(&pair.empties, (const int[3]){-20, -13, -9}, (const int[3]){30, 30, 30}, free_state(7));
        const size_t count = reference_clusters(&pair, expected);
        const hm_map *surfaces = map_of_block(&pair.surfaces), *empties = map_of_block(&pair.empties);
        for (hm_context **context = every_context(); *context; context++) {
            const hm_linked_cells list = clusters_on((*context)->backend, surfaces, empties, rules[i]);
            REQUIRE(count > 0 && list.cluster_count == count, "rule %zu: %zu clusters, not %zu", i, list.cluster_count,
                    count);
            qsort(memcpy(found, list.clusters, count * sizeof *found), count, sizeof *found, order_moments);
            REQUIRE(memcmp(found, expected, count * sizeof *found) == 0, "rule %zu", i);
        }
        for (size_t j = 0; j < count; j++) {
            total = hm_moments_merge(&total, &expected[j]);
        }
        clusters += count;
    }
    REQUIRE(clusters > 60 && total.broad > 1000 && total.certain > 100, "%zu clusters", clusters);
}
