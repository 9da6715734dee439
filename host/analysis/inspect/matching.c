// Decides which points are which object's. Each object is fitted from its designed pose and from a few voted ones, and
// the rays check the results. The best hypotheses take their points first, so that like objects in a row get one each.
#include <assert.h>

#include "host/analysis/inspect/steps.h"

enum {
    OBJECT_POINTS = 400,  // of one hypothesis; they need only find the object, which is measured later
    SHELL_POINTS = 20000, // of the building's hypothesis, since many of the points in its bounds are not its own
    FEWEST_INLIERS = 12,  // twice the unknowns of a pose
    FEWEST_PASSES = 3,    // the samples through which rays must go before an object is looked for elsewhere
    ALL_HEADINGS = 24,    // 15 degrees apart
    MOST_REPEATS = 20     // of rounds, all together
};

// Points are taken from this far around a hypothesis, and a share of the object's diagonal farther, as a slight turn
// moves a large object's ends more.
static const double selection_margin = 0.1, selection_margin_share = 0.02;

// The ICP's scale starts here and halves in each stage.
static const double coarsest_scale = 0.06;
enum { ICP_STAGES = 3, ICP_STEPS = 8 };
// The ICP leaves alone a motion whose information is below this share of the weight.
static const double weakest_share = 0.002;

// With this agreement of the rays at the designed pose, no other pose is tried.
static const double sure_agreement = 0.98;
// With this one, a pose is accepted that explains fewer points than a rejected one.
static const double likely_agreement = 0.9;
// A voted pose is tried if it has more than this share of the best one's votes.
static const double least_vote_share = 0.5;
// A hypothesis is rejected if more than this share of its inliers lie on an object that was accepted before.
static const double most_shared = 0.3;

// The score falls with this power of the rays' agreement, so that a few rays through an object outweigh many inliers.
static const double agreement_power = 10;
// Where a voted pose and the designed one end in the same place, the designed one wins by this factor.
static const double voted_factor = 0.95;

typedef struct hypothesis {
    size_t object;
    size_t fit;         // its index among the matcher's fits
    hm_pose pose;       // of the object; after the fit, the refined one
    bool is_voted;      // it did not start from the designed pose
    double near_points; // the points around it that lie on no object, of which the fit has a sample
    hm_ray_tally rays;
    double score; // 0 for one that is ruled out
} hypothesis;

typedef struct object_matcher {
    hm_inspection *inspection;
    HM_ARRAY(hypothesis) hypotheses; // of the present round
    hm_fits fits;                    // those of hypotheses that have been scored are marked as settled
    hm_selection selection;          // one run for each fit
    HM_ARRAY(float) distances;       // from each selected point to its hypothesis
    hm_indices found;                // the objects, in the order in which they were accepted
    size_t reviewed;                 // of those
    size_t accepted;                 // in the present round
} object_matcher;

typedef struct matching_round {
    double least_agreement; // of the rays with a hypothesis that is accepted
    int headings;           // that are voted on
    bool is_for_shell;
    bool may_repeat; // for as long as it accepts objects
} matching_round;

static hm_box selection_box(const hm_inspection *inspection, size_t object, const hm_pose *pose) {
    const hm_box bounds = hm_bounds_at(inspection, object, pose, 0);
    const double margin = selection_margin + selection_margin_share * hm_distance(bounds.min, bounds.max);
    return hm_bounds_above_floor(inspection, object, pose, margin);
}

static hm_status add_hypothesis(object_matcher *matcher, size_t object, const hm_pose *pose, bool is_voted,
                                hm_error *error) {
    const hm_inspection *inspection = matcher->inspection;
    hm_indices *indices = &matcher->selection.indices;
    const size_t first = indices->count;
    const hm_box box = selection_box(inspection, object, pose);
    HM_TRY(hm_select(inspection, &box, HM_POINTS_ON, HM_NO_OWNER, indices, error));

    const hypothesis added = {.object = object,
                              .fit = matcher->fits.count,
                              .pose = *pose,
                              .is_voted = is_voted,
                              .near_points = (double)(indices->count - first)};
    HM_TRY_ALLOC(hm_array_push(&matcher->hypotheses, added), error);

    hm_select_sample(indices, first, inspection->objects.items[object].is_shell ? SHELL_POINTS : OBJECT_POINTS);
    const hm_fit fit = hm_fit_for(inspection, object, pose, indices, first);
    HM_TRY_ALLOC(hm_array_push(&matcher->fits, fit), error);
    return HM_OK;
}

