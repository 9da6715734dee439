// Turns a mesh that was built only for casting rays into its scene.
#ifndef HM_HOST_PIPELINE_SIM_MESH_SCENE_H
#define HM_HOST_PIPELINE_SIM_MESH_SCENE_H

#include "host/core/spatial/scene.h"

// Makes a scene of the mesh's triangles, which the caller destroys. It frees the mesh, also after a failure.
static inline hm_status hm_mesh_into_scene(hm_mesh *mesh, hm_scene **scene, hm_error *error) {
    const hm_status status = hm_scene_new(mesh, scene, error);
    hm_mesh_free(mesh);
    return status;
}

#endif
