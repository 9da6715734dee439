// Robust point-to-plane ICP for many poses at once, through the back end.
//
// A motion has six components in the surfaces' frame: a shift, and a turn about the fit's pivot. The turn is measured
// in metres of arc at the fit's lever, so that all six have one unit and can be compared.
#ifndef HM_HOST_ANALYSIS_ALIGN_ICP_H
#define HM_HOST_ANALYSIS_ALIGN_ICP_H

#include "base/eigen.h"
#include "host/core/map/context.h"
#include "host/core/spatial/surfel_map.h"

// The normal equations of one Gauss-Newton step, whose unknown is a motion.
typedef struct hm_equations {
    hm_matrix information;
    double gradient[6];
    double weight;  // the sum of the points' robust weights, which is about the number of inliers
    double squares; // the sum of their weighted squared residuals
} hm_equations;

// One pose of a run of the ICP's points.
typedef struct hm_fit {
    hm_pose pose;           // takes the points to the surfaces' frame
    double pivot[3], lever; // in the points' frame; the lever is positive
    uint32_t first, count;  // the run of points
    uint32_t root;          // the root node of a triangle BVH, or the level of a surfel map
    bool is_settled;        // the ICP passes over it
    hm_equations equations; // as last measured, which is before the last step
} hm_fit;

typedef HM_ARRAY(hm_fit) hm_fits;

// The parameters of one stage of a coarse-to-fine alignment.
typedef struct hm_icp_stage {
    double scale;         // of the robust weight: a residual of this size has a quarter of the weight
    double reach;         // a point that is farther than this from every surface has no match
    double slack;         // a point up to this far beyond a triangle's edge is measured from the triangle's plane
    uint32_t most_points; // that are used of each fit; 0 for all
    int most_steps;
    double weakest; // a motion whose information is below this share of the weight is left alone
} hm_icp_stage;

// Set `context` and `batch.surfaces`, and leave the rest zero. The back end keeps a copy of the surfaces and points, so
// use only one of these at a time with a context.
typedef struct hm_icp {
    hm_context *context;
    hm_fit_batch batch;  // clear `keeps_surfaces` when the surfaces change
    hm_backend *backend; // the one that has the copy
    HM_ARRAY(hm_fit_task) tasks;
    HM_ARRAY(hm_fit_sums) sums;
} hm_icp;

// Frees the ICP's own buffers, and neither its surfaces nor its points.
void hm_icp_free(hm_icp *icp);
// Sets the points that the fits refer to. They are borrowed; call this again whenever they change.
void hm_icp_use_points(hm_icp *icp, const hm_fit_points *points);

// Fills in the equations of the fits that are not settled, and moves none. Unless it is null, `distances` receives the
// distance to the surfaces, or infinity, of each point of those fits in turn. After a failure the fits are unchanged.
hm_status hm_icp_measure(hm_icp *icp, hm_fit *fits, size_t count, const hm_icp_stage *stage, float *distances,
                         hm_error *error);
// Steps the fits until all have settled or the stage's steps are used up. Afterwards none is marked as settled, even
// after a failure, when they may have moved.
hm_status hm_icp_run(hm_icp *icp, hm_fit *fits, size_t count, const hm_icp_stage *stage, hm_error *error);

// Applies a motion to the fit's pose.
void hm_fit_move(hm_fit *fit, const double motion[6]);

// The root of the weighted mean of the squared residuals, in metres.
double hm_equations_residual(const hm_equations *equations);

// The mean and the mean squared length of a fit's points, from which its pivot and lever follow. It begins as zeros.
typedef struct hm_pivot_sums {
    double mean[3], mean_square;
} hm_pivot_sums;

// Adds one of `count` points.
void hm_pivot_sums_add(hm_pivot_sums *sums, const float point[3], size_t count);
// Puts the pivot at the points' centroid. The lever becomes their root mean square distance from it, and at least the
// root of `least_squared_lever`.
void hm_fit_set_pivot(hm_fit *fit, const hm_pivot_sums *sums, double least_squared_lever);

#endif
