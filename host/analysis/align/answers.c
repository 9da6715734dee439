// A registration's result as JSON.
#include "base/json.h"

#include "host/analysis/align/registration.h"

const char *hm_alignment_problem(hm_alignment outcome) {
    static const char *const problems[] = {[HM_ALIGNED] = "",
                                           [HM_POOR_FIT] = "too little of it fits",
                                           [HM_AMBIGUOUS] = "it fits as well in another place",
                                           [HM_TOO_FEW_POINTS] = "it has too few points on flat surfaces"};
    return problems[outcome];
}

bool hm_json_add_xyz_rpy(cJSON *parent, const char *name, const hm_pose *pose) {
    double numbers[6] = {pose->position[0], pose->position[1], pose->position[2]};
    hm_pose_angles(pose, numbers + 3);

    for (int i = 0; i < 6; i++) {
        numbers[i] = hm_round_to_millionths(numbers[i]);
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

bool hm_registration_add_json(const hm_registration *registration, cJSON *parent) {
    const bool is_aligned = registration->outcome == HM_ALIGNED;
    if (!hm_json_add_flag(parent, "aligned", is_aligned)) {
        return false;
    }
    if (!is_aligned && !hm_json_add_text(parent, "problem", hm_alignment_problem(registration->outcome))) {
        return false;
    }

    return hm_json_add_pose(parent, "pose", &registration->pose) &&
           hm_json_add_number(parent, "fitness", round(1e3 * registration->fitness) / 1e3) &&
           hm_json_add_number(parent, "overlap", round(1e3 * registration->overlap) / 1e3) &&
           hm_json_add_number(parent, "residual", hm_round_to_millionths(registration->residual)) &&
           hm_json_add_unconstrained(parent, registration->weak, registration->weak_count);
}
