// Meshes as bounding volume hierarchies, in the form in which the kernels search for the nearest triangle.
#ifndef HM_HOST_ANALYSIS_ALIGN_TRIANGLE_BVH_H
#define HM_HOST_ANALYSIS_ALIGN_TRIANGLE_BVH_H

#include "host/core/spatial/scene.h"
#include "kernels/nearest.h"

// The trees of any number of meshes, one after another. It begins as zeros.
typedef struct hm_triangle_bvh {
    HM_ARRAY(hm_flat_bvh_node) nodes; // each tree in depth-first order
    HM_ARRAY(hm_bvh_triangle) triangles;
} hm_triangle_bvh;

// Adds a tree with a copy of the mesh's triangles, and gives the index of its root. If the scene of the same mesh is
// given, only the sides of triangles that can be seen from outside count; with a null scene both sides of all do. After
// a failure the BVH holds what it held, though its arrays may have moved.
hm_status hm_triangle_bvh_add(hm_triangle_bvh *bvh, const hm_mesh *mesh, const hm_scene *scene, uint32_t *root,
                              hm_error *error);
// Makes the faces of walls and slabs one-sided, so that a scan of one face cannot settle on the other. Unlike the test
// of hm_triangle_bvh_add, this works inside a closed building. The scene is that of the BVH's one mesh.
void hm_triangle_bvh_hide_insides(hm_triangle_bvh *bvh, const hm_scene *scene);
// The BVH as the ICP takes it. The result is valid until a mesh is added or the BVH is freed.
hm_surfaces hm_triangle_bvh_surfaces(const hm_triangle_bvh *bvh);
// Frees its arrays and leaves it empty.
void hm_triangle_bvh_free(hm_triangle_bvh *bvh);

#endif
