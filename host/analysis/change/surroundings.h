// What the voxels around a changed object tell of it.
#ifndef HM_HOST_ANALYSIS_CHANGE_SURROUNDINGS_H
#define HM_HOST_ANALYSIS_CHANGE_SURROUNDINGS_H

#include "host/analysis/change/objects.h"

// Whether nearly all of the object's voxels have a solid surface of the other map a few voxels away, along x or y. A
// ray that ends on such a surface is too short to pierce them, so they look solid even if they are only mixed pixels.
bool hm_is_backed_by_surface(const hm_map_pair *maps, const hm_object *object);

// Whether the object hides space from its own map that the other map has seen through. Mesh and mixed pixels hide none.
bool hm_casts_shadow(const hm_map_pair *maps, const hm_object *object);

// Whether a box in the hall's frame is, seen from above, no wider than one person.
bool hm_is_as_narrow_as_a_person(const hm_box *bounds);

// Whether the object is that narrow, and its own map has hit much beside or above it that other scans saw through. That
// is how a person looks who was partly hidden from the other stations.
bool hm_is_rest_of_erased_body(const hm_map_pair *maps, const hm_object *object);

#endif
