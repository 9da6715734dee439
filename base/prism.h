// A simple polygon in the xy plane, extruded from z = 0 up.
#ifndef HM_BASE_PRISM_H
#define HM_BASE_PRISM_H

#include "base/mesh.h"

enum { HM_MAX_CORNERS = 32 };

typedef struct hm_prism {
    int count;
    double corners[HM_MAX_CORNERS][2]; // anticlockwise
    double height;
} hm_prism;

// Around the z axis.
hm_prism hm_prism_of_size(const double size[3]);
// Puts the corners in order and drops repeats. Refuses a polygon that has no area or crosses itself.
hm_status hm_prism_tidy(hm_prism *prism, hm_error *error);

// How far inside the polygon a point is; negative outside.
double hm_prism_depth(const hm_prism *prism, double x, double y);
hm_box hm_prism_bounds(const hm_prism *prism, const hm_pose *pose);

void hm_mesh_add_prism_sides(hm_mesh *mesh, const hm_prism *prism, double bottom, double top);
void hm_mesh_add_prism_lid(hm_mesh *mesh, const hm_prism *prism, double z);

#endif
