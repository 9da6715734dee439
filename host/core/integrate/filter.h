// What a real hall adds to a scan, and the map must not take for surfaces: mirror images, mixed pixels, the robot's own
// body and its operator.
#ifndef HM_HOST_CORE_INTEGRATE_FILTER_H
#define HM_HOST_CORE_INTEGRATE_FILTER_H

#include "host/core/survey/sensor.h"
#include "kernels/point.h"

typedef enum hm_mixed_choice { HM_MIXED_AUTO, HM_MIXED_DROP, HM_MIXED_KEEP } hm_mixed_choice;

typedef struct hm_scan_filter {
    double floor;    // its height
    hm_box hall_box; // a ray that leaves it or passes the floor ends there, and marks nothing
    hm_box body;     // in the sensor's frame; points in it are ignored
    bool masks_sector;
    double sector_angle, sector_range;
    double sector_direction; // of its middle, from the sensor's x towards its y
    hm_mixed_choice mixed_pixels;
} hm_scan_filter;

hm_scan_filter hm_default_scan_filter(void);

enum { HM_FILTER_NAMES = 8 };
extern const char *const hm_filter_names[HM_FILTER_NAMES];
// Changes what the object, which may be null, names. Giving a part of the sector turns it on.
hm_status hm_scan_filter_read(const cJSON *json, hm_scan_filter *filter, hm_error *error);
// All of it, or null where memory runs out.
cJSON *hm_scan_filter_to_json(const hm_scan_filter *filter);

bool hm_drops_mixed_pixels(const hm_scan_filter *filter, const hm_sensor *sensor);
hm_scan_limits hm_scan_limits_for(const hm_scan_filter *filter, const hm_sensor *sensor, const double position[3],
                                  double resolution);

#endif
