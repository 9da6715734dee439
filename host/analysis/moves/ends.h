// The end of a slide that gave no cluster. It was hidden from the other map, or that has too little proof of it.
#ifndef HM_HOST_ANALYSIS_MOVES_ENDS_H
#define HM_HOST_ANALYSIS_MOVES_ENDS_H

#include "host/analysis/moves/fit.h"
#include "host/analysis/moves/moves.h"

// How much of an object a fit shows to have moved, in rising order.
typedef enum hm_moved_extent {
    HM_PART_STAYED,         // so another part was added or taken away
    HM_ONE_FACE_MOVED,      // and the rest is hidden, so that may be all that changed
    HM_SEVERAL_FACES_MOVED, // all by one motion, and the far end is hidden
    HM_BOTH_ENDS_MOVED
} hm_moved_extent;

// The shapes are indexed by kind, and they match. Only the given kind has clusters.
hm_moved_extent hm_moved_extent_of(const hm_shape *const shapes[2], const hm_shape_fit *fit, hm_cluster_kind kind);

// Appends the partner of a cluster that has moved: the voxels of the shape that the cluster's own map lacks. It adds
// nothing where the rules leave too few of them.
hm_status hm_add_other_end(hm_differences *found, size_t index, const hm_shape *shape, const hm_map *lacking,
                           const hm_rules *rules, hm_error *error);

// Sorts the differences, the largest first, and renumbers the partners of the moves to match.
hm_status hm_sort_with_moves(hm_differences *found, hm_error *error);

#endif
