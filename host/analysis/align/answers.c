// A registration's result as JSON, and as a message.
#include "host/analysis/align/registration.h"

#include <stdio.h>

const char *hm_alignment_problem(hm_alignment outcome) {
    static const char *const problems[] = {[HM_ALIGNED] = "",
                                           [HM_POOR_FIT] = "too little of it fits",
                                           [HM_AMBIGUOUS] = "it fits as well in another place",
                                           [HM_TOO_FEW_POINTS] = "it has too few points on flat surfaces",
                                           [HM_CONFLICTING] =
                                               "its best fit puts surfaces into space that was seen to be empty"};
    return problems[outcome];
}

hm_status hm_fail_alignment(const hm_registration *registration, const char *source, const char *target,
                            const char *remedy, hm_error *error) {
    if (registration->outcome == HM_TOO_FEW_POINTS) {
        return hm_fail_input(error, "%s does not align with %s: %s; use denser scans, from a 3D sensor", source, target,
                             hm_alignment_problem(registration->outcome));
    }
    if (registration->outcome != HM_AMBIGUOUS) {
        return hm_fail_input(error, "%s does not align with %s: %s (fitness %.2f, conflict %.2f); %s", source, target,
                             hm_alignment_problem(registration->outcome), registration->rating.fitness,
                             registration->rating.conflict, remedy);
    }

    enum { MOST_PLACE_BYTES = 110 };
    char places[HM_MOST_RIVALS * MOST_PLACE_BYTES] = "";
    for (int i = 0; i < registration->rival_count; i++) {
        const hm_pose *pose = &registration->rivals[i].pose;
        double angles[3];
        hm_pose_angles(pose, angles);

        // An angle turns the source about its origin, which in survey coordinates is thousands of kilometres away.
        const double arm = hm_distance(pose->position, registration->uncertainty.pivot);
        const int digits = 3 + (int)ceil(log10(fmin(fmax(arm, 10), 1e9)));
        snprintf(places + strlen(places), MOST_PLACE_BYTES, "%s%.3f,%.3f,%.3f,%.*f,%.*f,%.*f", i > 0 ? " or " : "",
                 pose->position[0], pose->position[1], pose->position[2], digits, angles[0], digits, angles[1], digits,
                 angles[2]);
    }
    return hm_fail_input(error, "%s does not align with %s: %s (as X,Y,Z,RX,RY,RZ: %s); %s", source, target,
                         hm_alignment_problem(registration->outcome), places, remedy);
}

bool hm_json_add_xyz_rpy(cJSON *parent, const char *name, const hm_pose *pose) {
    double numbers[6] = {pose->position[0], pose->position[1], pose->position[2]};
    hm_pose_angles(pose, numbers + 3);

    // The angles keep more digits, since in survey coordinates a millionth of a radian is metres.
    for (int axis = 0; axis < 3; axis++) {
        numbers[axis] = hm_round_to_millionths(numbers[axis]);
        numbers[3 + axis] = round(1e12 * numbers[3 + axis]) / 1e12;
    }
    return hm_json_add_numbers(parent, name, numbers, 6);
}

// Describes a motion by the larger of its shift and its turn.
static bool add_motion(cJSON *list, const double motion[6]) {
    const double shift = sqrt(hm_dot(motion, motion));
    const double turn = sqrt(hm_dot(motion + 3, motion + 3));
    const bool is_shift = shift >= turn;
    const double *direction = is_shift ? motion : motion + 3;

    // An eigenvector has either sign, so the one with a positive sum is reported, as a unit vector in thousandths.
    const double scale = copysign(1000 / fmax(shift, turn), direction[0] + direction[1] + direction[2]);
    double axis[3];
    for (int i = 0; i < 3; i++) {
        axis[i] = round(scale * direction[i]) / 1000;
    }

    cJSON *json = hm_json_add_object(list, NULL);
    return hm_json_add_text(json, "kind", is_shift ? "shift" : "turn") && hm_json_add_point(json, "axis", axis);
}

bool hm_json_add_unconstrained(cJSON *parent, const double (*motions)[6], int count) {
    cJSON *list = hm_json_add_array(parent, "unconstrained");
    if (!list) {
        return false;
    }

    for (int i = 0; i < count; i++) {
        if (!add_motion(list, motions[i])) {
            return false;
        }
    }
    return true;
}

static bool add_share(cJSON *parent, const char *name, double share) {
    return hm_json_add_number(parent, name, round(1e3 * share) / 1e3);
}

static bool add_rivals(const hm_registration *registration, cJSON *parent) {
    cJSON *list = hm_json_add_array(parent, "places");
    bool added = list != NULL;
    for (int i = 0; i < registration->rival_count && added; i++) {
        const hm_rival *rival = &registration->rivals[i];
        cJSON *json = hm_json_add_object(list, NULL);
        added = hm_json_add_pose(json, "pose", &rival->pose) && add_share(json, "fitness", rival->fitness) &&
                add_share(json, "conflict", rival->conflict);
    }
    return added;
}

bool hm_registration_add_json(const hm_registration *registration, cJSON *parent) {
    const bool is_aligned = registration->outcome == HM_ALIGNED;
    if (!hm_json_add_flag(parent, "aligned", is_aligned)) {
        return false;
    }
    if (!is_aligned && !hm_json_add_text(parent, "problem", hm_alignment_problem(registration->outcome))) {
        return false;
    }

    if (registration->rival_count > 0 && !add_rivals(registration, parent)) {
        return false;
    }

    const hm_uncertainty *uncertainty = &registration->uncertainty;
    return hm_json_add_pose(parent, "pose", &registration->pose) &&
           add_share(parent, "fitness", registration->rating.fitness) &&
           add_share(parent, "overlap", registration->rating.overlap) &&
           add_share(parent, "conflict", registration->rating.conflict) &&
           hm_json_add_number(parent, "residual", hm_round_to_millionths(registration->residual)) &&
           hm_json_add_number(parent, "position_deviation", hm_round_to_millionths(uncertainty->position)) &&
           hm_json_add_number(parent, "angle_deviation", hm_round_to_millionths(uncertainty->angle)) &&
           hm_json_add_unconstrained(parent, uncertainty->weak, uncertainty->weak_count);
}
