// Coarse-to-fine ICP from a guess, with a search over headings and places where that is not enough.
#include "host/analysis/align/registration.h"

#include <assert.h>

#include "kernels/point.h"

// Each level has half the scale of the one above it. Levels from 0 up are those of the surfel map, and levels below 0
// are finer stages on the cells of level 0.
enum {
    COARSEST_LEVEL = 3,
    RATED_LEVEL = -1,          // fits are compared here; it is the finest that surfels bear
    FINEST_TRIANGLE_LEVEL = -3 // triangles are exact, so they bear finer stages
};

// The points of a fit and its steps. A coarse stage needs few points, but has farther to go.
enum { COARSE_POINTS = 500, FINE_POINTS = 8000, COARSE_STEPS = 12, FINE_STEPS = 6 };

// A source with fewer surfels than this is not aligned at all.
enum { FEWEST_SURFELS = 50 };

// The global search tries each heading on a square grid of places, and keeps fewer candidates at each finer level.
enum { HEADINGS = 24, GRID_SIDE = 5, COARSE_CANDIDATES = 48, FINE_CANDIDATES = 6 };

// A motion whose information is below this share of the weight is unconstrained.
static const double weakest_share = 0.005;
// Below this fitness the alignment has failed.
static const double least_fitness = 0.25;
// From this fitness on, the fit from the guess is taken without a global search.
static const double sure_fitness = 0.5;
// A second pose with more than this share of the best fitness makes the alignment ambiguous.
static const double rival_share = 0.9;
// With less than this overlap after the guess, source and reference may have unrelated coordinates.
static const double least_related_overlap = 0.05;
// The lever is at least a centimetre, so that dividing by it is safe.
static const double least_squared_lever = 1e-4;

typedef struct pose_search {
    const hm_registration_request *request;
    hm_icp icp;
    hm_fit_points points; // the centres of the source's surfels
    hm_fit self_fit;      // of the source to itself, which shows what a perfect fit would score
    hm_fits candidates;
} pose_search;

hm_reference hm_reference_to(const hm_surfel_map *surfels) {
    hm_reference reference = {.surfaces = hm_surfel_map_surfaces(surfels)};
    memcpy(reference.origin, surfels->origin, sizeof reference.origin);
    memcpy(reference.middle, surfels->origin, sizeof reference.middle);
    return reference;
}

double hm_surfel_edge_for(const hm_points *points) {
    // Rays spread with their range, so the edge is a fixed share of the upper quartile of a sample of the ranges.
    enum { SAMPLES = 257 };
    static const double range_in_edges = 20, least_edge = 0.02, most_edge = 0.5;

    float ranges[SAMPLES];
    size_t count = 0;
    const size_t stride = points->count / SAMPLES + 1;
    for (size_t i = 0; i < points->count && count < SAMPLES; i += stride) {
        const float level_range = hypotf(hm_point_coordinate(points, i, 0), hm_point_coordinate(points, i, 1));
        const float range = hypotf(level_range, hm_point_coordinate(points, i, 2));
        if (range > 0 && isfinite(range)) {
            ranges[count++] = range;
        }
    }
    if (count == 0) {
        return most_edge;
    }

    qsort(ranges, count, sizeof *ranges, hm_order_floats);
    return fmin(fmax(ranges[count * 3 / 4] / range_in_edges, least_edge), most_edge);
}

size_t hm_surfel_stride_for(size_t count) {
    // The stride is odd, so that it does not keep meeting the same few beams of a lidar that has a power of two of
    // them.
    enum { ENOUGH_POINTS = 500000 };
    return count / ENOUGH_POINTS | 1;
}

static bool has_surfel_reference(const pose_search *search) {
    return search->request->reference.surfaces.surfels != NULL;
}

