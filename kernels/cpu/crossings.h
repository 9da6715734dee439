// A scan's spans, sorted by node, so that each node's crossings are drawn in the cache just before they are needed.
#ifndef HM_KERNELS_CPU_CROSSINGS_H
#define HM_KERNELS_CPU_CROSSINGS_H

#include "base/array.h"
#include "kernels/crossing.h"

// The part of a span that lies in one node.
typedef struct hm_span_piece {
    hm_ray_span span;
    uint32_t node; // hm_pack_node
} hm_span_piece;

// The pieces that one worker has cut.
typedef struct hm_span_pieces {
    HM_ARRAY(hm_span_piece) cut; // in the order in which they were cut
    HM_ARRAY(uint32_t) order;    // their indices, by their nodes' entries in the table of visits
    HM_ARRAY(uint32_t) starts;   // in that order, of each entry, and the end of the last
} hm_span_pieces;

// A bit for each voxel of a node, brick after brick.
typedef struct hm_node_marks {
    uint64_t bricks[HM_NODE_SLOTS][8];
} hm_node_marks;

#endif
