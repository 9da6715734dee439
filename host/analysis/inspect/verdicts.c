// Compares an object's offset with the tolerances, in the directions in which it is known well enough.
#include <assert.h>

#include "host/analysis/inspect/steps.h"

// Rays must go through so many samples before they count against an object.
enum { FEWEST_PASSES = 8 };

// Below the first agreement of the rays, a found object's shape differs. Below the second, one that was not found is
// missing.
static const double least_intact_agreement = 0.85, least_present_agreement = 0.5;
// From this standard deviation of the random errors on, in metres or radians, a direction is unconstrained whatever the
// tolerance.
static const double most_deviation = 0.02;
// Below that, it is constrained if the tolerance spans the first number of deviations, or the offset the second.
static const double deviations_in_tolerance = 2, deviations_in_clear_offset = 3;
// A direction with less z than this runs along the floor. The height alone does not locate an object.
static const double most_level_z = 0.9;

// Where each part begins in an offset or a motion.
typedef enum offset_part { SHIFT = 0, ROTATION = 3 } offset_part;

typedef struct offset_check {
    const hm_inspection *inspection;
    size_t index;
    hm_inspected_object *object;
    hm_ray_tally as_measured; // at the pose that the fit gave
    bool is_located;          // its shift is constrained in some direction along the floor
    bool is_in_doubt;         // it is out of tolerance if the directions that are measured only roughly count too
} offset_check;

// The designed pose, turned about the reference point by the offset's rotation vector and then shifted.
static hm_pose pose_at_offset(const hm_inspected_object *object, const double offset[6]) {
    hm_pose centred = object->design;
    double reference[3];
    hm_pose_apply(&object->design, object->reference, reference);
    for (int axis = 0; axis < 3; axis++) {
        centred.position[axis] -= reference[axis];
        reference[axis] += offset[SHIFT + axis];
    }

    const double *rotation = offset + ROTATION;
    const double angle = sqrt(hm_dot(rotation, rotation));
    const double scale = angle > 0 ? sin(angle / 2) / angle : 0;
    const double wxyz[4] = {cos(angle / 2), scale * rotation[0], scale * rotation[1], scale * rotation[2]};

    hm_pose motion = hm_pose_identity();
    hm_pose_from_quaternion(reference, wxyz, &motion, NULL);
    return hm_pose_multiply(&motion, &centred);
}

void hm_offset_between(const hm_inspected_object *object, const hm_pose *from, const hm_pose *to, double offset[6]) {
    double before[3], after[3];
    hm_pose_apply(from, object->reference, before);
    hm_pose_apply(to, object->reference, after);
    hm_subtract(after, before, offset + SHIFT);

    const hm_pose shape_from_before = hm_pose_inverse(from);
    const hm_pose motion = hm_pose_multiply(to, &shape_from_before);
    double wxyz[4];
    hm_pose_quaternion(&motion, wxyz);

    // The rotation vector is that of the shorter way round.
    const double sine = sqrt(hm_dot(wxyz + 1, wxyz + 1));
    const double angle = copysign(2 * atan2(sine, fabs(wxyz[0])), wxyz[0]);
    for (int axis = 0; axis < 3; axis++) {
        offset[ROTATION + axis] = sine > 0 ? angle * wxyz[1 + axis] / sine : 0;
    }
}

// If many rays pass the object as measured too, its shape differs, and a few more say nothing of its pose.
static bool lets_more_rays_through(const offset_check *check, const double offset[6]) {
    const hm_pose pose = pose_at_offset(check->object, offset);
    const hm_ray_tally tally = hm_ray_tally_for(check->inspection, check->index, &pose, HM_VERDICT_SAMPLES);
    return tally.passed >= 2 * check->as_measured.passed + FEWEST_PASSES;
}

static void mark_unconstrained(hm_inspected_object *object, offset_part part, const double direction[3]) {
    assert(object->weak_count < 6);
    memcpy(object->weak[object->weak_count++] + part, direction, 3 * sizeof *direction);
}

