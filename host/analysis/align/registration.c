// Gathers candidates from the guess and from a search, and lets their ratings decide.
#include "host/analysis/align/registration.h"

#include "host/analysis/align/blind_motions.h"
#include "host/analysis/align/candidates.h"
#include "host/analysis/align/proposals.h"
#include "host/analysis/align/witnesses.h"

// A source with fewer flat samples than this is not aligned at all.
enum { FEWEST_SAMPLES = 50 };

// Proposals get a few steps and a rating on few points. Only the best of them get the whole ICP.
enum { QUICK_POINTS = 300, QUICK_STEPS = 4, QUICK_SAMPLES = 500, FINALISTS = 10, FULL_SAMPLES = 3000 };

// Level 1 reaches two edges, which is as far as a proposal or a good guess is off. Coarser levels pull good poses away.
enum { FIRST_LEVEL = 1 };

// A right pose has some conflict too, from what has moved, from glass and from people. Up to the first value there is
// no reason to look further, and beyond the second the pose is refused.
static const double slight_conflict = 0.05, most_conflict = 0.45;
// Any pose may have this much.
static const double stray_conflict = 0.02;
// The least fitness of a pose that free space has verified, and of one where neither side has rays.
static const double least_fitness = 0.05, least_unverified_fitness = 0.25;
static const double least_support = 25; // samples, in the worst direction
// Poses that are more than so many edges apart are different places.
static const double place_edges = 1.5;
// Poses within this share of an edge are one.
static const double same_pose_edges = 0.1;
// A place with less than this share of another's fitness is no rival of it.
static const double rival_fitness_share = 0.6;
// Against a rival, a pose counts as clean of conflict with up to this share of the rival's.
static const double clean_share = 1.0 / 3;

typedef struct registrar {
    const hm_registration_request *request;
    hm_fitter fitter;
    hm_pose guess;            // between the two local frames
    hm_candidates candidates; // refined and rated
    hm_candidates newcomers;  // that are still to be refined
    hm_poses proposals;
} registrar;

// The less of the source a pose explains, the more easily a wrong one does as well, so the less conflict it may have.
// A search of the whole target meets many more wrong poses than one near a guess, and is stricter.
static double allowed_conflict(const registrar *state, double fitness) {
    const double explained = state->request->search == HM_SEARCH_NEAR ? fitness : fitness * fitness;
    return stray_conflict + explained * (most_conflict - stray_conflict);
}

static hm_alignment verdict_on(const registrar *state, const hm_rating *rating) {
    const hm_structure_pair *pair = &state->fitter.pair;
    const bool is_verified =
        hm_free_space_is_known(&pair->source->free_space) || hm_free_space_is_known(&pair->target->free_space);
    if (rating->conflict > allowed_conflict(state, rating->fitness)) {
        return HM_CONFLICTING;
    }
    if (rating->fitness < (is_verified ? least_fitness : least_unverified_fitness) || rating->support < least_support) {
        return HM_POOR_FIT;
    }
    return HM_ALIGNED;
}

static bool passes(const registrar *state, const hm_candidate *candidate) {
    return verdict_on(state, &candidate->rating) == HM_ALIGNED;
}

static bool is_beyond_doubt(const registrar *state, const hm_candidate *candidate) {
    const hm_rating *rating = &candidate->rating;
    return passes(state, candidate) && rating->conflict <= slight_conflict &&
           rating->fitness >= least_unverified_fitness;
}

// Refines the newcomers from a level on, and moves them to the candidates, of which the best is then the first.
static hm_status admit_newcomers(registrar *state, int level, hm_error *error) {
    HM_TRY(hm_candidates_refine(&state->fitter, &state->newcomers, level, HM_RATED_LEVEL, error));
    hm_candidates_rate(&state->fitter, &state->newcomers, FULL_SAMPLES);

    for (size_t i = 0; i < state->newcomers.count; i++) {
        HM_TRY_ALLOC(hm_array_push(&state->candidates, state->newcomers.items[i]), error);
    }
    state->newcomers.count = 0;
    hm_candidates_keep_best(&state->candidates, SIZE_MAX, 0);
    return HM_OK;
}

static hm_status descend_from_guess(registrar *state, int level, hm_error *error) {
    HM_TRY(hm_candidates_add(&state->fitter, &state->newcomers, &state->guess, error));
    return admit_newcomers(state, level, error);
}

static hm_status search(registrar *state, hm_proposal_scope scope, hm_error *error) {
    hm_fitter *fitter = &state->fitter;
    HM_TRY(hm_propose_poses(fitter->icp.context->pool, &fitter->pair, scope, &state->guess, &state->proposals, error));
    for (size_t i = 0; i < state->proposals.count; i++) {
        HM_TRY(hm_candidates_add(fitter, &state->newcomers, &state->proposals.items[i], error));
    }

    for (int level = FIRST_LEVEL; level >= 0; level--) {
        hm_icp_stage stage = hm_fitter_stage(fitter, level);
        stage.most_points = QUICK_POINTS;
        stage.most_steps = QUICK_STEPS;
        HM_TRY(hm_candidates_step(fitter, &state->newcomers, level, &stage, error));
    }
    hm_candidates_rate(fitter, &state->newcomers, QUICK_SAMPLES);
    hm_candidates_keep_best(&state->newcomers, FINALISTS, fitter->pair.edge / 4);
    return admit_newcomers(state, 0, error);
}

