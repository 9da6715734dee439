// A mesh prepared for casting rays: a bounding volume hierarchy.
#ifndef HM_HOST_CORE_SPATIAL_SCENE_H
#define HM_HOST_CORE_SPATIAL_SCENE_H

#include "base/mesh.h"

typedef struct hm_scene hm_scene;

// Makes a scene from a copy of the mesh's triangles. It fails with HM_ERROR_MEMORY for a mesh that is exhausted too.
// The caller destroys the scene, which is set only on success.
hm_status hm_scene_new(const hm_mesh *mesh, hm_scene **scene, hm_error *error);

// Frees a scene, which may be null.
void hm_scene_destroy(hm_scene *scene);

// The distance along a unit direction to the first triangle, from either side, or infinity.
float hm_scene_cast(const hm_scene *scene, const float origin[3], const float direction[3]);

// Whether any of a few random rays from a point on the mesh meets nothing. They start on the side of the unit normal
// if `side` is 1, and on the other if it is -1. The order of a triangle's corners is seldom to be trusted, so this is
// what tells its outside.
bool hm_scene_can_escape(const hm_scene *scene, const double point[3], const double normal[3], double side,
                         hm_random *random);

#endif
