// Robust point-to-plane ICP on a sample, after which each direction of the result has to show its support.
//
// A motion has six components: a shift, and a turn about each of the sample's principal axes through the sensor. A turn
// is in metres of arc at the points' usual distance from its axis, so a corridor's roll counts as much as its yaw.
#include "host/analysis/drift/measurement.h"

#include "base/eigen.h"

enum {
    COARSE_POINTS = HM_DRIFT_SAMPLE_POINTS / 3,
    RIVAL_BINS = 256, // each as wide as the finest scale; they reach as far as a surfel does
    PLACES_TRIED = 12 // in the search for the one place that says most about a direction
};

// The stages from coarse to fine. Their slack is added to the noise, to give the scale of the robust weight.
enum { COARSE, MIDDLE, FINE };
static const struct stage {
    double slack;
    int level, most_steps;
    size_t most_points;
} stages[] = {{HM_MOST_DRIFT_SHIFT * 0.6, 1, 6, COARSE_POINTS},
              {HM_MOST_DRIFT_SHIFT * 0.2, 0, 4, COARSE_POINTS},
              {0, 0, 6, HM_DRIFT_SAMPLE_POINTS}};

// A residual of this many standard deviations has a quarter of the weight.
static const double scale_deviations = 2;
// A point lies on its surfel if it is within that scale.
static const float least_agreement = 0.5F;
// A step below this share of the scale is a stage's last.
static const double settled_share = 0.04;
// Levenberg's damping, in weights of one point.
static const double damping = 0.5;
// In metres. It keeps a turn about a line of points finite.
static const double least_lever = 0.3;
// A point speaks of a direction if a motion along that changes its residual by at least this share. The noise of a
// normal stays well below it.
static const double least_facing = 0.3;
// A direction is constrained by this many points that face it squarely, not counting those of any one object.
static const double least_support = 4;
// It is disputed from this much opposition for each unit of support.
static const double disputed_share = 0.25;
// What is new, such as a floor that goes on where a wall was, lies at all distances from the nearest surfels. So the
// opposition counts only as far as it agrees on another pose, unless it is this many times the support.
static const double overwhelming_ratio = 3;
// One object, which may have been moved, reaches this far from any of its points.
static const double object_reach = 2;
// Less than this share of a sample can lie on any model by chance, as a hall's floor does on the base of a machine.
static const double least_share_on_model = 0.2;
// A correction beyond the finest stage's reach must raise the agreement by this factor over the best pose within it.
static const double clear_gain = 1.05;
// A 2D lidar's point is not matched with a surface whose normal has less than this in the lidar's plane.
static const double least_in_plane = 0.7;

hm_correction hm_correction_add(const hm_correction *a, double factor, const hm_correction *b) {
    hm_correction sum;
    for (int axis = 0; axis < 3; axis++) {
        sum.shift[axis] = a->shift[axis] + factor * b->shift[axis];
        sum.turn[axis] = a->turn[axis] + factor * b->turn[axis];
    }
    return sum;
}

hm_drift_size hm_correction_size(const hm_correction *correction) {
    return (hm_drift_size){sqrt(hm_dot(correction->shift, correction->shift)),
                           sqrt(hm_dot(correction->turn, correction->turn))};
}

double hm_correction_ratio(const hm_correction *correction, hm_drift_size size) {
    const hm_drift_size own = hm_correction_size(correction);
    return fmax(own.shift / size.shift, own.turn / size.turn);
}

bool hm_correction_is_zero(const hm_correction *correction) {
    const hm_drift_size size = hm_correction_size(correction);
    return size.shift == 0 && size.turn == 0;
}

hm_pose hm_correction_apply(const hm_correction *correction, const hm_pose *given) {
    if (hm_correction_is_zero(correction)) {
        return *given;
    }

    // For a small turn, the quaternion is 1 and half the rotation vector, normalised.
    const double *turn = correction->turn;
    const double scale = 1 / sqrt(1 + hm_dot(turn, turn) / 4);
    const double wxyz[4] = {scale, turn[0] * scale / 2, turn[1] * scale / 2, turn[2] * scale / 2};
    hm_pose step = hm_pose_identity();
    hm_pose_from_quaternion(correction->shift, wxyz, &step, NULL); // what is not finite leaves the identity

    hm_pose pose = hm_pose_multiply(&step, given);
    for (int axis = 0; axis < 3; axis++) {
        pose.position[axis] = given->position[axis] + step.position[axis];
    }
    return pose;
}

