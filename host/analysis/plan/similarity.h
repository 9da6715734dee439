// Rozlivek's measures of how well a map agrees with the ground truth.
#ifndef HM_HOST_ANALYSIS_PLAN_SIMILARITY_H
#define HM_HOST_ANALYSIS_PLAN_SIMILARITY_H

#include "base/json.h"
#include "host/core/map/map.h"

// Adds `s`, `s_m` and `resolution` to an answer, and counts the voxels that are `truly_occupied` and `truly_free` by
// what the map says of them. Maps of two resolutions are compared at the coarser one. Refuses a truth with no occupied
// voxel.
hm_status hm_answer_similarity(hm_context *context, const hm_map *truth, const hm_map *map, cJSON *answer,
                               hm_error *error);

#endif
