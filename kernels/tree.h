// Reading the sparse tree: a hash table of nodes, each with 8 x 8 x 8 slots, each of which is uniform or names a brick.
//
// Everything is addressed by index, so the same arrays serve on a GPU. Kernels name a voxel by a node's key and small
// offsets from that node's corner, which keeps survey coordinates out of their arithmetic.
#ifndef HM_KERNELS_TREE_H
#define HM_KERNELS_TREE_H

#include "kernels/voxel.h"

enum { HM_NODE_EDGE = 64, HM_NODE_SLOTS = 512 };

#define HM_NO_NODE UINT32_MAX

// A slot holds a voxel state or, with HM_SLOT_DENSE, a brick's index. 0 is a wholly unknown brick. The summaries spare
// rays and comparisons a look at the brick itself.
#define HM_SLOT_DENSE 0x80000000U
#define HM_SLOT_ALL_FREE 0x40000000U
#define HM_SLOT_ANY_STRUCK 0x20000000U
#define HM_SLOT_INDEX 0x1FFFFFFFU

// A node's place on the lattice: its lowest voxel's index divided by 64.
typedef struct hm_key {
    int32_t x, y, z;
} hm_key;

typedef struct hm_tree_entry {
    hm_key key;
    uint32_t node; // HM_NO_NODE in an empty entry
} hm_tree_entry;

typedef struct hm_tree {
    const hm_tree_entry *table; // open addressing, at most half full
    uint32_t table_mask;
    uint32_t node_count;
    const hm_key *keys;    // of each node
    const uint32_t *slots; // HM_NODE_SLOTS for each node
    const hm_brick *bricks;
} hm_tree;

HM_KERNEL bool hm_same_key(hm_key a, hm_key b) {
    return a.x == b.x && a.y == b.y && a.z == b.z;
}

// The key of the node that holds the voxel at these offsets from the base node's corner.
HM_KERNEL hm_key hm_key_at(hm_key base, int x, int y, int z) {
    const hm_key key = {base.x + (x >> 6), base.y + (y >> 6), base.z + (z >> 6)};
    return key;
}

// Which of its node's slots holds a voxel.
HM_KERNEL uint32_t hm_slot_place(int x, int y, int z) {
    return (uint32_t)((x >> 3 & 7) | (y >> 3 & 7) << 3 | (z >> 3 & 7) << 6);
}

// The offset, on one axis, of a slot's lowest voxel from its node's corner.
HM_KERNEL int hm_slot_corner(uint32_t place, int axis) {
    return (int)(place >> 3 * axis & 7) * 8;
}

// Where the search for a key begins.
HM_KERNEL uint32_t hm_first_entry(hm_key key, uint32_t table_mask) {
    const uint32_t hash = (uint32_t)key.x * 0x9E3779B1U + (uint32_t)key.y * 0x85EBCA77U + (uint32_t)key.z * 0xC2B2AE3DU;
    return (hash ^ hash >> 15) & table_mask;
}

// The entry that has the key, or else the empty one where it belongs.
HM_KERNEL uint32_t hm_tree_entry_of(const hm_tree *tree, hm_key key) {
    uint32_t entry = hm_first_entry(key, tree->table_mask);
    while (tree->table[entry].node != HM_NO_NODE && !hm_same_key(tree->table[entry].key, key)) {
        entry = (entry + 1) & tree->table_mask;
    }
    return entry;
}

HM_KERNEL uint32_t hm_tree_node(const hm_tree *tree, hm_key key) {
    return tree->table[hm_tree_entry_of(tree, key)].node;
}

HM_KERNEL uint32_t hm_node_slot(const hm_tree *tree, uint32_t node, uint32_t place) {
    return node == HM_NO_NODE ? 0 : tree->slots[(size_t)node * HM_NODE_SLOTS + place];
}

