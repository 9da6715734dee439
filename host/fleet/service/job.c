// What a job owns.
#include "host/fleet/service/job.h"

#include <assert.h>
#include <stdlib.h>

void hm_job_destroy(hm_job *job) {
    if (!job) {
        return;
    }

    hm_job_carry(job, NULL, NULL);
    hm_message_destroy(job->message);
    cJSON_Delete(job->request);
    free(job->reply);
    free(job->topic);
    free(job);
}

void hm_job_carry(hm_job *job, void *carried, void (*free_carried)(void *carried)) {
    if (job->carried) {
        job->free_carried(job->carried);
    }
    job->carried = carried;
    job->free_carried = free_carried;
}

hm_span hm_job_points(const hm_job *job) {
    assert(job->message);
    hm_span points = {0};
    points.data = hm_message_frame(job->message, 1, &points.size);
    return points;
}

const char *hm_job_robot(const hm_job *job) {
    return cJSON_GetStringValue(hm_json_member(job->request, "robot"));
}
