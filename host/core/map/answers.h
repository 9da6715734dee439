// What the command line and the server both say about a map, as JSON.
#ifndef HM_HOST_CORE_MAP_ANSWERS_H
#define HM_HOST_CORE_MAP_ANSWERS_H

#include "host/core/map/map.h"

// Adds resolution, scans, digest and memory_bytes.
hm_status hm_answer_status(hm_context *context, hm_map *map, cJSON *answer, hm_error *error);

#endif
