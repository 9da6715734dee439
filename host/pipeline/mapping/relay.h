// Carries a scan from the rank that swept it to the first rank, which has the map.
//
// The sender maps the scan alone. That map keeps what the scan saw of each voxel (hm_pack_sighting), so the receiver
// can update its own map exactly as if it had swept the scan itself.
#ifndef HM_HOST_PIPELINE_MAPPING_RELAY_H
#define HM_HOST_PIPELINE_MAPPING_RELAY_H

#include "formats/clouds/cloud.h"
#include "host/core/integrate/insertion.h"

typedef struct hm_scan_outcome {
    hm_scan_report report;
    hm_sensor sensor;
    hm_pose hall_from_sensor;
    hm_weights weights;
    hm_origin origin;
} hm_scan_outcome;

void hm_relay_send(const hm_scan_outcome *outcome, const hm_map *alone, const hm_scan_points *points);
hm_status hm_relay_receive(hm_context *context, int sender, hm_map *map, hm_scan_outcome *outcome, hm_error *error);

#endif
