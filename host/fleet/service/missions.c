// The steps of a mission's request. One that leaves the mission in want of a goal goes to the reader and comes back, so
// that the goal is in the journal like any other edit.
#include "host/fleet/service/missions.h"

#include <assert.h>

#include "base/number.h"
#include "host/fleet/mission/mission_json.h"
#include "host/fleet/service/journalling.h"
#include "host/fleet/service/planning.h"
#include "host/fleet/service/routes.h"
#include "host/fleet/service/service_state.h"

// What a job carries from the reader back to the writer.
typedef struct goal_plan {
    hm_status status;
    hm_error problem; // if that is a failure
    double step;      // of the mission when the goal was planned
    hm_goal goal;
} goal_plan;

static void free_goal_plan(void *carried) {
    goal_plan *plan = carried;
    hm_array_free(&plan->goal.path);
    free(plan);
}

// The name is null for an item of an array.
static hm_status add_mission(const hm_mission *mission, const char *name, cJSON *parent, hm_error *error) {
    HM_TRY_ALLOC(hm_json_add(parent, name, hm_mission_to_json(mission)), error);
    return HM_OK;
}

// The time of a request for this mission, which may be null. The request's own `time` has been checked.
static double time_for(const hm_mission *mission, const cJSON *request) {
    return hm_mission_time(mission, cJSON_GetNumberValue(hm_json_member(request, "time")), hm_service_clock());
}

// The third step, on the writer. The goal is passed over if the mission has moved on meanwhile.
static hm_status take_goal(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    const goal_plan *plan = job->carried;
    const hm_mission *mission = hm_missions_find(&service->hall.missions, hm_job_robot(job));
    assert(mission);
    const double time = time_for(mission, job->request);

    if (plan->status != HM_OK) {
        HM_TRY_ALLOC(hm_json_add_text(answer, "problem", plan->problem.message), error);
    } else if (plan->step == mission->step && mission->wants_goal) {
        HM_TRY(
            hm_service_own_edit(service, hm_mission_goal_record(mission->robot, plan->step, &plan->goal, time), error));
        if (mission->path.count > 0) {
            return hm_service_route_mission(service, job, mission, error);
        }
    }
    return add_mission(mission, "mission", answer, error);
}

static const hm_operation taking_goal = {.name = "mission", .run = take_goal};

// The second step, on the reader. The event that led here has counted, so a failure to find a goal is no refusal. The
// mission then waits, and the next request tries again.
static hm_status plan_goal(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    (void)answer;
    goal_plan *plan = calloc(1, sizeof *plan);
    HM_TRY_ALLOC(plan, error);
    hm_job_carry(job, plan, free_goal_plan);

    plan->status = hm_service_find_goal(service, hm_job_robot(job), &plan->goal, &plan->step, &plan->problem);
    hm_job_continue(job, &taking_goal);
    return HM_OK;
}

static const hm_operation planning_goal = {.name = "mission", .traits = HM_RUNS_ON_READER, .run = plan_goal};

// Time-outs take effect when a mission is next asked about.
static hm_status time_out_if_overdue(hm_service *service, const hm_mission *mission, const cJSON *request,
                                     hm_error *error) {
    const double time = time_for(mission, request);
    if (!hm_mission_is_overdue(mission, time)) {
        return HM_OK;
    }
    return hm_service_own_edit(service, hm_mission_timeout_record(mission->robot, time), error);
}

static hm_status list_missions(hm_service *service, const cJSON *request, cJSON *answer, hm_error *error) {
    cJSON *list = hm_json_add_array(answer, "missions");
    HM_TRY_ALLOC(list, error);

    for (size_t i = 0; i < service->hall.missions.list.count; i++) {
        const hm_mission *mission = &service->hall.missions.list.items[i];
        HM_TRY(time_out_if_overdue(service, mission, request, error));
        HM_TRY(add_mission(mission, NULL, list, error));
    }
    return HM_OK;
}

// An event that names an earlier step is one that has been sent again, and is passed over.
static hm_status take_event(hm_service *service, const cJSON *request, const char *robot, hm_error *error) {
    double step = -1;
    HM_TRY(hm_json_optional_number(request, "step", 0, HM_MAX_WHOLE, &step, error));

    const hm_mission *mission = hm_missions_find(&service->hall.missions, robot);
    const bool is_stale = mission && step >= 0 && step != mission->step;
    if (!hm_json_member(request, "event") || is_stale) {
        return HM_OK;
    }

    // A new mission begins on the server's clock, whatever the last one ran on.
    const char *event = cJSON_GetStringValue(hm_json_member(request, "event"));
    const bool starts = event && strcmp(event, hm_mission_event_names[HM_ON_START]) == 0;
    cJSON *record = cJSON_Duplicate(request, true);
    const bool is_timed = record && hm_record_set_time(record, request, time_for(starts ? NULL : mission, request));
    return hm_service_own_edit(service, hm_json_kept(record, is_timed), error);
}

hm_status hm_run_mission(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    double only_checked = 0;
    HM_TRY(hm_request_time(job->request, &only_checked, error));
    if (!hm_json_member(job->request, "event") && !hm_json_member(job->request, "robot")) {
        return list_missions(service, job->request, answer, error);
    }

    const char *robot = NULL;
    HM_TRY(hm_json_text(job->request, "robot", HM_MAX_NAME_BYTES, &robot, error));
    HM_TRY(take_event(service, job->request, robot, error));
    const hm_mission *mission = hm_missions_find(&service->hall.missions, robot);
    if (!mission) {
        return hm_fail_input(error, "robot \"%s\" has no mission; send the event \"start\"", robot);
    }

    HM_TRY(time_out_if_overdue(service, mission, job->request, error));
    if (mission->wants_goal && !hm_mission_is_suspended(mission)) {
        hm_job_continue(job, &planning_goal);
        return HM_OK;
    }

    HM_TRY(hm_service_add_route(service, job, answer, error));
    return add_mission(mission, "mission", answer, error);
}
