// Poses in JSON, as a position and a quaternion.
#include "base/geometry.h"
#include "base/json.h"

static const char *const quaternion_parts[] = {"w", "x", "y", "z"};

// This bound is loose, so that a quaternion of the wrong length gets the clearer message about its length.
static const double largest_part = 2;

hm_status hm_json_pose(const cJSON *object, const char *name, hm_pose *pose, hm_error *error) {
    const cJSON *json = hm_json_member(object, name);
    const cJSON *orientation = hm_json_member(json, "orientation");
    if (!cJSON_IsObject(orientation)) {
        return hm_fail_input(
            error, "\"%s\" must be a pose: {\"position\": [x, y, z], \"orientation\": {\"w\", \"x\", \"y\", \"z\"}}",
            name);
    }

    double position[3], wxyz[4];
    HM_TRY(hm_json_numbers(json, "position", position, 3, error));
    for (int i = 0; i < 4; i++) {
        HM_TRY(hm_json_number(orientation, quaternion_parts[i], -largest_part, largest_part, &wxyz[i], error));
    }
    return hm_pose_from_quaternion(position, wxyz, pose, error);
}

bool hm_json_add_pose(cJSON *parent, const char *name, const hm_pose *pose) {
    cJSON *json = hm_json_add_object(parent, name);
    if (!hm_json_add_numbers(json, "position", pose->position, 3)) {
        return false;
    }

    double wxyz[4];
    hm_pose_quaternion(pose, wxyz);
    cJSON *orientation = hm_json_add_object(json, "orientation");
    for (int i = 0; i < 4; i++) {
        if (!hm_json_add_number(orientation, quaternion_parts[i], wxyz[i])) {
            return false;
        }
    }
    return true;
}
