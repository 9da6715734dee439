// The pose at which a scan goes into the map: the given one, a refined one, or one that is corrected for drift.
//
// A record of the journal always has the pose that was used, so that recovery aligns nothing. Where that differs from
// the request's, `given` keeps the request's `pose` and `mount`. `drift` has what the scan did to its robot's tracker.
// `refine_pose` is "done" for a refined scan, which older programs refuse, and true only in their own records.
#ifndef HM_HOST_FLEET_SERVICE_SCAN_POSE_H
#define HM_HOST_FLEET_SERVICE_SCAN_POSE_H

#include "host/analysis/align/refinement.h"
#include "host/analysis/drift/tracker.h"
#include "host/fleet/service/service.h"

enum { HM_MOUNT_NUMBERS = 6 };

typedef enum hm_pose_method {
    HM_POSE_AS_GIVEN,
    HM_POSE_TRACKED, // against the model
    HM_POSE_REFINED  // against the map
} hm_pose_method;

typedef struct hm_scan_pose {
    hm_pose_method method;
    bool is_from_journal;
    bool is_settled; // `used` is final
    double mount[HM_MOUNT_NUMBERS];
    hm_pose given, used; // the sensor's
    hm_tracked_scan tracked;
    hm_refinement refinement;
} hm_scan_pose;

// What the pose is settled from. All of it must last until the pose is committed.
typedef struct hm_posed_scan {
    const hm_scan_id *id;
    const hm_points *points;
    const hm_sensor *sensor; // may be null unless the pose is to be refined
    double time;
} hm_posed_scan;

// Reads the given pose and the method from a request, with the service's defaults, or from a record of the journal.
hm_status hm_scan_pose_read(const hm_service *service, const cJSON *record, bool is_from_journal, hm_scan_pose *pose,
                            hm_error *error);

// The sensor's pose on its robot.
hm_pose hm_scan_pose_mount(const hm_scan_pose *pose);

// Sets `used`, and writes it and how it came about into a request's record, which is null for a scan from the journal.
// The caller does not hold the hall's lock.
hm_status hm_scan_pose_settle(hm_service *service, const hm_posed_scan *scan, hm_scan_pose *pose, cJSON *record,
                              hm_error *error);

// Once the scan is in the map and its robot has been placed, keeps what the next scans need. The caller holds the
// hall's lock. A failure is only a warning.
void hm_scan_pose_commit(hm_service *service, const hm_scan_id *id, const hm_scan_pose *pose);

// After that, adds `refined`, or `drift` and the `pose` if it was corrected, to the reply, and gives the job its
// robot's drift for the metrics. Returns false where memory runs out.
bool hm_scan_pose_report(const hm_service *service, const hm_scan_id *id, const hm_scan_pose *pose, hm_job *job,
                         cJSON *answer);

#endif
