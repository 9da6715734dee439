// Triangles, and the solids from which simulated halls and simple twins are built.
#ifndef HM_BASE_MESH_H
#define HM_BASE_MESH_H

#include "base/array.h"
#include "base/geometry.h"
#include "base/random.h"

typedef struct hm_triangle {
    float corners[3][3];
} hm_triangle;

// It begins as zeros. Adding never fails; check `exhausted` once at the end.
typedef struct hm_mesh {
    HM_ARRAY(hm_triangle) triangles;
    bool exhausted; // memory or the range of a float ran out
} hm_mesh;

void hm_mesh_free(hm_mesh *mesh);

// A box along the axes.
void hm_mesh_add_box(hm_mesh *mesh, hm_box box);
// A closed round bar between two points.
void hm_mesh_add_bar(hm_mesh *mesh, const double from[3], const double to[3], double radius);
// Around the origin.
void hm_mesh_add_ball(hm_mesh *mesh, double radius);
// The pose's matrix may stretch as well.
void hm_mesh_add_mesh(hm_mesh *mesh, const hm_mesh *part, const hm_pose *mesh_from_part);

hm_box hm_mesh_bounds(const hm_mesh *mesh, const hm_pose *pose);
double hm_mesh_area(const hm_mesh *mesh);

// Gives its normal too.
double hm_triangle_area(const hm_triangle *triangle, double normal[3]);
// Anywhere on it.
void hm_triangle_point(const hm_triangle *triangle, hm_random *random, double point[3]);

#endif
