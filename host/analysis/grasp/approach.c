// Tries approaches around a grasp's closing axis, and tests each for collisions.
#include "host/analysis/grasp/approach.h"

enum { APPROACHES = 24 }; // 15 degrees apart

// Gives the bounds of the gripper's boxes in the hall. False if a corner of one is under the table.
static bool clears_table(const hm_clutter *clutter, const hm_box boxes[HM_GRIPPER_BOXES],
                         const hm_pose *hall_from_gripper, hm_box *bounds) {
    *bounds = hm_box_empty();
    for (int box = 0; box < HM_GRIPPER_BOXES; box++) {
        for (int corner = 0; corner < 8; corner++) {
            double at[3];
            for (int axis = 0; axis < 3; axis++) {
                at[axis] = corner >> axis & 1 ? boxes[box].max[axis] : boxes[box].min[axis];
            }
            hm_pose_apply(hall_from_gripper, at, at);

            if (clutter->support != HM_NO_SUPPORT && hm_plane_height(&clutter->table, at) < 0) {
                return false;
            }
            hm_box_add(bounds, at);
        }
    }
    return true;
}

static bool collides(const hm_clutter *clutter, const hm_box boxes[HM_GRIPPER_BOXES],
                     const hm_pose *hall_from_gripper) {
    hm_box bounds;
    if (!clears_table(clutter, boxes, hall_from_gripper, &bounds)) {
        return true;
    }

    const hm_pose gripper_from_hall = hm_pose_inverse(hall_from_gripper);
    for (size_t i = 0; i < clutter->surfels.count; i++) {
        if (!hm_box_holds(&bounds, clutter->surfels.items[i].at, 0)) {
            continue;
        }

        double at[3];
        hm_pose_apply(&gripper_from_hall, clutter->surfels.items[i].at, at);
        for (int box = 0; box < HM_GRIPPER_BOXES; box++) {
            if (hm_box_holds(&boxes[box], at, 0)) {
                return true;
            }
        }
    }
    return false;
}

// The direction, of any length, from which the gripper would best come to a position.
static void find_up(const hm_clutter *clutter, const double position[3], double up[3]) {
    for (int axis = 0; axis < 3; axis++) {
        if (clutter->support != HM_NO_SUPPORT) {
            up[axis] = clutter->table.normal[axis];
        } else if (clutter->views > 0) {
            up[axis] = clutter->camera_sum[axis] / (double)clutter->views - position[axis];
        } else {
            up[axis] = axis == 2 ? 1 : 0;
        }
    }
}

bool hm_find_approach(const hm_clutter *clutter, const hm_gripper *gripper, double width, hm_pose *hall_from_gripper) {
    double(*rotation)[3] = hall_from_gripper->rotation;
    const double closing[3] = {rotation[0][0], rotation[1][0], rotation[2][0]};
    double up[3], across[3], down[3];
    find_up(clutter, hall_from_gripper->position, up);

    hm_cross(closing, up, across);
    if (!hm_normalise(across)) {
        // The jaws close along the up direction, so any direction across them is as good as another.
        const double other[3] = {closing[1], closing[2], 1 - closing[0]};
        hm_cross(closing, other, across);
        hm_normalise(across);
    }
    hm_cross(closing, across, down);

    hm_box boxes[HM_GRIPPER_BOXES];
    hm_gripper_boxes(gripper, width, boxes);
    for (int tried = 0; tried < APPROACHES; tried++) {
        const int steps = tried % 2 ? (tried + 1) / 2 : -(tried / 2); // 0, 1, -1, 2, -2 and so on
        const double angle = 2 * HM_PI * steps / APPROACHES;
        for (int axis = 0; axis < 3; axis++) {
            rotation[axis][1] = cos(angle) * across[axis] + sin(angle) * down[axis];
            rotation[axis][2] = cos(angle) * down[axis] - sin(angle) * across[axis];
        }

        if (!collides(clutter, boxes, hall_from_gripper)) {
            return true;
        }
    }
    return false;
}
