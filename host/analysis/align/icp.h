// Robust point-to-plane ICP for many poses at once, through the back end.
#ifndef HM_HOST_ANALYSIS_ALIGN_ICP_H
#define HM_HOST_ANALYSIS_ALIGN_ICP_H

#include "base/eigen.h"
#include "host/core/map/context.h"
#include "host/core/spatial/surfel_map.h"

// A motion is a shift and a turn about the pivot, in the surfaces' frame. The turn is in metres of arc at the lever.
typedef struct hm_equations {
    hm_matrix information;
    double gradient[6];
    double weight, squares; // the sums of the points' weights, and of their weighted squared residuals
} hm_equations;

typedef struct hm_fit {
    hm_pose pose;           // takes the points to the surfaces' frame
    double pivot[3], lever; // in the points' frame
    uint32_t first, count, root;
    bool is_settled;
    hm_equations equations; // before the last step
} hm_fit;

typedef HM_ARRAY(hm_fit) hm_fits;

typedef struct hm_stage_rule {
    double scale, reach, slack; // see hm_fit_task
    uint32_t most_points;       // of each fit; 0 for all
    int most_steps;
    double weakest; // a motion with less than this share of the weight is left alone
} hm_stage_rule;

// Set the first two, and leave the rest zero. Use one at a time with a context.
typedef struct hm_icp {
    hm_context *context;
    hm_fit_batch batch; // its surfaces and points; clear `keeps_` when they change
    hm_backend *backend;
    HM_ARRAY(hm_fit_task) tasks;
    HM_ARRAY(hm_fit_sums) sums;
} hm_icp;

void hm_icp_free(hm_icp *icp);
void hm_icp_use_points(hm_icp *icp, const hm_fit_points *points);

// Fills in the equations of the fits that are not settled. Unless they are null, the distances get one for each of
// their points in turn.
hm_status hm_icp_measure(hm_icp *icp, hm_fit *fits, size_t count, const hm_stage_rule *rule, float *distances,
                         hm_error *error);
// Steps until each has settled.
hm_status hm_icp_run(hm_icp *icp, hm_fit *fits, size_t count, const hm_stage_rule *rule, hm_error *error);

void hm_fit_move(hm_fit *fit, const double motion[6]);

#endif
