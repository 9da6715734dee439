// A set of voxels, such as those that one scan hit or that its rays passed: a hash table of bricks, with a bit for each
// voxel, that many threads fill at once.
#ifndef HM_KERNELS_BRICK_TABLE_H
#define HM_KERNELS_BRICK_TABLE_H

#include "kernels/point.h"

#define HM_NO_TABLE_ENTRY UINT32_MAX

// Open addressing with linear probing. The back end owns the arrays.
typedef struct hm_brick_table {
    uint64_t *bricks; // hm_pack_brick, or 0 in an empty entry
    uint64_t *masks;  // eight words for each entry, laid out as a bitplane of a brick
    uint32_t mask;    // the number of entries, which is a power of two, less one
    uint32_t probes;  // the entries that an insertion or a search tries before it gives up
} hm_brick_table;

// The key of a brick near a scan's anchor, from hm_pack_node and its slot's place. It is never 0, since packed nodes
// are biased.
HM_KERNEL uint64_t hm_pack_brick(uint32_t packed_node, uint32_t place) {
    return (uint64_t)packed_node << HM_PLACE_BITS | place;
}

// The key of the brick that holds the voxel at these offsets from the corner of a scan's anchor.
HM_KERNEL uint64_t hm_pack_brick_at(int x, int y, int z) {
    return hm_pack_brick(hm_pack_node(x, y, z), hm_slot_place(x, y, z));
}

// The packed node of a brick's key.
HM_KERNEL uint32_t hm_packed_brick_node(uint64_t brick) {
    return (uint32_t)(brick >> HM_PLACE_BITS);
}

// The place in its node of the brick with this key.
HM_KERNEL uint32_t hm_packed_brick_place(uint64_t brick) {
    return (uint32_t)brick & (HM_NODE_SLOTS - 1);
}

// The offset on one axis, in voxels, of a brick's lowest voxel from the sensor's voxel.
HM_KERNEL int hm_packed_brick_corner(const hm_scan_frame *frame, uint64_t brick, int axis) {
    return hm_packed_node_corner(hm_packed_brick_node(brick), axis) +
           hm_slot_corner(hm_packed_brick_place(brick), axis) - frame->voxel[axis];
}

// The slot that a tree has for a brick near this anchor.
HM_KERNEL uint32_t hm_packed_brick_slot(const hm_tree *tree, hm_key anchor, uint64_t brick) {
    return hm_node_slot(tree, hm_tree_node(tree, hm_packed_node_key(anchor, hm_packed_brick_node(brick))),
                        hm_packed_brick_place(brick));
}

// The entry that a brick tries at this attempt, counted from 0. The hash is Fibonacci's, and has 28 bits.
HM_KERNEL uint32_t hm_table_probe(const hm_brick_table *table, uint64_t brick, uint32_t attempt) {
    return ((uint32_t)(brick * 0x9E3779B97F4A7C15U >> 36) + attempt) & table->mask;
}

// Finds or makes a brick's entry, and adds one to `added` if it makes it. Returns HM_NO_TABLE_ENTRY where the table is
// too full.
HM_KERNEL uint32_t hm_table_insert(const hm_brick_table *table, uint64_t brick, uint32_t *added) {
    for (uint32_t attempt = 0; attempt < table->probes; attempt++) {
        const uint32_t entry = hm_table_probe(table, brick, attempt);
        uint64_t found = hm_atomic_load(&table->bricks[entry]);
        if (found == 0) {
            found = hm_atomic_cas_64(&table->bricks[entry], 0, brick);
        }

        if (found == 0 || found == brick) {
            *added += found == 0;
            return entry;
        }
    }
    return HM_NO_TABLE_ENTRY;
}

// Sets these bits in layer z of an entry. A load spares the atomic where they are all set already.
HM_KERNEL void hm_table_mark_word(const hm_brick_table *table, uint32_t entry, int z, uint64_t bits) {
    uint64_t *word = &table->masks[(size_t)entry * 8 + (size_t)z];
    if (~hm_atomic_load(word) & bits) {
        hm_atomic_or(word, bits);
    }
}

// Sets one voxel of an entry. The low nine bits of `voxel` are x + 8 y + 64 z, and the rest are ignored.
HM_KERNEL void hm_table_mark(const hm_brick_table *table, uint32_t entry, uint32_t voxel) {
    hm_table_mark_word(table, entry, (int)(voxel >> 6 & 7), (uint64_t)1 << (voxel & 63));
}

// Copies one entry, unless it is empty, into a larger table. False where that is too full as well.
HM_KERNEL bool hm_table_move(const hm_brick_table *from, uint32_t entry, const hm_brick_table *to) {
    if (from->bricks[entry] == 0) {
        return true;
    }

    uint32_t added = 0;
    const uint32_t moved = hm_table_insert(to, from->bricks[entry], &added);
    if (moved == HM_NO_TABLE_ENTRY) {
        return false;
    }

    for (size_t z = 0; z < 8; z++) {
        to->masks[(size_t)moved * 8 + z] = from->masks[(size_t)entry * 8 + z];
    }
    return true;
}

// Empties one entry. Searches are sound again only once all entries have been emptied.
HM_KERNEL void hm_table_clear(const hm_brick_table *table, uint32_t entry) {
    if (table->bricks[entry]) {
        table->bricks[entry] = 0;
        for (size_t z = 0; z < 8; z++) {
            table->masks[(size_t)entry * 8 + z] = 0;
        }
    }
}

// The brick's entry in a finished table, or HM_NO_TABLE_ENTRY.
HM_KERNEL uint32_t hm_table_find(const hm_brick_table *table, uint64_t brick) {
    for (uint32_t attempt = 0; attempt < table->probes; attempt++) {
        const uint32_t entry = hm_table_probe(table, brick, attempt);
        if (table->bricks[entry] == brick || table->bricks[entry] == 0) {
            return table->bricks[entry] ? entry : HM_NO_TABLE_ENTRY;
        }
    }
    return HM_NO_TABLE_ENTRY;
}

// Whether a finished table has the voxel at these offsets from the corner of the scan's anchor.
HM_KERNEL bool hm_table_has_voxel(const hm_brick_table *table, int x, int y, int z) {
    const uint32_t entry = hm_table_find(table, hm_pack_brick_at(x, y, z));
    return entry != HM_NO_TABLE_ENTRY && table->masks[(size_t)entry * 8 + (size_t)(z & 7)] >> hm_layer_bit(x, y) & 1;
}

#endif
