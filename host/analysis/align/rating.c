// Sorts the samples of both sides into those that agree, those that conflict and those that the other did not observe.
#include "host/analysis/align/rating.h"

// A sample agrees with a surface within this share of the edge, or so many deviations of the noise.
static const double agreement_edges = 0.2, agreement_deviations = 3;
// A ray must go on for so many times that distance to refute a sample.
static const double margin_tolerances = 2;
// The cosine of the widest angle between the normals of surfaces that agree.
static const double least_cosine = 0.8;
// In the score, a surface in free space outweighs so many that agree.
static const double conflict_penalty = 3;
// A direction in which the source has less than this share of its surfaces, as along a corridor, says nothing of the
// fit.
static const double least_direction_share = 0.02;
// The conflict is measured as if this share of all observed surfaces also agreed in each direction, and so many
// samples. A few stray samples then cannot condemn a pose.
static const double prior_share = 0.005, prior_samples = 5;
// A large side is searched this far, in multiples of the samples wanted, for samples near the other.
enum { MOST_SEARCHED = 100 };

// Each matrix is a sum of n n' over normals in the target's frame, weighted by area.
typedef struct tally {
    hm_matrix all, agreeing, conflicting;
} tally;

// The samples of one side, as the other side sees them.
typedef struct comparison {
    const hm_structure *from, *to;
    hm_pose to_from;
    bool is_from_source;
    double tolerance;
} comparison;

static void add_normal(hm_matrix *sum, const double normal[3]) {
    for (int row = 0; row < 3; row++) {
        for (int column = 0; column < 3; column++) {
            sum->at[row][column] += normal[row] * normal[column];
        }
    }
}

static void add_scaled(hm_matrix *sum, const hm_matrix *term, double factor) {
    for (int row = 0; row < 3; row++) {
        for (int column = 0; column < 3; column++) {
            sum->at[row][column] += factor * term->at[row][column];
        }
    }
}

static double trace(const hm_matrix *matrix) {
    return matrix->at[0][0] + matrix->at[1][1] + matrix->at[2][2];
}

static bool agrees(const comparison *sides, const hm_surfaces *surfaces, const double point[3],
                   const double normal[3]) {
    const float at[3] = {(float)point[0], (float)point[1], (float)point[2]};
    hm_match match = {.squared = (float)(sides->tolerance * sides->tolerance)};
    if (surfaces->surfels) {
        hm_nearest_surfel(surfaces, 0, at, &match);
    } else {
        hm_nearest_triangle(surfaces, 0, at, (const float[3]){0}, (float)sides->tolerance, &match);
    }
    if (!match.is_found) {
        return false;
    }

    // Two walls that stand back to back are not one wall.
    const double cosine = normal[0] * match.normal[0] + normal[1] * match.normal[1] + normal[2] * match.normal[2];
    const bool has_sides = sides->from->is_oriented && sides->to->is_oriented;
    return (has_sides ? cosine : fabs(cosine)) > least_cosine;
}

static bool conflicts(const comparison *sides, const double point[3], const double normal[3]) {
    const double *origin = sides->to->surfels.origin;
    const double in_frame[3] = {origin[0] + point[0], origin[1] + point[1], origin[2] + point[2]};
    return hm_free_space_refutes(&sides->to->free_space, in_frame, normal, margin_tolerances * sides->tolerance);
}

static tally compare_samples(const comparison *sides, size_t most_samples) {
    const hm_structure *from = sides->from;
    const hm_surfaces surfaces = hm_structure_surfaces(sides->to);
    tally counts = {0};

    // All of the source counts for the fitness, but of the target only what is near the source matters.
    size_t searched = 0;
    for (size_t used = 0;
         used < most_samples && searched < from->samples.count && searched < MOST_SEARCHED * most_samples;) {
        const hm_surface_sample *sample = &from->samples.items[searched++];
        double point[3] = {sample->at[0], sample->at[1], sample->at[2]};
        hm_pose_apply(&sides->to_from, point, point);
        if (!sides->is_from_source && !hm_box_holds(&sides->to->bounds, point, sides->tolerance)) {
            continue;
        }
        used++;

        const double own_normal[3] = {sample->normal[0], sample->normal[1], sample->normal[2]};
        double normal[3];
        hm_pose_rotate(&sides->to_from, own_normal, normal);
        const double *in_target = sides->is_from_source ? normal : own_normal;
        add_normal(&counts.all, in_target);
        if (agrees(sides, &surfaces, point, normal)) {
            add_normal(&counts.agreeing, in_target);
        } else if (conflicts(sides, point, normal)) {
            add_normal(&counts.conflicting, in_target);
        }
    }

    const double area = pow(from->sample_spacing, 2) * (double)from->samples.count / fmax((double)searched, 1);
    tally areas = {0};
    add_scaled(&areas.all, &counts.all, area);
    add_scaled(&areas.agreeing, &counts.agreeing, area);
    add_scaled(&areas.conflicting, &counts.conflicting, area);
    return areas;
}

