// The depth views that wait for a question about grasps. They are neither mapped nor journalled.
#ifndef HM_HOST_FLEET_SERVICE_VIEWS_H
#define HM_HOST_FLEET_SERVICE_VIEWS_H

#include "base/array.h"
#include "ipc/wire.h"

// A view is kept for this many seconds.
#define HM_VIEW_SECONDS 120.0

typedef struct hm_kept_view {
    char robot[HM_MAX_WIRE_NAME_BYTES + 1];
    hm_pose hall_from_sensor;
    hm_coordinates points;
    double until; // in hm_seconds
} hm_kept_view;

// It begins as zeros.
typedef HM_ARRAY(hm_kept_view) hm_kept_views;

void hm_kept_views_free(hm_kept_views *views);
// Keeps a copy of a view, within the limits for one robot and for all. With `is_first` it replaces the robot's others.
hm_status hm_kept_views_add(hm_kept_views *views, const hm_wire_scan *view, bool is_first, hm_error *error);
// Drops the views that are too old, and those of a robot, which may be null.
void hm_kept_views_drop(hm_kept_views *views, const char *robot);
// How many views a robot has.
size_t hm_kept_views_count(const hm_kept_views *views, const char *robot);

#endif
