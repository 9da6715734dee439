// A comparison as JSON, for the command line and the server.
#ifndef HM_HOST_CHANGE_ANSWERS_H
#define HM_HOST_CHANGE_ANSWERS_H

#include "base/json.h"
#include "hallmap/change.h"

// Adds `clusters`.
hm_status hm_answer_compare(hm_context *context, const hm_map *model, const hm_map *map,
                            const hm_compare_options *options, cJSON *answer, hm_error *error);

#endif
