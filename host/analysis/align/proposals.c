// Levels both sides, correlates their walls, and lifts each placement to the heights at which its surfaces meet.
#include "host/analysis/align/proposals.h"

#include "host/analysis/align/correlation.h"

enum {
    MOST_PLACEMENTS = 64,
    MOST_NEAR_PLACEMENTS = 8,
    MOST_HEIGHTS = 3, // for one placement: a hall may have storeys, and a twin's floor has two faces
    HEIGHT_VOTERS = 400,
    HEIGHT_BINS = 2048,
    MOST_CELLS_ACROSS = 1024, // both sides together; a larger site gets larger cells
    ALL_HEADINGS = 120
};

// A guess may be off by so many edges of a surfel, and by this angle.
static const double guess_reach_edges = 12, guess_reach_angle = HM_PI / 6;
// A height is proposed if it has this share of the best one's votes.
static const double least_height_share = 0.7;
// The cosine of the widest angle between two surfaces that vote for a height.
static const double least_cosine = 0.9;

typedef struct proposer {
    const hm_structure_pair *pair;
    hm_walls source, target;
    hm_correlation correlation;
    hm_headings headings;
    hm_placements placements;
} proposer;

// The votes for the source's height, in bins from `lowest` on.
typedef struct height_votes {
    double lowest, step;
    float bins[HEIGHT_BINS];
} height_votes;

static double diagonal_of(const hm_structure *structure) {
    return hm_distance(structure->bounds.min, structure->bounds.max);
}

// A level surface places the height exactly, and so counts for more than a wall, which only says which storey it is on.
static void vote_for_heights(const proposer *state, const hm_pose *placed, const hm_surface_sample *voter,
                             height_votes *votes) {
    static const float wall_weight = 0.25F;
    double point[3] = {voter->at[0], voter->at[1], voter->at[2]};
    double normal[3] = {voter->normal[0], voter->normal[1], voter->normal[2]};
    hm_pose_apply(placed, point, point);
    hm_pose_rotate(placed, normal, normal);

    const bool is_level = fabs(normal[2]) > least_cosine;
    const int spread = is_level ? 1 : (int)ceil(state->pair->edge / votes->step);
    const hm_walls *target = &state->target;
    uint64_t column = 0;
    int next_bin = 0; // the column is in the order of height, and no bin gets two votes from one voter
    for (size_t i = hm_walls_column(target, point, &column);
         i < target->columns.count && target->columns.items[i].column == column; i++) {
        const hm_surface_sample *other = &target->columns.items[i].sample;
        const double cosine =
            normal[0] * other->normal[0] + normal[1] * other->normal[1] + normal[2] * other->normal[2];
        if ((state->correlation.has_sides ? cosine : fabs(cosine)) < least_cosine) {
            continue;
        }

        const int middle = (int)lround((other->at[2] - point[2] - votes->lowest) / votes->step);
        for (int bin = hm_max(middle - spread, next_bin); bin <= middle + spread && bin < HEIGHT_BINS; bin++) {
            const float level_weight = bin == middle ? 1 : 0.5F;
            votes->bins[bin] += is_level ? level_weight : wall_weight;
            next_bin = bin + 1;
        }
    }
}

// Takes the highest peak out of the votes, and gives its height. Returns its votes.
static float take_height(height_votes *votes, double *height) {
    int best = 0;
    for (int bin = 1; bin < HEIGHT_BINS; bin++) {
        if (votes->bins[bin] > votes->bins[best]) {
            best = bin;
        }
    }
    const float peak = votes->bins[best];
    *height = votes->lowest + best * votes->step;

    // The slopes on both sides go with it.
    int low = best, high = best;
    while (low > 0 && votes->bins[low - 1] <= votes->bins[low] && votes->bins[low] > 0) {
        low--;
    }
    while (high + 1 < HEIGHT_BINS && votes->bins[high + 1] <= votes->bins[high] && votes->bins[high] > 0) {
        high++;
    }
    for (int bin = low; bin <= high; bin++) {
        votes->bins[bin] = 0;
    }
    return peak;
}

static hm_box levelled_bounds(const hm_walls *walls) {
    hm_box bounds = hm_box_empty();
    for (size_t i = 0; i < walls->columns.count; i++) {
        const float *at = walls->columns.items[i].sample.at;
        hm_box_add(&bounds, (const double[3]){at[0], at[1], at[2]});
    }
    return bounds;
}

static bool lift_placement(const proposer *state, const hm_placement *placement, height_votes *votes, hm_poses *poses) {
    const hm_pose placed = hm_pose_from_angles((const double[3]){placement->x, placement->y, 0}, 0, 0, placement->yaw);
    const hm_pose placed_from_local = hm_pose_multiply(&placed, &state->source.level_from_local);
    const hm_pose local_from_level = hm_pose_inverse(&state->target.level_from_local);

    memset(votes->bins, 0, sizeof votes->bins);
    const hm_structure *source = state->pair->source;
    for (size_t i = 0; i < source->samples.count && i < HEIGHT_VOTERS; i++) {
        vote_for_heights(state, &placed_from_local, &source->samples.items[i], votes);
    }

    float best = 0;
    for (int i = 0; i < MOST_HEIGHTS; i++) {
        hm_pose lifted = placed_from_local;
        const float peak = take_height(votes, &lifted.position[2]);
        best = fmaxf(best, peak);
        if (peak == 0 || peak < least_height_share * best) {
            break;
        }
        if (!hm_array_push(poses, hm_pose_multiply(&local_from_level, &lifted))) {
            return false;
        }
    }
    return true;
}