// A point that has a surfel near it, however far it is from that surfel's plane.
typedef struct match {
    const float *point; // in the sample
    float gradient[6];  // of the residual, by the motion
    float residual;
    float trust;        // from 0 to 1: less for a noisy point or a thick surfel
    bool is_in_clutter; // its own cell holds a part of the model that is not flat, on which it may well lie
    float agreement;    // from 0 to 1: the root of Geman and McClure's weight
} match;

typedef struct fitter {
    const hm_drift_reference *reference;
    const hm_drift_sample *sample;
    const hm_pose *given;
    bool is_planar; // only a shift across the axis and a turn about it are measured
    double axis[3];
    double turn_axes[3][3], levers[3];
    double score; // the sum of the matches' agreements
    size_t match_count;
    match matches[HM_DRIFT_SAMPLE_POINTS];
} fitter;

static void choose_plane(fitter *fit) {
    fit->is_planar = fit->sample->is_planar || fit->reference->is_planar;

    const bool is_level = fit->reference->is_planar || hm_is_level_planar(fit->sample, fit->given);
    for (int axis = 0; axis < 3; axis++) {
        fit->axis[axis] = is_level ? axis == 2 : fit->given->rotation[axis][2];
    }
}

static void choose_turn_axes(fitter *fit) {
    hm_matrix inertia = {0};
    for (size_t i = 0; i < fit->sample->count; i++) {
        const float *point = fit->sample->points[i];
        for (int row = 0; row < 3; row++) {
            for (int column = 0; column < 3; column++) {
                inertia.at[row][column] += (row == column ? hm_dotf(point, point) : 0) - point[row] * point[column];
            }
        }
    }

    const hm_eigen eigen = hm_eigen_of(inertia, 3);
    for (int i = 0; i < 3; i++) {
        hm_pose_rotate(fit->given, eigen.vectors[i], fit->turn_axes[i]);
        fit->levers[i] = sqrt(fmax(eigen.values[i] / (double)fit->sample->count, least_lever * least_lever));
    }
}

// Removes what a 2D lidar cannot measure from a shift and a turn.
static void keep_in_plane(const fitter *fit, double shift[3], double turn[3]) {
    const double across = hm_dot(shift, fit->axis), about = hm_dot(turn, fit->axis);
    for (int axis = 0; axis < 3; axis++) {
        shift[axis] -= across * fit->axis[axis];
        turn[axis] = about * fit->axis[axis];
    }
}

static double variance_at(const fitter *fit, double squared_range, double surfel_variance) {
    const hm_sensor *sensor = &fit->sample->sensor;
    const double noise = sensor->range_noise + sensor->range_noise_growth * squared_range;
    const double deviation = fit->reference->deviation;
    return noise * noise + surfel_variance + deviation * deviation;
}

static double usual_variance(const fitter *fit) {
    const double lever = fit->sample->lever, thickness = fit->reference->thickness;
    return variance_at(fit, lever * lever, thickness * thickness);
}

static double squared_scale(const struct stage *stage, double variance) {
    return stage->slack * stage->slack + scale_deviations * scale_deviations * variance;
}

static bool is_in_clutter(const hm_surfaces *surfaces, const float at[3]) {
    int cell[3];
    for (int axis = 0; axis < 3; axis++) {
        cell[axis] =
            hm_floor(hm_clampf(at[axis] * surfaces->cells_per_metre, 1 - HM_SURFEL_REACH, HM_SURFEL_REACH - 1));
    }

    const uint64_t key = hm_surfel_key(0, cell[0], cell[1], cell[2]);
    const hm_surfel *surfel = &surfaces->surfels[hm_surfel_entry(surfaces->surfels, surfaces->surfel_count, key)];
    return surfel->key != 0 && surfel->variance < 0;
}

