// Mapping a whole survey.
#ifndef HM_HOST_PIPELINE_MAPPING_MAPPING_H
#define HM_HOST_PIPELINE_MAPPING_MAPPING_H

#include "host/core/integrate/filter.h"
#include "host/core/map/map.h"
#include "host/core/survey/survey.h"
#include "ipc/ranks.h"

// Zeros will do for all but the context and the map.
typedef struct hm_mapping {
    hm_context *context;
    hm_map *map;
    const hm_sensor *sensor; // null: inferred for each scan
    hm_clearing_way way;
    const hm_scan_filter *filter; // null: the default
    hm_ranks ranks;               // with several, only the first one's map is filled
    hm_scan_report total;
    cJSON *skipped; // an array for the messages about what could not be read; if null, the first such thing ends the
                    // mapping
    cJSON *refined; // an array for each scan's alignment; if null, poses are taken as they are
    // Is called after each scan, with the place of the next. May be null.
    hm_status (*after_scan)(void *user, const hm_survey_place *next, hm_error *error);
    void *user;
} hm_mapping;

// Adds every scan to the map, and their reports to the total. Refuses a survey in which no point is usable. After a
// failure the map has the scans before the one that failed.
hm_status hm_survey_insert(hm_mapping *mapping, const hm_survey *survey, hm_error *error);

#endif
