// The next stations as JSON, for the command line and the server.
#ifndef HM_HOST_PLAN_ANSWERS_H
#define HM_HOST_PLAN_ANSWERS_H

#include "base/json.h"
#include "hallmap/plan.h"

// Adds `stations`.
hm_status hm_answer_next(hm_context *context, const hm_map *map, const hm_next_options *options, cJSON *answer,
                         hm_error *error);

#endif
