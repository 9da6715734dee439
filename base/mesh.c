// Cuts boxes, cylinders and spheres into triangles, and measures meshes.
#include "base/mesh.h"

#include <math.h>

// A circle is cut into this many segments.
enum { SEGMENTS = 16 };

// Nothing real is this large, and a float could not hold much more.
static const double largest_coordinate = 1e30;

void hm_mesh_free(hm_mesh *mesh) {
    hm_array_free(&mesh->triangles);
}

static void add_triangle(hm_mesh *mesh, const double a[3], const double b[3], const double c[3]) {
    if (mesh->exhausted) {
        return;
    }

    hm_triangle triangle;
    for (int axis = 0; axis < 3; axis++) {
        if (!(fabs(a[axis]) + fabs(b[axis]) + fabs(c[axis]) < largest_coordinate)) {
            mesh->exhausted = true;
            return;
        }
        triangle.corners[0][axis] = (float)a[axis];
        triangle.corners[1][axis] = (float)b[axis];
        triangle.corners[2][axis] = (float)c[axis];
    }

    if (!hm_array_push(&mesh->triangles, triangle)) {
        mesh->exhausted = true;
    }
}

void hm_mesh_add_box(hm_mesh *mesh, hm_box box) {
    // Each bit of a corner's index chooses the low or the high side on one axis.
    double corners[8][3];
    for (int i = 0; i < 8; i++) {
        for (int axis = 0; axis < 3; axis++) {
            corners[i][axis] = i >> axis & 1 ? box.max[axis] : box.min[axis];
        }
    }

    for (int axis = 0; axis < 3; axis++) {
        const int u = 1 << ((axis + 1) % 3), v = 1 << ((axis + 2) % 3);
        for (int side = 0; side < 2; side++) {
            const int first = side << axis;
            add_triangle(mesh, corners[first], corners[first + u], corners[first + u + v]);
            add_triangle(mesh, corners[first], corners[first + u + v], corners[first + v]);
        }
    }
}

void hm_mesh_add_cylinder(hm_mesh *mesh, const double from[3], const double to[3], double radius) {
    // In its own frame, the cylinder rises from the origin along z.
    double axis[3];
    hm_subtract(to, from, axis);
    const double pitch = atan2(hypot(axis[0], axis[1]), axis[2]);
    const double yaw = atan2(axis[1], axis[0]);
    const hm_pose mesh_from_cylinder = hm_pose_from_angles(from, 0, pitch, yaw);
    const double length = hm_distance(from, to);

    for (int segment = 0; segment < SEGMENTS; segment++) {
        double corners[4][3]; // two at the bottom, then two at the top
        for (int i = 0; i < 4; i++) {
            const double angle = 2 * HM_PI * ((segment + i % 2) % SEGMENTS) / SEGMENTS;
            const double corner[3] = {radius * cos(angle), radius * sin(angle), i < 2 ? 0 : length};
            hm_pose_apply(&mesh_from_cylinder, corner, corners[i]);
        }

        add_triangle(mesh, from, corners[1], corners[0]);
        add_triangle(mesh, corners[0], corners[1], corners[3]);
        add_triangle(mesh, corners[0], corners[3], corners[2]);
        add_triangle(mesh, to, corners[2], corners[3]);
    }
}

static void sphere_vertex(double radius, int ring, int segment, double vertex[3]) {
    const double azimuth = 2 * HM_PI * segment / SEGMENTS;
    const double polar = 2 * HM_PI * ring / SEGMENTS;
    vertex[0] = radius * sin(polar) * cos(azimuth);
    vertex[1] = radius * sin(polar) * sin(azimuth);
    vertex[2] = radius * cos(polar);
}

void hm_mesh_add_sphere(hm_mesh *mesh, double radius) {
    for (int ring = 0; ring < SEGMENTS / 2; ring++) {
        for (int segment = 0; segment < SEGMENTS; segment++) {
            double corners[4][3];
            for (int i = 0; i < 4; i++) {
                sphere_vertex(radius, ring + i / 2, segment + i % 2, corners[i]);
            }

            add_triangle(mesh, corners[0], corners[2], corners[3]);
            add_triangle(mesh, corners[0], corners[3], corners[1]);
        }
    }
}

// The corners are numbered through the whole mesh, three for each triangle.
static void posed_corner(const hm_mesh *mesh, size_t corner, const hm_pose *pose, double point[3]) {
    const float *stored = mesh->triangles.items[corner / 3].corners[corner % 3];
    hm_pose_apply(pose, (const double[3]){stored[0], stored[1], stored[2]}, point);
}

void hm_mesh_add_mesh(hm_mesh *mesh, const hm_mesh *part, const hm_pose *mesh_from_part) {
    if (part->exhausted) {
        mesh->exhausted = true;
    }

    for (size_t i = 0; i < part->triangles.count; i++) {
        double corners[3][3];
        for (size_t j = 0; j < 3; j++) {
            posed_corner(part, 3 * i + j, mesh_from_part, corners[j]);
        }
        add_triangle(mesh, corners[0], corners[1], corners[2]);
    }
}

hm_box hm_mesh_bounds(const hm_mesh *mesh, const hm_pose *pose) {
    hm_box bounds = hm_box_empty();
    for (size_t corner = 0; corner < 3 * mesh->triangles.count; corner++) {
        double point[3];
        posed_corner(mesh, corner, pose, point);
        hm_box_add(&bounds, point);
    }
    return bounds;
}

double hm_triangle_area(const hm_triangle *triangle, double normal[3]) {
    const float(*at)[3] = triangle->corners;
    for (int axis = 0; axis < 3; axis++) {
        const int u = (axis + 1) % 3, v = (axis + 2) % 3;
        normal[axis] = (double)(at[1][u] - at[0][u]) * (at[2][v] - at[0][v]) -
                       (double)(at[1][v] - at[0][v]) * (at[2][u] - at[0][u]);
    }

    const double length = sqrt(hm_dot(normal, normal));
    if (length > 0) {
        for (int axis = 0; axis < 3; axis++) {
            normal[axis] /= length;
        }
    }
    return length / 2;
}

double hm_mesh_area(const hm_mesh *mesh) {
    double area = 0;
    for (size_t i = 0; i < mesh->triangles.count; i++) {
        double normal[3];
        area += hm_triangle_area(&mesh->triangles.items[i], normal);
    }
    return area;
}

void hm_triangle_point(const hm_triangle *triangle, hm_random *random, double point[3]) {
    // The triangle widens from its first corner, and the square root makes up for that.
    const double out = sqrt(hm_random_between(random, 0, 1));
    const double across = hm_random_between(random, 0, 1);

    const float(*at)[3] = triangle->corners;
    for (int axis = 0; axis < 3; axis++) {
        point[axis] = at[0][axis] + out * (at[1][axis] - at[0][axis] + across * (at[2][axis] - at[1][axis]));
    }
}
