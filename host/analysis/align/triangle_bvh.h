// Meshes, prepared for finding the nearest surface.
#ifndef HM_HOST_ANALYSIS_ALIGN_TRIANGLE_BVH_H
#define HM_HOST_ANALYSIS_ALIGN_TRIANGLE_BVH_H

#include "host/core/spatial/scene.h"
#include "kernels/nearest.h"

// It begins as zeros.
typedef struct hm_triangle_bvh {
    HM_ARRAY(hm_branch) branches;
    HM_ARRAY(hm_bvh_triangle) facets;
} hm_triangle_bvh;

// Adds a mesh, and gives its first branch. With its own scene, only the sides that face outwards count.
hm_status hm_triangle_bvh_add(hm_triangle_bvh *facets, const hm_mesh *mesh, const hm_scene *scene, uint32_t *root,
                              hm_error *error);
hm_surfaces hm_triangle_bvh_surfaces(const hm_triangle_bvh *facets);
void hm_triangle_bvh_free(hm_triangle_bvh *facets);

#endif
