// Linking cells against a flood fill over a plain array.
#include "tests/support/block.h"

enum { EDGE = 48, MOST_CLUSTERS = 5000 };

static void add_voxel(const block *members, const int voxel[3], hm_moments *moments) {
    for (int axis = 0; axis < 3; axis++) {
        const int64_t at = hm_key_corner(members->base, axis) + voxel[axis];
        moments->sum[axis] += at;
        moments->min[axis] = moments->voxels == 0 || at < moments->min[axis] ? at : moments->min[axis];
        moments->max[axis] = moments->voxels == 0 || at > moments->max[axis] ? at : moments->max[axis];
    }
    moments->voxels++;
}

static bool are_linked(const int a[3], const int b[3], int reach) {
    const int x = a[0] - b[0], y = a[1] - b[1];
    const bool share_a_cell = ((a[0] ^ b[0]) | (a[1] ^ b[1]) | (a[2] ^ b[2])) >> 2 == 0;
    return share_a_cell || x * x + y * y <= reach * (reach + 1);
}

// Takes the cluster's voxels out of the members.
static hm_moments flood(const block *members, int reach, int x, int y, int z) {
    static int stack[EDGE * EDGE * EDGE][3];
    const int side = 2 * reach + 1;
    hm_moments moments = {0};
    memcpy(stack[0], (const int[3]){x, y, z}, sizeof *stack);
    set_voxel(members, x, y, z, 0);

    for (int size = 1; size > 0;) {
        int voxel[3];
        memcpy(voxel, stack[--size], sizeof voxel);
        add_voxel(members, voxel, &moments);
        for (int i = 0; i < side * side * side; i++) {
            const int next[3] = {voxel[0] - reach + i % side, voxel[1] - reach + i / side % side,
                                 voxel[2] - reach + i / side / side};
            if (block_voxel(members, next[0], next[1], next[2]) && are_linked(voxel, next, reach)) {
                set_voxel(members, next[0], next[1], next[2], 0);
                memcpy(stack[size++], next, sizeof next);
            }
        }
    }
    return moments;
}

static int order_moments(const void *a, const void *b) {
    return memcmp(a, b, sizeof(hm_moments));
}

static size_t reference_clusters(const block *members, int reach, hm_moments *clusters) {
    size_t count = 0;
    FOR_EACH_VOXEL(members) {
        if (block_voxel(members, x, y, z)) {
            clusters[count++] = flood(members, reach, x, y, z);
        }
    }
    qsort(clusters, count, sizeof *clusters, order_moments);
    return count;
}

// A slab, and specks that lie about `reach` apart.
static block random_members(hm_key base, int reach, hm_random *random) {
    const block members = new_block(base, EDGE);
    fill_box(&members, (const int[3]){-5, -3, -2}, (const int[3]){9, 7, 2}, occupied_state(15));
    FOR_EACH_VOXEL(&members) {
        if (hm_random_below(random, (uint32_t)(4 * reach * reach * reach)) == 0) {
            set_voxel(&members, x, y, z, occupied_state(15));
        }
    }
    return members;
}

// All occupied voxels of a map, in the order of their keys.
static hm_cell_list cells_of(const hm_map *map) {
    const hm_tree tree = hm_grid_tree(&map->grid);
    const uint64_t keys = (uint64_t)tree.node_count * HM_NODE_SLOTS * 8;
    hm_cell *cells = test_memory(keys * sizeof *cells);
    size_t count = 0;
    for (uint64_t key = 0; key < keys; key++) {
        const uint32_t slot = hm_node_slot(&tree, hm_cell_node(key), (uint32_t)(key >> 3) % HM_NODE_SLOTS);
        uint64_t members = 0;
        for (int z = 0; z < 4; z++) {
            const uint64_t layer = hm_slot_word(&tree, slot, HM_BITPLANE_OCCUPIED, hm_cell_corner(key, 2) + z);
            members |= hm_layer_quarter(layer, (int)(key & 3)) << 16 * z;
        }
        if (members != 0) {
            cells[count++] = hm_ungraded_cell(key, members);
        }
    }
    return (hm_cell_list){cells, count};
}

// Each cell's root must lead to a cluster with the right number of voxels.
static void require_roots(const hm_cell_list *cells, const hm_linked_cells *linked) {
    int64_t *voxels = test_memory(cells->count * sizeof *voxels);
    for (size_t i = 0; i < cells->count; i++) {
        voxels[linked->roots[i]] += hm_count_bits(cells->items[i].members);
    }
    for (size_t i = 0, cluster = 0; i < cells->count; i++) {
        REQUIRE(linked->roots[i] != i || linked->clusters[cluster++].voxels == voxels[i]);
    }
}

Test(cluster, equals_a_flood_fill_for_any_link) {
    const int links[] = {3, 3, 4, 5, 6, 7, 9, 16};
    hm_moments *expected = test_memory(MOST_CLUSTERS * sizeof *expected);
    hm_moments *found = test_memory(MOST_CLUSTERS * sizeof *found);
    size_t clusters = 0;
    for (size_t i = 0; i < HM_COUNT_OF(links); i++) {
        hm_random random = hm_random_stream(i, 15);
        const block members = random_members((hm_key){(int32_t)i * 30000000, -1, 0}, links[i], &random);
        const hm_map *map = map_of_block(&members);
        const hm_cell_list cells = cells_of(map);
        const size_t count = reference_clusters(&members, links[i], expected);

        for (hm_context **context = every_context(); *context; context++) {
            hm_backend *backend = (*context)->backend;
            hm_linked_cells linked;
            OK(backend->operations->link_cells(backend, &map->grid, &cells, links[i], &linked, &test_error));
            REQUIRE(linked.cluster_count == count, "link %d: %zu clusters, not %zu", links[i], linked.cluster_count,
                    count);
            require_roots(&cells, &linked);

            qsort(memcpy(found, linked.clusters, count * sizeof *found), count, sizeof *found, order_moments);
            REQUIRE(memcmp(found, expected, count * sizeof *found) == 0, "link %d", links[i]);
        }
        clusters += count;
    }
    REQUIRE(clusters > 300, "%zu clusters", clusters);
}