static bool lift_placements(const proposer *state, hm_poses *poses) {
    const hm_box source = levelled_bounds(&state->source), target = levelled_bounds(&state->target);
    const double edge = state->pair->edge;
    height_votes votes = {.lowest = target.min[2] - source.max[2] - edge};
    votes.step = fmax(edge / 8, (target.max[2] - source.min[2] + edge - votes.lowest) / HEIGHT_BINS);

    for (size_t i = 0; i < state->placements.count; i++) {
        if (!lift_placement(state, &state->placements.items[i], &votes, poses)) {
            return false;
        }
    }
    return true;
}

static bool find_walls(proposer *state, hm_proposal_scope scope, const hm_pose *guess) {
    const hm_structure *source = state->pair->source, *target = state->pair->target;
    state->source.level_from_local = hm_levelling_of(source);
    state->target.level_from_local = hm_levelling_of(target);

    // Near a guess, only the part of the target that the source can reach is needed.
    double middle[3], reach = INFINITY, target_size = diagonal_of(target);
    for (int axis = 0; axis < 3; axis++) {
        middle[axis] = (source->bounds.min[axis] + source->bounds.max[axis]) / 2;
    }
    if (scope == HM_NEAR_THE_GUESS) {
        hm_pose_apply(guess, middle, middle);
        reach = diagonal_of(source) / 2 + guess_reach_edges * state->pair->edge;
        target_size = fmin(target_size, 2 * reach);
    }

    const double spacing = fmax(state->pair->edge, target->sample_spacing);
    state->source.cell = fmax(spacing, (diagonal_of(source) + target_size) / MOST_CELLS_ACROSS);
    state->target.cell = state->source.cell;
    return hm_walls_find(&state->source, source, middle, INFINITY) &&
           hm_walls_find(&state->target, target, middle, reach);
}

// Limits the correlation to the surroundings of the guess, and its headings to the guess's own and those near it.
static bool keep_near_guess(proposer *state, const hm_pose *guess) {
    const hm_pose local_from_level = hm_pose_inverse(&state->source.level_from_local);
    hm_pose levelled = hm_pose_multiply(guess, &local_from_level);
    levelled = hm_pose_multiply(&state->target.level_from_local, &levelled);

    // The pivot stays at the source's origin, which for a scan is its sensor.
    state->correlation.place[0] = levelled.position[0];
    state->correlation.place[1] = levelled.position[1];
    state->correlation.reach = guess_reach_edges * state->pair->edge;

    const double yaw = atan2(levelled.rotation[1][0], levelled.rotation[0][0]);
    size_t kept = 0;
    for (size_t i = 0; i < state->headings.count; i++) {
        if (cos(state->headings.items[i] - yaw) > cos(guess_reach_angle)) {
            state->headings.items[kept++] = state->headings.items[i];
        }
    }
    state->headings.count = kept;
    return hm_array_push(&state->headings, yaw);
}

static bool choose_headings(proposer *state, hm_proposal_scope scope, const hm_pose *guess) {
    if (scope == HM_AT_ALL_HEADINGS) {
        for (int i = 0; i < ALL_HEADINGS; i++) {
            if (!hm_array_push(&state->headings, 2 * HM_PI * i / ALL_HEADINGS)) {
                return false;
            }
        }
        return true;
    }

    if (!hm_likely_headings(&state->correlation, &state->headings)) {
        return false;
    }
    if (scope == HM_NEAR_THE_GUESS) {
        return keep_near_guess(state, guess);
    }
    return true;
}

static hm_status propose(proposer *state, hm_pool *pool, hm_proposal_scope scope, const hm_pose *guess, hm_poses *poses,
                         hm_error *error) {
    const hm_structure_pair *pair = state->pair;
    if (pair->source->flat_count == 0 || pair->target->flat_count == 0) {
        return HM_OK;
    }
    HM_TRY_ALLOC(find_walls(state, scope, guess), error);
    if (state->source.cells.count == 0 || state->target.cells.count == 0) {
        return HM_OK;
    }

    state->correlation = (hm_correlation){.source = &state->source,
                                          .target = &state->target,
                                          .has_sides = pair->source->is_oriented && pair->target->is_oriented,
                                          .reach = INFINITY};
    HM_TRY_ALLOC(choose_headings(state, scope, guess), error);

    const size_t most = scope == HM_NEAR_THE_GUESS ? MOST_NEAR_PLACEMENTS : MOST_PLACEMENTS;
    HM_TRY_ALLOC(hm_correlate(&state->correlation, pool, &state->headings, most, &state->placements), error);
    HM_TRY_ALLOC(lift_placements(state, poses), error);
    return HM_OK;
}

hm_status hm_propose_poses(hm_pool *pool, const hm_structure_pair *pair, hm_proposal_scope scope, const hm_pose *guess,
                           hm_poses *poses, hm_error *error) {
    poses->count = 0;
    proposer state = {.pair = pair};
    const hm_status status = propose(&state, pool, scope, guess, poses, error);

    hm_walls_free(&state.source);
    hm_walls_free(&state.target);
    hm_array_free(&state.headings);
    hm_array_free(&state.placements);
    return status;
}
