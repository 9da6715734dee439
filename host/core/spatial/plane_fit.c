// Plane RANSAC, and the least-squares plane by principal component analysis.
#include "host/core/spatial/plane_fit.h"

#include <assert.h>
#include <string.h>

static const double *draw_point(const hm_plane_ransac *ransac, hm_random *random) {
    const size_t index = hm_random_below(random, ransac->count);
    return (const double *)(const void *)((const char *)ransac->points + index * ransac->stride);
}

size_t hm_ransac_plane(const hm_plane_ransac *ransac, hm_random *random, hm_plane *best) {
    assert(ransac->count > 0);

    size_t best_score = 0;
    for (int trial = 0; trial < ransac->trials; trial++) {
        const double *a = draw_point(ransac, random);
        const double *b = draw_point(ransac, random);
        const double *c = draw_point(ransac, random);
        hm_plane plane;
        if (!hm_plane_through(a, b, c, &plane)) {
            continue;
        }

        const size_t score = ransac->score(ransac->user, &plane);
        if (score > best_score) {
            best_score = score;
            *best = plane;
        }
    }
    return best_score;
}

void hm_point_moments_add(hm_point_moments *moments, const double point[3], double weight) {
    double offset[3];
    hm_subtract(point, moments->mean, offset);
    moments->weight += weight;

    const double total = moments->weight;
    for (int row = 0; row < 3; row++) {
        moments->mean[row] += offset[row] * weight / total;
        for (int column = 0; column < 3; column++) {
            moments->scatter.at[row][column] += offset[row] * offset[column] * weight * (total - weight) / total;
        }
    }
}

hm_plane_axes hm_plane_axes_of(const hm_matrix *scatter) {
    const hm_eigen eigen = hm_eigen_of(*scatter, 3);
    hm_plane_axes axes = {.minor_scatter = eigen.values[1], .major_scatter = eigen.values[2]};
    memcpy(axes.normal, eigen.vectors[0], sizeof axes.normal);
    return axes;
}
