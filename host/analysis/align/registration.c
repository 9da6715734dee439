// A ladder of stages, each with half the scale of the last.
#include "host/analysis/align/registration.h"

#include "kernels/point.h"

enum {
    COARSEST = 3,
    FEWEST_CELLS = 50,
    COARSE_POINTS = 500,
    MOST_POINTS = 8000,
    HEADINGS = 24,
    SIDE = 5,
    FINALISTS = 6
};

static const double weakest = 0.005, least_fitness = 0.25, sure_fitness = 0.5, rival_share = 0.9;

typedef struct aligner {
    const hm_registration_request *request;
    hm_icp icp;
    hm_fit_points points;
    hm_fit own; // the source on itself
    hm_fits fits;
} aligner;

hm_reference hm_reference_to(const hm_surfel_map *patches) {
    hm_reference reference = {.surfaces = hm_surfel_map_surfaces(patches)};
    memcpy(reference.origin, patches->origin, sizeof reference.origin);
    memcpy(reference.middle, patches->origin, sizeof reference.middle);
    return reference;
}

double hm_edge_for(const hm_points *points) {
    float ranges[257];
    size_t count = 0;
    for (size_t i = 0; i < points->count && count < HM_COUNT_OF(ranges); i += points->count / HM_COUNT_OF(ranges) + 1) {
        ranges[count] = hypotf(hypotf(hm_point_coordinate(points, i, 0), hm_point_coordinate(points, i, 1)),
                               hm_point_coordinate(points, i, 2));
        count += ranges[count] > 0 && isfinite(ranges[count]);
    }
    qsort(ranges, count, sizeof *ranges, hm_order_floats);
    return count > 0 ? fmin(fmax(ranges[count * 3 / 4] / 20.0, 0.02), 0.5) : 0.5;
}

size_t hm_stride_for(size_t count) {
    enum { ENOUGH = 500000 };
    return count / ENOUGH | 1;
}

// Levels below 0 are finer stages on the same cells.
static hm_stage_rule rule_for(const aligner *job, int level) {
    const double scale = fmax(ldexp(job->request->source->edge, level - 2), 1.5 * job->request->noise);
    return (hm_stage_rule){
        .scale = scale,
        .reach = 4 * scale,
        .slack = scale,
        .most_points = (uint32_t)(level >= 0 ? COARSE_POINTS << (COARSEST - hm_min(level, COARSEST)) / 2 : MOST_POINTS),
        .most_steps = level >= 0 ? 12 : 6,
        .weakest = weakest};
}

static hm_status descend(aligner *job, int from, int to, hm_error *error) {
    for (int level = from; level >= to; level--) {
        const hm_stage_rule rule = rule_for(job, level);
        for (size_t i = 0; i < job->fits.count; i++) {
            job->fits.items[i].root = job->icp.batch.surfaces.patches ? (uint32_t)hm_max(level, 0) : 0;
        }
        HM_TRY(hm_icp_run(&job->icp, job->fits.items, job->fits.count, &rule, error));
    }
    return HM_OK;
}

// A floor fits wherever the walls end up, so each direction is weighed by itself.
static double fitness_of(const aligner *job, const hm_fit *fit) {
    const hm_eigen own = hm_eigen_of(job->own.equations.information, 3);
    double least = 1;
    for (int i = 0; i < 3; i++) {
        double direction[3];
        hm_pose_rotate(&fit->pose, own.vectors[i], direction);
        least = own.values[i] > 4 * weakest * job->own.equations.weight
                    ? fmin(least, hm_matrix_form(&fit->equations.information, 0, direction) / own.values[i])
                    : least;
    }
    return least;
}

static bool are_alike(const hm_fit *a, const hm_fit *b, double distance) {
    bool are = true;
    for (int axis = 0; axis < 2 && are; axis++) {
        double point[3] = {a->pivot[0], a->pivot[1], a->pivot[2]}, first[3], second[3];
        point[axis] += a->lever;
        hm_pose_apply(&a->pose, point, first);
        hm_pose_apply(&b->pose, point, second);
        are = hm_distance(first, second) < distance;
    }
    return are;
}

// Keeps the best few that differ, the best first.
static void narrow(aligner *job, size_t most, double distance) {
    hm_fits *fits = &job->fits;
    for (size_t i = 0; i < fits->count; i++) {
        fits->items[i].equations.squares = fitness_of(job, &fits->items[i]) * fits->items[i].equations.weight;
    }
    size_t kept = 0;
    for (; kept < most && kept < fits->count; kept++) {
        size_t best = kept;
        for (size_t i = kept; i < fits->count; i++) {
            best = fits->items[i].equations.squares > fits->items[best].equations.squares ? i : best;
        }
        const hm_fit chosen = fits->items[best];
        fits->items[best] = fits->items[kept];
        fits->items[kept] = chosen;
        for (size_t i = fits->count; --i > kept;) {
            fits->items[i] =
                are_alike(&chosen, &fits->items[i], distance) ? fits->items[--fits->count] : fits->items[i];
        }
    }
    fits->count = kept;
}