typedef struct inlier_counts {
    double all;
    double owned; // those that lie on an object that has been accepted
} inlier_counts;

static inlier_counts count_inliers(const object_matcher *matcher, const hm_fit *fit) {
    inlier_counts counts = {0};
    for (size_t i = fit->first; i < fit->first + fit->count; i++) {
        if (matcher->distances.items[i] < matcher->inspection->inlier_distance / 2) {
            counts.all++;
            counts.owned += hm_is_owned(matcher->inspection, matcher->selection.indices.items[i]);
        }
    }
    return counts;
}

static double shift_from_design(const hm_inspected_object *object, const hm_pose *pose) {
    double designed[3], found[3];
    hm_pose_apply(&object->design, object->reference, designed);
    hm_pose_apply(pose, object->reference, found);
    return hm_distance(designed, found);
}

// The votes cover a square, whose corners are 1.4 times the maximum shift away, and the fit moves on a little.
bool hm_is_in_reach(const hm_inspection *inspection, double shift) {
    return shift < 1.5 * inspection->options.max_shift + selection_margin;
}

// The score is the number of points that the hypothesis explains, lowered for rays through it and for its shift.
static void score_hypothesis(const object_matcher *matcher, hypothesis *candidate) {
    const hm_inspection *inspection = matcher->inspection;
    const hm_fit *fit = &matcher->fits.items[candidate->fit];
    candidate->pose = hm_pose_inverse(&fit->pose);

    const double max_shift = inspection->options.max_shift;
    const double shift = shift_from_design(&inspection->objects.items[candidate->object], &candidate->pose);
    const bool is_in_reach = hm_is_in_reach(inspection, shift);
    const double inliers = count_inliers(matcher, fit).all;
    if (inliers < FEWEST_INLIERS || !is_in_reach ||
        !hm_is_possible_pose(inspection, candidate->object, &candidate->pose)) {
        return;
    }

    candidate->rays = hm_ray_tally_for(inspection, candidate->object, &candidate->pose, HM_HYPOTHESIS_SAMPLES);
    const double explained = candidate->near_points * inliers / fit->count;
    candidate->score = explained * pow(hm_ray_agreement(candidate->rays), agreement_power) / (1 + shift / max_shift);
    if (candidate->is_voted) {
        candidate->score *= voted_factor;
    }
}

static void score_new_hypotheses(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const object_matcher *matcher = user;
    for (size_t i = begin; i < end; i++) {
        hypothesis *candidate = &matcher->hypotheses.items[i];
        if (!matcher->fits.items[candidate->fit].is_settled) {
            score_hypothesis(matcher, candidate);
        }
    }
}

hm_status hm_fit_coarse_to_fine(hm_inspection *inspection, hm_fit *fits, size_t count, float *distances,
                                hm_error *error) {
    // Range noise carries few points more than 2.5 standard deviations beyond an edge.
    hm_icp_stage stage = {
        .slack = 2.5 * inspection->sensor.range_noise, .most_steps = ICP_STEPS, .weakest = weakest_share};
    for (int i = 0; i < ICP_STAGES; i++) {
        stage.scale = fmax(ldexp(coarsest_scale, -i), inspection->inlier_distance / 2);
        stage.reach = 3 * stage.scale;
        HM_TRY(hm_icp_run(&inspection->icp, fits, count, &stage, error));
    }
    return hm_icp_measure(&inspection->icp, fits, count, &stage, distances, error);
}

// Fits and scores the hypotheses from `first` on.
static hm_status evaluate_hypotheses(object_matcher *matcher, size_t first, hm_error *error) {
    assert(matcher->fits.count == matcher->hypotheses.count);
    const size_t count = matcher->fits.count - first;
    if (count == 0) {
        return HM_OK;
    }

    hm_inspection *inspection = matcher->inspection;
    hm_fit *fits = matcher->fits.items + first;
    HM_TRY_ALLOC(hm_array_resize(&matcher->distances, matcher->selection.indices.count), error);
    HM_TRY(hm_selection_use(inspection, &matcher->selection, error));
    HM_TRY(hm_fit_coarse_to_fine(inspection, fits, count, matcher->distances.items + fits[0].first, error));

    hm_parallel_for(inspection->context->pool, matcher->hypotheses.count, 1, score_new_hypotheses, matcher);
    for (size_t i = 0; i < count; i++) {
        fits[i].is_settled = true;
    }
    return HM_OK;
}

