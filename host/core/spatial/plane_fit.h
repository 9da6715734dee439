// Finding a plane in points: by RANSAC where many of them are outliers, and by least squares where none is.
#ifndef HM_HOST_CORE_SPATIAL_PLANE_FIT_H
#define HM_HOST_CORE_SPATIAL_PLANE_FIT_H

#include "base/eigen.h"
#include "base/geometry.h"
#include "base/random.h"

typedef struct hm_plane_ransac {
    const double *points; // x, y and z of the first point
    size_t stride;        // in bytes, from one point to the next
    uint32_t count;       // at least 1
    int trials;

    // Returns the number or the weight of a plane's inliers, or 0 to reject the plane. It may reorder the points.
    size_t (*score)(void *user, const hm_plane *plane);
    void *user;
} hm_plane_ransac;

// Scores planes through three random points, and returns the highest score. `best` becomes the first plane with that
// score, and stays as it was if the score is 0. Each trial draws three numbers from `random`.
size_t hm_ransac_plane(const hm_plane_ransac *ransac, hm_random *random, hm_plane *best);

// The weighted mean and scatter of points. It begins as zeros.
typedef struct hm_point_moments {
    double weight;
    double mean[3];
    hm_matrix scatter; // 3 x 3: the weighted sum of the outer products of the points' offsets from the mean
} hm_point_moments;

// Adds a point of positive weight. It uses Welford's update, which stays accurate far from the origin.
void hm_point_moments_add(hm_point_moments *moments, const double point[3], double weight);

typedef struct hm_plane_axes {
    double normal[3];                    // of length 1, and of either sign
    double minor_scatter, major_scatter; // along the two principal axes within the plane
} hm_plane_axes;

// The principal axes of the least-squares plane of points with this 3 x 3 scatter matrix. The plane passes through
// their mean. Points along a line have next to no minor scatter, and their normal means nothing.
hm_plane_axes hm_plane_axes_of(const hm_matrix *scatter);

#endif
