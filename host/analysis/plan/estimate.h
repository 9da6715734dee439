// An estimate of the static model, while some of the tripod's scans have not come yet.
#ifndef HM_HOST_ANALYSIS_PLAN_ESTIMATE_H
#define HM_HOST_ANALYSIS_PLAN_ESTIMATE_H

#include "host/core/map/map.h"

// It begins as zeros, and is kept from one update to the next.
typedef struct hm_estimate {
    hm_map *map;            // the real scans and the estimated ones; null while it is not needed
    uint64_t real_revision; // that of the real scans' grid when they were copied
    hm_point_list stations; // whose scans have been estimated
} hm_estimate;

// Sets `scanned` to a map of the real scans, which may be null for none, together with what the sensor would see of the
// dynamic model from each pending station. That map is `real` itself or the estimate's own, which holds until the next
// update. A station's scan is estimated once, and all are estimated anew when a real scan has come. After a failure
// `scanned` is `real`.
hm_status hm_estimate_update(hm_context *context, hm_estimate *estimate, const hm_map *dynamic, const hm_map *real,
                             const hm_point_list *pending, const hm_sensor *sensor, const hm_map **scanned,
                             hm_error *error);

// Frees an estimate's map and stations, and zeroes it.
void hm_estimate_free(hm_estimate *estimate);

#endif
