// What a real hall adds to a scan, and the map must not take for surfaces: mirror images, mixed pixels, the robot's own
// body and its operator.
#ifndef HM_HOST_CORE_INTEGRATE_FILTER_H
#define HM_HOST_CORE_INTEGRATE_FILTER_H

#include "host/core/survey/sensor.h"
#include "kernels/point.h"

// What becomes of mixed pixels. HM_MIXED_AUTO leaves the choice to the kind of sensor.
typedef enum hm_mixed_choice { HM_MIXED_AUTO, HM_MIXED_DROP, HM_MIXED_KEEP } hm_mixed_choice;

typedef struct hm_scan_filter {
    double floor;    // its height
    hm_box hall_box; // a ray that leaves it or passes the floor ends there, and marks nothing
    hm_box body;     // in the sensor's frame; points in it are ignored

    // Points in a sector around the sensor's z axis, where an operator walks, can be ignored too.
    bool masks_sector;
    double sector_angle;     // its whole width
    double sector_range;     // how far it reaches from the sensor
    double sector_direction; // of its middle, from the sensor's x towards its y

    hm_mixed_choice mixed_pixels;
} hm_scan_filter;

// A filter that clips and masks nothing, and treats mixed pixels as suits the sensor.
hm_scan_filter hm_default_scan_filter(void);

// Changes the fields that a JSON object names; a null object changes none. Giving a part of the sector turns it on.
// After a refusal some fields may have changed.
hm_status hm_scan_filter_read(const cJSON *json, hm_scan_filter *filter, hm_error *error);

// Makes a JSON object with every field. The caller deletes it. Null where memory runs out.
cJSON *hm_scan_filter_to_json(const hm_scan_filter *filter);

// Whether the filter has a body, which is a box with any width in x.
bool hm_scan_filter_masks_body(const hm_scan_filter *filter);

// Whether the filter drops the mixed pixels of this sensor's scans.
bool hm_drops_mixed_pixels(const hm_scan_filter *filter, const hm_sensor *sensor);

// The filter as the kernels take it, for a sensor at this position in the hall.
hm_scan_limits hm_scan_limits_for(const hm_scan_filter *filter, const hm_sensor *sensor, const double position[3],
                                  double resolution);

#endif
