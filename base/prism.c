// Plane geometry of small polygons.
#include "base/prism.h"

#include <math.h>
#include <string.h>

hm_prism hm_prism_of_size(const double size[3]) {
    const double x = size[0] / 2, y = size[1] / 2;
    return (hm_prism){4, {{-x, -y}, {x, -y}, {x, y}, {-x, y}}, size[2]};
}

// Positive where c lies to the left of the way from a to b.
static double turn(const double a[2], const double b[2], const double c[2]) {
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);
}

static bool crosses_itself(const hm_prism *prism) {
    bool crosses = false;
    for (int i = 0; i < prism->count * prism->count; i++) {
        const int first = i / prism->count, second = i % prism->count;
        const double *a = prism->corners[first], *b = prism->corners[(first + 1) % prism->count];
        const double *c = prism->corners[second], *d = prism->corners[(second + 1) % prism->count];
        crosses = crosses || (turn(a, b, c) * turn(a, b, d) < 0 && turn(c, d, a) * turn(c, d, b) < 0);
    }
    return crosses;
}

hm_status hm_prism_tidy(hm_prism *prism, hm_error *error) {
    const hm_prism given = *prism;
    double area = 0;
    for (int i = 0; i < given.count; i++) {
        area += turn(given.corners[0], given.corners[i], given.corners[(i + 1) % given.count]) / 2;
    }
    prism->count = 0;
    for (int i = 0; i < given.count; i++) {
        const int at = area > 0 ? i : given.count - 1 - i;
        const double *corner = given.corners[at], *next = given.corners[(at + 1) % given.count];
        if (hypot(next[0] - corner[0], next[1] - corner[1]) > 1e-6) {
            memcpy(prism->corners[prism->count++], corner, sizeof given.corners[at]);
        }
    }
    if (crosses_itself(prism)) {
        return hm_fail_input(error, "its polygon crosses itself; list the corners in their order around it");
    }
    return fabs(area) > 1e-6 && prism->count >= 3 ? HM_OK : hm_fail_input(error, "its polygon has no area");
}

double hm_prism_depth(const hm_prism *prism, double x, double y) {
    double nearest = INFINITY;
    bool is_inside = false;
    for (int i = 0; i < prism->count; i++) {
        const double *a = prism->corners[i], *b = prism->corners[(i + 1) % prism->count];
        const double side[2] = {b[0] - a[0], b[1] - a[1]}, to[2] = {x - a[0], y - a[1]};
        const double along =
            fmin(fmax((to[0] * side[0] + to[1] * side[1]) / (side[0] * side[0] + side[1] * side[1]), 0), 1);
        const double off[2] = {to[0] - along * side[0], to[1] - along * side[1]};
        nearest = fmin(nearest, off[0] * off[0] + off[1] * off[1]);
        is_inside ^= (a[1] > y) != (b[1] > y) && to[0] < to[1] / side[1] * side[0];
    }
    return is_inside ? sqrt(nearest) : -sqrt(nearest);
}

hm_box hm_prism_bounds(const hm_prism *prism, const hm_pose *pose) {
    hm_box box = hm_box_empty();
    for (int i = 0; i < 2 * prism->count; i++) {
        double point[3];
        hm_pose_apply(pose,
                      (const double[3]){prism->corners[i / 2][0], prism->corners[i / 2][1], i % 2 ? prism->height : 0},
                      point);
        hm_box_add(&box, point);
    }
    return box;
}

static void add_triangle(hm_mesh *mesh, const double *const corners[3], const double heights[3]) {
    hm_triangle triangle;
    for (int i = 0; i < 9; i++) {
        triangle.corners[i / 3][i % 3] = (float)(i % 3 == 2 ? heights[i / 3] : corners[i / 3][i % 3]);
    }
    mesh->exhausted |= !hm_array_push(&mesh->triangles, triangle);
}

void hm_mesh_add_prism_sides(hm_mesh *mesh, const hm_prism *prism, double bottom, double top) {
    for (int i = 0; i < prism->count; i++) {
        const double *a = prism->corners[i], *b = prism->corners[(i + 1) % prism->count];
        add_triangle(mesh, (const double *const[3]){a, b, b}, (const double[3]){bottom, bottom, top});
        add_triangle(mesh, (const double *const[3]){a, b, a}, (const double[3]){bottom, top, top});
    }
}

static bool is_ear(const hm_prism *rest, const double *const ear[3]) {
    bool is_clear = turn(ear[0], ear[1], ear[2]) >= 0;
    for (int i = 0; i < rest->count && is_clear; i++) {
        const double *other = rest->corners[i];
        is_clear =
            !(turn(ear[0], ear[1], other) > 0 && turn(ear[1], ear[2], other) > 0 && turn(ear[2], ear[0], other) >= 0);
    }
    return is_clear;
}

void hm_mesh_add_prism_lid(hm_mesh *mesh, const hm_prism *prism, double z) {
    hm_prism rest = *prism;
    for (int tip = 0; rest.count >= 3 && tip < rest.count; tip++) {
        const double *const ear[3] = {rest.corners[(tip + rest.count - 1) % rest.count], rest.corners[tip],
                                      rest.corners[(tip + 1) % rest.count]};
        if (is_ear(&rest, ear)) {
            add_triangle(mesh, ear, (const double[3]){z, z, z});
            memmove(rest.corners + tip, rest.corners + tip + 1, (size_t)(--rest.count - tip) * sizeof *rest.corners);
            tip = -1;
        }
    }
}