// Takes the offset along a direction back to the design's value, unless rays would then go through the object. Returns
// what is left of it.
static double keep_design_along(const offset_check *check, offset_part part, const double direction[3], double along) {
    double reduced[6];
    memcpy(reduced, check->object->offset, sizeof reduced);
    for (size_t axis = 0; axis < 3; axis++) {
        reduced[part + axis] -= along * direction[axis];
    }

    const bool is_slight = fabs(along) < check->inspection->inlier_distance;
    if (!is_slight && lets_more_rays_through(check, reduced)) {
        return along;
    }
    memcpy(check->object->offset, reduced, sizeof reduced);
    return 0;
}

// Goes through the principal directions of the covariance of the shift or the rotation, and sets its deviations.
// Returns whether it exceeds the tolerance in the directions in which it is known.
static bool check_part(offset_check *check, const hm_offset_covariances *covariances, offset_part part,
                       double tolerance) {
    hm_inspected_object *object = check->object;
    hm_matrix block = {0};
    for (size_t row = 0; row < 3; row++) {
        memcpy(block.at[row], covariances->whole.at[part + row] + part, 3 * sizeof(double));
    }

    const hm_eigen eigen = hm_eigen_of(block, 3);
    double known = 0, rough = 0; // the squares of the offset's length
    for (int i = 0; i < 3; i++) {
        const double *direction = eigen.vectors[i];
        const double deviation = sqrt(fmax(eigen.values[i], 0));
        const double along = hm_dot(direction, object->offset + part);

        const bool is_precise = deviations_in_tolerance * deviation <= tolerance;
        const bool is_clearly_off = fabs(along) > deviations_in_clear_offset * deviation;
        if (!(hm_matrix_quadratic_form(&covariances->random, (int)part, direction) < pow(most_deviation, 2))) {
            mark_unconstrained(object, part, direction);
            const double left = keep_design_along(check, part, direction, along);
            known += left * left;
            hm_add_outer_product(&block, direction, direction, pow(along - left, 2));
        } else if (is_precise || is_clearly_off) {
            known += along * along;
            check->is_located |= part == SHIFT && fabs(direction[2]) < most_level_z;
        } else {
            mark_unconstrained(object, part, direction);
            rough += along * along;
        }
    }

    for (size_t axis = 0; axis < 3; axis++) {
        object->deviations[part + axis] = sqrt(block.at[axis][axis]);
    }
    check->is_in_doubt |= sqrt(known + rough) > tolerance;
    return sqrt(known) > tolerance;
}

static bool is_refuted(hm_ray_tally tally, double least_agreement) {
    return tally.passed >= FEWEST_PASSES && hm_ray_agreement(tally) < least_agreement;
}

void hm_judge_object(hm_inspection *inspection, size_t index, const hm_offset_covariances *covariances) {
    hm_inspected_object *object = &inspection->objects.items[index];
    if (!object->is_found) {
        const bool is_missing = is_refuted(object->at_design, least_present_agreement);
        object->verdict = is_missing ? HM_INSPECTED_MISSING : HM_INSPECTED_UNOBSERVED;
        object->built = object->design;
        return;
    }

    offset_check check = {.inspection = inspection,
                          .index = index,
                          .object = object,
                          .as_measured = hm_ray_tally_for(inspection, index, &object->built, HM_VERDICT_SAMPLES)};
    object->shape_differs = object->size_differs || is_refuted(check.as_measured, least_intact_agreement);

    hm_offset_between(object, &object->design, &object->built, object->offset);
    const bool is_turned = check_part(&check, covariances, ROTATION, inspection->options.angle_tolerance);
    const bool is_moved = check_part(&check, covariances, SHIFT, inspection->options.tolerance);
    object->deviations[SHIFT + 2] = hypot(object->deviations[SHIFT + 2], covariances->height_doubt);
    object->built = pose_at_offset(object, object->offset);

    if (is_turned || is_moved) {
        object->verdict = HM_INSPECTED_SHIFTED;
    } else if (check.is_located && !check.is_in_doubt) {
        object->verdict = HM_INSPECTED_IN_PLACE;
    } else {
        object->verdict = HM_INSPECTED_UNOBSERVED;
    }
}
