// A parallel-jaw gripper. In its frame the origin lies between the pads, the jaws close along x, and it comes along z.
#ifndef HM_HOST_ANALYSIS_GRASP_GRIPPER_H
#define HM_HOST_ANALYSIS_GRASP_GRIPPER_H

#include "base/geometry.h"
#include "base/json.h"

typedef struct hm_gripper {
    double opening, finger_length, finger_width, finger_thickness, palm_width, palm_depth;
    double clearance; // between a pad and the part, before the jaws close
    double friction;
    double first_weight; // of the first finger in the ranking; the second has the rest
} hm_gripper;

hm_gripper hm_default_gripper(void);
// Changes the fields that the object, which may be null, names.
hm_status hm_gripper_read(const cJSON *json, hm_gripper *gripper, hm_error *error);

enum { HM_GRIPPER_BOXES = 3 };

// The space that the fingers and the palm need for a part of this width, from the open jaws until they touch it.
void hm_gripper_boxes(const hm_gripper *gripper, double width, hm_box boxes[HM_GRIPPER_BOXES]);

#endif
