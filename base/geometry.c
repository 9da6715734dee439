// Vectors, planes and boxes. The poses of geometry.h are in pose.c.
#include "base/geometry.h"

#include <math.h>

// The direction of a vector that is no longer than this is taken for rounding noise.
static const double least_length = 1e-12;

bool hm_is_finite(const double point[3]) {
    return isfinite(point[0]) && isfinite(point[1]) && isfinite(point[2]);
}

double hm_distance(const double a[3], const double b[3]) {
    double offset[3];
    hm_subtract(a, b, offset);
    return sqrt(hm_dot(offset, offset));
}

bool hm_normalise(double vector[3]) {
    const double length = sqrt(hm_dot(vector, vector));
    const bool has_direction = length > least_length;
    for (int axis = 0; axis < 3; axis++) {
        vector[axis] = has_direction ? vector[axis] / length : 0;
    }
    return has_direction;
}

bool hm_plane_through(const double a[3], const double b[3], const double c[3], hm_plane *plane) {
    double u[3], v[3];
    hm_subtract(b, a, u);
    hm_subtract(c, a, v);
    hm_cross(u, v, plane->normal);

    const bool has_normal = hm_normalise(plane->normal);
    plane->offset = hm_dot(plane->normal, a);
    return has_normal;
}

hm_box hm_box_empty(void) {
    return (hm_box){{INFINITY, INFINITY, INFINITY}, {-INFINITY, -INFINITY, -INFINITY}};
}

void hm_box_add(hm_box *box, const double point[3]) {
    for (int axis = 0; axis < 3; axis++) {
        box->min[axis] = point[axis] < box->min[axis] ? point[axis] : box->min[axis];
        box->max[axis] = point[axis] > box->max[axis] ? point[axis] : box->max[axis];
    }
}

bool hm_box_holds(const hm_box *box, const double point[3], double margin) {
    for (int axis = 0; axis < 3; axis++) {
        const bool is_within = point[axis] >= box->min[axis] - margin && point[axis] <= box->max[axis] + margin;
        if (!is_within) {
            return false;
        }
    }
    return true;
}

bool hm_boxes_meet(const hm_box *a, const hm_box *b, double margin) {
    for (int axis = 0; axis < 3; axis++) {
        const bool overlap = a->min[axis] <= b->max[axis] + margin && b->min[axis] <= a->max[axis] + margin;
        if (!overlap) {
            return false;
        }
    }
    return true;
}
