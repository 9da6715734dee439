// Rates the source where it lies, then near there, and then anywhere, until nothing speaks against one of those places.
#include "host/analysis/align/frame_check.h"

#include "host/analysis/align/witnesses.h"

// Two surveys that are meant to share a frame differ by less than this. More is a mistake, which the user should know.
static const double most_shift = 0.5, most_turn = 3 * HM_DEGREE;
// So much conflict comes from stray samples alone. More calls for a search, as a symmetric hall may lie the wrong way.
static const double stray_conflict = 0.02;
// With more conflict than this, the two cannot show one place in one frame.
static const double contradicting_conflict = 0.5;
// A place is clearly better if it has less than this share of the conflict, or the other this share of its fitness.
static const double clear_share = 0.5;
// Surfaces that spread less than this from their middle may all belong to one object, such as a rack or a machine.
static const double least_building_spread = 2;
// An offset counts only from so many of its own standard deviations.
static const double significant_deviations = 3;

void hm_measure_offset(const hm_registration_request *request, hm_frame_check *check) {
    check->shift = 0;
    check->turn = 0;
    const hm_registration *found = &check->registration;
    if (found->outcome != HM_ALIGNED) {
        return;
    }

    const hm_pose source_from_target = hm_pose_inverse(&found->pose);
    const hm_pose back = hm_pose_multiply(&request->guess, &source_from_target);
    double before[3];
    hm_pose_apply(&back, found->uncertainty.pivot, before);
    check->shift = hm_distance(before, found->uncertainty.pivot);
    check->turn = hm_turn_angle(&back);
}

static bool is_clearly_better(const hm_rating *found, const hm_rating *as_it_lies) {
    return found->conflict + stray_conflict < clear_share * as_it_lies->conflict ||
           as_it_lies->fitness < clear_share * found->fitness;
}

// A bare floor, or the one layer that a 2D lidar maps, leaves so many motions open.
enum { PLANE_MOTIONS = 3 };

typedef struct checker {
    const hm_registration_request *request;
    double negligible;
    hm_structure_pair pair;
    hm_pose guess; // of the pair
    hm_rating as_it_lies;
} checker;

// Whether more than one object speaks for a pose and against the guess.
static bool has_building_behind_it(const checker *state, const hm_pose *pose) {
    const hm_pose local = hm_local_pose(state->request, pose);
    return hm_witness_spread(&state->pair, &local, &state->guess, state->negligible / 2) >= least_building_spread;
}

// The verdict for a source that has aligned.
static hm_frame_verdict judge_offset(const checker *state, const hm_frame_check *check) {
    const hm_registration *found = &check->registration;
    if (found->uncertainty.weak_count >= PLANE_MOTIONS) {
        return HM_FRAMES_UNMEASURED;
    }

    const double reach = found->uncertainty.lever;
    const double deviation = fmax(found->uncertainty.position, reach * found->uncertainty.angle);
    if (check->shift + reach * check->turn <= fmax(state->negligible, significant_deviations * deviation)) {
        return HM_FRAMES_AGREE;
    }

    const bool is_small = check->shift <= most_shift && check->turn <= most_turn;
    const bool has_building = has_building_behind_it(state, &found->pose);
    if (is_small && has_building && found->rating.conflict <= state->as_it_lies.conflict + stray_conflict) {
        return HM_FRAMES_OFFSET;
    }

    const bool is_better = is_clearly_better(&found->rating, &state->as_it_lies);
    if (is_better && has_building) {
        return HM_FRAMES_DIFFER;
    }

    // Where no one pose fits well, as for a drive whose poses wander, the best of them says little.
    return is_better || found->rating.conflict <= stray_conflict ? HM_FRAMES_DOUBTFUL : HM_FRAMES_UNMEASURED;
}

// For a source that conflicts near where it lies, or does not fit there.
static hm_status search_elsewhere(hm_context *context, const checker *state, hm_frame_check *check, hm_error *error) {
    hm_registration_request request = *state->request;
    request.search = HM_SEARCH_ANYWHERE_OR_STAY;
    hm_registration found;
    HM_TRY(hm_register(context, &request, &found, error));

    // Which of several like places is the right one makes no difference to the verdict.
    const bool was_aligned = check->registration.outcome == HM_ALIGNED;
    const bool has_place = found.outcome == HM_ALIGNED || found.outcome == HM_AMBIGUOUS;
    if (has_place && is_clearly_better(&found.rating, was_aligned ? &check->registration.rating : &state->as_it_lies)) {
        const hm_pose *place = found.outcome == HM_ALIGNED ? &found.pose : &found.rivals[0].pose;
        const bool is_certain = has_building_behind_it(state, place);
        if (is_certain || !was_aligned) {
            check->registration = found;
            check->verdict = is_certain ? HM_FRAMES_DIFFER : HM_FRAMES_DOUBTFUL;
            hm_measure_offset(&request, check);
        }
    } else if (!was_aligned && state->as_it_lies.conflict > contradicting_conflict &&
               hm_conflict_spread(&state->pair, &state->guess) >= least_building_spread) {
        check->registration.rating = state->as_it_lies;
        check->verdict = HM_FRAMES_CONTRADICT;
    }
    return HM_OK;
}

hm_status hm_check_frames(hm_context *context, const hm_registration_request *request, double negligible,
                          hm_frame_check *check, hm_error *error) {
    hm_registration_request near = *request;
    near.search = HM_SEARCH_NEAR;
    *check = (hm_frame_check){.verdict = HM_FRAMES_UNMEASURED};
    HM_TRY(hm_register(context, &near, &check->registration, error));
    if (check->registration.outcome == HM_TOO_FEW_POINTS) {
        return HM_OK;
    }

    const checker state = {request, negligible, hm_pair_of(request), hm_local_pose(request, &request->guess),
                           hm_rate_guess(request)};
    hm_measure_offset(request, check);
    if (check->registration.outcome == HM_ALIGNED) {
        check->verdict = judge_offset(&state, check);
        if (check->registration.rating.conflict <= stray_conflict) {
            return HM_OK;
        }
    } else if (state.as_it_lies.overlap > 0 && state.as_it_lies.conflict <= stray_conflict) {
        // The two have little in common, and agree in that.
        return HM_OK;
    }
    return search_elsewhere(context, &state, check, error);
}
