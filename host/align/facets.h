// Meshes, prepared for finding the nearest surface.
#ifndef HM_HOST_ALIGN_FACETS_H
#define HM_HOST_ALIGN_FACETS_H

#include "host/map/scene.h"
#include "kernels/nearest.h"

// It begins as zeros.
typedef struct hm_facets {
    HM_ARRAY(hm_branch) branches;
    HM_ARRAY(hm_facet) facets;
} hm_facets;

// Adds a mesh, and gives its first branch. With its own scene, only the sides that face outwards count.
hm_status hm_facets_add(hm_facets *facets, const hm_mesh *mesh, const hm_scene *scene, uint32_t *root, hm_error *error);
hm_surfaces hm_facets_surfaces(const hm_facets *facets);
void hm_facets_free(hm_facets *facets);

#endif
