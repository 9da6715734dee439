// Poses as a position and a quaternion.
#include "base/geometry.h"
#include "base/json.h"

static const char *const quaternion_parts[] = {"w", "x", "y", "z"};

hm_status hm_json_pose(const cJSON *object, const char *name, hm_pose *pose, hm_error *error) {
    const cJSON *json = hm_json_member(object, name), *orientation = hm_json_member(json, "orientation");
    if (!cJSON_IsObject(orientation)) {
        return hm_fail_input(
            error, "\"%s\" must be a pose: {\"position\": [x, y, z], \"orientation\": {\"w\", \"x\", \"y\", \"z\"}}",
            name);
    }
    double position[3], wxyz[4];
    HM_TRY(hm_json_numbers(json, "position", position, 3, error));
    for (int i = 0; i < 4; i++) {
        HM_TRY(hm_json_number(orientation, quaternion_parts[i], -2, 2, &wxyz[i], error));
    }
    return hm_pose_from_quaternion(position, wxyz, pose, error);
}

bool hm_json_add_pose(cJSON *parent, const char *name, const hm_pose *pose) {
    cJSON *json = hm_json_add_object(parent, name);
    bool added = hm_json_add_numbers(json, "position", pose->position, 3);
    cJSON *orientation = hm_json_add_object(json, "orientation");
    double wxyz[4];
    hm_pose_quaternion(pose, wxyz);
    for (int i = 0; i < 4; i++) {
        added = added && hm_json_add_number(orientation, quaternion_parts[i], wxyz[i]);
    }
    return added;
}
