// Finding where a lost scan was taken, by global registration with the map.
#ifndef HM_HOST_ANALYSIS_SCREENING_RELOCATION_H
#define HM_HOST_ANALYSIS_SCREENING_RELOCATION_H

#include "host/core/map/map.h"

// A bounded copy of a scan. It begins as zeros.
typedef struct hm_lost_scan {
    HM_ARRAY(float) coordinates;
    hm_sensor sensor;
    hm_pose pose; // of which only the tilt counts
} hm_lost_scan;

// Frees the points.
void hm_lost_scan_free(hm_lost_scan *lost);

// Copies a scan, or an even part of a large one, in place of the last. Returns false where memory runs out.
bool hm_lost_scan_keep(hm_lost_scan *lost, const hm_points *points, const hm_sensor *sensor, const hm_pose *pose);

// Searches the whole map, which takes some tenths of a second. It sets the sensor's pose only where one place fits.
hm_status hm_relocate(hm_context *context, const hm_map *map, const hm_lost_scan *lost, bool *is_found, hm_pose *pose,
                      hm_error *error);

#endif
