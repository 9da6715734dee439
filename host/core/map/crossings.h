// Which stretches of a scan's real rays are walked, as evidence of emptiness where its depth cube gives none.
#ifndef HM_HOST_CORE_MAP_CROSSINGS_H
#define HM_HOST_CORE_MAP_CROSSINGS_H

#include "hallmap/sensor.h"
#include "host/core/map/ray_sample.h"
#include "kernels/clearing.h"
#include "kernels/crossing.h"

typedef HM_ARRAY(hm_ray_span) hm_ray_spans;

// Replaces the spans by the stretches of a finished sample's rays that are to be walked. `scan_rays` is the count in
// the scan's hm_point_statistics. The choice depends on the scan alone. It fails only for memory.
hm_status hm_choose_crossings(hm_pool *pool, const hm_ray_sample *sample, const hm_scan_frame *frame,
                              uint64_t scan_rays, const hm_sensor *sensor, const hm_clearing_rule *rule,
                              double resolution, hm_ray_spans *spans, hm_error *error);

// Whether all of a finished sample's rays are nearly level, as a 2D lidar's are.
bool hm_is_level_scan(const hm_ray_sample *sample);

#endif
