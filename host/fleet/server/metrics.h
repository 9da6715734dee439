// What a server has done since it started.
#ifndef HM_HOST_FLEET_SERVER_METRICS_H
#define HM_HOST_FLEET_SERVER_METRICS_H

#include "host/fleet/service/queue.h"

// Bucket i ends at 2^i half milliseconds, and the last never.
enum { HM_BUCKETS = 18 };

typedef struct hm_histogram {
    const char *op;
    uint64_t counts[HM_BUCKETS], refused;
    double seconds;
} hm_histogram;

typedef struct hm_tally {
    char robot[HM_MAX_WIRE_NAME_BYTES + 1];
    double scans, bytes, refused;
    double due; // by which its scans so far are within the rate
} hm_tally;

// It begins as zeros.
typedef struct hm_metrics {
    double began, denied;
    HM_ARRAY(hm_histogram) operations;
    HM_ARRAY(hm_tally) robots;
} hm_metrics;

void hm_metrics_free(hm_metrics *metrics);
// A job as it is answered.
void hm_metrics_count(hm_metrics *metrics, const hm_job *job);
// Counts a scan against its robot's rate, which allows a second's worth at once. True for any other job.
bool hm_metrics_within_rate(hm_metrics *metrics, const hm_job *job, double rate);
hm_status hm_metrics_answer(const hm_metrics *metrics, const cJSON *request, size_t open_jobs, cJSON *answer,
                            hm_error *error);

#endif