// An object is looked for elsewhere only if rays went through its designed place, or if there are no rays to tell.
static bool should_look_elsewhere(const hm_inspection *inspection, const hypothesis *from_design) {
    const hm_inspected_object *object = &inspection->objects.items[from_design->object];
    if (object->is_shell) {
        return false;
    }
    if (!hm_has_range_samples(inspection)) {
        return true;
    }

    const bool is_confirmed = from_design->score > 0 && hm_ray_agreement(from_design->rays) >= sure_agreement;
    return !is_confirmed && object->at_design.passed >= FEWEST_PASSES;
}

static hm_status add_voted_hypotheses(object_matcher *matcher, size_t object, int headings, hm_error *error) {
    hm_voted_poses voted;
    HM_TRY(hm_vote_for_poses(matcher->inspection, object, headings, &voted, error));

    for (size_t i = 0; i < voted.count && voted.items[i].votes > least_vote_share * voted.items[0].votes; i++) {
        HM_TRY(add_hypothesis(matcher, object, &voted.items[i].pose, true, error));
    }
    return HM_OK;
}

static int order_best_first(const void *a, const void *b) {
    const hypothesis *first = a, *second = b;
    if (first->score != second->score) {
        return HM_ORDER(second->score, first->score);
    }
    return HM_ORDER(first->fit, second->fit);
}

// Greedily gives each object its best hypothesis whose points a better one has not taken.
static hm_status accept_hypotheses(object_matcher *matcher, double least_agreement, hm_error *error) {
    hm_array_sort(&matcher->hypotheses, order_best_first);

    for (size_t i = 0; i < matcher->hypotheses.count && matcher->hypotheses.items[i].score > 0; i++) {
        const hypothesis *candidate = &matcher->hypotheses.items[i];
        hm_inspected_object *object = &matcher->inspection->objects.items[candidate->object];
        if (object->is_found || hm_ray_agreement(candidate->rays) < least_agreement) {
            continue;
        }
        const inlier_counts inliers = count_inliers(matcher, &matcher->fits.items[candidate->fit]);
        if (inliers.owned > most_shared * inliers.all) {
            continue;
        }

        HM_TRY_ALLOC(hm_array_push(&matcher->found, (uint32_t)candidate->object), error);
        matcher->accepted++;
        object->is_found = true;
        object->built = candidate->pose;
        HM_TRY(hm_claim_points(matcher->inspection, candidate->object, error));
    }
    return HM_OK;
}

static hm_status run_round(object_matcher *matcher, const matching_round *round, hm_error *error) {
    const hm_inspection *inspection = matcher->inspection;
    matcher->hypotheses.count = 0;
    matcher->fits.count = 0;
    matcher->selection.indices.count = 0;
    matcher->accepted = 0;

    for (size_t i = 0; i < inspection->objects.count; i++) {
        const hm_inspected_object *object = &inspection->objects.items[i];
        if (!object->is_found && !object->is_ruled_out && object->is_shell == round->is_for_shell) {
            HM_TRY(add_hypothesis(matcher, i, &object->design, false, error));
        }
    }
    HM_TRY(evaluate_hypotheses(matcher, 0, error));

    const size_t designed_count = matcher->hypotheses.count;
    for (size_t i = 0; i < designed_count; i++) {
        if (should_look_elsewhere(inspection, &matcher->hypotheses.items[i])) {
            HM_TRY(add_voted_hypotheses(matcher, matcher->hypotheses.items[i].object, round->headings, error));
        }
    }
    HM_TRY(evaluate_hypotheses(matcher, designed_count, error));

    return accept_hypotheses(matcher, round->least_agreement, error);
}

// Each round has fewer points to choose from than the last, so a row of like objects is matched from its ends inwards.
static hm_status run_rounds(object_matcher *matcher, hm_error *error) {
    static const matching_round rounds[] = {
        // Objects that are as designed, or only shifted: the sure ones, and then the likely ones.
        {.headings = 1, .least_agreement = 0.98, .may_repeat = true},
        {.headings = 1, .least_agreement = 0.9, .may_repeat = true},
        // Objects that are turned.
        {.headings = ALL_HEADINGS, .least_agreement = 0.9},
        // Objects of which only a part is as designed.
        {.headings = ALL_HEADINGS, .least_agreement = 0.3, .may_repeat = true}};

    int repeats = 0;
    for (size_t i = 0; i < HM_COUNT_OF(rounds); i++) {
        HM_TRY(run_round(matcher, &rounds[i], error));
        while (rounds[i].may_repeat && matcher->accepted > 0 && repeats < MOST_REPEATS) {
            repeats++;
            HM_TRY(run_round(matcher, &rounds[i], error));
        }
    }
    return HM_OK;
}

