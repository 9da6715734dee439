// Triangles, and the solids from which simulated halls and simple twins are built.
#ifndef HM_BASE_MESH_H
#define HM_BASE_MESH_H

#include "base/array.h"
#include "base/geometry.h"
#include "base/random.h"

typedef struct hm_triangle {
    float corners[3][3];
} hm_triangle;

// A zeroed mesh is empty and valid. Adding to it reports no failure; check `exhausted` once at the end.
typedef struct hm_mesh {
    HM_ARRAY(hm_triangle) triangles;
    bool exhausted; // triangles are missing, because memory ran out or a coordinate was too large for a float
} hm_mesh;

// Frees the triangles. The flag `exhausted` stays as it is.
void hm_mesh_free(hm_mesh *mesh);

// Adds the six faces of an axis-aligned box. The order of their corners does not tell the outside.
void hm_mesh_add_box(hm_mesh *mesh, hm_box box);

// Adds a closed cylinder whose axis runs between two points.
void hm_mesh_add_cylinder(hm_mesh *mesh, const double from[3], const double to[3], double radius);

// Adds a sphere around the origin.
void hm_mesh_add_sphere(hm_mesh *mesh, double radius);

// Adds a transformed copy of another mesh. The pose's matrix may stretch as well as rotate.
void hm_mesh_add_mesh(hm_mesh *mesh, const hm_mesh *part, const hm_pose *mesh_from_part);

// The axis-aligned box around the mesh after the pose has been applied to it.
hm_box hm_mesh_bounds(const hm_mesh *mesh, const hm_pose *pose);

// The sum of the triangles' areas.
double hm_mesh_area(const hm_mesh *mesh);

// Returns a triangle's area, and gives its unit normal, which is zero where the area is.
double hm_triangle_area(const hm_triangle *triangle, double normal[3]);

// Draws a point that is uniformly distributed over the triangle.
void hm_triangle_point(const hm_triangle *triangle, hm_random *random, double point[3]);

#endif
