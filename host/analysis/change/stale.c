// A voxel's verdict rests on voxels at most HM_MAX_TOLERANCE away, and so on its own node and those around it.
#include "host/analysis/change/stale.h"

// Marks the nodes of `tree` that lie at or next to a node of `grid` that has changed after this revision.
static void mark_around_changes(const hm_tree *tree, const hm_grid *grid, uint64_t revision, uint32_t *marks) {
    enum { NEIGHBOURHOOD = 3 * 3 * 3 };

    for (size_t node = 0; node < grid->keys.count; node++) {
        if (grid->revisions.items[node] <= revision) {
            continue;
        }

        const hm_key key = grid->keys.items[node];
        for (int i = 0; i < NEIGHBOURHOOD; i++) {
            const hm_key neighbour_key = {key.x + i % 3 - 1, key.y + i / 3 % 3 - 1, key.z + i / 9 - 1};
            const uint32_t neighbour = hm_tree_node(tree, neighbour_key);
            if (neighbour != HM_NO_NODE) {
                marks[neighbour] = 1;
            }
        }
    }
}

hm_status hm_list_stale_nodes(const hm_grid *first, const hm_grid *second, hm_compared since, hm_node_list *nodes,
                              hm_error *error) {
    const hm_tree tree = hm_grid_tree(first);
    HM_TRY_ALLOC(hm_array_reserve(nodes, tree.node_count), error);

    // The list first holds a mark for each node.
    const bool is_all_stale = since.first == 0 && since.second == 0;
    memset(nodes->items, is_all_stale, tree.node_count * sizeof *nodes->items);
    if (!is_all_stale) {
        mark_around_changes(&tree, first, since.first, nodes->items);
        mark_around_changes(&tree, second, since.second, nodes->items);
    }

    nodes->count = 0;
    for (uint32_t node = 0; node < tree.node_count; node++) {
        if (nodes->items[node]) {
            nodes->items[nodes->count++] = node;
        }
    }
    return HM_OK;
}
