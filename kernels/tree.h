// Reading the sparse tree: a hash table of nodes, each with 8 x 8 x 8 slots, each of which is uniform or names a brick.
//
// Everything is addressed by index, so the same arrays serve on a GPU. Kernels name a voxel by a node's key and small
// offsets from that node's corner, which keeps large map coordinates out of their arithmetic. A slot's "place" is its
// number within its node.
#ifndef HM_KERNELS_TREE_H
#define HM_KERNELS_TREE_H

#include "kernels/voxel.h"

enum {
    HM_NODE_EDGE_BITS = 6,
    HM_NODE_EDGE = 1 << HM_NODE_EDGE_BITS, // in voxels
    HM_PLACE_BITS = 9,
    HM_NODE_SLOTS = 1 << HM_PLACE_BITS
};

#define HM_NO_NODE UINT32_MAX

// A slot holds a voxel state or, with HM_SLOT_DENSE, a brick's index. 0 is a wholly unknown brick. The summaries spare
// rays and comparisons a look at the brick itself.
#define HM_SLOT_DENSE 0x80000000U
#define HM_SLOT_ALL_FREE 0x40000000U
#define HM_SLOT_ANY_STRUCK 0x20000000U
#define HM_SLOT_INDEX 0x1FFFFFFFU

// A node's position on the lattice: its lowest voxel's index divided by 64.
typedef struct hm_key {
    int32_t x, y, z;
} hm_key;

// An entry of the hash table from keys to nodes.
typedef struct hm_tree_entry {
    hm_key key;
    uint32_t node; // HM_NO_NODE in an empty entry
} hm_tree_entry;

// A read-only view of a tree's arrays, which it does not own.
typedef struct hm_tree {
    const hm_tree_entry *table; // open addressing, at most half full
    uint32_t table_mask;        // the number of entries, which is a power of two, less one
    uint32_t node_count;
    const hm_key *keys;     // of each node
    const uint32_t *slots;  // HM_NODE_SLOTS for each node
    const hm_brick *bricks; // that dense slots name
} hm_tree;

// Whether two keys name one node.
HM_KERNEL bool hm_same_key(hm_key a, hm_key b) {
    return a.x == b.x && a.y == b.y && a.z == b.z;
}

// The key of the node that holds the voxel at these offsets from the base node's corner.
HM_KERNEL hm_key hm_key_at(hm_key base, int x, int y, int z) {
    const hm_key key = {base.x + (x >> HM_NODE_EDGE_BITS), base.y + (y >> HM_NODE_EDGE_BITS),
                        base.z + (z >> HM_NODE_EDGE_BITS)};
    return key;
}

// The place of the slot that holds a voxel: x + 8 y + 64 z, in bricks. The offsets may be from any node's corner.
HM_KERNEL uint32_t hm_slot_place(int x, int y, int z) {
    return (uint32_t)((x >> 3 & 7) | (y >> 3 & 7) << 3 | (z >> 3 & 7) << 6);
}

// The offset, on one axis, of a slot's lowest voxel from its node's corner.
HM_KERNEL int hm_slot_corner(uint32_t place, int axis) {
    return (int)(place >> 3 * axis & 7) * 8;
}

// The entry at which the search for a key begins. The factors are xxHash's 32-bit primes.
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

// The index of the node with this key, or HM_NO_NODE.
HM_KERNEL uint32_t hm_tree_node(const hm_tree *tree, hm_key key) {
    return tree->table[hm_tree_entry_of(tree, key)].node;
}

// The slot at a place of a node. All slots of HM_NO_NODE are 0, which is unknown.
HM_KERNEL uint32_t hm_node_slot(const hm_tree *tree, uint32_t node, uint32_t place) {
    return node == HM_NO_NODE ? 0 : tree->slots[(size_t)node * HM_NODE_SLOTS + place];
}

// The slot that holds the voxel at these offsets from the base node's corner.
HM_KERNEL uint32_t hm_tree_slot(const hm_tree *tree, hm_key base, int x, int y, int z) {
    return hm_node_slot(tree, hm_tree_node(tree, hm_key_at(base, x, y, z)), hm_slot_place(x, y, z));
}

