// Fits surfels to all keyframes, and each keyframe to those surfels, in turns. The surfaces sharpen with each round.
//
// Unlike tracking against a growing map, this piles up no error along the way: places that no scan sees together stay
// where the given poses put them.
#include "host/analysis/drift/adjustment.h"

#include "base/eigen.h"
#include "host/analysis/drift/tracker.h"

enum {
    MOST_ROUNDS = 12,
    FIRST_ROUNDS = 2 // a scan is drawn to its own points too, so it takes these to show most of its error
};

// The rounds end once the corrections change by less than this many deviations, in the root mean square.
static const double settled_ratio = 0.1;
// The cells are shifted by these shares of their edge in each round, so that no surface stays on a border. They are the
// steps of the low-discrepancy sequence R3.
static const double grid_steps[3] = {0.8191725134, 0.6710436067, 0.5497004779};

typedef struct adjuster {
    hm_pool *pool;
    hm_keyframe *keyframes;
    size_t count;
    double resolution;
    hm_drift_reference reference;
    HM_ARRAY(hm_correction) before; // of each keyframe, at the start of the round
} adjuster;

static bool add_keyframe(hm_drift_reference *reference, const hm_keyframe *keyframe) {
    const hm_pose pose = hm_correction_apply(&keyframe->measurement.correction, &keyframe->given);
    for (size_t i = 0; i < keyframe->sample.count; i++) {
        const float *sampled = keyframe->sample.points[i];
        double point[3] = {sampled[0], sampled[1], sampled[2]};
        hm_pose_apply(&pose, point, point);
        if (!hm_drift_reference_add(reference, point)) {
            return false;
        }
    }
    return true;
}

static bool make_reference(adjuster *state, int round) {
    double deviation = 0;
    bool is_planar = true;
    for (size_t i = 0; i < state->count; i++) {
        deviation = fmax(deviation, hm_sensor_deviation(&state->keyframes[i].sample.sensor));
        is_planar = is_planar && hm_is_level_planar(&state->keyframes[i].sample, &state->keyframes[i].given);
    }

    hm_drift_reference *reference = &state->reference;
    hm_drift_reference_free(reference);
    *reference = hm_drift_reference_for_points(state->resolution, deviation, state->keyframes[0].given.position);
    reference->is_planar = is_planar;
    for (int axis = 0; axis < 3; axis++) {
        reference->surfels.origin[axis] += (round + 1) * grid_steps[axis] * reference->surfels.edge;
    }

    for (size_t i = 0; i < state->count; i++) {
        if (!add_keyframe(reference, &state->keyframes[i])) {
            return false;
        }
    }
    return hm_drift_reference_finish(reference, state->pool);
}

static void measure_keyframes(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const adjuster *state = user;
    for (size_t i = begin; i < end; i++) {
        hm_keyframe *keyframe = &state->keyframes[i];
        state->before.items[i] = keyframe->measurement.correction;
        keyframe->measurement =
            hm_measure_drift(&state->reference, &keyframe->sample, &keyframe->given, &state->before.items[i]);
    }
}

// The correction that a small rigid motion of the whole drive, about the centre, amounts to for one keyframe.
static hm_correction part_of_motion(const hm_correction *motion, const double centre[3], const hm_keyframe *keyframe) {
    double arm[3], swing[3];
    hm_subtract(keyframe->given.position, centre, arm);
    hm_cross(motion->turn, arm, swing);

    hm_correction part = *motion;
    for (int axis = 0; axis < 3; axis++) {
        part.shift[axis] += swing[axis];
    }
    return part;
}

// Finds the rigid motion that is nearest to the matched keyframes' corrections, by least squares.
static hm_correction common_motion(const adjuster *state, const double centre[3]) {
    hm_matrix information = {0};
    double pull[6] = {0};
    for (const hm_keyframe *keyframe = state->keyframes; keyframe < state->keyframes + state->count; keyframe++) {
        if (!keyframe->measurement.is_matched) {
            continue;
        }

        hm_correction units[6] = {0};
        for (int axis = 0; axis < 3; axis++) {
            units[axis].shift[axis] = 1;
            units[3 + axis].turn[axis] = 1;
            units[3 + axis] = part_of_motion(&units[3 + axis], centre, keyframe);
        }

        const double weight = keyframe->sample.lever * keyframe->sample.lever; // of a turn against a shift
        const hm_correction *own = &keyframe->measurement.correction;
        for (int row = 0; row < 6; row++) {
            const hm_correction *unit = &units[row];
            pull[row] += hm_dot(unit->shift, own->shift) + weight * hm_dot(unit->turn, own->turn);
            for (int column = 0; column < 6; column++) {
                information.at[row][column] +=
                    hm_dot(unit->shift, units[column].shift) + weight * hm_dot(unit->turn, units[column].turn);
            }
        }
    }

    hm_correction motion = {0};
    if (information.at[0][0] > 0) {
        const hm_matrix inverse = hm_matrix_inverse(&information);
        for (int axis = 0; axis < 3; axis++) {
            motion.shift[axis] = hm_dot(inverse.at[axis], pull) + hm_dot(inverse.at[axis] + 3, pull + 3);
            motion.turn[axis] = hm_dot(inverse.at[3 + axis], pull) + hm_dot(inverse.at[3 + axis] + 3, pull + 3);
        }
    }

    if (state->reference.is_planar) {
        motion.shift[2] = motion.turn[0] = motion.turn[1] = 0;
    }
    return motion;
}

static void keep_frame(const adjuster *state) {
    const double *centre = state->keyframes[state->count / 2].given.position;
    const hm_correction motion = common_motion(state, centre);
    for (hm_keyframe *keyframe = state->keyframes; keyframe < state->keyframes + state->count; keyframe++) {
        if (keyframe->measurement.is_matched) {
            const hm_correction part = part_of_motion(&motion, centre, keyframe);
            keyframe->measurement.correction = hm_correction_add(&keyframe->measurement.correction, -1, &part);
        }
    }
}

static bool is_finished(const adjuster *state, int round) {
    double squares = 0, matched = 0;
    bool is_drifting = false;
    for (size_t i = 0; i < state->count; i++) {
        const hm_drift_measurement *measured = &state->keyframes[i].measurement;
        if (measured->is_matched) {
            const hm_correction change = hm_correction_add(&measured->correction, -1, &state->before.items[i]);
            const double ratio = hm_correction_ratio(&change, measured->deviation);
            squares += ratio * ratio;
            matched++;
            is_drifting = is_drifting || hm_drifting_for(0, measured) > 0;
        }
    }
    return squares <= settled_ratio * settled_ratio * matched || (round + 1 >= FIRST_ROUNDS && !is_drifting);
}

static hm_status adjust(adjuster *state, hm_error *error) {
    HM_TRY_ALLOC(hm_array_resize(&state->before, state->count), error);
    for (int round = 0; round < MOST_ROUNDS; round++) {
        HM_TRY_ALLOC(make_reference(state, round), error);
        hm_parallel_for(state->pool, state->count, 1, measure_keyframes, state);
        keep_frame(state);
        if (is_finished(state, round)) {
            break;
        }
    }
    return HM_OK;
}

hm_status hm_adjust_keyframes(hm_pool *pool, hm_keyframe *keyframes, size_t count, double resolution, hm_error *error) {
    if (count == 0) {
        return HM_OK;
    }

    adjuster state = {.pool = pool, .keyframes = keyframes, .count = count, .resolution = resolution};
    const hm_status status = adjust(&state, error);
    hm_drift_reference_free(&state.reference);
    hm_array_free(&state.before);
    return status;
}