static hm_icp_stage stage_for(const pose_search *search, int level) {
    assert(level <= COARSEST_LEVEL);

    // The scale is a quarter of the level's cell, so that the reach is one cell. It stays above the noise, or the
    // robust weight would take good points for outliers.
    const hm_registration_request *request = search->request;
    const double scale = fmax(ldexp(request->source->edge, level - 2), 1.5 * request->noise);
    hm_icp_stage stage = {.scale = scale,
                          .reach = 4 * scale,
                          .slack = scale,
                          .most_points = FINE_POINTS,
                          .most_steps = FINE_STEPS,
                          .weakest = weakest_share};

    if (level >= 0) {
        // The points double every second level.
        stage.most_points = (uint32_t)COARSE_POINTS << ((COARSEST_LEVEL - level) / 2);
        stage.most_steps = COARSE_STEPS;
    }
    return stage;
}

// Runs the ICP on all candidates, at each level from `coarsest` down to `finest`.
static hm_status run_levels(pose_search *search, int coarsest, int finest, hm_error *error) {
    hm_fits *candidates = &search->candidates;
    for (int level = coarsest; level >= finest; level--) {
        const uint32_t root = has_surfel_reference(search) ? (uint32_t)hm_max(level, 0) : 0;
        for (size_t i = 0; i < candidates->count; i++) {
            candidates->items[i].root = root;
        }

        const hm_icp_stage stage = stage_for(search, level);
        HM_TRY(hm_icp_run(&search->icp, candidates->items, candidates->count, &stage, error));
    }
    return HM_OK;
}

// A floor fits wherever the walls end up. So along each principal direction of the source's normals, the fit's
// information is compared with that of a perfect fit, and the least share counts.
static double fitness_of(const pose_search *search, const hm_fit *fit) {
    const hm_equations *perfect = &search->self_fit.equations;
    const hm_eigen normals = hm_eigen_of(perfect->information, 3);

    double least = 1;
    for (int i = 0; i < 3; i++) {
        // A direction that the source itself hardly constrains, as along a corridor, says nothing of the fit.
        if (normals.values[i] > 4 * weakest_share * perfect->weight) {
            double direction[3];
            hm_pose_rotate(&fit->pose, normals.vectors[i], direction);
            least =
                fmin(least, hm_matrix_quadratic_form(&fit->equations.information, 0, direction) / normals.values[i]);
        }
    }
    return least;
}

// Whether two fits put two points, a lever from the pivot along x and along y, within `distance` of each other.
static bool are_alike(const hm_fit *a, const hm_fit *b, double distance) {
    for (int axis = 0; axis < 2; axis++) {
        double point[3] = {a->pivot[0], a->pivot[1], a->pivot[2]};
        point[axis] += a->lever;

        double by_a[3], by_b[3];
        hm_pose_apply(&a->pose, point, by_a);
        hm_pose_apply(&b->pose, point, by_b);
        if (!(hm_distance(by_a, by_b) < distance)) {
            return false;
        }
    }
    return true;
}

// Non-maximum suppression: keeps at most `most` candidates that are not alike, the best first. Each one's score takes
// the place of `equations.squares`, until it is measured again.
static void keep_best_candidates(pose_search *search, size_t most, double distance) {
    hm_fit *fits = search->candidates.items;
    size_t count = search->candidates.count;
    for (size_t i = 0; i < count; i++) {
        fits[i].equations.squares = fitness_of(search, &fits[i]) * fits[i].equations.weight;
    }

    size_t kept = 0;
    for (; kept < most && kept < count; kept++) {
        size_t best = kept;
        for (size_t i = kept; i < count; i++) {
            if (fits[i].equations.squares > fits[best].equations.squares) {
                best = i;
            }
        }
        const hm_fit chosen = fits[best];
        fits[best] = fits[kept];
        fits[kept] = chosen;

        for (size_t i = count - 1; i > kept; i--) {
            if (are_alike(&chosen, &fits[i], distance)) {
                fits[i] = fits[--count];
            }
        }
    }
    search->candidates.count = kept;
}

