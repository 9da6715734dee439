// Tries the mistakes that robots and surveys commonly make, to find a reading of a scan that fits the map better.
#ifndef HM_HOST_ANALYSIS_SCREENING_HYPOTHESES_H
#define HM_HOST_ANALYSIS_SCREENING_HYPOTHESES_H

#include "host/analysis/screening/agreement.h"

// The families of mistakes, as bits.
enum {
    HM_TRY_UNITS = 1,       // of the points, of the position, or of both
    HM_TRY_CONVENTIONS = 2, // an inverted pose, a quaternion's order, other axes, or points in the hall's frame
    HM_TRY_HEADINGS = 4,    // any turn about the vertical
    HM_TRY_OFFSETS = 8,     // a shift of about a metre, or a tilt
    HM_TRY_ELSEWHERE = 16   // far along the hall's axes, and the places from which the map was scanned
};

typedef struct hm_hypothesis {
    unsigned family;   // one of those bits
    const char *cause; // a static phrase for a message; null where the pose is simply off
    hm_placement placement;
} hm_hypothesis;

// Finds the best reading among these families, in a bounded time. `as_given` is the agreement at the given pose.
// Returns false where none puts a fair part of the disagreeing rays on surfaces. The caller still has to verify the
// result.
bool hm_best_hypothesis(const hm_sample_on_map *pair, const hm_pose *given, const hm_agreement *as_given,
                        unsigned families, hm_hypothesis *best);

#endif
