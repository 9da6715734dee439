// Carries a scan from the rank that swept it to the first rank, which has the map.
//
// The sender maps the scan alone. That map keeps what the scan saw of each voxel (hm_pack_observation), so the receiver
// can update its own map exactly as if it had swept the scan itself.
#ifndef HM_HOST_PIPELINE_MAPPING_RELAY_H
#define HM_HOST_PIPELINE_MAPPING_RELAY_H

#include "formats/clouds/cloud.h"
#include "host/analysis/screening/sample.h"
#include "host/core/integrate/insertion.h"

// What adding a scan to a map has shown about it, apart from its voxels.
typedef struct hm_scan_outcome {
    hm_scan_report report;
    hm_sensor sensor; // as given or inferred
    hm_pose hall_from_sensor;
    hm_weights weights; // with which its sightings update a voxel
    hm_origin origin;
    hm_screening_sample sample; // empty unless the scan is to be screened
} hm_scan_outcome;

// Sends a scan to the first rank: its outcome, a map of only that scan, and its surface points.
void hm_relay_send(const hm_scan_outcome *outcome, const hm_map *single_scan, const hm_scan_points *points);

// Says whether a scan that is arriving is to be added to the map.
typedef bool hm_relay_gate(void *user, const hm_scan_outcome *outcome);

// Waits for the next scan from the sender, adds it to the map if the gate lets it, and gives its outcome. After a
// failure the map may have a part of the scan, and the rest may be unread, so the job must end.
hm_status hm_relay_receive(hm_context *context, int sender, hm_map *map, hm_relay_gate *gate, void *user,
                           hm_scan_outcome *outcome, hm_error *error);

#endif
