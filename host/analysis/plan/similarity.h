// Rozlivek's measures of how well a map agrees with the ground truth.
#ifndef HM_HOST_ANALYSIS_PLAN_SIMILARITY_H
#define HM_HOST_ANALYSIS_PLAN_SIMILARITY_H

#include "host/core/map/map.h"

// Adds `s`, `s_m`, `resolution`, and the voxels that are `truly_occupied` and `truly_free`, each by what the map says.
// Two resolutions are compared at the coarser one.
hm_status hm_answer_similarity(hm_context *context, const hm_map *truth, const hm_map *map, cJSON *answer,
                               hm_error *error);

#endif
