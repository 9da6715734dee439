// A binary hierarchy of boxes over triangles.
#ifndef HM_HOST_CORE_SPATIAL_BVH_H
#define HM_HOST_CORE_SPATIAL_BVH_H

#include "base/mesh.h"

enum { HM_BVH_MAX_DEPTH = 60 };

typedef struct hm_bounds {
    float min[3], max[3];
} hm_bounds;

// A leaf has `count` triangles from `first` on. Otherwise the children are the limbs `first` and `first` + 1.
typedef struct hm_bvh_node {
    hm_bounds box;
    uint32_t first, count;
} hm_bvh_node;

// It begins as zeros. The first limb is the root, unless the mesh is empty.
typedef struct hm_bvh {
    HM_ARRAY(hm_triangle) triangles;
    HM_ARRAY(hm_bvh_node) limbs;
} hm_bvh;

// False where memory runs out or the mesh is exhausted.
bool hm_bvh_build(const hm_mesh *mesh, hm_bvh *hierarchy);
void hm_bvh_free(hm_bvh *hierarchy);
float hm_half_area(const hm_bounds *box);

#endif
