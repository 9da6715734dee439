// Poses and boxes in double precision.
#ifndef HM_BASE_GEOMETRY_H
#define HM_BASE_GEOMETRY_H

#include "base/array.h"
#include "base/error.h"

#define HM_PI 3.14159265358979323846
#define HM_DEGREE (HM_PI / 180)

hm_pose hm_pose_identity(void);
bool hm_pose_is_identity(const hm_pose *pose);
// Rotates about x, then y, then z.
hm_pose hm_pose_from_angles(const double position[3], double roll, double pitch, double yaw);
// Takes the top three rows of a row-major 4 x 4 matrix. Repairs the rounding of a printed rotation and refuses a matrix
// that scales, shears or mirrors.
hm_status hm_pose_from_matrix(const double rows[12], hm_pose *pose, hm_error *error);
// Refuses a pose that is not finite or not rigid.
hm_status hm_pose_check(const hm_pose *pose, hm_error *error);
void hm_pose_quaternion(const hm_pose *pose, double wxyz[4]);
// The roll, pitch and yaw of hm_pose_from_angles.
void hm_pose_angles(const hm_pose *pose, double angles[3]);
hm_pose hm_pose_multiply(const hm_pose *a_from_b, const hm_pose *b_from_c);
hm_pose hm_pose_inverse(const hm_pose *pose);
void hm_pose_rotate(const hm_pose *pose, const double vector[3], double result[3]);
void hm_pose_apply(const hm_pose *pose, const double point[3], double result[3]);

bool hm_is_finite(const double point[3]);
double hm_distance(const double a[3], const double b[3]);

static inline double hm_dot(const double a[3], const double b[3]) {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static inline void hm_cross(const double a[3], const double b[3], double result[3]) {
    for (int i = 0; i < 3; i++) {
        result[i] = a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3];
    }
}

static inline void hm_subtract(const double a[3], const double b[3], double result[3]) {
    for (int i = 0; i < 3; i++) {
        result[i] = a[i] - b[i];
    }
}

// False, leaving zeros, for a vector with no direction.
bool hm_normalise(double vector[3]);

// A plane.
typedef struct hm_plane {
    double normal[3], offset;
} hm_plane;

// False for points in a line.
bool hm_plane_through(const double a[3], const double b[3], const double c[3], hm_plane *flat);

static inline double hm_plane_height(const hm_plane *flat, const double point[3]) {
    return hm_dot(flat->normal, point) - flat->offset;
}

typedef struct hm_point {
    double at[3];
} hm_point;

typedef HM_ARRAY(hm_point) hm_point_list;

hm_box hm_box_empty(void);
void hm_box_add(hm_box *box, const double point[3]);
// Whether the box, grown by the margin on every side, holds the point.
bool hm_box_holds(const hm_box *box, const double point[3], double margin);

// Whether two boxes come within the margin of each other on every axis.
bool hm_boxes_meet(const hm_box *a, const hm_box *b, double margin);

#endif
