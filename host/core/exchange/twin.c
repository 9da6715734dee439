// Goes through a twin's triangles, and samples points on them.
#include "base/random.h"
#include "host/core/exchange/exchange.h"

static const double most_points = 1e9;

hm_status hm_twin_visit_triangles(const hm_twin *twin, hm_triangle_visitor *visit, void *user, hm_error *error) {
    for (size_t i = 0; i < twin->objects.count; i++) {
        const hm_twin_object *object = &twin->objects.items[i];
        const hm_mesh *mesh = &twin->shapes.items[object->shape].mesh;
        for (size_t j = 0; j < mesh->triangles.count; j++) {
            double corners[3][3];
            for (int k = 0; k < 3; k++) {
                const float *corner = mesh->triangles.items[j].corners[k];
                hm_pose_apply(&object->hall_from_shape, (const double[3]){corner[0], corner[1], corner[2]}, corners[k]);
            }
            HM_TRY(visit(user, (const double(*)[3])corners, error));
        }
    }
    return HM_OK;
}

typedef struct sampler {
    double spacing;
    double points_due; // the fraction carries over, so that triangles too small for a point get their share too
    hm_random random;
    hm_point_visitor *visit;
    void *user;
} sampler;

static hm_status count_points(void *user, const double corners[3][3], hm_error *error) {
    (void)error;
    sampler *sampling = user;

    // Heron's formula.
    const double a = hm_distance(corners[0], corners[1]);
    const double b = hm_distance(corners[1], corners[2]);
    const double c = hm_distance(corners[2], corners[0]);
    const double four_areas = sqrt(fmax((a + b + c) * (b + c - a) * (a + c - b) * (a + b - c), 0));
    sampling->points_due += four_areas / (4 * sampling->spacing * sampling->spacing);
    return HM_OK;
}

static hm_status sample_triangle(void *user, const double corners[3][3], hm_error *error) {
    sampler *sampling = user;
    HM_TRY(count_points(sampling, corners, error));

    while (sampling->points_due >= 1) {
        // This is hm_triangle_point for corners in double precision.
        const double out = sqrt(hm_random_between(&sampling->random, 0, 1));
        const double across = hm_random_between(&sampling->random, 0, 1);
        double point[3];
        for (int axis = 0; axis < 3; axis++) {
            point[axis] = corners[0][axis] +
                          out * (corners[1][axis] - corners[0][axis] + across * (corners[2][axis] - corners[1][axis]));
        }

        HM_TRY(sampling->visit(sampling->user, point, true, error));
        sampling->points_due--;
    }
    return HM_OK;
}

hm_status hm_twin_sample(const hm_twin *twin, double spacing, hm_point_visitor *visit, void *user, hm_error *error) {
    sampler counting = {.spacing = spacing};
    HM_TRY(hm_twin_visit_triangles(twin, count_points, &counting, error));
    if (!(counting.points_due <= most_points)) {
        return hm_fail(error, HM_ERROR_LIMIT,
                       "the twin would give %.3g points, and a billion is the most; check its units, or use a coarser "
                       "`resolution`",
                       counting.points_due);
    }

    // Starting at half a point rounds their number to the nearest.
    sampler sampling = {
        .spacing = spacing, .points_due = 0.5, .random = hm_random_stream(1, 0), .visit = visit, .user = user};
    return hm_twin_visit_triangles(twin, sample_triangle, &sampling, error);
}
