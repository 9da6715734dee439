// The voxels that one scan hit, or that its rays passed: a hash table of bricks that many threads fill at once.
#ifndef HM_KERNELS_HITS_H
#define HM_KERNELS_HITS_H

#include "kernels/point.h"

#define HM_NO_HIT UINT32_MAX

typedef struct hm_hits {
    uint64_t *bricks; // hm_pack_brick, or 0 in an empty entry
    uint64_t *masks;  // eight words for each entry
    uint32_t mask;    // the number of entries, less one
    uint32_t probes;  // after which an insertion gives up
} hm_hits;

// A brick near a scan's anchor. It is never 0, since packed nodes are biased.
HM_KERNEL uint64_t hm_pack_brick(uint32_t packed_node, uint32_t place) {
    return (uint64_t)packed_node << 9 | place;
}

HM_KERNEL uint32_t hm_packed_brick_node(uint64_t brick) {
    return (uint32_t)(brick >> 9);
}

HM_KERNEL uint32_t hm_packed_brick_place(uint64_t brick) {
    return (uint32_t)brick & (HM_NODE_SLOTS - 1);
}

// The offset on one axis, in voxels, of a brick's lowest voxel from the sensor's voxel.
HM_KERNEL int hm_packed_brick_corner(const hm_scan_frame *frame, uint64_t brick, int axis) {
    return hm_packed_node_corner(hm_packed_brick_node(brick), axis) +
           hm_slot_corner(hm_packed_brick_place(brick), axis) - frame->voxel[axis];
}

HM_KERNEL uint32_t hm_packed_brick_slot(const hm_tree *tree, hm_key anchor, uint64_t brick) {
    return hm_node_slot(tree, hm_tree_node(tree, hm_packed_node_key(anchor, hm_packed_brick_node(brick))),
                        hm_packed_brick_place(brick));
}

HM_KERNEL uint32_t hm_hits_probe(const hm_hits *hits, uint64_t brick, uint32_t attempt) {
    return ((uint32_t)(brick * 0x9E3779B97F4A7C15U >> 36) + attempt) & hits->mask;
}

// The brick's entry, or HM_NO_HIT where the table is too full. Adds one to `added` if it makes the entry.
HM_KERNEL uint32_t hm_hits_insert(const hm_hits *hits, uint64_t brick, uint32_t *added) {
    for (uint32_t attempt = 0; attempt < hits->probes; attempt++) {
        const uint32_t entry = hm_hits_probe(hits, brick, attempt);
        uint64_t found = hm_atomic_load(&hits->bricks[entry]);
        found = found ? found : hm_atomic_swap_if_64(&hits->bricks[entry], 0, brick);
        if (found == 0 || found == brick) {
            *added += found == 0;
            return entry;
        }
    }
    return HM_NO_HIT;
}

HM_KERNEL void hm_hits_mark_word(const hm_hits *hits, uint32_t entry, int z, uint64_t bits) {
    uint64_t *word = &hits->masks[(size_t)entry * 8 + (size_t)z];
    if (~hm_atomic_load(word) & bits) {
        hm_atomic_or(word, bits);
    }
}

HM_KERNEL void hm_hits_mark(const hm_hits *hits, uint32_t entry, uint32_t voxel) {
    hm_hits_mark_word(hits, entry, (int)(voxel >> 6 & 7), (uint64_t)1 << (voxel & 63));
}

// Copies one entry into a larger table. False where that is too full as well.
HM_KERNEL bool hm_hits_move(const hm_hits *from, uint32_t entry, const hm_hits *to) {
    if (from->bricks[entry] == 0) {
        return true;
    }
    uint32_t added = 0;
    const uint32_t moved = hm_hits_insert(to, from->bricks[entry], &added);
    for (size_t z = 0; z < 8 && moved != HM_NO_HIT; z++) {
        to->masks[(size_t)moved * 8 + z] = from->masks[(size_t)entry * 8 + z];
    }
    return moved != HM_NO_HIT;
}

HM_KERNEL void hm_hits_clear(const hm_hits *hits, uint32_t entry) {
    if (hits->bricks[entry]) {
        hits->bricks[entry] = 0;
        for (size_t z = 0; z < 8; z++) {
            hits->masks[(size_t)entry * 8 + z] = 0;
        }
    }
}

// The brick's entry in a finished table, or HM_NO_HIT.
HM_KERNEL uint32_t hm_hits_find(const hm_hits *hits, uint64_t brick) {
    for (uint32_t attempt = 0; attempt < hits->probes; attempt++) {
        const uint32_t entry = hm_hits_probe(hits, brick, attempt);
        if (hits->bricks[entry] == brick || hits->bricks[entry] == 0) {
            return hits->bricks[entry] ? entry : HM_NO_HIT;
        }
    }
    return HM_NO_HIT;
}

#endif
