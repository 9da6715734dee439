// Routing a fleet from files.
#ifndef HM_HOST_PIPELINE_ROUTING_ROUTE_FILES_H
#define HM_HOST_PIPELINE_ROUTING_ROUTE_FILES_H

#include "host/analysis/plan/options.h"
#include "host/analysis/route/routing.h"
#include "host/core/exchange/exchange.h"

typedef struct hm_route_files_options {
    const char *graph_path; // a MovingAI .map, a .json roadmap, or a map of any format
    const char *tasks_path; // JSON as in docs/routing.md, or a MovingAI scenario
    hm_exchange_options exchange;
    hm_planning planning; // its radius and speed are those of robots that give none
    hm_ordering ordering;
    double weights[3]; // in the cost, of the last arrival, the mean arrival and each halt
    double time_limit; // of the search
} hm_route_files_options;

// Plans routes on which the robots never meet, and adds the fields of hm_routing_add_json to the answer. It fails with
// HM_ERROR_INPUT where there is no plan, and with HM_ERROR_LIMIT where none was found in time.
hm_status hm_route_files(hm_context *context, const hm_route_files_options *options, cJSON *answer, hm_error *error);

#endif
