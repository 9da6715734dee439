// Poses.
#include "tests/support/support.h"

Test(geometry, a_quaternion_turns_as_its_name_says) {
    hm_pose pose;
    double point[3] = {1, 0, 0};
    OK(hm_pose_from_quaternion((const double[3]){10, 20, 30}, (const double[4]){sqrt(0.5), 0, 0, sqrt(0.5)}, &pose,
                               &test_error));
    hm_pose_apply(&pose, point, point);
    NEAR(hm_distance(point, (const double[3]){10, 21, 30}), 0, 1e-12);
    REFUSED(hm_pose_from_quaternion(point, (const double[4]){0}, &pose, &test_error), "length 0");
    REFUSED(hm_pose_from_quaternion((const double[3]){NAN, 0, 0}, (const double[4]){1}, &pose, &test_error),
            "not finite");
}

Test(geometry, a_printed_matrix_is_repaired) {
    hm_random random = hm_random_stream(2, 0);
    for (int trial = 0; trial < 2000; trial++) {
        const hm_pose pose = hm_pose_from_angles((const double[3]){1, 2, 3}, hm_random_normal(&random, 3),
                                                 hm_random_normal(&random, 3), trial % 4 * HM_PI / 2);
        double rows[12];
        for (int i = 0; i < 12; i++) {
            rows[i] = i % 4 == 3 ? pose.position[i / 4] : round(pose.rotation[i / 4][i % 4] * 1e4) / 1e4;
        }
        hm_pose read;
        OK(hm_pose_from_matrix(rows, &read, &test_error));
        for (int i = 0; i < 3; i++) {
            NEAR(hm_distance(read.rotation[i], pose.rotation[i]), 0, 3e-4);
            NEAR(hm_distance(read.rotation[i], (const double[3]){0}), 1, 1e-12);
        }
    }
}

Test(geometry, a_matrix_that_scales_or_mirrors_is_refused) {
    hm_pose pose;
    REFUSED(hm_pose_from_matrix((const double[12]){1000, 0, 0, 0, 0, 1000, 0, 0, 0, 0, 1000, 0}, &pose, &test_error),
            "scales");
    REFUSED(hm_pose_from_matrix((const double[12]){1, 0, 0, 0, 0, -1, 0, 0, 0, 0, 1, 0}, &pose, &test_error),
            "mirrors");
}