// Turns the source about the upright through its origin, on a grid of places around the guess. If that has found
// nothing to match, the two may have unrelated coordinates, and their middles are put together instead.
static hm_status look_round(aligner *job, const hm_fit *guess, bool is_lost, hm_error *error) {
    const double edge = job->request->source->edge, spacing = ldexp(edge, COARSEST);
    HM_TRY(hm_array_resize(&job->fits, HEADINGS * SIDE * SIDE) ? HM_OK : hm_fail_memory(error));
    for (int i = 0; i < HEADINGS * SIDE * SIDE; i++) {
        const int heading = i / SIDE / SIDE, steps[3] = {i % SIDE - SIDE / 2, i / SIDE % SIDE - SIDE / 2, 0};
        const hm_pose turn = hm_pose_from_angles((const double[3]){0}, 0, 0, 2 * HM_PI * heading / HEADINGS);
        hm_fit *fit = &job->fits.items[i];
        double middle[3];
        *fit = *guess;
        fit->pose = hm_pose_multiply(&turn, &guess->pose);
        hm_pose_rotate(&fit->pose, fit->pivot, middle);
        for (int axis = 0; axis < 3; axis++) {
            const double lost =
                job->request->reference.middle[axis] - job->request->reference.origin[axis] - middle[axis];
            fit->pose.position[axis] = (is_lost ? lost : guess->pose.position[axis]) + spacing * steps[axis];
        }
    }
    HM_TRY(descend(job, COARSEST, COARSEST, error));
    narrow(job, (size_t)8 * FINALISTS, spacing / 2);
    HM_TRY(descend(job, COARSEST - 1, 0, error));
    narrow(job, FINALISTS, 2 * edge);
    HM_TRY(descend(job, -1, -1, error));
    narrow(job, FINALISTS, 2 * edge);
    return HM_OK;
}

static hm_status prepare(aligner *job, hm_error *error) {
    HM_TRY(hm_surfel_map_centres(job->request->source, &job->points) ? HM_OK : hm_fail_memory(error));
    const size_t count = job->points.count;
    double squares = 0;
    job->own = (hm_fit){.pose = hm_pose_identity(), .count = (uint32_t)count};
    for (size_t i = 0; i < 3 * count; i++) {
        const double value = job->points.items[i / 3].at[i % 3];
        job->own.pivot[i % 3] += value / (double)count;
        squares += value * value / (double)count;
    }
    job->own.lever = sqrt(fmax(squares - pow(hm_distance(job->own.pivot, (const double[3]){0}), 2), 1e-4));
    job->icp.batch.surfaces = hm_surfel_map_surfaces(job->request->source);
    hm_icp_use_points(&job->icp, &job->points);
    const hm_stage_rule rule = rule_for(job, -1);
    HM_TRY(hm_icp_measure(&job->icp, &job->own, 1, &rule, NULL, error));
    job->icp.batch.surfaces = job->request->reference.surfaces;
    job->icp.batch.keeps_surfaces = false;
    return HM_OK;
}

static hm_status judge(aligner *job, hm_registration *result, hm_error *error) {
    const hm_fit *best = job->fits.items;
    result->fitness = fitness_of(job, best);
    result->overlap = fmin(best->equations.weight / job->own.equations.weight, 1);
    const bool has_rival = job->fits.count > 1 && fitness_of(job, best + 1) > rival_share * result->fitness;
    result->outcome = has_rival ? HM_AMBIGUOUS : HM_ALIGNED;
    result->outcome = result->fitness < least_fitness ? HM_POOR_FIT : result->outcome;
    job->fits.count = 1;
    // Triangles are exact, so they bear finer stages.
    HM_TRY(descend(job, -2, job->icp.batch.surfaces.patches ? -1 : -3, error));
    result->residual = sqrt(best->equations.squares / fmax(best->equations.weight, 1));
    const hm_eigen eigen = hm_eigen_of(best->equations.information, 6);
    for (int i = 0; i < 6 && eigen.values[i] <= weakest * best->equations.weight; i++) {
        memcpy(result->weak[result->weak_count++], eigen.vectors[i], sizeof eigen.vectors[i]);
    }
    return HM_OK;
}

static hm_status align(aligner *job, hm_registration *result, hm_error *error) {
    const hm_registration_request *request = job->request;
    HM_TRY(prepare(job, error));
    if (job->own.equations.weight < FEWEST_CELLS) {
        return HM_OK;
    }
    const hm_pose source_from_own = hm_pose_from_angles(request->source->origin, 0, 0, 0),
                  reference_from_own = hm_pose_from_angles(request->reference.origin, 0, 0, 0);
    const hm_pose own_from_reference = hm_pose_inverse(&reference_from_own),
                  own_from_source = hm_pose_inverse(&source_from_own);
    hm_fit guess = job->own;
    guess.pose = hm_pose_multiply(&request->guess, &source_from_own);
    guess.pose = hm_pose_multiply(&own_from_reference, &guess.pose);
    HM_TRY(hm_array_push(&job->fits, guess) ? HM_OK : hm_fail_memory(error));
    HM_TRY(descend(job, COARSEST, -1, error));
    if (request->may_look_round && fitness_of(job, job->fits.items) < sure_fitness) {
        HM_TRY(look_round(job, &guess, job->fits.items[0].equations.weight < 0.05 * job->own.equations.weight, error));
        const hm_stage_rule rule = rule_for(job, -1);
        HM_TRY(hm_icp_measure(&job->icp, job->fits.items, job->fits.count, &rule, NULL, error));
    }
    HM_TRY(judge(job, result, error));
    if (result->outcome == HM_ALIGNED) {
        result->pose = hm_pose_multiply(&job->fits.items[0].pose, &own_from_source);
        result->pose = hm_pose_multiply(&reference_from_own, &result->pose);
    }
    return HM_OK;
}

hm_status hm_register(hm_context *context, const hm_registration_request *request, hm_registration *result,
                      hm_error *error) {
    aligner job = {.request = request, .icp.context = context};
    *result = (hm_registration){.outcome = HM_TOO_FEW_POINTS, .pose = request->guess};
    const hm_status status = align(&job, result, error);
    hm_icp_free(&job.icp);
    hm_array_free(&job.points);
    hm_array_free(&job.fits);
    return status;
}
