// Rigid transforms, and their conversions to and from quaternions, matrices and angles.
#include <math.h>
#include <string.h>

#include "base/geometry.h"

// Printed poses are off by their rounding; anything beyond this is another kind of mistake.
static const double rigid_tolerance = 0.01;
// Below this cosine of the pitch, roll and yaw turn about the same axis (gimbal lock).
static const double least_pitch_cosine = 1e-7;

hm_pose hm_pose_identity(void) {
    return (hm_pose){.rotation = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
}

bool hm_pose_is_identity(const hm_pose *pose) {
    for (int axis = 0; axis < 3; axis++) {
        if (pose->position[axis] != 0 || pose->rotation[axis][axis] != 1) {
            return false;
        }
    }
    return true;
}

static double quaternion_length(const double wxyz[4]) {
    return sqrt(wxyz[0] * wxyz[0] + hm_dot(wxyz + 1, wxyz + 1));
}

static hm_pose from_quaternion(const double position[3], const double wxyz[4], double length) {
    const double w = wxyz[0] / length, x = wxyz[1] / length, y = wxyz[2] / length, z = wxyz[3] / length;
    return (hm_pose){.rotation = {{1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)},
                                  {2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)},
                                  {2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)}},
                     .position = {position[0], position[1], position[2]}};
}

hm_status hm_pose_from_quaternion(const double position[3], const double wxyz[4], hm_pose *pose, hm_error *error) {
    if (!hm_is_finite(position)) {
        return hm_fail_input(error, "the position is not finite");
    }
    const double length = quaternion_length(wxyz);
    if (!(fabs(length - 1) <= rigid_tolerance)) {
        return hm_fail_input(error, "the quaternion has length %g; a rotation needs length 1", length);
    }

    *pose = from_quaternion(position, wxyz, length);
    return HM_OK;
}

hm_pose hm_pose_from_angles(const double position[3], double roll, double pitch, double yaw) {
    const double cr = cos(roll), sr = sin(roll);
    const double cp = cos(pitch), sp = sin(pitch);
    const double cy = cos(yaw), sy = sin(yaw);
    return (hm_pose){.rotation = {{cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr},
                                  {sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr},
                                  {-sp, cp * sr, cp * cr}},
                     .position = {position[0], position[1], position[2]}};
}

void hm_pose_angles(const hm_pose *pose, double angles[3]) {
    const double(*r)[3] = pose->rotation;
    const double pitch_cosine = hypot(r[0][0], r[1][0]);
    angles[1] = atan2(-r[2][0], pitch_cosine);

    if (pitch_cosine > least_pitch_cosine) {
        angles[0] = atan2(r[2][1], r[2][2]);
        angles[2] = atan2(r[1][0], r[0][0]);
    } else {
        angles[0] = 0;
        angles[2] = atan2(-r[0][1], r[1][1]);
    }
}

hm_status hm_pose_check(const hm_pose *pose, hm_error *error) {
    if (!hm_is_finite(pose->position)) {
        return hm_fail_input(error, "the position is not finite");
    }

    // The rows must be orthonormal. A product of two rows has the errors of both.
    for (int i = 0; i < 3; i++) {
        for (int j = i; j < 3; j++) {
            const double expected = i == j ? 1 : 0;
            if (!(fabs(hm_dot(pose->rotation[i], pose->rotation[j]) - expected) <= 2 * rigid_tolerance)) {
                return hm_fail_input(error, "the matrix is no rotation: it scales or shears, or is not in row order");
            }
        }
    }

    double normal[3];
    hm_cross(pose->rotation[0], pose->rotation[1], normal);
    if (hm_dot(normal, pose->rotation[2]) < 0) {
        return hm_fail_input(error, "the matrix mirrors; both frames must be right-handed");
    }
    return HM_OK;
}