HM_KERNEL uint32_t hm_tree_slot(const hm_tree *tree, hm_key base, int x, int y, int z) {
    return hm_node_slot(tree, hm_tree_node(tree, hm_key_at(base, x, y, z)), hm_slot_place(x, y, z));
}

HM_KERNEL uint64_t hm_slot_word(const hm_tree *tree, uint32_t slot, int plane, int z) {
    return slot & HM_SLOT_DENSE ? tree->bricks[slot & HM_SLOT_INDEX].bitplanes[plane][z & 7]
                                : hm_spread_bit(slot, plane);
}

HM_KERNEL bool hm_slot_bit(const hm_tree *tree, uint32_t slot, int plane, int x, int y, int z) {
    return hm_slot_word(tree, slot, plane, z) >> ((x & 7) | (y & 7) << 3) & 1;
}

HM_KERNEL hm_layer hm_slot_layer(const hm_tree *tree, uint32_t slot, int z) {
    return slot & HM_SLOT_DENSE ? hm_brick_layer(&tree->bricks[slot & HM_SLOT_INDEX], z & 7) : hm_uniform_layer(slot);
}

HM_KERNEL uint32_t hm_tree_voxel(const hm_tree *tree, hm_key base, int x, int y, int z) {
    const hm_layer layer = hm_slot_layer(tree, hm_tree_slot(tree, base, x, y, z), z);
    return hm_layer_voxel(&layer, (x & 7) | (y & 7) << 3);
}

// Which planes have a set bit (the low byte) and which a clear one (the next). Layers combine by OR.
HM_KERNEL uint32_t hm_layer_traits(const hm_layer *layer) {
    uint32_t traits = 0;
    HM_UNROLL
    for (int plane = 0; plane < HM_BITPLANES; plane++) {
        traits |= (uint32_t)(layer->bitplanes[plane] != 0) << plane | (uint32_t)(~layer->bitplanes[plane] != 0)
                                                                          << (8 + plane);
    }
    return traits;
}

// The slot of a brick with these traits. A dense one still lacks its index.
HM_KERNEL uint32_t hm_slot_from_traits(uint32_t traits) {
    const uint32_t set = traits & HM_VOXEL_BITS;
    const uint32_t clear = traits >> 8 & HM_VOXEL_BITS;
    return (set & clear ? HM_SLOT_DENSE : set) | (clear & HM_VOXEL_FREE ? 0 : HM_SLOT_ALL_FREE) |
           (set & HM_VOXEL_STRUCK ? HM_SLOT_ANY_STRUCK : 0);
}

HM_KERNEL uint32_t hm_uniform_slot(uint32_t voxel) {
    return hm_slot_from_traits(voxel | (~voxel & HM_VOXEL_BITS) << 8);
}

HM_KERNEL void hm_brick_fill(hm_brick *brick, uint32_t voxel) {
    for (int plane = 0; plane < HM_BITPLANES; plane++) {
        memset(brick->bitplanes[plane], voxel >> plane & 1 ? 0xFF : 0, sizeof brick->bitplanes[plane]);
    }
}

HM_KERNEL uint32_t hm_brick_slot(const hm_brick *brick) {
    uint32_t traits = 0;
    for (int z = 0; z < 8; z++) {
        const hm_layer layer = hm_brick_layer(brick, z);
        traits |= hm_layer_traits(&layer);
    }
    return hm_slot_from_traits(traits);
}

// The bits of a layer whose x and y lie in these inclusive ranges, which may reach beyond it.
HM_KERNEL uint64_t hm_layer_rectangle(int low_x, int high_x, int low_y, int high_y) {
    if (high_x < 0 || low_x > 7 || high_y < 0 || low_y > 7) {
        return 0;
    }
    const uint64_t row = (0xFFU << hm_max(low_x, 0)) & (0xFFU >> (7 - hm_min(high_x, 7)));
    return row * 0x0101010101010101U & UINT64_MAX << 8 * hm_max(low_y, 0) & UINT64_MAX >> 8 * (7 - hm_min(high_y, 7));
}

#endif