// A fit may have risen or leant to explain a part that the model lacks. So a rejected match is tried again upright, at
// its own place and at the design's. Returns whether the rays confirm either, which then becomes the built pose.
static bool stand_upright(const hm_inspection *inspection, size_t index) {
    hm_inspected_object *object = &inspection->objects.items[index];
    double offset[6];
    hm_offset_between(object, &object->design, &object->built, offset);
    hm_pose poses[2] = {object->design, object->design};
    poses[1].position[0] += offset[0];
    poses[1].position[1] += offset[1];

    int most_confirmed = 0;
    for (size_t i = 0; i < HM_COUNT_OF(poses); i++) {
        const hm_ray_tally rays = hm_ray_tally_for(inspection, index, &poses[i], HM_VERDICT_SAMPLES);
        if (hm_ray_agreement(rays) >= likely_agreement && rays.confirmed > most_confirmed) {
            most_confirmed = rays.confirmed;
            object->built = poses[i];
        }
    }
    return most_confirmed >= HM_FEWEST_CONFIRMED;
}

// An object that is not verified gives its points back, and is no longer found.
static hm_status verify(hm_inspection *inspection, size_t index, hm_error *error) {
    bool is_verified = false;
    HM_TRY(hm_verify_match(inspection, index, &is_verified, error));
    inspection->objects.items[index].is_found = is_verified;
    if (!is_verified) {
        HM_TRY(hm_release_points(inspection, index, error));
    }
    return HM_OK;
}

static hm_status review_match(hm_inspection *inspection, size_t index, hm_error *error) {
    hm_inspected_object *object = &inspection->objects.items[index];
    HM_TRY(hm_try_rival_poses(inspection, index, error));
    HM_TRY(verify(inspection, index, error));

    if (!object->is_found && stand_upright(inspection, index)) {
        object->rivals = (hm_rivals){0};
        HM_TRY(hm_claim_points(inspection, index, error));
        HM_TRY(verify(inspection, index, error));
    }
    return HM_OK;
}

// Looks again at the objects that were found since the last time, and rules out those that are something else.
static hm_status review_matches(object_matcher *matcher, size_t *ruled_out, hm_error *error) {
    hm_inspection *inspection = matcher->inspection;
    *ruled_out = 0;
    for (; matcher->reviewed < matcher->found.count; matcher->reviewed++) {
        const size_t index = matcher->found.items[matcher->reviewed];
        hm_inspected_object *object = &inspection->objects.items[index];
        if (object->is_shell) {
            continue;
        }

        HM_TRY(review_match(inspection, index, error));
        if (!object->is_found) {
            object->is_ruled_out = true;
            ++*ruled_out;
        }
    }
    return HM_OK;
}

static void check_designed_poses(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const hm_inspection *inspection = user;
    for (size_t i = begin; i < end; i++) {
        hm_inspected_object *object = &inspection->objects.items[i];
        object->at_design = hm_ray_tally_for(inspection, i, &object->design, HM_VERDICT_SAMPLES);
    }
}

static hm_status match_all(object_matcher *matcher, hm_error *error) {
    hm_inspection *inspection = matcher->inspection;

    // The building comes first, so that no object takes its walls, and so that it shows how good the scans are.
    HM_TRY(run_round(matcher, &(matching_round){.is_for_shell = true}, error));
    const bool has_shell = matcher->accepted > 0;
    HM_TRY(hm_measure_scatter(inspection, error));

    hm_parallel_for(inspection->context->pool, inspection->objects.count, 1, check_designed_poses, inspection);
    HM_TRY(run_rounds(matcher, error));
    if (!has_shell) {
        HM_TRY(hm_measure_scatter(inspection, error));
    }

    // The points that a wrong match gives back may be those of an object that was not found.
    size_t ruled_out = 0;
    HM_TRY(review_matches(matcher, &ruled_out, error));
    if (ruled_out > 0) {
        HM_TRY(run_rounds(matcher, error));
        HM_TRY(review_matches(matcher, &ruled_out, error));
    }
    return HM_OK;
}

hm_status hm_match_objects(hm_inspection *inspection, hm_error *error) {
    object_matcher matcher = {.inspection = inspection};
    const hm_status status = match_all(&matcher, error);

    hm_array_free(&matcher.hypotheses);
    hm_array_free(&matcher.fits);
    hm_array_free(&matcher.found);
    hm_array_free(&matcher.distances);
    hm_selection_free(&matcher.selection);
    return status;
}
