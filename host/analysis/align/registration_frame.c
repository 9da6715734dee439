// Expresses a registration in another frame.
#include "host/analysis/align/registration.h"

void hm_motion_rotate(const hm_pose *pose, double motion[6]) {
    hm_pose_rotate(pose, motion, motion);
    hm_pose_rotate(pose, motion + 3, motion + 3);
}

void hm_registration_move(hm_registration *registration, const hm_pose *new_from_old) {
    hm_uncertainty *uncertainty = &registration->uncertainty;
    registration->pose = hm_pose_multiply(new_from_old, &registration->pose);
    hm_pose_apply(new_from_old, uncertainty->pivot, uncertainty->pivot);
    for (int i = 0; i < uncertainty->weak_count; i++) {
        hm_motion_rotate(new_from_old, uncertainty->weak[i]);
    }
    for (int i = 0; i < registration->rival_count; i++) {
        registration->rivals[i].pose = hm_pose_multiply(new_from_old, &registration->rivals[i].pose);
    }

    // The rows are rotated, and then the columns.
    for (int pass = 0; pass < 2; pass++) {
        hm_matrix rotated = uncertainty->information;
        for (int row = 0; row < 6; row++) {
            hm_motion_rotate(new_from_old, rotated.at[row]);
            for (int column = 0; column < 6; column++) {
                uncertainty->information.at[column][row] = rotated.at[row][column];
            }
        }
    }
}
