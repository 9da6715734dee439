// Robots' health and clocks in the server, as docs/health.md describes them. All these functions but the last run on
// the writer, without the hall's lock.
#ifndef HM_HOST_FLEET_SERVICE_HEALTH_H
#define HM_HOST_FLEET_SERVICE_HEALTH_H

#include "host/fleet/service/job.h"
#include "host/fleet/state/robots.h"

// What has become of a scan.
typedef enum hm_scan_fate {
    HM_OUTCOME_ACCEPTED, // whether or not its robot's drift tracker has corrected its pose
    HM_OUTCOME_CORRECTED,
    HM_OUTCOME_REFUSED
} hm_scan_fate;

// Reads the `time` of a scan's record, which may come from the journal, and has the findings follow that record's rules
// for times.
hm_status hm_service_read_scan_time(hm_service *service, const cJSON *record, double *time, hm_error *error);
// Puts the time that was read for a client's scan on the hall's clock, in its record too. The record's `clock` then has
// the request's own `time`, if it had one. Call it once for a scan that is whole and no duplicate.
hm_status hm_service_settle_scan_time(hm_service *service, const hm_job *job, cJSON *record, double *time,
                                      hm_error *error);

// Counts a client's scan towards its robot's health, and journals, announces and logs a change of state. The reason is
// null for a scan that was accepted. A change that cannot be journalled is tried again with the next scan.
void hm_service_report_scan(hm_service *service, const char *robot, hm_scan_fate outcome, const char *reason);
// Notices the robots that have fallen silent, and logs when differences begin or cease to go untracked. Call it about
// once a second.
void hm_service_review_health(hm_service *service);

// When a robot was at its last position, on the server's clock.
double hm_service_placed_time(const hm_service *service, const hm_robot *robot);

// `pose`: places a robot, which counts as hearing from it.
hm_status hm_run_pose(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);
// `robots`: where each last was, its health, and its clock's offset.
hm_status hm_run_robots(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);

typedef struct hm_robot_gauges {
    char robot[HM_MAX_NAME_BYTES + 1];
    hm_health_state state;
    double clock_offset; // NaN where it is not known
} hm_robot_gauges;

// What the metrics say of one hall.
typedef struct hm_hall_gauges {
    const char *hall;
    size_t untracked;
    HM_ARRAY(hm_robot_gauges) robots;
} hm_hall_gauges;

// Fills gauges that are zeros, on any thread and without waiting for the writer's work. The caller frees their array.
// False where memory runs out.
bool hm_service_read_gauges(hm_service *service, hm_hall_gauges *gauges);

#endif
