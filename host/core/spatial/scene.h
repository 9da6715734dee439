// A mesh prepared for casting rays: a bounding volume hierarchy.
#ifndef HM_HOST_CORE_SPATIAL_SCENE_H
#define HM_HOST_CORE_SPATIAL_SCENE_H

#include "base/mesh.h"

typedef struct hm_scene hm_scene;

// Copies the triangles. Refuses a mesh that is exhausted.
hm_status hm_scene_new(const hm_mesh *mesh, hm_scene **scene, hm_error *error);
void hm_scene_destroy(hm_scene *scene);

// The distance along a unit direction to the first triangle, from either side, or infinity.
float hm_scene_cast(const hm_scene *scene, const float origin[3], const float direction[3]);
// Whether any of a few rays from one side of a point on the mesh, 1 or -1 along its normal, leaves the mesh. The order
// of a triangle's corners is seldom to be trusted, so this is what tells its outside.
bool hm_scene_can_escape(const hm_scene *scene, const double point[3], const double normal[3], double side,
                         hm_random *random);

#endif
