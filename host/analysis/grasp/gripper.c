// A gripper's fields and shape.
#include "host/analysis/grasp/gripper.h"

#include <math.h>

// How far a point may stand out beyond a contact: noise, and the give of a pad.
static const double give = 0.002;

hm_gripper hm_default_gripper(void) {
    return (hm_gripper){0.1, 0.06, 0.02, 0.008, 0.05, 0.08, 0.005, 0.5, 0.5};
}

hm_status hm_gripper_read(const cJSON *json, hm_gripper *gripper, hm_error *error) {
    static const char *const names[] = {"opening",    "finger_length", "finger_width", "finger_thickness", "palm_width",
                                        "palm_depth", "clearance",     "friction",     "first_weight"};
    double *const values[] = {&gripper->opening,          &gripper->finger_length, &gripper->finger_width,
                              &gripper->finger_thickness, &gripper->palm_width,    &gripper->palm_depth,
                              &gripper->clearance,        &gripper->friction,      &gripper->first_weight};
    if (json && !cJSON_IsObject(json)) {
        return hm_fail_input(error, "a gripper must be an object");
    }
    HM_TRY(json ? hm_json_check_names(json, names, HM_COUNT_OF(names), error) : HM_OK);
    for (size_t i = 0; i < HM_COUNT_OF(names); i++) {
        HM_TRY(
            hm_json_optional_number(json, names[i], 0.001, values[i] == &gripper->friction ? 2 : 1, values[i], error));
    }
    return gripper->finger_length >= gripper->finger_width
               ? HM_OK
               : hm_fail_input(error,
                               "\"finger_length\" must be at least \"finger_width\", which is the size of a pad");
}

void hm_gripper_boxes(const hm_gripper *gripper, double width, hm_box boxes[HM_GRIPPER_BOXES]) {
    const double inner = width / 2 + give,
                 outer = fmin(width / 2 + gripper->clearance, gripper->opening / 2) + gripper->finger_thickness;
    const double tip = gripper->finger_width / 2, root = tip - gripper->finger_length,
                 palm = gripper->opening / 2 + gripper->finger_thickness;
    boxes[0] = (hm_box){{-fmax(outer, inner + give), -tip, root}, {-inner, tip, tip}};
    boxes[1] = (hm_box){{inner, -tip, root}, {fmax(outer, inner + give), tip, tip}};
    boxes[2] =
        (hm_box){{-palm, -gripper->palm_width / 2, root - gripper->palm_depth}, {palm, gripper->palm_width / 2, root}};
}