// Turns the source about the vertical through its origin. With `centres_source`, it also moves the source's centroid to
// the middle of the reference.
static hm_fit turn_guess(const pose_search *search, const hm_fit *guess, double yaw, bool centres_source) {
    const hm_pose turn = hm_pose_from_angles((const double[3]){0}, 0, 0, yaw);
    hm_fit fit = *guess;
    fit.pose = hm_pose_multiply(&turn, &guess->pose);
    if (!centres_source) {
        memcpy(fit.pose.position, guess->pose.position, sizeof fit.pose.position);
        return fit;
    }

    const hm_reference *reference = &search->request->reference;
    double centroid[3];
    hm_pose_rotate(&fit.pose, fit.pivot, centroid);
    for (int axis = 0; axis < 3; axis++) {
        fit.pose.position[axis] = reference->middle[axis] - reference->origin[axis] - centroid[axis];
    }
    return fit;
}

// Replaces the candidates by one for each heading and each place of a level grid.
static hm_status seed_candidates(pose_search *search, const hm_fit *guess, bool centres_source, double spacing,
                                 hm_error *error) {
    HM_TRY_ALLOC(hm_array_resize(&search->candidates, HEADINGS * GRID_SIDE * GRID_SIDE), error);

    hm_fit *candidate = search->candidates.items;
    for (int heading = 0; heading < HEADINGS; heading++) {
        const hm_fit turned = turn_guess(search, guess, 2 * HM_PI * heading / HEADINGS, centres_source);
        for (int place = 0; place < GRID_SIDE * GRID_SIDE; place++) {
            const int steps[3] = {place % GRID_SIDE - GRID_SIDE / 2, place / GRID_SIDE - GRID_SIDE / 2, 0};
            *candidate = turned;
            for (int axis = 0; axis < 3; axis++) {
                candidate->pose.position[axis] += spacing * steps[axis];
            }
            candidate++;
        }
    }
    return HM_OK;
}

// Replaces the one candidate, which came from the guess, by the best few of a search over headings and places.
static hm_status search_globally(pose_search *search, const hm_fit *guess, hm_error *error) {
    const double edge = search->request->source->edge;
    const double spacing = ldexp(edge, COARSEST_LEVEL);
    const bool is_unrelated =
        search->candidates.items[0].equations.weight < least_related_overlap * search->self_fit.equations.weight;
    HM_TRY(seed_candidates(search, guess, is_unrelated, spacing, error));

    HM_TRY(run_levels(search, COARSEST_LEVEL, COARSEST_LEVEL, error));
    keep_best_candidates(search, COARSE_CANDIDATES, spacing / 2);
    HM_TRY(run_levels(search, COARSEST_LEVEL - 1, 0, error));
    keep_best_candidates(search, FINE_CANDIDATES, 2 * edge);
    HM_TRY(run_levels(search, RATED_LEVEL, RATED_LEVEL, error));
    keep_best_candidates(search, FINE_CANDIDATES, 2 * edge);

    const hm_icp_stage stage = stage_for(search, RATED_LEVEL);
    return hm_icp_measure(&search->icp, search->candidates.items, search->candidates.count, &stage, NULL, error);
}

// Takes the source's points and measures them against the source itself.
static hm_status measure_self_fit(pose_search *search, hm_error *error) {
    const hm_surfel_map *source = search->request->source;
    HM_TRY_ALLOC(hm_surfel_map_centres(source, &search->points), error);

    const size_t count = search->points.count;
    hm_pivot_sums sums = {0};
    for (size_t i = 0; i < count; i++) {
        hm_pivot_sums_add(&sums, search->points.items[i].at, count);
    }
    search->self_fit = (hm_fit){.pose = hm_pose_identity(), .count = (uint32_t)count};
    hm_fit_set_pivot(&search->self_fit, &sums, least_squared_lever);

    search->icp.batch.surfaces = hm_surfel_map_surfaces(source);
    hm_icp_use_points(&search->icp, &search->points);
    const hm_icp_stage stage = stage_for(search, RATED_LEVEL);
    return hm_icp_measure(&search->icp, &search->self_fit, 1, &stage, NULL, error);
}