// The pose is in the surfels' frame. Returns false where the point has no match.
static bool match_point(const fitter *fit, const struct stage *stage, const hm_pose *pose, const float *point,
                        match *found) {
    double arm[3];
    float at[3];
    for (int axis = 0; axis < 3; axis++) {
        const double *row = pose->rotation[axis];
        arm[axis] = row[0] * point[0] + row[1] * point[1] + row[2] * point[2];
        at[axis] = (float)(arm[axis] + pose->position[axis]);
    }

    const hm_surfaces surfaces = hm_surfel_map_surfaces(&fit->reference->surfels);
    hm_match nearest = {.squared = INFINITY};
    hm_nearest_surfel(&surfaces, stage->level, at, &nearest);
    if (!nearest.is_found) {
        return false;
    }

    double normal[3] = {nearest.normal[0], nearest.normal[1], nearest.normal[2]}, moment[3];
    hm_cross(arm, normal, moment);
    if (fit->is_planar) {
        keep_in_plane(fit, normal, moment);
        if (hm_dot(normal, normal) < least_in_plane * least_in_plane) {
            return false;
        }
    }

    const double scale = squared_scale(stage, variance_at(fit, hm_dot(arm, arm), nearest.variance));
    *found = (match){.point = point,
                     .residual = nearest.offset,
                     .trust = (float)fmin(squared_scale(stage, usual_variance(fit)) / scale, 1),
                     .agreement = (float)(scale / (scale + nearest.squared))};
    found->is_in_clutter = found->agreement < least_agreement && is_in_clutter(&surfaces, at);
    for (int axis = 0; axis < 3; axis++) {
        found->gradient[axis] = (float)normal[axis];
        found->gradient[3 + axis] = (float)(hm_dot(moment, fit->turn_axes[axis]) / fit->levers[axis]);
    }
    return true;
}

// Replaces the matches by those at a corrected pose, and returns the sum of their agreements.
static double match_sample(fitter *fit, const struct stage *stage, const hm_correction *correction) {
    hm_pose pose = hm_correction_apply(correction, fit->given);
    hm_subtract(pose.position, fit->reference->surfels.origin, pose.position);

    fit->score = 0;
    fit->match_count = 0;
    for (size_t i = 0; i < fit->sample->count && i < stage->most_points; i++) {
        match *found = &fit->matches[fit->match_count];
        if (match_point(fit, stage, &pose, fit->sample->points[i], found)) {
            fit->score += found->agreement;
            fit->match_count++;
        }
    }
    return fit->score;
}

// Returns the eigenvectors of the matches' information, and gives the gradient of their cost.
static hm_eigen sum_matches(const fitter *fit, double gradient[6]) {
    hm_matrix information = {0};
    memset(gradient, 0, 6 * sizeof *gradient);
    for (const match *found = fit->matches; found < fit->matches + fit->match_count; found++) {
        const double weight = found->trust * found->agreement * found->agreement;
        for (int row = 0; row < 6; row++) {
            const double weighted = weight * found->gradient[row];
            gradient[row] += weighted * found->residual;
            for (int column = 0; column < 6; column++) {
                information.at[row][column] += weighted * found->gradient[column];
            }
        }
    }

    for (int row = 0; row < 6; row++) {
        for (int column = 0; column < row; column++) {
            information.at[row][column] = information.at[column][row];
        }
    }
    return hm_eigen_of(information, 6);
}

static void move_along(const fitter *fit, const double direction[6], double distance, hm_correction *correction) {
    for (int axis = 0; axis < 3; axis++) {
        correction->shift[axis] += distance * direction[axis];
        for (int i = 0; i < 3; i++) {
            correction->turn[axis] += distance * direction[3 + i] / fit->levers[i] * fit->turn_axes[i][axis];
        }
    }
}

static double distance_along(const fitter *fit, const double direction[6], const hm_correction *correction) {
    double distance = hm_dot(direction, correction->shift);
    for (int i = 0; i < 3; i++) {
        distance += direction[3 + i] * fit->levers[i] * hm_dot(correction->turn, fit->turn_axes[i]);
    }
    return distance;
}

// Returns the eigenvectors of the last step, whose matches stay in the fitter.
static hm_eigen run_stage(fitter *fit, const struct stage *stage, hm_correction *correction) {
    const double scale = sqrt(squared_scale(stage, usual_variance(fit)));
    hm_eigen eigen = {0};
    double length = INFINITY;
    for (int step = 0; step < stage->most_steps && length > settled_share * scale; step++) {
        double gradient[6];
        match_sample(fit, stage, correction);
        eigen = sum_matches(fit, gradient);

        length = 0;
        for (int i = 0; i < 6; i++) {
            const double *direction = eigen.vectors[i];
            const double slope = hm_dot(direction, gradient) + hm_dot(direction + 3, gradient + 3);
            const double distance = fmin(fmax(-slope / (eigen.values[i] + damping), -scale), scale);
            move_along(fit, direction, distance, correction);
            length = fmax(length, fabs(distance));
        }
    }
    return eigen;
}

