// Poses that compete in a registration. They are refined by ICP, rated and thinned out together.
//
// Each level of the ICP has half the scale of the one above it. Levels from 0 up are those of the surfel map, and
// levels below 0 are finer stages on the cells of level 0.
#ifndef HM_HOST_ANALYSIS_ALIGN_CANDIDATES_H
#define HM_HOST_ANALYSIS_ALIGN_CANDIDATES_H

#include "host/analysis/align/icp.h"
#include "host/analysis/align/rating.h"

enum {
    HM_COARSEST_LEVEL = 3,
    HM_RATED_LEVEL = -1,          // poses are compared here; it is the finest that surfels bear
    HM_FINEST_TRIANGLE_LEVEL = -3 // triangles are exact, so they bear finer stages
};

typedef struct hm_candidate {
    hm_fit fit;
    hm_rating rating;
} hm_candidate;

typedef HM_ARRAY(hm_candidate) hm_candidates;

// What the candidates of one registration share. Set the pair and `icp.context`, and leave the rest zero.
typedef struct hm_fitter {
    hm_structure_pair pair;
    hm_icp icp;
    hm_fit_points points; // the centres of the source's surfels
    hm_fit blank;         // a fit of all those points, at the identity
    hm_fits fits;         // scratch
} hm_fitter;

// Takes the source's points and the target's surfaces. Free the fitter even after a failure.
hm_status hm_fitter_begin(hm_fitter *fitter, hm_error *error);
// Frees the fitter's own buffers.
void hm_fitter_free(hm_fitter *fitter);

// The ICP's parameters at a level.
hm_icp_stage hm_fitter_stage(const hm_fitter *fitter, int level);

// Appends a candidate at a pose, with no rating.
hm_status hm_candidates_add(const hm_fitter *fitter, hm_candidates *candidates, const hm_pose *pose, hm_error *error);
// Runs one stage of the ICP, at a level, on each candidate.
hm_status hm_candidates_step(hm_fitter *fitter, hm_candidates *candidates, int level, const hm_icp_stage *stage,
                             hm_error *error);
// Runs the ICP on each candidate, at each level from `coarsest` down to `finest`.
hm_status hm_candidates_refine(hm_fitter *fitter, hm_candidates *candidates, int coarsest, int finest, hm_error *error);
// Rates each candidate on so many samples.
void hm_candidates_rate(const hm_fitter *fitter, hm_candidates *candidates, size_t samples);
// Keeps at most `most` of the rated candidates, the best first, of which no two are within `distance` of each other.
void hm_candidates_keep_best(hm_candidates *candidates, size_t most, double distance);

// How far apart two poses put the points of a fit, as judged by its pivot and by points a lever from it.
double hm_fit_distance(const hm_fit *fit, const hm_pose *other);

#endif