static hm_status gather_near(registrar *state, hm_error *error) {
    HM_TRY(descend_from_guess(state, FIRST_LEVEL, error));
    if (is_beyond_doubt(state, &state->candidates.items[0])) {
        return HM_OK;
    }

    // The guess may be better than that descent left it, or farther off than it reaches.
    HM_TRY(descend_from_guess(state, HM_RATED_LEVEL, error));
    HM_TRY(descend_from_guess(state, FIRST_LEVEL + 1, error));
    HM_TRY(descend_from_guess(state, HM_COARSEST_LEVEL, error));
    return search(state, HM_NEAR_THE_GUESS, error);
}

static hm_status gather_anywhere(registrar *state, hm_error *error) {
    HM_TRY(descend_from_guess(state, FIRST_LEVEL, error));
    HM_TRY(search(state, HM_AT_LIKELY_HEADINGS, error));
    for (size_t i = 0; i < state->candidates.count; i++) {
        if (passes(state, &state->candidates.items[i])) {
            return HM_OK;
        }
    }
    return search(state, HM_AT_ALL_HEADINGS, error);
}

static bool beats(const registrar *state, const hm_candidate *winner, const hm_candidate *loser) {
    const bool is_clean = winner->rating.conflict <= fmax(stray_conflict, clean_share * loser->rating.conflict);
    return hm_pose_beats(&state->fitter.pair, &winner->fit.pose, is_clean, &loser->fit.pose);
}

// Whether a candidate is no serious rival of another, for its much poorer fit or by the evidence between the two.
static bool is_ruled_out(const registrar *state, const hm_candidate *candidate, const hm_candidate *by) {
    const hm_rating *own = &candidate->rating, *other = &by->rating;
    const bool fits_less = own->fitness < rival_fitness_share * other->fitness;
    if (fits_less && own->score < other->score) {
        return true;
    }
    if (hm_fit_distance(&candidate->fit, &by->fit.pose) < same_pose_edges * state->fitter.pair.edge) {
        return false;
    }
    return beats(state, by, candidate);
}

// Among the candidates that pass, the best by its score, unless the evidence is for another. Null where none passes.
static const hm_candidate *find_leader(const registrar *state) {
    const hm_candidate *leader = NULL;
    for (const hm_candidate *other = state->candidates.items; other < hm_array_end(&state->candidates); other++) {
        if (!passes(state, other)) {
            continue;
        }
        if (!leader || (!is_ruled_out(state, other, leader) && is_ruled_out(state, leader, other))) {
            leader = other;
        }
    }
    return leader;
}

// In a hall that has changed much, the right pose may be refused. A wrong one must not then win by default.
static const hm_candidate *find_refused_winner(const registrar *state, const hm_candidate *leader) {
    for (const hm_candidate *better = state->candidates.items; better < leader; better++) {
        if (!passes(state, better) && hm_pose_beats(&state->fitter.pair, &better->fit.pose, true, &leader->fit.pose)) {
            return better;
        }
    }
    return NULL;
}

// Keeps the leader and the candidates that pass and that it does not rule out, in their order. Without a leader, one
// that is refused stays, for the reason of its refusal.
static void keep_rivals(registrar *state) {
    hm_candidates *candidates = &state->candidates;
    hm_candidates_keep_best(candidates, SIZE_MAX, same_pose_edges * state->fitter.pair.edge);
    hm_candidate *items = candidates->items;

    const hm_candidate *leader = find_leader(state);
    if (!leader) {
        candidates->count = 1;
        return;
    }

    const hm_candidate *refused = find_refused_winner(state, leader);
    if (refused) {
        items[0] = *refused;
        candidates->count = 1;
        return;
    }

    const hm_candidate best = *leader;
    size_t kept = 0;
    for (size_t i = 0; i < candidates->count; i++) {
        if (&items[i] == leader || (passes(state, &items[i]) && !is_ruled_out(state, &items[i], &best))) {
            items[kept++] = items[i];
        }
    }
    candidates->count = kept;
}

// Where the guess means something, it decides among the candidates that fit alike.
static void let_guess_decide(registrar *state) {
    hm_candidates *candidates = &state->candidates;
    const double place = place_edges * state->fitter.pair.edge;
    const hm_candidate *nearest = candidates->items;
    for (size_t i = 1; i < candidates->count; i++) {
        // One that is only a little nearer is the same pose, less well refined.
        const double gain =
            hm_fit_distance(&nearest->fit, &state->guess) - hm_fit_distance(&candidates->items[i].fit, &state->guess);
        if (gain > state->fitter.pair.edge / 8) {
            nearest = &candidates->items[i];
        }
    }

    const hm_search kind = state->request->search;
    const bool has_stayed = hm_fit_distance(&nearest->fit, &state->guess) < place;
    if (kind == HM_SEARCH_NEAR || (kind == HM_SEARCH_ANYWHERE_OR_STAY && has_stayed)) {
        candidates->items[0] = *nearest;
        candidates->count = 1;
    }
    hm_candidates_keep_best(candidates, HM_MOST_RIVALS, place);
}

