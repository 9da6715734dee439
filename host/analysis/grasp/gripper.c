// A gripper's fields and its collision shape.
#include "host/analysis/grasp/gripper.h"

#include <math.h>

// How far a point may stand out beyond a contact: noise, and the compliance of a pad.
static const double contact_allowance = 0.002;

// The range of every field but the friction, which may be larger.
static const double least_value = 0.001, most_value = 1, most_friction = 2;

hm_gripper hm_default_gripper(void) {
    return (hm_gripper){.opening = 0.1,
                        .finger_length = 0.06,
                        .finger_width = 0.02,
                        .finger_thickness = 0.008,
                        .palm_width = 0.05,
                        .palm_depth = 0.08,
                        .clearance = 0.005,
                        .friction = 0.5,
                        .first_weight = 0.5};
}

static hm_status read_fields(const cJSON *json, hm_gripper *gripper, hm_error *error) {
    if (!cJSON_IsObject(json)) {
        return hm_fail_input(error, "a gripper must be an object");
    }

    const struct {
        const char *name;
        double *value;
        double most;
    } fields[] = {{"opening", &gripper->opening, most_value},
                  {"finger_length", &gripper->finger_length, most_value},
                  {"finger_width", &gripper->finger_width, most_value},
                  {"finger_thickness", &gripper->finger_thickness, most_value},
                  {"palm_width", &gripper->palm_width, most_value},
                  {"palm_depth", &gripper->palm_depth, most_value},
                  {"clearance", &gripper->clearance, most_value},
                  {"friction", &gripper->friction, most_friction},
                  {"first_weight", &gripper->first_weight, most_value}};

    const char *names[HM_COUNT_OF(fields)];
    for (size_t i = 0; i < HM_COUNT_OF(fields); i++) {
        names[i] = fields[i].name;
    }
    HM_TRY(hm_json_check_names(json, names, HM_COUNT_OF(names), error));

    for (size_t i = 0; i < HM_COUNT_OF(fields); i++) {
        HM_TRY(hm_json_optional_number(json, fields[i].name, least_value, fields[i].most, fields[i].value, error));
    }
    return HM_OK;
}

hm_status hm_gripper_read(const cJSON *json, hm_gripper *gripper, hm_error *error) {
    if (json) {
        HM_TRY(read_fields(json, gripper, error));
    }
    if (gripper->finger_length < gripper->finger_width) {
        return hm_fail_input(error, "\"finger_length\" must be at least \"finger_width\", which is the size of a pad");
    }
    return HM_OK;
}

void hm_gripper_boxes(const hm_gripper *gripper, double width, hm_box boxes[HM_GRIPPER_BOXES]) {
    // Along x, a finger sweeps from its back, while the jaws are open, to just short of the part.
    const double open_pad = fmin(width / 2 + gripper->clearance, gripper->opening / 2);
    const double inner = width / 2 + contact_allowance;
    const double outer = fmax(open_pad + gripper->finger_thickness, inner + contact_allowance);

    // The origin is in the middle of the square pads, so half a pad reaches to each side and to the tip.
    const double half_pad = gripper->finger_width / 2;
    const double finger_base = half_pad - gripper->finger_length;
    boxes[0] = (hm_box){{-outer, -half_pad, finger_base}, {-inner, half_pad, half_pad}};
    boxes[1] = (hm_box){{inner, -half_pad, finger_base}, {outer, half_pad, half_pad}};

    const double palm_x = gripper->opening / 2 + gripper->finger_thickness;
    const double palm_y = gripper->palm_width / 2;
    boxes[2] = (hm_box){{-palm_x, -palm_y, finger_base - gripper->palm_depth}, {palm_x, palm_y, finger_base}};
}
