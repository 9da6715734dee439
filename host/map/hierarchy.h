// A binary hierarchy of boxes over triangles.
#ifndef HM_HOST_MAP_HIERARCHY_H
#define HM_HOST_MAP_HIERARCHY_H

#include "base/mesh.h"

enum { HM_DEEPEST_LIMB = 60 };

typedef struct hm_bounds {
    float min[3], max[3];
} hm_bounds;

// A leaf has `count` triangles from `first` on. Otherwise the children are the limbs `first` and `first` + 1.
typedef struct hm_limb {
    hm_bounds box;
    uint32_t first, count;
} hm_limb;

// It begins as zeros. The first limb is the root, unless the mesh is empty.
typedef struct hm_hierarchy {
    HM_ARRAY(hm_triangle) triangles;
    HM_ARRAY(hm_limb) limbs;
} hm_hierarchy;

// False where memory runs out or the mesh is exhausted.
bool hm_hierarchy_build(const hm_mesh *mesh, hm_hierarchy *hierarchy);
void hm_hierarchy_free(hm_hierarchy *hierarchy);
float hm_half_area(const hm_bounds *box);

#endif
