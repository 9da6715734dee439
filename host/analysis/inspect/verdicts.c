// Compares an object's offset with the tolerances, in the directions in which it is known well enough.
#include <assert.h>

#include "host/analysis/inspect/steps.h"

// Rays must go through so many samples before they count against an object.
enum { FEWEST_PASSES = 8 };

// Below the first agreement of the rays, a found object's shape differs. Below the second, one that was not found is
// missing.
static const double least_intact_agreement = 0.85, least_present_agreement = 0.5;
// From this standard deviation on, in metres or radians, a direction is unconstrained whatever the tolerance.
static const double most_deviation = 0.02;
// Below that, it is constrained if the tolerance spans the first number of deviations, or the offset the second.
static const double deviations_in_tolerance = 2, deviations_in_clear_offset = 4;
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

static void set_offset_from_built(hm_inspected_object *object) {
    double designed[3], built[3];
    hm_pose_apply(&object->design, object->reference, designed);
    hm_pose_apply(&object->built, object->reference, built);
    hm_subtract(built, designed, object->offset + SHIFT);

    const hm_pose shape_from_design = hm_pose_inverse(&object->design);
    const hm_pose motion = hm_pose_multiply(&object->built, &shape_from_design);
    double wxyz[4];
    hm_pose_quaternion(&motion, wxyz);

    // The rotation vector is that of the shorter way round.
    const double sine = sqrt(hm_dot(wxyz + 1, wxyz + 1));
    const double angle = copysign(2 * atan2(sine, fabs(wxyz[0])), wxyz[0]);
    for (int axis = 0; axis < 3; axis++) {
        object->offset[ROTATION + axis] = sine > 0 ? angle * wxyz[1 + axis] / sine : 0;
    }
}

static bool lets_more_rays_through(const offset_check *check, const double offset[6]) {
    const hm_pose pose = pose_at_offset(check->object, offset);
    const hm_ray_tally tally = hm_ray_tally_for(check->inspection, check->index, &pose, HM_VERDICT_SAMPLES);
    return tally.passed >= check->as_measured.passed + FEWEST_PASSES;
}

// Records an unconstrained direction, and takes the offset along it back to the design's value, unless rays would then
// go through the object.
static void mark_unconstrained(const offset_check *check, offset_part part, const double direction[3], double along) {
    hm_inspected_object *object = check->object;
    assert(object->weak_count < 6);
    memcpy(object->weak[object->weak_count++] + part, direction, 3 * sizeof *direction);

    double reduced[6];
    memcpy(reduced, object->offset, sizeof reduced);
    for (size_t axis = 0; axis < 3; axis++) {
        reduced[part + axis] -= along * direction[axis];
    }

    const bool is_slight = fabs(along) < check->inspection->inlier_distance;
    if (is_slight || !lets_more_rays_through(check, reduced)) {
        memcpy(object->offset, reduced, sizeof reduced);
    }
}

// Sets the deviations of the shift or the rotation, and goes through the principal directions of its covariance.
// Returns whether what is then left of it exceeds the tolerance.
static bool check_part(offset_check *check, const hm_matrix *covariance, offset_part part, double tolerance) {
    hm_matrix block = {0};
    for (size_t row = 0; row < 3; row++) {
        for (size_t column = 0; column < 3; column++) {
            block.at[row][column] = covariance->at[part + row][part + column];
        }
        check->object->deviations[part + row] = sqrt(block.at[row][row]);
    }

    const double *offset = check->object->offset + part;
    const hm_eigen eigen = hm_eigen_of(block, 3);
    for (int i = 0; i < 3; i++) {
        const double *direction = eigen.vectors[i];
        const double deviation = sqrt(fmax(eigen.values[i], 0));
        const double along = hm_dot(direction, offset);

        const bool is_precise = deviations_in_tolerance * deviation <= tolerance;
        const bool is_clearly_off = fabs(along) > deviations_in_clear_offset * deviation;
        const bool is_constrained = deviation < most_deviation && (is_precise || is_clearly_off);
        if (!is_constrained) {
            mark_unconstrained(check, part, direction, along);
        } else if (part == SHIFT && fabs(direction[2]) < most_level_z) {
            check->is_located = true;
        }
    }
    return sqrt(hm_dot(offset, offset)) > tolerance;
}

static bool is_refuted(hm_ray_tally tally, double least_agreement) {
    return tally.passed >= FEWEST_PASSES && hm_ray_agreement(tally) < least_agreement;
}

void hm_judge_object(hm_inspection *inspection, size_t index, const hm_matrix *covariance) {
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
    object->shape_differs = is_refuted(check.as_measured, least_intact_agreement);

    set_offset_from_built(object);
    const bool is_turned = check_part(&check, covariance, ROTATION, inspection->options.angle_tolerance);
    const bool is_moved = check_part(&check, covariance, SHIFT, inspection->options.tolerance);
    object->built = pose_at_offset(object, object->offset);

    if (is_turned || is_moved) {
        object->verdict = HM_INSPECTED_SHIFTED;
    } else if (check.is_located) {
        object->verdict = HM_INSPECTED_IN_PLACE;
    } else {
        object->verdict = HM_INSPECTED_UNOBSERVED;
    }
}
