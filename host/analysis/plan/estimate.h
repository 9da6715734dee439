// The static model while some of the tripod's scans have not come yet.
#ifndef HM_HOST_ANALYSIS_PLAN_ESTIMATE_H
#define HM_HOST_ANALYSIS_PLAN_ESTIMATE_H

#include "host/core/map/map.h"

// It begins as zeros.
typedef struct hm_estimate {
    hm_map *map;
    uint64_t real_revision;
    hm_point_list stations; // whose scans it has estimated
} hm_estimate;

// Gives the real scans, which may be null for none, together with what the scanner would see of the dynamic model from
// each pending station. A station's estimate is made once, and all are made anew when a real scan has come.
hm_status hm_estimate_update(hm_context *context, hm_estimate *estimate, const hm_map *dynamic, const hm_map *real,
                             const hm_point_list *pending, const hm_sensor *sensor, const hm_map **scanned,
                             hm_error *error);
void hm_estimate_free(hm_estimate *estimate);

#endif