// One bitplane of a slot's layer, whether the slot is dense or uniform. Only z's offset within its brick counts.
HM_KERNEL uint64_t hm_slot_word(const hm_tree *tree, uint32_t slot, int bitplane, int z) {
    return slot & HM_SLOT_DENSE ? tree->bricks[slot & HM_SLOT_INDEX].bitplanes[bitplane][z & 7]
                                : hm_spread_bit(slot, bitplane);
}

// One bit of the state of a voxel in a slot. Only the coordinates' offsets within their brick count.
HM_KERNEL bool hm_slot_bit(const hm_tree *tree, uint32_t slot, int bitplane, int x, int y, int z) {
    return hm_slot_word(tree, slot, bitplane, z) >> hm_layer_bit(x, y) & 1;
}

// A slot's layer, whether the slot is dense or uniform. Only z's offset within its brick counts.
HM_KERNEL hm_layer hm_slot_layer(const hm_tree *tree, uint32_t slot, int z) {
    return slot & HM_SLOT_DENSE ? hm_brick_layer(&tree->bricks[slot & HM_SLOT_INDEX], z & 7) : hm_uniform_layer(slot);
}

// The state of the voxel at these offsets from the base node's corner.
HM_KERNEL uint32_t hm_tree_voxel(const hm_tree *tree, hm_key base, int x, int y, int z) {
    const hm_layer layer = hm_slot_layer(tree, hm_tree_slot(tree, base, x, y, z), z);
    return hm_layer_voxel(&layer, hm_layer_bit(x, y));
}

enum { HM_CLEAR_TRAITS_SHIFT = 8 };

// A layer's traits: the low byte says which bitplanes have a set bit, and the next which have a clear one. The traits
// of several layers combine by OR.
HM_KERNEL uint32_t hm_layer_traits(const hm_layer *layer) {
    uint32_t traits = 0;
    HM_UNROLL
    for (int bitplane = 0; bitplane < HM_BITPLANES; bitplane++) {
        const uint32_t has_set = layer->bitplanes[bitplane] != 0;
        const uint32_t has_clear = ~layer->bitplanes[bitplane] != 0;
        traits |= has_set << bitplane | has_clear << (HM_CLEAR_TRAITS_SHIFT + bitplane);
    }
    return traits;
}

// The slot of a brick with these traits. A dense one still lacks its index.
HM_KERNEL uint32_t hm_slot_from_traits(uint32_t traits) {
    const uint32_t set = traits & HM_VOXEL_BITS;
    const uint32_t clear = traits >> HM_CLEAR_TRAITS_SHIFT & HM_VOXEL_BITS;

    // The voxels differ if any bitplane has bits of both kinds. Otherwise the set bits are their common state.
    const uint32_t contents = set & clear ? HM_SLOT_DENSE : set;
    const uint32_t all_free = clear & HM_VOXEL_FREE ? 0 : HM_SLOT_ALL_FREE;
    const uint32_t any_struck = set & HM_VOXEL_STRUCK ? HM_SLOT_ANY_STRUCK : 0;
    return contents | all_free | any_struck;
}

// The slot, with its summaries, of a brick whose voxels all have this state.
HM_KERNEL uint32_t hm_uniform_slot(uint32_t voxel) {
    return hm_slot_from_traits(voxel | (~voxel & HM_VOXEL_BITS) << HM_CLEAR_TRAITS_SHIFT);
}

// Gives all voxels of a brick this state. Bits above the state are ignored, so a uniform slot will do.
HM_KERNEL void hm_brick_fill(hm_brick *brick, uint32_t voxel) {
    for (int bitplane = 0; bitplane < HM_BITPLANES; bitplane++) {
        memset(brick->bitplanes[bitplane], voxel >> bitplane & 1 ? 0xFF : 0, sizeof brick->bitplanes[bitplane]);
    }
}

// The slot for a brick's contents: a uniform one if its voxels are alike, or else a dense one without its index.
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
    const uint64_t in_every_row = row * 0x0101010101010101U;
    return in_every_row & UINT64_MAX << 8 * hm_max(low_y, 0) & UINT64_MAX >> 8 * (7 - hm_min(high_y, 7));
}

#endif