// The sum of the matches' weights, less the most that one object can hold. The places that are tried for that object
// are spread evenly over the weight.
static double beyond_one_object(const fitter *fit, const float *weights) {
    struct {
        float at[3], weight;
    } points[HM_DRIFT_SAMPLE_POINTS]; // those with any weight
    size_t count = 0;
    double total = 0;
    for (size_t i = 0; i < fit->match_count; i++) {
        memcpy(points[count].at, fit->matches[i].point, sizeof points[count].at);
        points[count].weight = weights[i];
        count += weights[i] > 0;
        total += weights[i];
    }

    double most = 0, so_far = 0, next = total / PLACES_TRIED / 2;
    for (size_t i = 0; i < count; i++) {
        so_far += points[i].weight;
        if (so_far <= next) {
            continue;
        }
        next += total / PLACES_TRIED;

        const float *centre = points[i].at;
        double near = 0;
        for (size_t j = 0; j < count; j++) {
            const float *at = points[j].at;
            const float offset[3] = {at[0] - centre[0], at[1] - centre[1], at[2] - centre[2]};
            near += hm_dotf(offset, offset) <= object_reach * object_reach ? points[j].weight : 0;
        }
        most = fmax(most, near);
    }
    return total - most;
}

// A disputed direction is constrained too, but a good part of the points are against it.
typedef enum verdict { OPEN, CONSTRAINED, DISPUTED, CONTRADICTED, VERDICTS } verdict;

// Keeps the weights of those matches that one further move would bring onto their surfels together.
static void keep_best_rival(const fitter *fit, const float *moves, float *weights) {
    const double width = sqrt(squared_scale(&stages[FINE], usual_variance(fit)));
    int bins[HM_DRIFT_SAMPLE_POINTS];
    double sums[RIVAL_BINS] = {0};
    for (size_t i = 0; i < fit->match_count; i++) {
        const double bin = floor(moves[i] / width) + RIVAL_BINS / 2.0;
        bins[i] = bin >= 0 && bin < RIVAL_BINS ? (int)bin : -RIVAL_BINS;
        if (bins[i] >= 0) {
            sums[bins[i]] += weights[i];
        }
    }

    int best = 1;
    for (int bin = 2; bin < RIVAL_BINS - 1; bin++) {
        if (sums[bin - 1] + sums[bin] + sums[bin + 1] > sums[best - 1] + sums[best] + sums[best + 1]) {
            best = bin;
        }
    }

    for (size_t i = 0; i < fit->match_count; i++) {
        weights[i] = abs(bins[i] - best) <= 1 ? weights[i] : 0;
    }
}

// Weighs the points that face a direction and lie on their surfels against those that do not.
static verdict judge_direction(const fitter *fit, const double direction[6]) {
    float agreeing[HM_DRIFT_SAMPLE_POINTS], disagreeing[HM_DRIFT_SAMPLE_POINTS], moves[HM_DRIFT_SAMPLE_POINTS];
    for (size_t i = 0; i < fit->match_count; i++) {
        const match *found = &fit->matches[i];
        double facing = 0;
        for (int j = 0; j < 6; j++) {
            facing += direction[j] * found->gradient[j];
        }

        const bool faces = fabs(facing) >= least_facing, agrees = found->agreement >= least_agreement;
        const float weight = faces ? found->trust * (float)fmin(facing * facing, 1) : 0;
        agreeing[i] = agrees ? weight : 0;
        disagreeing[i] = agrees || found->is_in_clutter ? 0 : weight;
        moves[i] = faces ? (float)(-found->residual / facing) : 0;
    }

    const double support = beyond_one_object(fit, agreeing), opposition = beyond_one_object(fit, disagreeing);
    if (opposition >= least_support && opposition > support) {
        keep_best_rival(fit, moves, disagreeing);
        if (opposition > overwhelming_ratio * support || beyond_one_object(fit, disagreeing) > support) {
            return CONTRADICTED;
        }
    }
    if (support < least_support) {
        return OPEN;
    }
    return opposition > disputed_share * support ? DISPUTED : CONSTRAINED;
}

