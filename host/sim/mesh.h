// Triangles, and the solids from which simulated halls are built.
#ifndef HM_HOST_SIM_MESH_H
#define HM_HOST_SIM_MESH_H

#include "base/array.h"
#include "base/geometry.h"

typedef struct hm_triangle {
    float corners[3][3];
} hm_triangle;

// It begins as zeros. Adding never fails; check `exhausted` once at the end.
typedef struct hm_mesh {
    HM_ARRAY(hm_triangle) triangles;
    bool exhausted; // memory ran out
} hm_mesh;

void hm_mesh_free(hm_mesh *mesh);

// A box along the axes.
void hm_mesh_add_box(hm_mesh *mesh, hm_box box);
// A closed round bar between two points.
void hm_mesh_add_bar(hm_mesh *mesh, const double from[3], const double to[3], double radius);
void hm_mesh_add_mesh(hm_mesh *mesh, const hm_mesh *part, const hm_pose *mesh_from_part);

hm_box hm_mesh_bounds(const hm_mesh *mesh, const hm_pose *pose);

#endif
