// A voxel's verdict rests on voxels at most HM_MAX_TOLERANCE away, and so on its own node and those around it.
#include "host/analysis/change/stale.h"

static void mark_around(const hm_tree *own, const hm_grid *changed, uint64_t since, uint32_t *marks) {
    for (size_t node = 0; node < changed->keys.count; node++) {
        const hm_key key = changed->keys.items[node];
        for (int i = 0; i < 27 && changed->revisions.items[node] > since; i++) {
            const uint32_t near =
                hm_tree_node(own, (hm_key){key.x + i % 3 - 1, key.y + i / 3 % 3 - 1, key.z + i / 9 - 1});
            if (near != HM_NO_NODE) {
                marks[near] = 1;
            }
        }
    }
}

hm_status hm_list_stale_nodes(const hm_grid *own, const hm_grid *other, hm_compared since, hm_node_list *nodes,
                              hm_error *error) {
    const hm_tree tree = hm_grid_tree(own);
    if (!hm_array_reserve(nodes, tree.node_count)) {
        return hm_fail_memory(error);
    }
    const bool is_first = since.own == 0 && since.other == 0;
    memset(nodes->items, is_first, tree.node_count * sizeof *nodes->items);
    if (!is_first) {
        mark_around(&tree, own, since.own, nodes->items);
        mark_around(&tree, other, since.other, nodes->items);
    }
    nodes->count = 0;
    for (uint32_t node = 0; node < tree.node_count; node++) {
        if (nodes->items[node]) {
            nodes->items[nodes->count++] = node;
        }
    }
    return HM_OK;
}
