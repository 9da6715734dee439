// What a server has done since it started. Only the dispatcher uses it.
#ifndef HM_HOST_FLEET_SERVER_METRICS_H
#define HM_HOST_FLEET_SERVER_METRICS_H

#include "host/fleet/service/job.h"

// Bucket i ends at 2^i half milliseconds, and the last never.
enum { HM_BUCKETS = 18 };

// How long the replies to one operation took.
typedef struct hm_histogram {
    const char *op;
    uint64_t counts[HM_BUCKETS]; // of the replies within each bucket's end, so the last counts all
    uint64_t refused;
    double seconds; // of all together
} hm_histogram;

// The scans of one robot.
typedef struct hm_robot_counters {
    char robot[HM_MAX_WIRE_NAME_BYTES + 1];
    double scans, bytes, refused;
    hm_drift_report drift; // at its last scan that was tracked, with the counts since the hall began
    double rate_due;       // in hm_seconds: by then its scans so far are within the rate
} hm_robot_counters;

// Set the start and the halls, and leave the rest zero.
typedef struct hm_metrics {
    double start_time;        // in hm_seconds
    hm_service *const *halls; // borrowed
    size_t hall_count;
    double denied; // requests and connections that were refused for want of a key or a role
    HM_ARRAY(hm_histogram) operations;
    HM_ARRAY(hm_robot_counters) robots;
} hm_metrics;

void hm_metrics_free(hm_metrics *metrics);
// Counts a job as it is answered. Where memory runs out, it goes uncounted.
void hm_metrics_count(hm_metrics *metrics, const hm_job *job);
// Counts a scan against its robot's rate, which allows a second's worth at once, and says whether it is within that.
// True for any other job, and for a rate of 0.
bool hm_metrics_within_rate(hm_metrics *metrics, const hm_job *job, double rate);
// Answers the operation `metrics`, in the format that the request asks for.
hm_status hm_metrics_answer(const hm_metrics *metrics, const cJSON *request, size_t open_jobs, cJSON *answer,
                            hm_error *error);

#endif
