// The server's screening of scans: what it remembers of each robot, operators' overrides, and finding a lost robot.
//
// None of this is stored. A refused scan never reaches the journal, so a replay has nothing to judge.
#ifndef HM_HOST_FLEET_SERVICE_SCREEN_H
#define HM_HOST_FLEET_SERVICE_SCREEN_H

#include "host/core/map/history.h"
#include "host/fleet/service/job.h"

typedef struct hm_screen hm_screen;
typedef struct hm_arriving_scan {
    const hm_scan_id *id;
    const hm_points *points;
    hm_sensor *sensor; // as declared, set or inferred; its range may be cut
    bool names_sensor; // the request has declared it
    double time;       // the server's

    // The screening sets these.
    bool is_sampled;    // false for a robot that is trusted
    bool is_refused;    // by either half, which has then reported it
    const char *remark; // a static clause where the scan was corrected; otherwise null
} hm_arriving_scan;

// Frees a service's screen, which may be null.
void hm_screen_destroy(hm_screen *screen);

// The first half of a scan's screening, which needs no pose: its units, its reach and its sensor. Only the writer calls
// this and the next, without the hall's lock. A refusal is HM_ERROR_INPUT, and is reported for the robot's health.
hm_status hm_service_screen_points(hm_service *service, hm_arriving_scan *scan, hm_error *error);
// The second half, for the same scan, at the pose that would be used: its place, and its agreement with the map.
hm_status hm_service_screen_pose(hm_service *service, hm_arriving_scan *scan, const hm_pose *pose, hm_error *error);

// `trust`: takes one robot's scans whatever the verdict, for a time.
hm_status hm_run_trust(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);

#endif