// Turns a pose between the two local frames into one between the source's and the target's own.
static hm_pose between_frames(const registrar *state, const hm_pose *local) {
    const double *origin = state->request->source->surfels.origin;
    const hm_pose local_from_source =
        hm_pose_from_angles((const double[3]){-origin[0], -origin[1], -origin[2]}, 0, 0, 0);
    const hm_pose target_from_local = hm_pose_from_angles(state->request->target->surfels.origin, 0, 0, 0);

    const hm_pose from_source = hm_pose_multiply(local, &local_from_source);
    return hm_pose_multiply(&target_from_local, &from_source);
}

static hm_status describe_best(registrar *state, hm_registration *result, hm_error *error) {
    hm_fitter *fitter = &state->fitter;
    const hm_candidate *best = &state->candidates.items[0];
    state->candidates.count = 1;

    const int finest = fitter->icp.batch.surfaces.surfels ? HM_RATED_LEVEL : HM_FINEST_TRIANGLE_LEVEL;
    HM_TRY(hm_candidates_refine(fitter, &state->candidates, HM_RATED_LEVEL - 1, finest, error));
    const hm_icp_stage stage = hm_fitter_stage(fitter, finest);
    const double bias = hypot(fitter->pair.source->bias, fitter->pair.target->bias);
    HM_TRY(
        hm_estimate_uncertainty(&fitter->icp, &fitter->points, &best->fit, &stage, bias, &result->uncertainty, error));
    for (int axis = 0; axis < 3; axis++) {
        result->uncertainty.pivot[axis] += state->request->target->surfels.origin[axis];
    }

    result->rating = best->rating;
    result->residual = hm_equations_residual(&best->fit.equations);
    if (result->outcome == HM_ALIGNED) {
        result->pose = between_frames(state, &best->fit.pose);
    }
    return HM_OK;
}

static hm_status align(registrar *state, hm_registration *result, hm_error *error) {
    const hm_registration_request *request = state->request;
    HM_TRY(hm_fitter_begin(&state->fitter, error));

    if (request->search == HM_SEARCH_NEAR) {
        HM_TRY(gather_near(state, error));
    } else {
        HM_TRY(gather_anywhere(state, error));
    }
    keep_rivals(state);
    let_guess_decide(state);

    const hm_candidates *candidates = &state->candidates;
    result->outcome = verdict_on(state, &candidates->items[0].rating);
    if (candidates->count > 1) {
        result->outcome = HM_AMBIGUOUS;
        for (size_t i = 0; i < candidates->count; i++) {
            const hm_candidate *rival = &candidates->items[i];
            result->rivals[result->rival_count++] =
                (hm_rival){between_frames(state, &rival->fit.pose), rival->rating.fitness, rival->rating.conflict};
        }
    }
    HM_TRY(describe_best(state, result, error));
    hm_undo_blind_motions(request, result);
    return HM_OK;
}

hm_structure_pair hm_pair_of(const hm_registration_request *request) {
    const double edge = fmax(request->source->surfels.edge, request->target->surfels.edge);
    return (hm_structure_pair){request->source, request->target, edge, request->noise};
}

hm_pose hm_local_pose(const hm_registration_request *request, const hm_pose *pose) {
    const hm_pose source_from_local = hm_pose_from_angles(request->source->surfels.origin, 0, 0, 0);
    hm_pose local = hm_pose_multiply(pose, &source_from_local);
    hm_subtract(local.position, request->target->surfels.origin, local.position);
    return local;
}

hm_rating hm_rate_guess(const hm_registration_request *request) {
    const hm_structure_pair pair = hm_pair_of(request);
    const hm_pose guess = hm_local_pose(request, &request->guess);
    return hm_rate_pose(&pair, &guess, FULL_SAMPLES);
}

hm_status hm_register(hm_context *context, const hm_registration_request *request, hm_registration *result,
                      hm_error *error) {
    *result = (hm_registration){.outcome = HM_TOO_FEW_POINTS, .pose = request->guess};
    if (request->source->flat_count < FEWEST_SAMPLES) {
        return HM_OK;
    }

    registrar state = {.request = request,
                       .fitter = {.pair = hm_pair_of(request), .icp.context = context},
                       .guess = hm_local_pose(request, &request->guess)};
    const hm_status status = align(&state, result, error);

    hm_fitter_free(&state.fitter);
    hm_array_free(&state.candidates);
    hm_array_free(&state.newcomers);
    hm_array_free(&state.proposals);
    return status;
}

hm_search hm_search_without_guess(const hm_structure *source) {
    const bool is_bare_scan = source->viewpoints.count == 1 && hm_pose_is_identity(&source->first_pose);
    return is_bare_scan ? HM_SEARCH_ANYWHERE : HM_SEARCH_ANYWHERE_OR_STAY;
}
