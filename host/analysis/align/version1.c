// ICP from the coarsest level down, with a verdict from the overlap alone.
#include "host/analysis/align/version1.h"

#include "host/analysis/align/candidates.h"

// A source whose fit to itself weighs less than this is not aligned at all.
enum { FEWEST_SURFELS = 50 };
// Below this fitness the alignment has failed.
static const double least_fitness = 0.25;
// A direction in which the source has less than this share of its information says nothing of the fit.
static const double least_direction_share = 0.02;

// Along each principal direction of the source's normals, the fit's information is compared with that of a perfect
// fit, and the least share counts.
static double fitness_of(const hm_equations *perfect, const hm_fit *fit) {
    const hm_eigen normals = hm_eigen_of(perfect->information, 3);

    double least = 1;
    for (int i = 0; i < 3; i++) {
        if (normals.values[i] > least_direction_share * perfect->weight) {
            double direction[3];
            hm_pose_rotate(&fit->pose, normals.vectors[i], direction);
            least =
                fmin(least, hm_matrix_quadratic_form(&fit->equations.information, 0, direction) / normals.values[i]);
        }
    }
    return least;
}

// Measures the source's points against the source itself.
static hm_status measure_self_fit(hm_fitter *fitter, hm_fit *fit, hm_error *error) {
    const hm_icp_stage stage = hm_fitter_stage(fitter, HM_RATED_LEVEL);
    *fit = fitter->blank;
    fitter->icp.batch.surfaces = hm_structure_surfaces(fitter->pair.source);
    HM_TRY(hm_icp_measure(&fitter->icp, fit, 1, &stage, NULL, error));

    fitter->icp.batch.surfaces = hm_structure_surfaces(fitter->pair.target);
    fitter->icp.batch.keeps_surfaces = false;
    return HM_OK;
}

static hm_status align(hm_fitter *fitter, hm_candidates *candidates, hm_registration *result, hm_error *error) {
    hm_fit self_fit;
    HM_TRY(hm_fitter_begin(fitter, error));
    HM_TRY(measure_self_fit(fitter, &self_fit, error));
    if (self_fit.equations.weight < FEWEST_SURFELS) {
        return HM_OK;
    }

    const hm_pose source_from_local = hm_pose_from_angles(fitter->pair.source->surfels.origin, 0, 0, 0);
    const hm_pose target_from_local = hm_pose_from_angles(fitter->pair.target->surfels.origin, 0, 0, 0);
    const hm_pose local_from_source = hm_pose_inverse(&source_from_local);
    const hm_pose local_from_target = hm_pose_inverse(&target_from_local);
    hm_pose guess = hm_pose_multiply(&result->pose, &source_from_local);
    guess = hm_pose_multiply(&local_from_target, &guess);
    HM_TRY(hm_candidates_add(fitter, candidates, &guess, error));
    HM_TRY(hm_candidates_refine(fitter, candidates, HM_COARSEST_LEVEL, HM_RATED_LEVEL, error));

    const hm_fit *fit = &candidates->items[0].fit;
    result->rating.fitness = fitness_of(&self_fit.equations, fit);
    result->outcome = result->rating.fitness < least_fitness ? HM_POOR_FIT : HM_ALIGNED;
    if (result->outcome == HM_ALIGNED) {
        result->pose = hm_pose_multiply(&fit->pose, &local_from_source);
        result->pose = hm_pose_multiply(&target_from_local, &result->pose);
    }
    return HM_OK;
}

hm_status hm_version1_register(hm_context *context, const hm_registration_request *request, hm_registration *result,
                               hm_error *error) {
    *result = (hm_registration){.outcome = HM_TOO_FEW_POINTS, .pose = request->guess};
    hm_fitter fitter = {.pair = {request->source, request->target, request->source->surfels.edge, request->noise},
                        .icp.context = context};
    hm_candidates candidates = {0};
    const hm_status status = align(&fitter, &candidates, result, error);

    hm_fitter_free(&fitter);
    hm_array_free(&candidates);
    return status;
}
