// Plane geometry of small polygons.
#include "base/prism.h"

#include <math.h>
#include <string.h>

// Corners within a micrometre of each other are one, and a square millimetre is no area.
static const double shortest_side = 1e-6, least_area = 1e-6;

hm_prism hm_prism_of_size(const double size[3]) {
    const double x = size[0] / 2, y = size[1] / 2;
    return (hm_prism){.count = 4, .corners = {{-x, -y}, {x, -y}, {x, y}, {-x, y}}, .height = size[2]};
}

static const double *corner_after(const hm_prism *prism, int index) {
    return prism->corners[(index + 1) % prism->count];
}

// Twice the signed area of a triangle. It is positive where c lies to the left of the line from a to b.
static double orientation(const double a[2], const double b[2], const double c[2]) {
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);
}

static bool crosses_itself(const hm_prism *prism) {
    for (int first = 0; first < prism->count; first++) {
        const double *a = prism->corners[first], *b = corner_after(prism, first);
        for (int second = 0; second < prism->count; second++) {
            const double *c = prism->corners[second], *d = corner_after(prism, second);
            if (orientation(a, b, c) * orientation(a, b, d) < 0 && orientation(c, d, a) * orientation(c, d, b) < 0) {
                return true;
            }
        }
    }
    return false;
}

// It is positive for corners that run anticlockwise.
static double signed_area(const hm_prism *prism) {
    double area = 0;
    for (int i = 0; i < prism->count; i++) {
        area += orientation(prism->corners[0], prism->corners[i], corner_after(prism, i)) / 2;
    }
    return area;
}

hm_status hm_prism_normalise(hm_prism *prism, hm_error *error) {
    const hm_prism given = *prism;
    const double area = signed_area(&given);

    prism->count = 0;
    for (int i = 0; i < given.count; i++) {
        const int index = area > 0 ? i : given.count - 1 - i;
        const double *corner = given.corners[index], *next = corner_after(&given, index);
        if (hypot(next[0] - corner[0], next[1] - corner[1]) > shortest_side) {
            memcpy(prism->corners[prism->count++], corner, sizeof given.corners[index]);
        }
    }

    if (crosses_itself(prism)) {
        return hm_fail_input(error, "its polygon crosses itself; list the corners in their order around it");
    }
    if (!(fabs(area) > least_area) || prism->count < 3) {
        return hm_fail_input(error, "its polygon has no area");
    }
    return HM_OK;
}

double hm_prism_depth(const hm_prism *prism, double x, double y) {
    double nearest_squared = INFINITY;
    bool is_inside = false;
    for (int i = 0; i < prism->count; i++) {
        const double *a = prism->corners[i], *b = corner_after(prism, i);
        const double side[2] = {b[0] - a[0], b[1] - a[1]};
        const double to_point[2] = {x - a[0], y - a[1]};

        const double projected =
            (to_point[0] * side[0] + to_point[1] * side[1]) / (side[0] * side[0] + side[1] * side[1]);
        const double along = fmin(fmax(projected, 0), 1);
        const double offset[2] = {to_point[0] - along * side[0], to_point[1] - along * side[1]};
        nearest_squared = fmin(nearest_squared, offset[0] * offset[0] + offset[1] * offset[1]);

        // From a point inside, a ray along x crosses an odd number of sides.
        const bool spans_y = (a[1] > y) != (b[1] > y);
        if (spans_y && to_point[0] < to_point[1] / side[1] * side[0]) {
            is_inside = !is_inside;
        }
    }

    const double distance = sqrt(nearest_squared);
    return is_inside ? distance : -distance;
}

hm_box hm_prism_bounds(const hm_prism *prism, const hm_pose *pose) {
    const double heights[2] = {0, prism->height};
    hm_box box = hm_box_empty();
    for (int i = 0; i < prism->count; i++) {
        for (int end = 0; end < 2; end++) {
            double point[3] = {prism->corners[i][0], prism->corners[i][1], heights[end]};
            hm_pose_apply(pose, point, point);
            hm_box_add(&box, point);
        }
    }
    return box;
}

static void add_triangle(hm_mesh *mesh, const double *const corners[3], const double heights[3]) {
    hm_triangle triangle;
    for (int i = 0; i < 3; i++) {
        triangle.corners[i][0] = (float)corners[i][0];
        triangle.corners[i][1] = (float)corners[i][1];
        triangle.corners[i][2] = (float)heights[i];
    }

    if (!hm_array_push(&mesh->triangles, triangle)) {
        mesh->exhausted = true;
    }
}

void hm_mesh_add_prism_sides(hm_mesh *mesh, const hm_prism *prism, double bottom, double top) {
    for (int i = 0; i < prism->count; i++) {
        const double *a = prism->corners[i], *b = corner_after(prism, i);
        add_triangle(mesh, (const double *const[3]){a, b, b}, (const double[3]){bottom, bottom, top});
        add_triangle(mesh, (const double *const[3]){a, b, a}, (const double[3]){bottom, top, top});
    }
}

// An ear is a triangle of three successive corners that is convex and holds no other corner.
static bool is_ear(const hm_prism *polygon, const double *const triangle[3]) {
    const double *a = triangle[0], *b = triangle[1], *c = triangle[2];
    if (!(orientation(a, b, c) >= 0)) {
        return false;
    }

    for (int i = 0; i < polygon->count; i++) {
        const double *other = polygon->corners[i];
        if (orientation(a, b, other) > 0 && orientation(b, c, other) > 0 && orientation(c, a, other) >= 0) {
            return false;
        }
    }
    return true;
}

// Moves the polygon's first ear to the mesh. Returns false where it has none.
static bool clip_ear(hm_mesh *mesh, hm_prism *polygon, double z) {
    for (int tip = 0; tip < polygon->count; tip++) {
        const int before = (tip + polygon->count - 1) % polygon->count;
        const double *const triangle[3] = {polygon->corners[before], polygon->corners[tip], corner_after(polygon, tip)};
        if (is_ear(polygon, triangle)) {
            add_triangle(mesh, triangle, (const double[3]){z, z, z});
            polygon->count--;
            memmove(polygon->corners + tip, polygon->corners + tip + 1,
                    (size_t)(polygon->count - tip) * sizeof *polygon->corners);
            return true;
        }
    }
    return false;
}

// Triangulates by ear clipping.
void hm_mesh_add_prism_cap(hm_mesh *mesh, const hm_prism *prism, double z) {
    hm_prism rest = *prism;
    while (rest.count >= 3) {
        if (!clip_ear(mesh, &rest, z)) {
            return;
        }
    }
}
