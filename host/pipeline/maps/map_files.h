// Simple questions about maps in files. A map may have any format, or be a twin.
#ifndef HM_HOST_PIPELINE_MAPS_MAP_FILES_H
#define HM_HOST_PIPELINE_MAPS_MAP_FILES_H

#include "base/json.h"
#include "host/core/exchange/exchange.h"

typedef struct hm_query_options {
    const char *map_path;
    const char *points_path; // a cloud in hall coordinates
    hm_exchange_options exchange;
    hm_cloud_options reading; // for the points; its warnings are dropped
} hm_query_options;

// Adds `states` to the answer: "unknown", "free" or "occupied" for every point, valid or not, in the file's order.
hm_status hm_query_file(hm_context *context, const hm_query_options *options, cJSON *answer, hm_error *error);

typedef struct hm_similarity_options {
    const char *truth_path, *map_path;
    hm_exchange_options exchange; // a truth that is a twin gets the map's resolution instead of this one
} hm_similarity_options;

// Scores a map against the ground truth, and adds the fields of hm_answer_similarity to the answer.
hm_status hm_score_file(hm_context *context, const hm_similarity_options *options, cJSON *answer, hm_error *error);

typedef struct hm_draw_options {
    const char *map_path;
    hm_exchange_options exchange;
    const char *output; // with one of HM_PICTURE_EXTENSIONS
    const char *title;
} hm_draw_options;

// Writes a map as a page or as a plan view, whichever the output's extension asks for.
hm_status hm_draw_file(hm_context *context, const hm_draw_options *options, hm_error *error);

#endif
