// A coarse exhaustive search over an outline's shifts and turns, and hill climbing from its result.
#include "host/analysis/world/outline_search.h"

enum {
    COARSE_POINTS = 32, // of the outline, at most, that the exhaustive search uses
    STEP_SIZES = 3,     // of the climb: a cell, a half and a quarter
    ROUNDS_PER_STEP_SIZE = 4
};

// The points that a pose loses for each cell that it moves the outline, so that of poses that fit alike the nearest
// wins.
static const float distance_penalty = 0.1F;
// From one turn of the exhaustive search to the next, the outline's farthest point moves by so many cells.
static const float coarse_turn_cells = 1.5F;

float hm_outline_score(const hm_plan_view *view, const hm_outline_fit *fit) {
    const float distance = hypotf(fit->shift[0], fit->shift[1]) + fabsf(fit->turn) * view->radius;
    return fit->support - fit->conflict - distance_penalty * distance;
}

// Replaces the best fit by the candidate, if that is within the limits and better.
static void try_pose(const hm_plan_view *view, hm_pose_limits limits, int stride, hm_outline_fit candidate,
                     hm_outline_fit *best) {
    if (hypotf(candidate.shift[0], candidate.shift[1]) <= limits.shift && fabsf(candidate.turn) <= limits.turn) {
        hm_plan_view_measure(view, stride, &candidate);
        if (hm_outline_score(view, &candidate) > hm_outline_score(view, best)) {
            *best = candidate;
        }
    }
}

// The best of a pose and the 26 around it, which move the outline by `step` cells.
static hm_outline_fit best_neighbour(const hm_plan_view *view, hm_pose_limits limits, hm_outline_fit from, float step) {
    hm_outline_fit best = from;
    for (int turn = -1; turn <= 1; turn++) {
        for (int y = -1; y <= 1; y++) {
            for (int x = -1; x <= 1; x++) {
                const hm_outline_fit candidate = {
                    .shift = {from.shift[0] + step * (float)x, from.shift[1] + step * (float)y},
                    .turn = from.turn + step * (float)turn / view->radius};
                try_pose(view, limits, 1, candidate, &best);
            }
        }
    }
    return best;
}

hm_outline_fit hm_outline_refine(const hm_plan_view *view, hm_pose_limits limits, hm_outline_fit start) {
    hm_outline_fit best = start;
    hm_plan_view_measure(view, 1, &best);

    for (int size = 0; size < STEP_SIZES; size++) {
        for (int round = 0; round < ROUNDS_PER_STEP_SIZE; round++) {
            best = best_neighbour(view, limits, best, 1 / (float)(1 << size));
        }
    }
    return best;
}

hm_outline_fit hm_outline_search(const hm_plan_view *view, hm_pose_limits limits) {
    const int stride = view->point_count / COARSE_POINTS + 1;
    const float turn_step = coarse_turn_cells / view->radius;
    const int turns = (int)(limits.turn / turn_step), shifts = (int)limits.shift;

    hm_outline_fit best = {0};
    hm_plan_view_measure(view, stride, &best);
    for (int turn = -turns; turn <= turns; turn++) {
        for (int y = -shifts; y <= shifts; y++) {
            for (int x = -shifts; x <= shifts; x++) {
                const hm_outline_fit candidate = {.shift = {(float)x, (float)y}, .turn = (float)turn * turn_step};
                try_pose(view, limits, stride, candidate, &best);
            }
        }
    }
    return hm_outline_refine(view, limits, best);
}
