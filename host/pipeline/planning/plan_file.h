// Planning a round of scans from a twin, a map or a floor plan in a file.
#ifndef HM_HOST_PIPELINE_PLANNING_PLAN_FILE_H
#define HM_HOST_PIPELINE_PLANNING_PLAN_FILE_H

#include "host/analysis/plan/prior.h"
#include "host/core/exchange/exchange.h"

typedef struct hm_plan_file_options {
    const char *path;
    hm_exchange_options exchange;
    hm_prior_request request; // without a twin, a map or wanted objects, which come from the files
    const char *revisit_path; // the JSON of an inspection, whose unobserved objects alone are to be covered; or null
    const char *output;       // a JSON file, or one with one of HM_PICTURE_EXTENSIONS; or null
    const char *title;        // of a page or a picture
} hm_plan_file_options;

// Plans the round, adds the fields of hm_answer_plan to the answer, and writes any output. A plan that falls short of
// the request is no failure, but gives a warning.
hm_status hm_plan_file(hm_context *context, const hm_plan_file_options *options, cJSON *answer, hm_error *error);

#endif
