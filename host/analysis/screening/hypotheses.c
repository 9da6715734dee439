// Scores each candidate on a few rays, and climbs from the best to the nearest peak.
#include "host/analysis/screening/hypotheses.h"

enum {
    FIRST_RAYS = 16,    // that disagree; a candidate must put a quarter of them on surfaces to be scored further
    DISAGREEING = 48,   // the most probes that disagree as given
    PROBES = 96,        // the others agree as given, and should go on doing so
    HEADINGS = 180,     // 2 degrees apart, which is 17 cm to either side at 10 m
    SHIFT_STEPS = 6,    // to each side
    SLIDE_STEPS = 60,   // to each side along one of the hall's axes
    TILT_STEPS = 15,    // to each side, as far apart as the headings
    MOST_PLACES = 2000, // of the map's sensor origins
    CLIMB_LEVELS = 3,
    CLIMB_ROUNDS = 4 // at each level
};

// In metres, unless two voxels are more. A point within half of it of a surface lies on that.
static const double least_shift_step = 0.2;
static const double turn_step = 2 * HM_PI / HEADINGS;

#define UNIT(metres, name)                                                                                             \
    {                                                                                                                  \
        metres, "the points look like " name, "the position looks like " name,                                         \
            "the points and the position look like " name                                                              \
    }
static const struct {
    double metres;
    const char *in_points, *in_position, *in_both;
} units[] = {UNIT(0.001, "millimetres"), UNIT(0.01, "centimetres"), UNIT(0.1, "decimetres"), UNIT(0.3048, "feet"),
             UNIT(0.0254, "inches")};
#undef UNIT

typedef struct search {
    const hm_sample_on_map *pair;
    hm_pose given;
    double shift_step;
    uint16_t probes[HM_SCREENING_RAYS]; // those that disagree come first
    size_t count;
    unsigned family; // that is being tried
    int best_score;
    hm_hypothesis best;
} search;

static void add_probes(search *state, const hm_agreement *as_given, unsigned classes, size_t most) {
    for (size_t i = 0; i < state->pair->sample->count && state->count < most; i++) {
        if (classes >> as_given->classes[i] & 1) {
            state->probes[state->count++] = (uint16_t)i;
        }
    }
}

// Of candidates that score alike, the first stays. Returns whether this one is the best so far.
static bool consider(search *state, const hm_pose *pose, double scale, const char *cause) {
    const hm_placement placement = {*pose, scale};
    const size_t first = state->count < FIRST_RAYS ? state->count : FIRST_RAYS;
    int score = hm_placement_score(state->pair, &placement, state->probes, first);
    if (2 * score < (int)first) {
        return false;
    }

    score += hm_placement_score(state->pair, &placement, state->probes + first, state->count - first);
    if (score <= state->best_score) {
        return false;
    }
    state->best_score = score;
    state->best = (hm_hypothesis){state->family, cause, placement};
    return true;
}

// Moves a pose along one of the hall's axes (0 to 2), or turns it in its place about one of them (3 to 5).
static hm_pose moved(const hm_pose *pose, int motion, double amount) {
    double values[6] = {0};
    values[motion] = amount;
    const hm_pose change = hm_pose_from_angles(values, values[3], values[4], values[5]);

    hm_pose result = hm_pose_multiply(&change, pose);
    for (int axis = 0; axis < 3; axis++) {
        result.position[axis] = pose->position[axis] + values[axis];
    }
    return result;
}

static void try_units(search *state) {
    const hm_sample_on_map *pair = state->pair;
    for (size_t i = 0; i < HM_COUNT_OF(units); i++) {
        hm_pose scaled = state->given;
        for (int axis = 0; axis < 3; axis++) {
            scaled.position[axis] *= units[i].metres;
        }
        consider(state, &scaled, 1, units[i].in_position);

        // Points that shrink to a dot would lie on any surface beside the sensor.
        if (pair->sample->median_range * units[i].metres > fmax(pair->sensor->min_range, 4 * pair->map->resolution)) {
            consider(state, &state->given, units[i].metres, units[i].in_points);
            consider(state, &scaled, units[i].metres, units[i].in_both);
        }
    }
}

static void try_quaternions(search *state) {
    double read[4];
    hm_pose_quaternion(&state->given, read);
    for (int by = 1; by <= 3; by += 2) {
        const double meant[4] = {read[by], read[(by + 1) % 4], read[(by + 2) % 4], read[(by + 3) % 4]};
        hm_pose pose;
        if (hm_pose_from_quaternion(state->given.position, meant, &pose, NULL) == HM_OK) {
            consider(state, &pose, 1, "the quaternion's parts may be in the wrong order");
        }
    }
}

// All 48 ways to exchange and reverse the sensor's axes. Those that only change the heading are left to that search.
static void try_axes(search *state) {
    static const int orders[6][3] = {{0, 1, 2}, {1, 2, 0}, {2, 0, 1}, {1, 0, 2}, {0, 2, 1}, {2, 1, 0}};
    for (int way = 0; way < 48; way++) {
        hm_pose axes = {0};
        bool mirrors = way / 8 >= 3;
        for (int axis = 0; axis < 3; axis++) {
            const bool is_reversed = way >> axis & 1;
            axes.rotation[axis][orders[way / 8][axis]] = is_reversed ? -1 : 1;
            mirrors ^= is_reversed;
        }

        const hm_pose pose = hm_pose_multiply(&state->given, &axes);
        if (mirrors) {
            consider(state, &pose, 1, "the points look mirrored, as with left-handed axes");
        } else if (axes.rotation[2][2] < 1 || state->pair->sensor->kind == HM_SENSOR_CAMERA) {
            consider(state, &pose, 1, "the sensor's axes or its mount look wrong");
        }
    }
}

