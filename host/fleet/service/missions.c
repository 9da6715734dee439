// The writer's part in missions. A request that leaves a mission in want of a goal goes to the reader and comes back,
// so that the goal is in the journal like any other edit.
#include "base/number.h"
#include "host/fleet/service/state.h"

static const hm_operation goal_planning = {"mission", NULL, HM_IS_LONG, hm_service_plan_goal};

static hm_status raise_event(hm_service *service, const char *robot, const char *event, const cJSON *fields,
                             double time, hm_error *error) {
    cJSON *request = fields ? cJSON_Duplicate(fields, true) : cJSON_CreateObject();
    const bool added = hm_json_add_text(request, "op", "mission") && hm_json_add_text(request, "robot", robot) &&
                       hm_json_add_text(request, "event", event) && hm_json_add_flag(request, "by_server", true) &&
                       hm_json_add_number(request, "time", time);
    const hm_status status = added ? hm_service_edit(service, request, NULL, error) : hm_fail_memory(error);
    cJSON_Delete(request);
    return status;
}

static hm_status time_of(const cJSON *request, double *time, hm_error *error) {
    *time = hm_service_clock();
    return hm_json_optional_number(request, "time", 0, 1e11, time, error);
}

static hm_status add_mission(const hm_mission *mission, const char *name, cJSON *parent, hm_error *error) {
    return hm_json_add(parent, name, hm_mission_to_json(mission)) ? HM_OK : hm_fail_memory(error);
}

static hm_status list_missions(hm_service *service, double time, cJSON *answer, hm_error *error) {
    cJSON *list = hm_json_add_array(answer, "missions");
    for (size_t i = 0; i < service->watch.missions.list.count; i++) {
        const hm_mission *mission = &service->watch.missions.list.items[i];
        HM_TRY(hm_mission_is_overdue(mission, time) ? raise_event(service, mission->robot, "timeout", NULL, time, error)
                                                    : HM_OK);
        HM_TRY(add_mission(mission, NULL, list, error));
    }
    return list ? HM_OK : hm_fail_memory(error);
}

hm_status hm_service_take_mission(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    const char *robot = NULL;
    const bool has_event = hm_json_member(job->request, "event") != NULL;
    double time = 0, step = -1;
    HM_TRY(time_of(job->request, &time, error));
    if (!has_event && !hm_json_member(job->request, "robot")) {
        return list_missions(service, time, answer, error);
    }
    HM_TRY(hm_json_text(job->request, "robot", HM_MAX_NAME_BYTES, &robot, error));
    HM_TRY(hm_json_optional_number(job->request, "step", 0, HM_MAX_WHOLE, &step, error));
    const hm_mission *mission = hm_missions_find(&service->watch.missions, robot);
    const bool is_stale = mission && step >= 0 && step != mission->step;
    HM_TRY(has_event && !is_stale ? hm_service_edit(service, job->request, NULL, error) : HM_OK);
    mission = hm_missions_find(&service->watch.missions, robot);
    if (!mission) {
        return hm_fail_input(error, "robot \"%s\" has no mission; send the event \"start\"", robot);
    }
    HM_TRY(hm_mission_is_overdue(mission, time) ? raise_event(service, robot, "timeout", NULL, time, error) : HM_OK);
    const bool is_held = mission->state == HM_IDLE || mission->state == HM_TELEOPERATED;
    job->then = mission->wants_goal && !is_held ? &goal_planning : NULL;
    HM_TRY(hm_service_add_route(service, robot, answer, error));
    return add_mission(mission, "mission", answer, error);
}

static hm_status take_goal(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    const hm_mission *mission =
        hm_missions_find(&service->watch.missions, cJSON_GetStringValue(hm_json_member(job->request, "robot")));
    const cJSON *problem = hm_json_member(job->result, "problem");
    double time = 0;
    HM_TRY(time_of(job->request, &time, error));
    if (cJSON_GetNumberValue(hm_json_member(job->result, "step")) == mission->step && mission->wants_goal) {
        HM_TRY(raise_event(service, mission->robot, "goal", job->result, time, error));
        if (mission->path.count > 0) {
            return hm_service_route_mission(service, job, mission, time, error);
        }
    }
    HM_TRY(!problem || hm_json_add_copy(answer, "problem", problem) ? HM_OK : hm_fail_memory(error));
    return add_mission(mission, "mission", answer, error);
}

const hm_operation hm_goal_taking = {"mission", NULL, 0, take_goal};
