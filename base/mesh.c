// Cuts boxes and bars into triangles.
#include "base/mesh.h"

#include <math.h>

enum { BAR_SIDES = 16 };

void hm_mesh_free(hm_mesh *mesh) {
    hm_array_free(&mesh->triangles);
}

static void add_triangle(hm_mesh *mesh, const double a[3], const double b[3], const double c[3]) {
    hm_triangle triangle;
    for (int axis = 0; axis < 3; axis++) {
        // Nothing real is this large, and a float could not hold it.
        mesh->exhausted = mesh->exhausted || !(fabs(a[axis]) + fabs(b[axis]) + fabs(c[axis]) < 1e30);
        if (mesh->exhausted) {
            return;
        }
        triangle.corners[0][axis] = (float)a[axis];
        triangle.corners[1][axis] = (float)b[axis];
        triangle.corners[2][axis] = (float)c[axis];
    }
    mesh->exhausted = mesh->exhausted || !hm_array_push(&mesh->triangles, triangle);
}

void hm_mesh_add_box(hm_mesh *mesh, hm_box box) {
    double corners[8][3];
    for (int i = 0; i < 8; i++) {
        for (int axis = 0; axis < 3; axis++) {
            corners[i][axis] = i >> axis & 1 ? box.max[axis] : box.min[axis];
        }
    }
    for (int face = 0; face < 6; face++) {
        const int axis = face / 2, first = face % 2 << axis, u = 1 << (axis + 1) % 3, v = 1 << (axis + 2) % 3;
        add_triangle(mesh, corners[first], corners[first + u], corners[first + u + v]);
        add_triangle(mesh, corners[first], corners[first + u + v], corners[first + v]);
    }
}

void hm_mesh_add_bar(hm_mesh *mesh, const double from[3], const double to[3], double radius) {
    const double length = hm_distance(from, to);
    const double yaw = atan2(to[1] - from[1], to[0] - from[0]);
    const hm_pose along_z =
        hm_pose_from_angles(from, 0, atan2(hypot(to[0] - from[0], to[1] - from[1]), to[2] - from[2]), yaw);
    for (int side = 0; side < BAR_SIDES; side++) {
        double corners[4][3];
        for (int i = 0; i < 4; i++) {
            const double angle = 2 * HM_PI * ((side + i % 2) % BAR_SIDES) / BAR_SIDES;
            hm_pose_apply(&along_z, (const double[3]){radius * cos(angle), radius * sin(angle), i < 2 ? 0 : length},
                          corners[i]);
        }
        add_triangle(mesh, from, corners[1], corners[0]);
        add_triangle(mesh, corners[0], corners[1], corners[3]);
        add_triangle(mesh, corners[0], corners[3], corners[2]);
        add_triangle(mesh, to, corners[2], corners[3]);
    }
}

void hm_mesh_add_ball(hm_mesh *mesh, double radius) {
    for (int patch = 0; patch < BAR_SIDES * BAR_SIDES / 2; patch++) {
        double corners[4][3];
        for (int i = 0; i < 4; i++) {
            const int side = patch % BAR_SIDES + i % 2, ring = patch / BAR_SIDES + i / 2;
            const double azimuth = 2 * HM_PI * side / BAR_SIDES, polar = 2 * HM_PI * ring / BAR_SIDES;
            corners[i][0] = radius * sin(polar) * cos(azimuth), corners[i][1] = radius * sin(polar) * sin(azimuth),
            corners[i][2] = radius * cos(polar);
        }
        add_triangle(mesh, corners[0], corners[2], corners[3]);
        add_triangle(mesh, corners[0], corners[3], corners[1]);
    }
}

static void posed_corner(const hm_mesh *mesh, size_t corner, const hm_pose *pose, double point[3]) {
    const float *stored = mesh->triangles.items[corner / 3].corners[corner % 3];
    hm_pose_apply(pose, (const double[3]){stored[0], stored[1], stored[2]}, point);
}

void hm_mesh_add_mesh(hm_mesh *mesh, const hm_mesh *part, const hm_pose *mesh_from_part) {
    mesh->exhausted = mesh->exhausted || part->exhausted;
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
    const double length = hm_distance(normal, (const double[3]){0});
    for (int axis = 0; axis < 3 && length > 0; axis++) {
        normal[axis] /= length;
    }
    return length / 2;
}

double hm_mesh_area(const hm_mesh *mesh) {
    double area = 0;
    for (size_t i = 0; i < mesh->triangles.count; i++) {
        area += hm_triangle_area(&mesh->triangles.items[i], (double[3]){0});
    }
    return area;
}

void hm_triangle_point(const hm_triangle *triangle, hm_random *random, double point[3]) {
    const double out = sqrt(hm_random_between(random, 0, 1)), across = hm_random_between(random, 0, 1);
    const float(*at)[3] = triangle->corners;
    for (int axis = 0; axis < 3; axis++) {
        point[axis] = at[0][axis] + out * (at[1][axis] - at[0][axis] + across * (at[2][axis] - at[1][axis]));
    }
}
