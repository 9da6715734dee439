// Poses, vectors, planes and boxes in double precision. Lengths are in metres and angles in radians.
#ifndef HM_BASE_GEOMETRY_H
#define HM_BASE_GEOMETRY_H

#include "base/array.h"
#include "base/error.h"

#define HM_PI 3.14159265358979323846
#define HM_DEGREE (HM_PI / 180)

// The pose that moves nothing.
hm_pose hm_pose_identity(void);

// Whether a rigid pose is exactly the identity.
bool hm_pose_is_identity(const hm_pose *pose);

// The pose that rotates by `roll` about x, then by `pitch` about y, then by `yaw` about z, and moves to the position.
hm_pose hm_pose_from_angles(const double position[3], double roll, double pitch, double yaw);

// Makes a pose from the top three rows of a row-major 4 x 4 matrix, and repairs the rounding of a printed rotation.
// Refuses a matrix that scales, shears or mirrors, and then leaves the pose as it was.
hm_status hm_pose_from_matrix(const double rows[12], hm_pose *pose, hm_error *error);

// Refuses a pose that is not finite or not rigid.
hm_status hm_pose_check(const hm_pose *pose, hm_error *error);

// Gives the rotation as a unit quaternion whose largest part is positive.
void hm_pose_quaternion(const hm_pose *pose, double wxyz[4]);

// Gives the roll, pitch and yaw from which hm_pose_from_angles makes this rotation.
void hm_pose_angles(const hm_pose *pose, double angles[3]);

// Chains two poses into a_from_c.
hm_pose hm_pose_multiply(const hm_pose *a_from_b, const hm_pose *b_from_c);

// Turns a rigid a_from_b into b_from_a.
hm_pose hm_pose_inverse(const hm_pose *pose);

// The pose of `to` in the frame of `from`.
hm_pose hm_pose_between(const hm_pose *from, const hm_pose *to);

// Gives the axis of a pose's rotation, times its angle.
void hm_rotation_vector(const hm_pose *pose, double vector[3]);

// The angle by which a pose turns, from 0 to pi.
double hm_turn_angle(const hm_pose *pose);

// Applies only the pose's rotation. The result may overwrite the vector.
void hm_pose_rotate(const hm_pose *pose, const double vector[3], double result[3]);

// Rotates a point and adds the pose's position. The result may overwrite the point.
void hm_pose_apply(const hm_pose *pose, const double point[3], double result[3]);

// Whether no coordinate is infinite or NaN.
bool hm_is_finite(const double point[3]);

// The Euclidean distance between two points.
double hm_distance(const double a[3], const double b[3]);

// The dot product.
static inline double hm_dot(const double a[3], const double b[3]) {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

// The cross product. The result must not overwrite either vector.
static inline void hm_cross(const double a[3], const double b[3], double result[3]) {
    result[0] = a[1] * b[2] - a[2] * b[1];
    result[1] = a[2] * b[0] - a[0] * b[2];
    result[2] = a[0] * b[1] - a[1] * b[0];
}

// Gives a - b. The result may overwrite either vector.
static inline void hm_subtract(const double a[3], const double b[3], double result[3]) {
    for (int axis = 0; axis < 3; axis++) {
        result[axis] = a[axis] - b[axis];
    }
}

// Scales a vector to length 1. For one that is too short to have a direction, it returns false and leaves zeros.
bool hm_normalise(double vector[3]);

// The points whose dot product with the unit normal equals the offset.
typedef struct hm_plane {
    double normal[3], offset;
} hm_plane;

// Gives the plane through three points, which run anticlockwise around its normal. Returns false for points in a line.
bool hm_plane_through(const double a[3], const double b[3], const double c[3], hm_plane *plane);

// The signed distance of a point from a plane, which is positive on the side of the normal.
static inline double hm_plane_height(const hm_plane *plane, const double point[3]) {
    return hm_dot(plane->normal, point) - plane->offset;
}

typedef struct hm_point {
    double at[3];
} hm_point;

typedef HM_ARRAY(hm_point) hm_point_list;

// A box that holds no point. Its minimum is above its maximum until a point is added.
hm_box hm_box_empty(void);

// Grows a box to hold a point. A coordinate that is NaN changes nothing.
void hm_box_add(hm_box *box, const double point[3]);

// Whether the box, grown by the margin on every side, holds the point.
bool hm_box_holds(const hm_box *box, const double point[3], double margin);

// Whether two boxes come within the margin of each other on every axis.
bool hm_boxes_meet(const hm_box *a, const hm_box *b, double margin);

#endif