hm_status hm_pose_from_matrix(const double rows[12], hm_pose *pose, hm_error *error) {
    hm_pose printed;
    for (size_t i = 0; i < 3; i++) {
        memcpy(printed.rotation[i], rows + 4 * i, sizeof printed.rotation[i]);
        printed.position[i] = rows[4 * i + 3];
    }
    HM_TRY(hm_pose_check(&printed, error));

    // The way through a unit quaternion makes the matrix orthonormal again.
    double wxyz[4];
    hm_pose_quaternion(&printed, wxyz);
    *pose = from_quaternion(printed.position, wxyz, 1);
    return HM_OK;
}

void hm_pose_quaternion(const hm_pose *pose, double wxyz[4]) {
    // Each row is the quaternion times four of one of its parts. The largest part gives the best conditioned row.
    const double(*r)[3] = pose->rotation;
    const double rows[4][4] = {
        {1 + r[0][0] + r[1][1] + r[2][2], r[2][1] - r[1][2], r[0][2] - r[2][0], r[1][0] - r[0][1]},
        {r[2][1] - r[1][2], 1 + r[0][0] - r[1][1] - r[2][2], r[0][1] + r[1][0], r[0][2] + r[2][0]},
        {r[0][2] - r[2][0], r[0][1] + r[1][0], 1 - r[0][0] + r[1][1] - r[2][2], r[1][2] + r[2][1]},
        {r[1][0] - r[0][1], r[0][2] + r[2][0], r[1][2] + r[2][1], 1 - r[0][0] - r[1][1] + r[2][2]}};
    int best = 0;
    for (int i = 1; i < 4; i++) {
        if (rows[i][i] > rows[best][best]) {
            best = i;
        }
    }

    const double length = quaternion_length(rows[best]);
    for (int i = 0; i < 4; i++) {
        wxyz[i] = rows[best][i] / length;
    }
}

hm_pose hm_pose_multiply(const hm_pose *a_from_b, const hm_pose *b_from_c) {
    hm_pose a_from_c;
    for (int i = 0; i < 3; i++) {
        for (int j = 0; j < 3; j++) {
            const double column[3] = {b_from_c->rotation[0][j], b_from_c->rotation[1][j], b_from_c->rotation[2][j]};
            a_from_c.rotation[i][j] = hm_dot(a_from_b->rotation[i], column);
        }
    }

    hm_pose_apply(a_from_b, b_from_c->position, a_from_c.position);
    return a_from_c;
}

hm_pose hm_pose_inverse(const hm_pose *pose) {
    hm_pose inverse;
    for (int row = 0; row < 3; row++) {
        for (int column = 0; column < 3; column++) {
            inverse.rotation[row][column] = pose->rotation[column][row];
        }
        inverse.position[row] = -hm_dot(inverse.rotation[row], pose->position);
    }
    return inverse;
}

void hm_pose_rotate(const hm_pose *pose, const double vector[3], double result[3]) {
    const double rotated[3] = {hm_dot(pose->rotation[0], vector), hm_dot(pose->rotation[1], vector),
                               hm_dot(pose->rotation[2], vector)};
    memcpy(result, rotated, sizeof rotated);
}

void hm_pose_apply(const hm_pose *pose, const double point[3], double result[3]) {
    hm_pose_rotate(pose, point, result);
    for (int axis = 0; axis < 3; axis++) {
        result[axis] += pose->position[axis];
    }
}

hm_pose hm_pose_between(const hm_pose *from, const hm_pose *to) {
    const hm_pose inverse = hm_pose_inverse(from);
    return hm_pose_multiply(&inverse, to);
}

void hm_rotation_vector(const hm_pose *pose, double vector[3]) {
    double wxyz[4];
    hm_pose_quaternion(pose, wxyz);

    const double sine = sqrt(hm_dot(wxyz + 1, wxyz + 1));
    const double scale = sine > 0 ? copysign(2 * atan2(sine, fabs(wxyz[0])) / sine, wxyz[0]) : 0;
    for (int axis = 0; axis < 3; axis++) {
        vector[axis] = scale * wxyz[1 + axis];
    }
}

double hm_turn_angle(const hm_pose *pose) {
    double vector[3];
    hm_rotation_vector(pose, vector);
    return sqrt(hm_dot(vector, vector));
}
