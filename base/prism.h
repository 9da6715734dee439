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

// A box of this size in x, y and z, centred on the z axis.
hm_prism hm_prism_of_size(const double size[3]);

// Puts the corners in anticlockwise order and drops repeated ones. Refuses a polygon that has no area or crosses
// itself, whose corners may then have changed too.
hm_status hm_prism_normalise(hm_prism *prism, hm_error *error);

// The distance of a point from the polygon's outline, which is positive inside and negative outside.
double hm_prism_depth(const hm_prism *prism, double x, double y);

// The axis-aligned box around the prism after the pose has been applied to it.
hm_box hm_prism_bounds(const hm_prism *prism, const hm_pose *pose);

// Adds the prism's walls between two heights to a mesh.
void hm_mesh_add_prism_sides(hm_mesh *mesh, const hm_prism *prism, double bottom, double top);

// Adds the polygon as a level face at the height z to a mesh.
void hm_mesh_add_prism_cap(hm_mesh *mesh, const hm_prism *prism, double z);

#endif
