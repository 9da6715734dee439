// Fits an object's shape in the model to a shape in the map, by a level shift and a turn about the vertical.
#ifndef HM_HOST_ANALYSIS_MOVES_FIT_H
#define HM_HOST_ANALYSIS_MOVES_FIT_H

#include "host/analysis/moves/shape.h"

// In rising order of agreement.
typedef enum hm_shape_verdict {
    HM_SHAPES_DIFFER,    // wherever one is put, a part of one lies in the other's proven-empty space
    HM_SHAPES_MAY_MATCH, // nothing speaks against a match, but too little was seen of both to measure a move
    HM_SHAPES_MATCH
} hm_shape_verdict;

// All but the verdict is valid only for a match.
typedef struct hm_shape_fit {
    hm_shape_verdict verdict;
    double displacement[2]; // of the object's middle, in metres
    double turn;
    double shift[2];  // after the turn, from the earlier shape's frame to the later one's, in voxels
    bool is_doubtful; // the displacement may be off by more than a voxel
} hm_shape_fit;

// Whether the boxes are alike enough for a fit to be worth its time.
bool hm_shapes_have_like_size(const hm_shape *before, const hm_shape *after);

// Whether the footprints of their boxes overlap, or nearly do.
bool hm_shapes_overlap(const hm_shape *a, const hm_shape *b);

// Of the motions that fit, it gives the one with the least turn. Both shapes must have points.
hm_shape_fit hm_fit_shapes(const hm_shape *before, const hm_shape *after);

#endif
