// How well a fit's pose is known.
#ifndef HM_HOST_ANALYSIS_ALIGN_UNCERTAINTY_H
#define HM_HOST_ANALYSIS_ALIGN_UNCERTAINTY_H

#include "host/analysis/align/icp.h"

typedef struct hm_uncertainty {
    // The inverse covariance of a shift in metres and a turn in radians about the pivot, in the target's frame. It is 0
    // for the weak motions.
    hm_matrix information;
    double pivot[3], lever; // the middle of the points, and their root mean square distance from it
    double position, angle; // standard deviations at the pivot, in the worst direction that is not weak
    int weak_count;
    double weak[6][6]; // the motions that the geometry does not constrain, as icp.h measures them
} hm_uncertainty;

// Estimates the uncertainty of a fit that has settled at a stage, and gives the pivot relative to the surfaces. The
// points are those that the ICP uses. `bias` is a standard deviation that is added in every direction.
hm_status hm_estimate_uncertainty(hm_icp *icp, const hm_fit_points *points, const hm_fit *fit,
                                  const hm_icp_stage *stage, double bias, hm_uncertainty *uncertainty, hm_error *error);

#endif
