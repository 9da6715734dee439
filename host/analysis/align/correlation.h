// The correlation of two sets of walls over x, y and yaw.
#ifndef HM_HOST_ANALYSIS_ALIGN_CORRELATION_H
#define HM_HOST_ANALYSIS_ALIGN_CORRELATION_H

#include "host/analysis/align/walls.h"

// A pose in the plane, which turns the levelled source about its origin and then shifts it.
typedef struct hm_placement {
    double x, y, yaw;
    double votes;
} hm_placement;

typedef HM_ARRAY(hm_placement) hm_placements;
typedef HM_ARRAY(double) hm_headings;

typedef struct hm_correlation {
    const hm_walls *source, *target; // with the same cell, and at least one wall each
    bool has_sides;                  // a wall matches only one that faces the same way, and not the opposite way too

    // Only poses count that put the source's `pivot` within `reach` of the target's `place`. The reach may be infinite.
    double pivot[2], place[2], reach;
} hm_correlation;

// Appends the few headings at which the directions of the walls agree best. Returns false where memory runs out.
bool hm_likely_headings(const hm_correlation *correlation, hm_headings *headings);

// Replaces the placements by the best `most` peaks of the correlation at these headings, the best first. Returns false
// where memory runs out.
bool hm_correlate(const hm_correlation *correlation, hm_pool *pool, const hm_headings *headings, size_t most,
                  hm_placements *placements);

#endif
