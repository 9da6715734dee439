// Zero-moment shifts and normals, against a search of all points and against shapes whose shifts are known.
#include "host/analysis/grasp/balls.h"
#include "tests/support/support.h"

static const double radius = 0.016;

static hm_ball *measure(hm_context *context, const hm_point *points, size_t count) {
    hm_ball *balls = test_memory(count * sizeof *balls);
    OK(hm_measure_balls(context, points->at, sizeof *points, count, radius, true, balls, &test_error));
    return balls;
}

Test(ball, shifts_match_a_search_of_all_points_on_every_back_end) {
    enum { COUNT = 1500 };
    hm_random random = hm_random_stream(3, 0);
    hm_point *points = test_memory(COUNT * sizeof *points);
    for (int i = 0; i < 3 * COUNT; i++) {
        points[i / 3].at[i % 3] = 5000 + hm_random_normal(&random, i % 2 ? 0.01 : 0.04);
    }

    const hm_ball *balls = measure(test_context(), points, COUNT);
    int compared = 0;
    for (int i = 0; i < COUNT; i++) {
        double sum[3] = {0}, count = 0, nearest_miss = 1;
        for (int j = 0; j < COUNT; j++) {
            const double distance = hm_distance(points[i].at, points[j].at);
            nearest_miss = fmin(nearest_miss, fabs(distance - radius));
            if (distance > radius) {
                continue;
            }

            count++;
            for (int axis = 0; axis < 3; axis++) {
                sum[axis] += points[j].at[axis] - points[i].at[axis];
            }
        }

        // Rounding to 2 micrometres decides on a point that close to the ball's surface.
        if (nearest_miss <= 4e-6) {
            continue;
        }
        compared += 3;
        for (int axis = 0; axis < 3; axis++) {
            NEAR(balls[i].count, count, 0);
            NEAR(balls[i].shift[axis], sum[axis] / count, 2e-6);
        }
    }
    REQUIRE(compared > 2.5 * COUNT);

    for (hm_context **context = every_context(); *context; context++) {
        REQUIRE(memcmp((const char *)measure(*context, points, COUNT), (const char *)balls, COUNT * sizeof *balls) ==
                0);
    }
}

enum { SIDE = 61, MIDDLE = SIDE * SIDE / 2 };

// A sheet with 0.7 mm between its points, folded along y by this angle.
static const hm_ball *sheet(double fold) {
    hm_point *points = test_memory(sizeof *points * SIDE * SIDE);
    for (int i = 0; i < SIDE * SIDE; i++) {
        const int steps[2] = {i / SIDE - SIDE / 2, i % SIDE - SIDE / 2};
        const double u = 0.0007 * steps[0], turn = u > 0 ? fold : 0;
        points[i] = (hm_point){{u * cos(turn), 0.0007 * steps[1], -u * sin(turn)}};
    }
    return measure(test_context(), points, (size_t)SIDE * SIDE);
}

Test(ball, a_plane_has_no_shift_and_an_edge_that_of_two_half_discs) {
    const hm_ball *plane = sheet(0) + MIDDLE, *edge = sheet(HM_PI / 2) + MIDDLE;
    NEAR(hm_distance(plane->shift, (double[3]){0}), 0, 2e-5);
    NEAR(fabs(plane->normal[2]), 1, 1e-6);

    const double expected = -2 * radius / (3 * HM_PI);
    NEAR(hm_distance(edge->shift, (double[]){expected, 0, expected}), 0, 5e-5);
}

Test(ball, a_sphere_shifts_inward_by_half_the_depth_of_the_cap) {
    enum { COUNT = 12000 };
    const double sphere = 0.03;
    hm_point *points = test_memory(COUNT * sizeof *points);
    for (int i = 0; i < COUNT; i++) {
        const double z = 2 * (i + 0.5) / COUNT - 1, around = i * HM_PI * (3 - sqrt(5)), ring = sphere * sqrt(1 - z * z);
        points[i] = (hm_point){{ring * cos(around), ring * sin(around), sphere * z}};
    }

    const hm_ball *balls = measure(test_context(), points, COUNT);
    for (int i = 0; i < COUNT; i++) {
        NEAR(hm_dot(balls[i].shift, points[i].at) / sphere, -radius * radius / (4 * sphere), 6e-5);
        NEAR(fabs(hm_dot(balls[i].normal, points[i].at)) / sphere, 1, 1e-3);
    }
}

Test(ball, more_points_than_one_run_holds_all_count) {
    enum { COUNT = 17000 };
    hm_point *points = test_memory(COUNT * sizeof *points);
    points[0].at[0] = 0.015;

    hm_context_options options = hm_default_context_options();
    hm_context *context = NULL;
    options.backend = HM_BACKEND_CPU;
    OK(hm_context_new(&options, &context, &test_error));

    const hm_ball *balls = measure(context, points, COUNT);
    hm_context_destroy(context);
    NEAR(balls->count, COUNT, 0);
    NEAR(balls->shift[0], -0.015, 2e-6);
}
