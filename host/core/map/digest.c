// The digest: a hash of the sum of the nodes' hashes, so neither their order nor their place in the pools matters, and
// only the nodes that changed are hashed again. The surface points keep a sum of their own.
#include <inttypes.h>
#include <stdio.h>
#include <xxhash.h>

#include "host/core/map/map.h"

// A node's key takes the first two of the words that are hashed, and the rest of the second is zero.
enum { KEY_WORDS = 2, NODES_PER_TASK = 8 };

static uint64_t hash_slot(const hm_tree *tree, uint32_t slot) {
    if (slot & HM_SLOT_DENSE) {
        return XXH3_64bits(&tree->bricks[slot & HM_SLOT_INDEX], sizeof(hm_brick));
    }
    return slot & HM_VOXEL_BITS;
}

static XXH128_hash_t hash_node(const hm_tree *tree, uint32_t node) {
    uint64_t words[KEY_WORDS + HM_NODE_SLOTS] = {0};
    memcpy(words, &tree->keys[node], sizeof(hm_key));

    uint32_t any_bits = 0;
    for (uint32_t place = 0; place < HM_NODE_SLOTS; place++) {
        const uint32_t slot = hm_node_slot(tree, node, place);
        words[KEY_WORDS + place] = hash_slot(tree, slot);
        any_bits |= slot;
    }

    // A node that is wholly unknown counts as absent.
    if (any_bits == 0) {
        return (XXH128_hash_t){0, 0};
    }
    return XXH3_128bits(words, sizeof words);
}

static void hash_nodes(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const hm_map *map = user;
    const hm_tree tree = hm_grid_tree(&map->grid);
    for (size_t node = begin; node < end; node++) {
        const uint64_t revision = map->grid.revisions.items[node];
        if (map->hashes.items[node].revision != revision) {
            const XXH128_hash_t hash = hash_node(&tree, (uint32_t)node);
            map->hashes.items[node] = (hm_node_hash){revision, {hash.low64, hash.high64}};
        }
    }
}

hm_status hm_map_digest(hm_context *context, hm_map *map, char digest[HM_DIGEST_SIZE], hm_error *error) {
    const size_t nodes = map->grid.keys.count;
    while (map->hashes.count < nodes) {
        HM_TRY_ALLOC(hm_array_push(&map->hashes, (hm_node_hash){0}), error);
    }
    hm_parallel_for(context->pool, nodes, NODES_PER_TASK, hash_nodes, map);

    // The words are the two halves of the nodes' sum, the resolution, and the surface points' sum.
    uint64_t words[4] = {0};
    for (size_t node = 0; node < nodes; node++) {
        words[0] += map->hashes.items[node].halves[0];
        words[1] += map->hashes.items[node].halves[1];
    }
    memcpy(&words[2], &map->resolution, sizeof map->resolution);

    // A map without surface points has the digest that it had in a snapshot of version 1.
    words[3] = map->points.hash;
    const size_t word_count = map->points.bricks.count > 0 ? 4 : 3;
    const XXH128_hash_t hash = XXH3_128bits(words, word_count * sizeof *words);
    snprintf(digest, HM_DIGEST_SIZE, "%016" PRIx64 "%016" PRIx64, hash.high64, hash.low64);
    return HM_OK;
}
