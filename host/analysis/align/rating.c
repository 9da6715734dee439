// Sorts the samples of both sides into those that agree, those that conflict and those that the other did not observe.
#include "host/analysis/align/rating.h"

#include "base/eigen.h"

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

// Clutter has no normal, and counts a third in each direction.
static void add_normal(hm_matrix *sum, const double normal[3]) {
    const double rest = (1 - hm_dot(normal, normal)) / 3;
    for (int row = 0; row < 3; row++) {
        sum->at[row][row] += rest;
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

// All of the source counts for the fitness, but of the target only what is near the source matters.
static tally compare_samples(const hm_sample_test *test, bool is_source, size_t most_samples) {
    const hm_structure *from = test->from;
    const size_t end =
        from->samples.count < MOST_SEARCHED * most_samples ? from->samples.count : MOST_SEARCHED * most_samples;

    tally counts = {0};
    size_t searched = 0;
    for (size_t used = 0; used < most_samples && searched < end; searched++) {
        const hm_surface_sample *sample = &from->samples.items[searched];
        const hm_sample_verdict verdict = hm_judge_sample(test, sample);
        if (verdict == HM_SAMPLE_OUTSIDE && !is_source) {
            continue;
        }
        used++;

        double normal[3] = {sample->normal[0], sample->normal[1], sample->normal[2]};
        if (is_source) {
            hm_pose_rotate(&test->to_from, normal, normal);
        }
        add_normal(&counts.all, normal);
        if (verdict == HM_SAMPLE_AGREES) {
            add_normal(&counts.agreeing, normal);
        } else if (verdict == HM_SAMPLE_CONFLICTS) {
            add_normal(&counts.conflicting, normal);
        }
    }

    const double area = pow(from->sample_spacing, 2) * (double)from->samples.count / fmax((double)searched, 1);
    for (int i = 0; i < 9; i++) {
        counts.all.at[i / 3][i % 3] *= area;
        counts.agreeing.at[i / 3][i % 3] *= area;
        counts.conflicting.at[i / 3][i % 3] *= area;
    }
    return counts;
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

// The sum of n n' over all of a structure's surfaces, weighted by area.
static hm_matrix normals_of(const hm_structure *structure, size_t most_samples) {
    hm_matrix counts = {0}, areas = {0};
    size_t count = 0;
    for (; count < structure->samples.count && count < most_samples; count++) {
        const float *normal = structure->samples.items[count].normal;
        add_normal(&counts, (const double[3]){normal[0], normal[1], normal[2]});
    }
    add_scaled(&areas, &counts,
               pow(structure->sample_spacing, 2) * (double)structure->samples.count / fmax((double)count, 1));
    return areas;
}

// No more can agree than the smaller side has. A floor plan, or a twin of machines, has no floor at all.
static void find_worst_direction(const tally *forward, const hm_matrix *target, double sample_area, hm_rating *rating) {
    const hm_eigen axes = hm_eigen_of(forward->agreeing, 3);
    const hm_eigen own_axes = hm_eigen_of(forward->all, 3);

    for (int i = 0, rated = 0; i < 6; i++) {
        const double *direction = i < 3 ? axes.vectors[i] : own_axes.vectors[i - 3];
        const double of_source = hm_matrix_quadratic_form(&forward->all, 0, direction);
        const double of_target = trace(target) > 0 ? hm_matrix_quadratic_form(target, 0, direction) : INFINITY;
        if (of_source <= least_direction_share * trace(&forward->all) ||
            of_target <= least_direction_share * trace(target)) {
            continue;
        }

        const double agreeing = hm_matrix_quadratic_form(&forward->agreeing, 0, direction);
        rating->fitness = fmin(rated > 0 ? rating->fitness : 1, agreeing / fmin(of_source, of_target));
        rating->support = fmin(rated > 0 ? rating->support : INFINITY, agreeing / sample_area);
        rated++;
    }
}

hm_rating hm_rate_pose(const hm_structure_pair *pair, const hm_pose *pose, size_t most_samples) {
    const hm_sample_test of_source = hm_test_of_source(pair, pose);
    const tally forward = compare_samples(&of_source, true, most_samples);
    if (trace(&forward.all) == 0) {
        return (hm_rating){0};
    }

    const hm_sample_test of_target = hm_test_of_target(pair, pose);
    const tally backward = compare_samples(&of_target, false, most_samples);

    // A twin refutes nothing, so agreeing with it must not dilute the conflict.
    tally tested = backward;
    if (!hm_is_of_twin(pair->target)) {
        add_scaled(&tested.agreeing, &forward.agreeing, 1);
        add_scaled(&tested.conflicting, &forward.conflicting, 1);
    } else if (trace(&forward.agreeing) > trace(&backward.agreeing)) {
        // Both measure the same common surface, and a sparse source has too few planes to confirm all of it.
        tested.agreeing = forward.agreeing;
    }

    const double sample_area = pow(pair->source->sample_spacing, 2);
    hm_rating rating = {.overlap = trace(&forward.agreeing) / trace(&forward.all),
                        .conflict = conflict_of(&tested, sample_area),
                        .score = score_of(&forward, &backward)};
    const hm_matrix target_normals = normals_of(pair->target, most_samples);
    find_worst_direction(&forward, &target_normals, sample_area, &rating);

    // A pose at which the two do not meet has no conflict, but is still the worst.
    if (rating.overlap == 0) {
        rating.score = -INFINITY;
    }
    return rating;
}
