// A binary bounding volume hierarchy (BVH) over triangles.
#ifndef HM_HOST_CORE_SPATIAL_BVH_H
#define HM_HOST_CORE_SPATIAL_BVH_H

#include "base/mesh.h"

// A node at this depth is a leaf however many triangles it has, which bounds the stack of a traversal.
enum { HM_BVH_MAX_DEPTH = 60 };

// An axis-aligned box in single precision.
typedef struct hm_bounds {
    float min[3], max[3];
} hm_bounds;

// A leaf has `count` triangles from `first` on. An inner node has a count of 0, and the children `first` and `first`
// + 1.
typedef struct hm_bvh_node {
    hm_bounds box;
    uint32_t first, count;
} hm_bvh_node;

typedef struct hm_bvh {
    HM_ARRAY(hm_triangle) triangles; // the mesh's, in the order of the leaves
    HM_ARRAY(hm_bvh_node) nodes;     // the first is the root; an empty mesh has none
} hm_bvh;

// Builds a zeroed BVH from a copy of the mesh's triangles. Returns false where memory runs out or the mesh is
// exhausted. The caller frees the BVH, after a failure too.
bool hm_bvh_build(const hm_mesh *mesh, hm_bvh *bvh);

// Frees a BVH's arrays, and leaves it empty.
void hm_bvh_free(hm_bvh *bvh);

// Half of a box's surface area, to which the chance that a ray meets it is proportional.
float hm_half_area(const hm_bounds *box);

#endif