static void try_conventions(search *state) {
    const hm_pose identity = hm_pose_identity();
    hm_pose inverse = hm_pose_inverse(&state->given);
    consider(state, &inverse, 1, "the pose looks inverted");
    memcpy(inverse.position, state->given.position, sizeof inverse.position);
    consider(state, &inverse, 1, "the rotation may be inverted");
    consider(state, &identity, 1, "the points look as if they were in the hall's frame already");

    try_quaternions(state);
    try_axes(state);
}

static void try_headings(search *state) {
    for (int step = 1; step < HEADINGS; step++) {
        const hm_pose pose = moved(&state->given, 5, step * turn_step);
        consider(state, &pose, 1, NULL);
    }
}

static void try_offsets(search *state) {
    for (int x = -SHIFT_STEPS; x <= SHIFT_STEPS; x++) {
        for (int y = -SHIFT_STEPS; y <= SHIFT_STEPS; y++) {
            hm_pose pose = state->given;
            pose.position[0] += x * state->shift_step;
            pose.position[1] += y * state->shift_step;
            consider(state, &pose, 1, NULL);
        }
    }

    for (int step = -TILT_STEPS; step <= TILT_STEPS; step++) {
        const hm_pose lifted = moved(&state->given, 2, step * state->shift_step);
        consider(state, &lifted, 1, "the height is wrong, as with a wrong mount");
        for (int motion = 3; motion <= 4; motion++) {
            const hm_pose tilted = moved(&state->given, motion, step * turn_step);
            consider(state, &tilted, 1, "the scan is tilted, as with a wrong mount");
        }
    }
}

// A localiser most easily slips along an aisle, whose walls fit all the way.
static void try_slides(search *state, hm_pose from, const char *cause) {
    for (int step = -SLIDE_STEPS; step <= SLIDE_STEPS; step++) {
        for (int axis = 0; axis < 2; axis++) {
            const hm_pose pose = moved(&from, axis, step * state->shift_step);
            consider(state, &pose, 1, cause);
        }
    }
}

static void try_elsewhere(search *state) {
    static const char cause[] = "the scan shows a place that is mapped elsewhere";
    try_slides(state, state->given, NULL);

    const hm_history *history = &state->pair->map->history;
    const size_t count = history->sensor_origins.count;
    bool has_place = false;
    for (size_t i = 0; i < count; i += count / MOST_PLACES + 1) {
        hm_pose pose = state->given;
        memcpy(pose.position, history->sensor_origins.items[i].position, sizeof pose.position);
        has_place |= consider(state, &pose, 1, cause);
    }

    // The best place may be only in the right aisle.
    if (has_place) {
        try_slides(state, state->best.placement.pose, cause);
    }
}

// The few probes leave the peak flat, so the climb takes every ray.
static void climb(search *state) {
    state->count = state->pair->sample->count;
    for (size_t i = 0; i < state->count; i++) {
        state->probes[i] = (uint16_t)i;
    }
    state->best_score = hm_placement_score(state->pair, &state->best.placement, state->probes, state->count);
    state->family = state->best.family;
    for (int level = 0; level < CLIMB_LEVELS; level++) {
        bool has_risen = true;
        for (int round = 0; round < CLIMB_ROUNDS && has_risen; round++) {
            has_risen = false;
            for (int move = 0; move < 12; move++) {
                const double step = ldexp(move / 2 < 3 ? state->shift_step : turn_step, -level);
                const hm_pose pose = moved(&state->best.placement.pose, move / 2, move % 2 ? step : -step);
                has_risen |= consider(state, &pose, state->best.placement.scale, state->best.cause);
            }
        }
    }
}

bool hm_best_hypothesis(const hm_sample_on_map *pair, const hm_pose *given, const hm_agreement *as_given,
                        unsigned families, hm_hypothesis *best) {
    static void (*const tries[])(search *) = {try_units, try_conventions, try_headings, try_offsets, try_elsewhere};
    search state = {.pair = pair, .given = *given, .shift_step = fmax(least_shift_step, 2 * pair->map->resolution)};
    add_probes(&state, as_given, 1U << HM_RAY_SHORT | 1U << HM_RAY_THROUGH, DISAGREEING);
    add_probes(&state, as_given, 1U << HM_RAY_UNKNOWN, FIRST_RAYS);
    add_probes(&state, as_given, 1U << HM_RAY_LEVEL | 1U << HM_RAY_FACING, PROBES);
    if (hm_rays_agreeing(as_given->counts) < PROBES - DISAGREEING) {
        state.count = 0;
        add_probes(&state, as_given, ~0U, PROBES);
    }

    const hm_placement unchanged = {*given, 1};
    state.best_score = hm_placement_score(pair, &unchanged, state.probes, state.count);
    for (size_t i = 0; i < HM_COUNT_OF(tries); i++) {
        state.family = 1U << i;
        if (families & state.family) {
            tries[i](&state);
        }
    }
    if (!state.best.family) {
        return false;
    }

    climb(&state);
    *best = state.best;
    return true;
}
