// Writes planned routes as the JSON that docs/routing.md describes.
#ifndef HM_HOST_ANALYSIS_ROUTE_ANSWERS_H
#define HM_HOST_ANALYSIS_ROUTE_ANSWERS_H

#include "base/json.h"
#include "host/analysis/route/problem.h"

// Adds the fields of one planned robot to an object, with times in seconds from `start` on. False where memory runs
// out or the object is null.
bool hm_routing_task_add_json(const hm_routing *routing, const hm_routing_task *task, double start, cJSON *json);

// Adds `robots` and the figures of the whole plan to an answer. False where memory runs out.
bool hm_routing_add_json(const hm_routing *routing, cJSON *answer);

#endif
