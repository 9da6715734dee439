// A parallel-jaw gripper. In its frame the origin lies between the pads, the jaws close along x, and it approaches
// along z.
#ifndef HM_HOST_ANALYSIS_GRASP_GRIPPER_H
#define HM_HOST_ANALYSIS_GRASP_GRIPPER_H

#include "base/geometry.h"
#include "base/json.h"

typedef struct hm_gripper {
    double opening; // between the pads of the open jaws
    // Along z, y and x. A pad is a square of the finger's width, at its tip.
    double finger_length, finger_width, finger_thickness;
    double palm_width, palm_depth; // along y and z, of the box behind the fingers
    double clearance;              // between a pad and the part, before the jaws close
    double friction;               // the tangent of the friction cone's half angle
    double first_weight;           // of the first finger in the ranking; the second has the rest
} hm_gripper;

// The gripper whose fields docs/grasping.md lists.
hm_gripper hm_default_gripper(void);
// Changes the fields that the JSON object, which may be null, names. Refuses unknown names, values out of range, and a
// finger that is shorter than its pad. After a failure some fields may have changed.
hm_status hm_gripper_read(const cJSON *json, hm_gripper *gripper, hm_error *error);

enum { HM_GRIPPER_BOXES = 3 };

// Gives the boxes, in the gripper's frame, that the two fingers and the palm sweep from the open jaws until they touch
// a part of this width.
void hm_gripper_boxes(const hm_gripper *gripper, double width, hm_box boxes[HM_GRIPPER_BOXES]);

#endif