// The largest of d' part d / d' whole d over all directions d. The whole must be positive definite.
static double largest_share(const hm_matrix *part, const hm_matrix *whole) {
    const hm_eigen axes = hm_eigen_of(*whole, 3);

    hm_matrix whitened = {0};
    for (int i = 0; i < 3; i++) {
        for (int j = 0; j < 3; j++) {
            for (int k = 0; k < 9; k++) {
                whitened.at[i][j] += axes.vectors[i][k / 3] * part->at[k / 3][k % 3] * axes.vectors[j][k % 3];
            }
            whitened.at[i][j] /= sqrt(axes.values[i] * axes.values[j]);
        }
    }
    return hm_eigen_of(whitened, 3).values[2];
}

static double conflict_of(const tally *tested, double sample_area) {
    hm_matrix observed = tested->agreeing;
    add_scaled(&observed, &tested->conflicting, 1);

    const double prior = prior_share * trace(&observed) + prior_samples * sample_area;
    for (int axis = 0; axis < 3; axis++) {
        observed.at[axis][axis] += prior;
    }
    return fmax(largest_share(&tested->conflicting, &observed), 0);
}

// The roots let the few surfaces across a corridor count beside the many along it.
static double score_of(const tally *forward, const tally *backward) {
    hm_matrix net = forward->agreeing;
    add_scaled(&net, &forward->conflicting, -conflict_penalty / 2);
    add_scaled(&net, &backward->conflicting, -conflict_penalty / 2);

    const hm_eigen axes = hm_eigen_of(net, 3);
    double score = 0;
    for (int i = 0; i < 3; i++) {
        score += copysign(sqrt(fabs(axes.values[i])), axes.values[i]);
    }
    return score;
}

static void find_worst_direction(const tally *forward, double sample_area, hm_rating *rating) {
    const double total = trace(&forward->all);
    const hm_eigen axes = hm_eigen_of(forward->agreeing, 3);
    const hm_eigen own_axes = hm_eigen_of(forward->all, 3);

    rating->fitness = 1;
    rating->support = INFINITY;
    for (int i = 0; i < 6; i++) {
        const double *direction = i < 3 ? axes.vectors[i] : own_axes.vectors[i - 3];
        const double all = hm_matrix_quadratic_form(&forward->all, 0, direction);
        if (all > least_direction_share * total) {
            const double agreeing = hm_matrix_quadratic_form(&forward->agreeing, 0, direction);
            rating->fitness = fmin(rating->fitness, agreeing / all);
            rating->support = fmin(rating->support, agreeing / sample_area);
        }
    }
}

hm_rating hm_rate_pose(const hm_structure_pair *pair, const hm_pose *pose, size_t most_samples) {
    const double tolerance = fmax(agreement_edges * pair->edge, agreement_deviations * pair->noise);
    const comparison of_source = {pair->source, pair->target, *pose, true, tolerance};
    const tally forward = compare_samples(&of_source, most_samples);
    if (trace(&forward.all) == 0) {
        return (hm_rating){0};
    }

    // A side without free space can refute nothing, so agreeing with it must not dilute the conflict.
    tally backward = {0};
    if (hm_free_space_is_known(&pair->source->free_space)) {
        const comparison of_target = {pair->target, pair->source, hm_pose_inverse(pose), false, tolerance};
        backward = compare_samples(&of_target, most_samples);
    }
    tally tested = backward;
    if (hm_free_space_is_known(&pair->target->free_space)) {
        add_scaled(&tested.agreeing, &forward.agreeing, 1);
        add_scaled(&tested.conflicting, &forward.conflicting, 1);
    }

    const double sample_area = pow(pair->source->sample_spacing, 2);
    hm_rating rating = {.overlap = trace(&forward.agreeing) / trace(&forward.all),
                        .conflict = conflict_of(&tested, sample_area),
                        .score = score_of(&forward, &backward)};
    find_worst_direction(&forward, sample_area, &rating);
    return rating;
}
