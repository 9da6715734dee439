// Looks for a sample among the other side's surfaces, and then in its free space.
#include "host/analysis/align/sample_test.h"

// A sample agrees with a surface within this share of the edge, or so many deviations of the noise.
static const double agreement_edges = 0.2, agreement_deviations = 3;
// A ray must go on for so many times that distance to refute a sample.
static const double margin_tolerances = 2;
// The cosine of the widest angle between the normals of surfaces that agree.
static const double least_cosine = 0.8;
// The centroid of clutter may lie between its parts, by up to this share of the edge.
static const double clutter_edges = 0.3;

static hm_sample_test test_between(const hm_structure_pair *pair, const hm_structure *from, const hm_structure *to,
                                   hm_pose to_from) {
    const double tolerance = fmax(agreement_edges * pair->edge, agreement_deviations * pair->noise);
    return (hm_sample_test){from, to, hm_structure_surfaces(to), to_from, pair->edge, tolerance};
}

hm_sample_test hm_test_of_source(const hm_structure_pair *pair, const hm_pose *pose) {
    return test_between(pair, pair->source, pair->target, *pose);
}

hm_sample_test hm_test_of_target(const hm_structure_pair *pair, const hm_pose *pose) {
    return test_between(pair, pair->target, pair->source, hm_pose_inverse(pose));
}

// A triangle counts only if it faces the way of the normal, unless that is zero.
static hm_match nearest_surface(const hm_sample_test *test, const double point[3], const double normal[3],
                                double reach) {
    const float at[3] = {(float)point[0], (float)point[1], (float)point[2]};
    hm_match match = {.squared = (float)(reach * reach)};
    if (test->surfaces.surfels) {
        hm_nearest_surfel(&test->surfaces, 0, at, &match);
    } else {
        const double side = test->from->is_oriented ? 1 : 0;
        const float toward[3] = {(float)(side * normal[0]), (float)(side * normal[1]), (float)(side * normal[2])};
        hm_nearest_triangle(&test->surfaces, 0, at, toward, (float)reach, &match);
    }
    return match;
}

// Whether the other side has anything at a point, be it a plane or not.
static bool is_occupied(const hm_sample_test *test, const double point[3]) {
    if (test->surfaces.surfels) {
        return hm_surfel_map_has_points(&test->to->surfels, point);
    }
    return nearest_surface(test, point, (const double[3]){0}, clutter_edges * test->edge).is_found;
}

static bool lies_on_plane(const hm_sample_test *test, const double point[3], const double normal[3]) {
    const hm_match match = nearest_surface(test, point, normal, test->tolerance);

    // Two walls that stand back to back are not one wall.
    const double cosine = normal[0] * match.normal[0] + normal[1] * match.normal[1] + normal[2] * match.normal[2];
    const bool has_sides = test->from->is_oriented && test->to->is_oriented;
    return match.is_found && (has_sides ? cosine : fabs(cosine)) > least_cosine;
}

// Whether the first thing under a point is a level surface, no farther down than a scanner stands over its floor.
static bool is_over_floor(const hm_sample_test *test, const double point[3]) {
    static const double most_height = 2;
    static const double up[3] = {0, 0, 1};
    const double edge = test->to->surfels.edge;

    for (int step = -1; step * edge < most_height + edge; step++) {
        const double probe[3] = {point[0], point[1], point[2] - step * edge};
        if (hm_surfel_map_has_points(&test->to->surfels, probe)) {
            const hm_match floor = nearest_surface(test, probe, up, edge);
            return step > 0 && floor.is_found && fabsf(floor.normal[2]) > least_cosine;
        }
    }
    return false;
}

// A cloud without an origin has no rays. But where it shows bare floor on all sides, they must have passed over that.
static bool stands_on_bare_floor(const hm_sample_test *test, const double point[3], const double normal[3]) {
    if (fabs(normal[2]) > least_cosine) {
        return false;
    }

    const double edge = test->to->surfels.edge;
    for (int y = -1; y <= 1; y++) {
        for (int x = -1; x <= 1; x++) {
            if (!is_over_floor(test, (const double[3]){point[0] + x * edge, point[1] + y * edge, point[2]})) {
                return false;
            }
        }
    }
    return true;
}

static bool is_refuted(const hm_sample_test *test, const double point[3], const double normal[3]) {
    if (!hm_free_space_is_known(&test->to->free_space)) {
        return !hm_is_of_twin(test->to) && stands_on_bare_floor(test, point, normal);
    }

    const double *origin = test->to->surfels.origin;
    const double in_frame[3] = {origin[0] + point[0], origin[1] + point[1], origin[2] + point[2]};
    return hm_free_space_refutes(&test->to->free_space, in_frame, normal, margin_tolerances * test->tolerance);
}

// A plane reaches beyond its points, so lying on one does not save a sample from free space unless points are there.
static hm_sample_verdict judge_flat(const hm_sample_test *test, const double point[3], const double normal[3]) {
    const bool is_on_plane = lies_on_plane(test, point, normal);
    if (is_on_plane && (!test->surfaces.surfels || is_occupied(test, point))) {
        return HM_SAMPLE_AGREES;
    }
    if (is_refuted(test, point, normal)) {
        return HM_SAMPLE_CONFLICTS;
    }
    return is_on_plane ? HM_SAMPLE_AGREES : HM_SAMPLE_UNOBSERVED;
}

static hm_sample_verdict judge_clutter(const hm_sample_test *test, const double point[3]) {
    if (is_occupied(test, point)) {
        return HM_SAMPLE_AGREES;
    }

    for (int side = 0; side < 6; side++) {
        double normal[3] = {0}, probe[3] = {point[0], point[1], point[2]};
        normal[side / 2] = 1;
        probe[side / 2] += (side % 2 ? 1 : -1) * clutter_edges * test->edge;
        if (!is_refuted(test, probe, normal)) {
            return HM_SAMPLE_UNOBSERVED;
        }
    }
    return HM_SAMPLE_CONFLICTS;
}

hm_sample_verdict hm_judge_sample(const hm_sample_test *test, const hm_surface_sample *sample) {
    double point[3] = {sample->at[0], sample->at[1], sample->at[2]};
    hm_pose_apply(&test->to_from, point, point);
    if (test->to->samples.count > 0 && !hm_box_holds(&test->to->bounds, point, test->tolerance)) {
        return HM_SAMPLE_OUTSIDE;
    }
    if (!hm_is_flat(sample)) {
        return judge_clutter(test, point);
    }

    double normal[3] = {sample->normal[0], sample->normal[1], sample->normal[2]};
    hm_pose_rotate(&test->to_from, normal, normal);
    return judge_flat(test, point, normal);
}
