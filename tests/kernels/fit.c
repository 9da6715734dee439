// Matches and their sums, against a search of every triangle in double precision.
#include "host/analysis/align/icp.h"
#include "host/analysis/align/triangle_bvh.h"
#include "tests/support/support.h"

enum { POINTS = 1500 };

// The nearest point of a fine lattice on the triangle.
static double distance_to(const hm_triangle *triangle, const double point[3]) {
    const float(*at)[3] = triangle->corners;
    double u = 1.0 / 3, v = 1.0 / 3, least = INFINITY;
    for (int halvings = 0; halvings < 18; halvings++) {
        const double step = ldexp(0.25, -halvings), from[2] = {u, v};
        for (int i = 0; i < 49; i++) {
            const int steps[2] = {i % 7 - 3, i / 7 - 3};
            const double a = fmin(fmax(from[0] + steps[0] * step, 0), 1),
                         b = fmin(fmax(from[1] + steps[1] * step, 0), 1 - a);
            double on[3];
            for (int axis = 0; axis < 3; axis++) {
                on[axis] = at[0][axis] + a * (at[1][axis] - at[0][axis]) + b * (at[2][axis] - at[0][axis]);
            }
            if (hm_distance(on, point) < least) {
                least = hm_distance(on, point);
                u = a;
                v = b;
            }
        }
    }
    return least;
}

static hm_fit_points random_points(double reach) {
    hm_random random = hm_random_stream(5, 0);
    hm_fit_point *points = test_memory(POINTS * sizeof *points);
    for (int i = 0; i < 3 * POINTS; i++) {
        points[i / 3].at[i % 3] = (float)hm_random_between(&random, -reach, reach);
    }
    return (hm_fit_points){points, POINTS, POINTS};
}

// Requires the same bits of every back end, and leaves them.
static void measure_everywhere(hm_surfaces surfaces, const hm_fit_points *points, const hm_icp_stage *rule,
                               hm_fit poses[3], float *distances) {
    float *others = test_memory(POINTS * sizeof *others);
    for (hm_context **first = every_context(), **context = first; *context; context++) {
        hm_icp icp = {.context = *context, .batch.surfaces = surfaces};
        hm_fit again[3] = {poses[0], poses[1], poses[2]};
        hm_icp_use_points(&icp, points);
        OK(hm_icp_measure(&icp, again, 3, rule, NULL, &test_error));
        OK(hm_icp_measure(&icp, context == first ? poses : again, 3, rule, context == first ? distances : others,
                          &test_error));

        for (int i = 0; i < 3 * 36; i++) {
            const hm_equations *a = &again[i / 36].equations, *b = &poses[i / 36].equations;
            REQUIRE(a->weight == b->weight && a->gradient[i % 6] == b->gradient[i % 6] &&
                    a->information.at[i / 6 % 6][i % 6] == b->information.at[i / 6 % 6][i % 6]);
        }
        if (context != first) {
            for (int i = 0; i < POINTS; i++) {
                REQUIRE(others[i] == distances[i]);
            }
        }
        hm_icp_free(&icp);
    }
}

Test(fit, finds_the_nearest_triangle) {
    hm_mesh mesh = {0};
    hm_triangle_bvh bvh = {0};
    hm_mesh_add_box(&mesh, (hm_box){{-0.6, -0.5, -0.4}, {0.1, 0.2, 0.3}});
    hm_mesh_add_box(&mesh, (hm_box){{0.3, -0.2, 0}, {0.8, 0.5, 0.6}});

    const hm_pose pose = hm_pose_from_angles((const double[3]){0.1, 0, -0.1}, 0.3, -0.2, 1);
    hm_fit poses[3] = {{pose, .lever = 1, .count = 777},
                       {pose, .lever = 1, .first = 777},
                       {pose, .lever = 1, .first = 777, .count = POINTS - 777}};
    OK(hm_triangle_bvh_add(&bvh, &mesh, NULL, &poses[0].root, &test_error));
    const hm_fit_points points = random_points(1);
    float distances[POINTS] = {0};
    measure_everywhere(hm_triangle_bvh_surfaces(&bvh), &points, &(hm_icp_stage){.scale = 0.1, .reach = 0.3}, poses,
                       distances);

    int matched = 0;
    for (int i = 0; i < POINTS; i += 3) {
        double at[3] = {points.items[i].at[0], points.items[i].at[1], points.items[i].at[2]}, least = INFINITY;
        hm_pose_apply(&pose, at, at);
        for (size_t j = 0; j < mesh.triangles.count; j++) {
            least = fmin(least, distance_to(&mesh.triangles.items[j], at));
        }
        NEAR(fmin(distances[i], 0.3), fmin(least, 0.3), 1e-4);
        matched += least < 0.3;
    }
    REQUIRE(matched > 100 && matched < 450 && poses[1].equations.weight == 0);
    hm_triangle_bvh_free(&bvh);
    hm_mesh_free(&mesh);
}

Test(fit, sums_the_equations_of_a_plane_of_surfels) {
    const double normal[3] = {0.36, -0.48, 0.8};
    hm_surfel_map surfels = {.edge = 0.25};
    for (int i = 0; i < 200 * 200; i++) {
        const int row = i / 200;
        const double x = (i % 200 - 100) * 0.03, y = (row - 100) * 0.03;
        REQUIRE(hm_surfel_map_add_point(&surfels,
                                        (const double[3]){x, y, (0.1 - normal[0] * x - normal[1] * y) / normal[2]}));
    }
    REQUIRE(hm_surfel_map_fit(&surfels, test_context()->pool));

    const hm_fit_points points = random_points(1);
    hm_fit poses[3] = {{hm_pose_identity(), .lever = 2, .count = POINTS}, {.lever = 1}, {.lever = 1}};
    float distances[POINTS] = {0};
    measure_everywhere(hm_surfel_map_surfaces(&surfels), &points, &(hm_icp_stage){.scale = 0.1, .reach = 0.2}, poses,
                       distances);

    hm_equations plain = {0};
    for (int i = 0; i < POINTS; i++) {
        const float *at = points.items[i].at;
        const double residual = normal[0] * at[0] + normal[1] * at[1] + normal[2] * at[2] - 0.1;
        const double weight = fabs(residual) < 0.2 ? pow(1 + pow(residual / 0.1, 2), -2) : 0;
        const double row[6] = {normal[0],
                               normal[1],
                               normal[2],
                               (at[1] * normal[2] - at[2] * normal[1]) / 2,
                               (at[2] * normal[0] - at[0] * normal[2]) / 2,
                               (at[0] * normal[1] - at[1] * normal[0]) / 2};
        NEAR(fmin(distances[i], 0.2), fmin(fabs(residual), 0.2), 0.002);
        for (int j = 0; j < 36; j++) {
            plain.information.at[j / 6][j % 6] += weight * row[j / 6] * row[j % 6];
            plain.gradient[j / 6] += j % 6 ? 0 : weight * row[j / 6] * residual;
        }
    }

    REQUIRE(plain.information.at[2][2] > 50);
    for (int j = 0; j < 36; j++) {
        NEAR(poses[0].equations.information.at[j / 6][j % 6], plain.information.at[j / 6][j % 6], 0.3);
        NEAR(poses[0].equations.gradient[j / 6], plain.gradient[j / 6], 0.03);
    }
    hm_surfel_map_free(&surfels);
}
