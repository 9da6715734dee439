// Marks the voxels of a ray or a triangle in a table of bricks, a word at a time.
#ifndef HM_KERNELS_MARKER_H
#define HM_KERNELS_MARKER_H

#include "kernels/brick_table.h"

// Gathers voxels for one word of a table, and stores them when it leaves that word. It must be flushed at the end.
typedef struct hm_marker {
    const hm_brick_table *table;
    uint64_t brick; // that it is in, or 0 before the first voxel
    uint64_t bits;  // gathered and not yet stored
    uint32_t entry; // of the brick
    uint32_t added; // the number of entries that it has made
    int z;          // of the word in the brick
} hm_marker;

// A marker that has visited no voxel yet. It borrows the table.
HM_KERNEL hm_marker hm_marker_for(const hm_brick_table *table) {
    const hm_marker marker = {table, 0, 0, 0, 0, 0};
    return marker;
}

// Stores the voxels that have been gathered.
HM_KERNEL void hm_marker_flush(hm_marker *marker) {
    if (marker->bits) {
        hm_table_mark_word(marker->table, marker->entry, marker->z, marker->bits);
    }
    marker->bits = 0;
}

// Makes the voxel's brick an entry, and with `marks` sets its bit. Offsets are from the anchor's corner. False where
// the table is too full.
HM_KERNEL bool hm_marker_visit(hm_marker *marker, const int voxel[3], bool marks) {
    const uint64_t brick = hm_pack_brick_at(voxel[0], voxel[1], voxel[2]);
    if (brick != marker->brick || (voxel[2] & 7) != marker->z) {
        hm_marker_flush(marker);
        if (brick != marker->brick) {
            marker->entry = hm_table_insert(marker->table, brick, &marker->added);
        }
        marker->brick = brick;
        marker->z = voxel[2] & 7;
    }
    if (marker->entry == HM_NO_TABLE_ENTRY) {
        return false;
    }

    marker->bits |= (uint64_t)marks << hm_layer_bit(voxel[0], voxel[1]);
    return true;
}

#endif
