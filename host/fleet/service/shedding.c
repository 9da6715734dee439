// Decides which steps of jobs are left out.
#include "host/fleet/service/shedding.h"

#include "base/names.h"
#include "host/fleet/mission/mission_json.h"
#include "host/fleet/service/operations.h"
#include "host/fleet/service/service_state.h"

static const char stopping[] = "the server is stopping; send this request again once it is back";

// The operation that the client asked for. Empty for the server's own work.
static const char *requested_op(const hm_job *job) {
    const char *op = job->request ? cJSON_GetStringValue(hm_json_member(job->request, "op")) : NULL;
    return op ? op : "";
}

bool hm_job_is_question(const hm_job *job) {
    static const char *const questions[] = {"changes", "compare", "findings", "grasp",     "metrics", "model",
                                            "next",    "region",  "robots",   "snapshots", "routes",  "status"};
    return hm_find_name(requested_op(job), questions, HM_COUNT_OF(questions)) >= 0;
}

static bool is_first_step(const hm_job *job) {
    for (size_t i = 0; i < hm_operation_count; i++) {
        if (job->operation == &hm_operations[i]) {
            return true;
        }
    }
    return false;
}

// A mission's event has counted before its goal and route are planned, so it is answered as when no goal is found.
static hm_status answer_unplanned_mission(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    const hm_mission *mission = hm_missions_find(&service->hall.missions, hm_job_robot(job));
    HM_TRY_ALLOC(hm_json_add_text(answer, "problem", "the server is stopping; ask again once it is back"), error);
    if (mission) {
        HM_TRY_ALLOC(hm_json_add(answer, "mission", hm_mission_to_json(mission)), error);
    }
    return HM_OK;
}

hm_status hm_job_shed(hm_job *job, bool is_stop_overdue, hm_error *error) {
    static const hm_operation unplanned_mission = {.name = "mission", .run = answer_unplanned_mission};
    if (job->message && hm_job_is_question(job) && hm_message_is_abandoned(job->message)) {
        return hm_fail(error, HM_ERROR_BUSY, "the connection on which this was asked has ended; ask again");
    }
    if (!is_stop_overdue || job->sender == HM_SENDER_SERVER) {
        return HM_OK;
    }

    if (is_first_step(job)) {
        return hm_fail(error, HM_ERROR_BUSY, "%s", stopping);
    }
    if (!(job->operation->traits & HM_RUNS_ON_READER)) {
        return HM_OK;
    }

    if (strcmp(requested_op(job), "mission") == 0) {
        hm_job_continue(job, &unplanned_mission);
        return HM_OK;
    }
    return hm_fail(error, HM_ERROR_BUSY, "%s", stopping);
}
