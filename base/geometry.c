// Conversions between quaternions, matrices and angles.
#include "base/geometry.h"

#include <math.h>
#include <string.h>

// Printed poses are off by their rounding; anything beyond this is another kind of mistake.
static const double rigid_tolerance = 0.01;

hm_pose hm_pose_identity(void) {
    return (hm_pose){.rotation = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
}

bool hm_pose_is_identity(const hm_pose *pose) {
    bool same = true;
    for (int i = 0; i < 3; i++) {
        same = same && pose->position[i] == 0 && pose->rotation[i][i] == 1;
    }
    return same;
}

static hm_pose from_quaternion(const double position[3], const double wxyz[4], double length) {
    const double w = wxyz[0] / length, x = wxyz[1] / length, y = wxyz[2] / length, z = wxyz[3] / length;
    return (hm_pose){.rotation = {{1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)},
                                  {2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)},
                                  {2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)}},
                     .position = {position[0], position[1], position[2]}};
}

hm_status hm_pose_from_quaternion(const double position[3], const double wxyz[4], hm_pose *pose, hm_error *error) {
    const double length = sqrt(wxyz[0] * wxyz[0] + hm_dot(wxyz + 1, wxyz + 1));
    if (!hm_is_finite(position)) {
        return hm_fail_input(error, "the position is not finite");
    }
    if (!(fabs(length - 1) <= rigid_tolerance)) {
        return hm_fail_input(error, "the quaternion has length %g; a rotation needs length 1", length);
    }
    *pose = from_quaternion(position, wxyz, length);
    return HM_OK;
}

hm_pose hm_pose_from_angles(const double position[3], double roll, double pitch, double yaw) {
    const double cr = cos(roll), sr = sin(roll), cp = cos(pitch), sp = sin(pitch), cy = cos(yaw), sy = sin(yaw);
    return (hm_pose){.rotation = {{cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr},
                                  {sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr},
                                  {-sp, cp * sr, cp * cr}},
                     .position = {position[0], position[1], position[2]}};
}

void hm_pose_angles(const hm_pose *pose, double angles[3]) {
    const double(*r)[3] = pose->rotation, level = hypot(r[0][0], r[1][0]);
    // Straight up or down, roll and yaw are one.
    angles[0] = level > 1e-7 ? atan2(r[2][1], r[2][2]) : 0;
    angles[1] = atan2(-r[2][0], level);
    angles[2] = level > 1e-7 ? atan2(r[1][0], r[0][0]) : atan2(-r[0][1], r[1][1]);
}

hm_status hm_pose_check(const hm_pose *pose, hm_error *error) {
    if (!hm_is_finite(pose->position)) {
        return hm_fail_input(error, "the position is not finite");
    }
    for (int i = 0; i < 3; i++) {
        for (int j = i; j < 3; j++) {
            if (!(fabs(hm_dot(pose->rotation[i], pose->rotation[j]) - (i == j)) <= 2 * rigid_tolerance)) {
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
    double wxyz[4];
    hm_pose_quaternion(&printed, wxyz);
    *pose = from_quaternion(printed.position, wxyz, 1);
    return HM_OK;
}

void hm_pose_quaternion(const hm_pose *pose, double wxyz[4]) {
    const double(*r)[3] = pose->rotation;
    // Each row is the quaternion times four of one of its parts. The largest part gives the best conditioned row.
    const double rows[4][4] = {
        {1 + r[0][0] + r[1][1] + r[2][2], r[2][1] - r[1][2], r[0][2] - r[2][0], r[1][0] - r[0][1]},
        {r[2][1] - r[1][2], 1 + r[0][0] - r[1][1] - r[2][2], r[0][1] + r[1][0], r[0][2] + r[2][0]},
        {r[0][2] - r[2][0], r[0][1] + r[1][0], 1 - r[0][0] + r[1][1] - r[2][2], r[1][2] + r[2][1]},
        {r[1][0] - r[0][1], r[0][2] + r[2][0], r[1][2] + r[2][1], 1 - r[0][0] - r[1][1] + r[2][2]}};
    int best = 0;
    for (int i = 1; i < 4; i++) {
        best = rows[i][i] > rows[best][best] ? i : best;
    }
    const double length = sqrt(rows[best][0] * rows[best][0] + hm_dot(rows[best] + 1, rows[best] + 1));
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
    for (int i = 0; i < 9; i++) {
        inverse.rotation[i / 3][i % 3] = pose->rotation[i % 3][i / 3];
    }
    for (int i = 0; i < 3; i++) {
        inverse.position[i] = -hm_dot(inverse.rotation[i], pose->position);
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
    for (int i = 0; i < 3; i++) {
        result[i] += pose->position[i];
    }
}

bool hm_is_finite(const double point[3]) {
    return isfinite(point[0]) && isfinite(point[1]) && isfinite(point[2]);
}

double hm_distance(const double a[3], const double b[3]) {
    const double offset[3] = {a[0] - b[0], a[1] - b[1], a[2] - b[2]};
    return sqrt(hm_dot(offset, offset));
}

hm_box hm_box_empty(void) {
    return (hm_box){{INFINITY, INFINITY, INFINITY}, {-INFINITY, -INFINITY, -INFINITY}};
}

void hm_box_add(hm_box *box, const double point[3]) {
    for (int i = 0; i < 3; i++) {
        box->min[i] = point[i] < box->min[i] ? point[i] : box->min[i];
        box->max[i] = point[i] > box->max[i] ? point[i] : box->max[i];
    }
}

bool hm_box_holds(const hm_box *box, const double point[3], double margin) {
    bool holds = true;
    for (int i = 0; i < 3; i++) {
        holds = holds && point[i] >= box->min[i] - margin && point[i] <= box->max[i] + margin;
    }
    return holds;
}

bool hm_boxes_meet(const hm_box *a, const hm_box *b, double margin) {
    bool meet = true;
    for (int axis = 0; axis < 3; axis++) {
        meet = meet && a->min[axis] <= b->max[axis] + margin && b->min[axis] <= a->max[axis] + margin;
    }
    return meet;
}

bool hm_normalise(double vector[3]) {
    const double length = sqrt(hm_dot(vector, vector));
    for (int axis = 0; axis < 3; axis++) {
        vector[axis] = length > 1e-12 ? vector[axis] / length : 0;
    }
    return length > 1e-12;
}

bool hm_plane_through(const double a[3], const double b[3], const double c[3], hm_plane *flat) {
    double u[3], v[3];
    hm_subtract(b, a, u);
    hm_subtract(c, a, v);
    hm_cross(u, v, flat->normal);
    const bool spans = hm_normalise(flat->normal);
    flat->offset = hm_dot(flat->normal, a);
    return spans;
}