typedef struct attempt {
    hm_correction correction; // only its parts along the constrained directions
    double score;             // the sum of the agreements, before the other parts were taken out
    int counts[VERDICTS];     // of the directions
} attempt;

static attempt attempt_from(fitter *fit, size_t first_stage, hm_correction correction) {
    hm_eigen eigen = {0};
    for (size_t i = first_stage; i < HM_COUNT_OF(stages); i++) {
        eigen = run_stage(fit, &stages[i], &correction);
    }

    attempt result = {.score = fit->score};
    for (int i = 0; i < 6; i++) {
        const double *direction = eigen.vectors[i];
        const verdict judged = judge_direction(fit, direction);
        result.counts[judged]++;

        // A wall in a twin or a floor plan has a far side too, and a fit to that is disputed by the opposite wall.
        if (judged == CONSTRAINED || (judged == DISPUTED && !fit->reference->is_drawn)) {
            move_along(fit, direction, distance_along(fit, direction, &correction), &result.correction);
        }
    }

    if (fit->is_planar) {
        keep_in_plane(fit, result.correction.shift, result.correction.turn);
    }
    return result;
}

// A coarse stage reaches further, but can also draw a good pose to the far side of a wall. So unless the middle stage
// leads to a plain answer, the other two are tried as the first too.
static attempt best_attempt(fitter *fit, const hm_correction *start) {
    attempt best = attempt_from(fit, MIDDLE, *start);
    if (best.counts[CONSTRAINED] == (fit->is_planar ? 3 : 6)) {
        return best;
    }

    const size_t others[2] = {FINE, COARSE};
    for (size_t i = 0; i < HM_COUNT_OF(others); i++) {
        const attempt other = attempt_from(fit, others[i], *start);
        if (other.score > best.score) {
            best = other;
        }
    }
    return best;
}

// Objects that have been moved alike can draw the wider stages away from a pose that was right.
static attempt keep_unless_clearly_better(fitter *fit, const attempt *found) {
    const double reach = sqrt(squared_scale(&stages[FINE], usual_variance(fit)));
    if (hm_correction_size(&found->correction).shift <= reach) {
        return *found;
    }

    const double score = match_sample(fit, &stages[FINE], &found->correction);
    const attempt staying = attempt_from(fit, FINE, (hm_correction){0});
    const bool stays = hm_correction_size(&staying.correction).shift <= reach && staying.counts[CONTRADICTED] == 0;
    return stays && score < clear_gain * staying.score ? staying : *found;
}

hm_drift_measurement hm_measure_drift(const hm_drift_reference *reference, const hm_drift_sample *sample,
                                      const hm_pose *given, const hm_correction *guess) {
    const hm_sensor *sensor = &sample->sensor;
    hm_drift_measurement result = {0};
    if (reference->surfels.table.count == 0 || sample->count == 0) {
        return result;
    }

    fitter fit;
    fit.reference = reference;
    fit.sample = sample;
    fit.given = given;
    choose_plane(&fit);
    choose_turn_axes(&fit);

    // A localiser may have jumped back to the right pose, and then the guess is worse than none.
    hm_correction start = {0};
    if (!hm_correction_is_zero(guess) &&
        match_sample(&fit, &stages[MIDDLE], guess) > match_sample(&fit, &stages[MIDDLE], &start)) {
        start = *guess;
    }

    const attempt found = best_attempt(&fit, &start);
    const attempt best = keep_unless_clearly_better(&fit, &found);

    // A 2D lidar's map covers only one slice of a 3D scan.
    const bool is_slice = reference->is_planar && !sample->is_planar;
    if (!is_slice && best.score < least_share_on_model * (double)sample->count) {
        return result;
    }

    const hm_drift_size bound = {HM_MOST_DRIFT_SHIFT, HM_MOST_DRIFT_TURN};
    if (best.counts[CONTRADICTED] == 0 && best.counts[OPEN] < 6 && hm_correction_ratio(&best.correction, bound) <= 1) {
        result.is_matched = true;
        result.correction = best.correction;
        result.deviation.shift = hypot(sensor->position_error, reference->deviation);
        result.deviation.turn = hypot(sensor->angle_error, reference->deviation / sample->lever);
    }
    return result;
}
