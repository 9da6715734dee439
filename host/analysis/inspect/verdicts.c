// Holds an object's offset against the tolerances, in the directions in which it is known well enough.
#include "host/analysis/inspect/steps.h"

enum { SAMPLES = 512, FEWEST_PASSES = 8 };

static const double sound_agreement = 0.85;
// Beyond these deviations, in metres and radians, a direction is unconstrained whatever the tolerance.
static const double vaguest[2] = {0.02, 0.02};

static hm_pose pose_at_offset(const hm_inspected *object, const double offset[6]) {
    const double angle = hm_distance(offset + 3, (const double[3]){0}), scale = angle > 0 ? sin(angle / 2) / angle : 0;
    hm_pose turn = hm_pose_identity(), centred = object->design;
    double place[3];
    hm_pose_apply(&object->design, object->reference, place);
    for (int axis = 0; axis < 3; axis++) {
        centred.position[axis] -= place[axis];
        place[axis] += offset[axis];
    }
    hm_pose_from_quaternion(
        place, (const double[4]){cos(angle / 2), scale * offset[3], scale * offset[4], scale * offset[5]}, &turn, NULL);
    return hm_pose_multiply(&turn, &centred);
}

static void find_offset(hm_inspected *object) {
    const hm_pose shape_from_design = hm_pose_inverse(&object->design),
                  motion = hm_pose_multiply(&object->built, &shape_from_design);
    double designed[3], built[3], wxyz[4];
    hm_pose_apply(&object->design, object->reference, designed);
    hm_pose_apply(&object->built, object->reference, built);
    hm_pose_quaternion(&motion, wxyz);
    const double sine = hm_distance(wxyz + 1, (const double[3]){0});
    for (int axis = 0; axis < 3; axis++) {
        object->offset[axis] = built[axis] - designed[axis];
        object->offset[3 + axis] =
            sine > 0 ? copysign(2 * atan2(sine, fabs(wxyz[0])), wxyz[0]) * wxyz[1 + axis] / sine : 0;
    }
}

typedef struct trial {
    const hm_inspection *job;
    size_t index;
    hm_inspected *object;
    hm_ray_tally evidence; // as built
    bool is_located;       // in some direction along the floor
} trial;

// An unconstrained direction takes the design's value, unless rays would then go through the object.
static void settle_weak(trial *own, int part, const double direction[3], double along) {
    hm_inspected *object = own->object;
    double reduced[6], *weak = object->weak[object->weak_count++];
    memcpy(reduced, object->offset, sizeof reduced);
    for (int axis = 0; axis < 3; axis++) {
        weak[3 * part + axis] = direction[axis];
        reduced[3 * part + axis] -= along * direction[axis];
    }
    const hm_pose pose = pose_at_offset(object, reduced);
    if (fabs(along) < own->job->skin ||
        hm_ray_tally_for(own->job, own->index, &pose, SAMPLES).passed < own->evidence.passed + FEWEST_PASSES) {
        memcpy(object->offset, reduced, sizeof reduced);
    }
}

// For the shift or the rotation. Whether it is out of tolerance.
static bool judge_part(trial *own, const hm_matrix *covariance, int part) {
    const double tolerance = part ? own->job->options.angle_tolerance : own->job->options.tolerance;
    double *offset = own->object->offset + (part ? 3 : 0);
    hm_matrix block = {0};
    for (int i = 0; i < 9; i++) {
        block.at[i / 3][i % 3] = covariance->at[3 * part + i / 3][3 * part + i % 3];
        own->object->deviations[3 * part + i / 3] = sqrt(covariance->at[3 * part + i / 3][3 * part + i / 3]);
    }
    const hm_eigen eigen = hm_eigen_of(block, 3);
    for (int i = 0; i < 3; i++) {
        const double *direction = eigen.vectors[i], deviation = sqrt(fmax(eigen.values[i], 0));
        const double along = direction[0] * offset[0] + direction[1] * offset[1] + direction[2] * offset[2];
        if (deviation < vaguest[part] && (2 * deviation <= tolerance || fabs(along) > 4 * deviation)) {
            own->is_located = own->is_located || (part == 0 && fabs(direction[2]) < 0.9);
        } else {
            settle_weak(own, part, direction, along);
        }
    }
    return hm_distance(offset, (const double[3]){0}) > tolerance;
}

void hm_judge_object(hm_inspection *job, size_t index, const hm_matrix *covariance) {
    hm_inspected *object = &job->objects.items[index];
    if (!object->is_found) {
        const bool was_seen_empty = object->at_design.passed >= FEWEST_PASSES && hm_agreement(object->at_design) < 0.5;
        object->verdict = was_seen_empty ? HM_ABSENT : HM_UNDECIDED;
        object->built = object->design;
        return;
    }
    trial own = {job, index, object, hm_ray_tally_for(job, index, &object->built, SAMPLES), false};
    object->shape_differs = own.evidence.passed >= FEWEST_PASSES && hm_agreement(own.evidence) < sound_agreement;
    find_offset(object);
    const bool is_turned = judge_part(&own, covariance, 1), is_moved = judge_part(&own, covariance, 0);
    object->built = pose_at_offset(object, object->offset);
    object->verdict = own.is_located ? HM_IN_PLACE : HM_UNDECIDED;
    object->verdict = is_turned || is_moved ? HM_OFF_PLACE : object->verdict;
}
