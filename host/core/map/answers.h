// What the command line and the server both say about a map, as JSON.
#ifndef HM_HOST_CORE_MAP_ANSWERS_H
#define HM_HOST_CORE_MAP_ANSWERS_H

#include "host/core/map/map.h"

// Adds the members "resolution", "scans", "digest" and "memory_bytes" to an object. It fails only for memory.
hm_status hm_answer_status(hm_context *context, hm_map *map, cJSON *answer, hm_error *error);

#endif