static hm_alignment outcome_of(const pose_search *search, double best_fitness) {
    const hm_fits *candidates = &search->candidates;
    if (best_fitness < least_fitness) {
        return HM_POOR_FIT;
    }
    if (candidates->count > 1 && fitness_of(search, &candidates->items[1]) > rival_share * best_fitness) {
        return HM_AMBIGUOUS;
    }
    return HM_ALIGNED;
}

// Rates the best candidate, refines it at the finest levels, and fills in all of the result but its pose.
static hm_status finish_best_candidate(pose_search *search, hm_registration *result, hm_error *error) {
    assert(search->candidates.count > 0);

    const hm_fit *best = &search->candidates.items[0];
    result->fitness = fitness_of(search, best);
    result->overlap = fmin(best->equations.weight / search->self_fit.equations.weight, 1);
    result->outcome = outcome_of(search, result->fitness);

    search->candidates.count = 1;
    if (!has_surfel_reference(search)) {
        HM_TRY(run_levels(search, RATED_LEVEL - 1, FINEST_TRIANGLE_LEVEL, error));
    }
    result->residual = hm_equations_residual(&best->equations);

    const hm_eigen eigen = hm_eigen_of(best->equations.information, 6);
    for (int i = 0; i < 6 && eigen.values[i] <= weakest_share * best->equations.weight; i++) {
        memcpy(result->weak[result->weak_count++], eigen.vectors[i], sizeof eigen.vectors[i]);
    }
    return HM_OK;
}

static hm_status align(pose_search *search, hm_registration *result, hm_error *error) {
    const hm_registration_request *request = search->request;
    HM_TRY(measure_self_fit(search, error));
    if (search->self_fit.equations.weight < FEWEST_SURFELS) {
        return HM_OK;
    }
    search->icp.batch.surfaces = request->reference.surfaces;
    search->icp.batch.keeps_surfaces = false;

    // The ICP works between two local frames, whose origins are those of the source's and the reference's surfaces.
    const hm_pose source_from_local = hm_pose_from_angles(request->source->origin, 0, 0, 0);
    const hm_pose reference_from_local = hm_pose_from_angles(request->reference.origin, 0, 0, 0);
    const hm_pose local_from_source = hm_pose_inverse(&source_from_local);
    const hm_pose local_from_reference = hm_pose_inverse(&reference_from_local);

    hm_fit guess = search->self_fit;
    guess.pose = hm_pose_multiply(&request->guess, &source_from_local);
    guess.pose = hm_pose_multiply(&local_from_reference, &guess.pose);
    HM_TRY_ALLOC(hm_array_push(&search->candidates, guess), error);
    HM_TRY(run_levels(search, COARSEST_LEVEL, RATED_LEVEL, error));

    if (request->may_search_globally && fitness_of(search, &search->candidates.items[0]) < sure_fitness) {
        HM_TRY(search_globally(search, &guess, error));
    }

    HM_TRY(finish_best_candidate(search, result, error));
    if (result->outcome == HM_ALIGNED) {
        result->pose = hm_pose_multiply(&search->candidates.items[0].pose, &local_from_source);
        result->pose = hm_pose_multiply(&reference_from_local, &result->pose);
    }
    return HM_OK;
}

hm_status hm_register(hm_context *context, const hm_registration_request *request, hm_registration *result,
                      hm_error *error) {
    *result = (hm_registration){.outcome = HM_TOO_FEW_POINTS, .pose = request->guess};
    pose_search search = {.request = request, .icp.context = context};
    const hm_status status = align(&search, result, error);

    hm_icp_free(&search.icp);
    hm_array_free(&search.points);
    hm_array_free(&search.candidates);
    return status;
}
