// Pose files.
#include "formats/text/poses.h"

#include "tests/support/support.h"

// A quarter turn about z at (1.5, 2, 3), twice.
Test(poses, every_layout_gives_the_same_pose) {
    const char *const texts[] = {
        "0 -1 0 1.5 1 0 0 2 0 0 1 3\n0 -1 0 1.5 1 0 0 2 0 0 1 3",
        "0;-1;0;1,5;1;0;0;2;0;0;1;3;0;0;0;1\r\n0;-1;0;1,5;1;0;0;2;0;0;1;3;0;0;0;1\r\n",
        "0 -1 0 1.5\n1 0 0 2\n0 0 1 3\n0 0 0 1\n\n0 -1 0 1.5\n1 0 0 2\n0 0 1 3\n0 0 0 1\n",
        "# time x y z q\n1700000000.1 1.5 2 3 0 0 0.70710678 0.70710678\n1700000000.2 1.5 2 3 0 0 -0.70710678 "
        "-0.70710678\n",
        "# timestamp tx ty tz qx qy qz qw\n0 1.5 2 3 0 0 0.70710678 0.70710678\n1 1.5 2 3 0 0 0.70710678 0.70710678\n",
        "File,QW,QX,QY,QZ,X [mm],Y [mm],Z "
        "[mm]\na.pcd,0.70710678,0,0,0.70710678,1500,2000,3000\nb.pcd,0.70710678,0,0,0.70710678,1500,2000,3000\n",
    };
    for (size_t i = 0; i < HM_COUNT_OF(texts); i++) {
        hm_poses poses = {0};
        OK(hm_poses_read(scratch_text("poses.txt", texts[i]), &poses, &test_error));
        REQUIRE(poses.count == 2, "case %zu", i);
        for (size_t j = 0; j < 2; j++) {
            double point[3] = {1, 0, 1};
            hm_pose_apply(&poses.items[j], point, point);
            NEAR(hm_distance(point, (const double[3]){1.5, 3, 4}), 0, 1e-7);
        }
        hm_array_free(&poses);
    }
}

Test(poses, a_mistake_is_named_with_its_line) {
    const char *const cases[][2] = {
        {"1 2 3 0 0 0 1\n", "line 1 has 7 fields"},
        {"0 1 2 3 0 0 0 1\n0 1 2 3 0 0 0 0\n", "line 2: the quaternion"},
        {"1 0 0 0 0 1 0 0 0 0 1 0 5 6 7 1\n", "row by row"},
        {"1 0 0 0 1 0 0 0 1 5 6 7\n", "no rotation"},
        {"1 0 0 nan 0 1 0 0 0 0 1 0\n", "not finite"},
        {"1 0 0 0\n0 1 0 0\n", "ends inside a matrix"},
    };
    for (size_t i = 0; i < HM_COUNT_OF(cases); i++) {
        hm_poses poses = {0};
        REFUSED(hm_poses_read(scratch_text("poses.txt", cases[i][0]), &poses, &test_error), cases[i][1]);
        CONTAINS(test_error.message, "poses.txt");
        hm_array_free(&poses);
    }
}
