// What the command line and the server both say about a map, as JSON.
#ifndef HM_HOST_MAP_ANSWERS_H
#define HM_HOST_MAP_ANSWERS_H

#include "host/map/map.h"

// Adds resolution, scans, digest and memory_bytes.
hm_status hm_answer_status(hm_context *context, hm_map *map, cJSON *answer, hm_error *error);

// Adds a point, rounded to a micrometre so that it prints without the noise of binary fractions.
bool hm_json_add_point(cJSON *parent, const char *name, const double point[3]);
// Adds `min` and `max` in the same way.
bool hm_json_add_bounds(cJSON *parent, const hm_box *box);
double hm_round_to_millionths(double value);

#endif
