// Offering the next scan positions on a map in a file.
#ifndef HM_HOST_PIPELINE_PLANNING_NEXT_FILE_H
#define HM_HOST_PIPELINE_PLANNING_NEXT_FILE_H

#include "host/analysis/plan/options.h"
#include "host/core/exchange/exchange.h"

typedef struct hm_next_file_options {
    const char *map_path;     // the dynamic model: all that is known
    const char *static_path;  // the static model, a map of the tripod's scans; or null
    const char *pending_path; // the poses of tripod scans whose data has not come yet; or null
    hm_exchange_options exchange;
    hm_planning planning; // without a sensor, but with either of the last two files, the tripod is a blk360
    const double *from;   // the scanner's position; null for that of the map's last scan
    size_t count;         // the most stations to offer, up to HM_MAX_STATIONS
} hm_next_file_options;

// Finds the best stations, and adds the fields of hm_stations_add_json to the answer.
hm_status hm_next_from_file(hm_context *context, const hm_next_file_options *options, cJSON *answer, hm_error *error);

#endif
