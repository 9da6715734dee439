// Rating a pose by the surfaces that it brings together, and by those that it puts into the other side's free space.
#ifndef HM_HOST_ANALYSIS_ALIGN_RATING_H
#define HM_HOST_ANALYSIS_ALIGN_RATING_H

#include "host/analysis/align/sample_test.h"

// A floor fits wherever the walls end up, and a corridor's walls wherever its doors do. So each surface counts only
// along its normal, and each figure but the overlap is that of the direction in which it is worst.
typedef struct hm_rating {
    double overlap;  // the share of the source's surfaces that lie on the target's
    double fitness;  // that share of the smaller side, in the worst direction
    double support;  // the number of the source's samples behind the fitness
    double conflict; // of the surfaces in space that the other side has observed, the share where that is free
    double score; // ranks the poses of one pair; it grows with the agreement in all directions, and falls with conflict
} hm_rating;

// Rates a pose on at most so many samples of each side. Several threads may call it at once.
hm_rating hm_rate_pose(const hm_structure_pair *pair, const hm_pose *pose, size_t most_samples);

#endif
