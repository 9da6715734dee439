// An alignment as JSON.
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

bool hm_json_add_motion(cJSON *list, const double motion[6]) {
    const double zero[3] = {0}, shift = hm_distance(motion, zero), turn = hm_distance(motion + 3, zero);
    const double *part = shift >= turn ? motion : motion + 3;
    const double scale = copysign(1000 / fmax(shift, turn), part[0] + part[1] + part[2]);
    cJSON *json = hm_json_add_object(list, NULL);
    return hm_json_add_text(json, "kind", shift >= turn ? "shift" : "turn") &&
           hm_json_add_point(json, "axis",
                             (const double[3]){round(scale * part[0]) / 1000, round(scale * part[1]) / 1000,
                                               round(scale * part[2]) / 1000});
}

bool hm_registration_add_json(const hm_registration *registration, cJSON *parent) {
    bool added = hm_json_add_flag(parent, "aligned", registration->outcome == HM_ALIGNED) &&
                 (registration->outcome == HM_ALIGNED ||
                  hm_json_add_text(parent, "problem", hm_alignment_problem(registration->outcome))) &&
                 hm_json_add_pose(parent, "pose", &registration->pose) &&
                 hm_json_add_number(parent, "fitness", round(1e3 * registration->fitness) / 1e3) &&
                 hm_json_add_number(parent, "overlap", round(1e3 * registration->overlap) / 1e3) &&
                 hm_json_add_number(parent, "residual", hm_round_to_millionths(registration->residual));
    cJSON *list = hm_json_add_array(parent, "unconstrained");
    for (int i = 0; i < registration->weak_count && added; i++) {
        added = hm_json_add_motion(list, registration->weak[i]);
    }
    return added && list;
}
