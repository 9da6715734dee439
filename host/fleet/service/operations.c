// The table of operations, and those that only ask.
#include "base/names.h"
#include "base/number.h"
#include "host/core/map/answers.h"
#include "host/core/map/region.h"
#include "host/fleet/service/state.h"
#include "ipc/wire.h"

static hm_status run_status(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    (void)job;
    HM_TRY(hm_answer_status(service->writer.context, service->writer.map, answer, error));
    return hm_hall_state_add_versions(&service->watch, answer) && hm_json_add_number(answer, "protocol", HM_PROTOCOL)
               ? HM_OK
               : hm_fail_memory(error);
}

static hm_status run_compare(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    if (hm_json_member(job->request, "model") || hm_json_member(job->request, "map")) {
        job->then = &hm_snapshot_comparison;
        return HM_OK;
    }
    return hm_hall_state_answer_compare(&service->watch, job->request, answer, error);
}

static hm_status run_findings(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    return hm_hall_state_answer_findings(&service->watch, job->request, answer, error);
}

static hm_status run_changes(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    return hm_hall_state_answer_changes(&service->watch, job->request, answer, error);
}

static hm_status run_model(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    (void)job;
    return hm_hall_state_answer_model(&service->watch, answer, error);
}

static hm_status run_region(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    hm_region region = hm_whole_region();
    double level = 0, since = 0;
    int state = 0;
    HM_TRY_AT(hm_json_member(job->request, "box") ? hm_json_box(hm_json_member(job->request, "box"), &region.box, error)
                                                  : HM_OK,
              error, "\"box\"");
    HM_TRY(hm_json_optional_number(job->request, "level", 0, HM_COARSEST_LEVEL, &level, error));
    HM_TRY(hm_json_optional_number(job->request, "since", 0, HM_MAX_WHOLE, &since, error));
    HM_TRY(hm_json_optional_choice(job->request, "state", (const char *const[]){"occupied", "free"}, 2, &state, error));
    region.level = (int)level, region.since = (uint64_t)since,
    region.plane = state ? HM_BITPLANE_FREE : HM_BITPLANE_OCCUPIED;
    return hm_answer_region(service->reader.map, &region, answer, error);
}

static hm_status run_routes(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    (void)job;
    return hm_json_add_copy(answer, "routes", service->watch.routes) ? HM_OK : hm_fail_memory(error);
}

static hm_status run_robots(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    (void)job;
    cJSON *list = hm_json_add_array(answer, "robots");
    bool added = list != NULL;
    for (size_t i = 0; i < service->watch.fleet.count && added; i++) {
        const hm_robot *robot = &service->watch.fleet.items[i];
        cJSON *json = hm_json_add_object(list, NULL);
        added = hm_json_add_text(json, "robot", robot->name) && hm_json_add_point(json, "position", robot->position) &&
                hm_json_add_number(json, "time", robot->last_time);
    }
    return added ? HM_OK : hm_fail_memory(error);
}

#define FIELDS(...) ((const char *const[]){"op", "id", "hall", "protocol", __VA_ARGS__})

static const hm_operation operations[] = {
    {"scan",
     FIELDS("robot", "boot", "seq", "sensor", "pose", "point_step", "offsets", "time", "filter", "mount", "refine_pose",
            "piece", "pieces", NULL),
     HM_HAS_POINTS | HM_FOR_ROBOTS, hm_service_take_scan},
    {"status", FIELDS(NULL), 0, run_status},
    {"compare",
     FIELDS("min_voxels", "min_volume", "tolerance", "exceeding_ratio", "missing_ratio", "search", "ignore", "model",
            "map", NULL),
     0, run_compare},
    {"findings", FIELDS("all", NULL), 0, run_findings},
    {"changes", FIELDS("since", NULL), 0, run_changes},
    {"model", FIELDS(NULL), 0, run_model},
    {"edit", FIELDS("rules", "put", "remove", "roadmap", "model_version", NULL), HM_FOR_OPERATORS,
     hm_service_take_edit},
    {"acknowledge", FIELDS("finding", "by", "note", NULL), HM_FOR_OPERATORS, hm_service_take_edit},
    {"accept", FIELDS("finding", "by", "note", "model_version", NULL), HM_FOR_OPERATORS, hm_service_take_edit},
    {"forget", FIELDS("box", NULL), HM_FOR_OPERATORS, hm_service_take_edit},
    {"pose", FIELDS("robot", "position", NULL), HM_FOR_ROBOTS, hm_service_take_edit},
    {"unreachable", FIELDS("position", NULL), HM_FOR_ROBOTS, hm_service_take_edit},
    {"next", FIELDS("from", "count", "robot", HM_PLANNING_FIELDS, NULL), HM_IS_LONG, hm_service_answer_next},
    {"mission",
     FIELDS("robot", "event", "position", "step", "time", "stations", "scan_at_start", "new_survey", "max_scans",
            "max_seconds", "move_seconds", HM_PLANNING_FIELDS, NULL),
     0, hm_service_take_mission},
    {"snapshot", FIELDS("name", NULL), HM_IS_LONG | HM_SAVES | HM_FOR_OPERATORS, hm_service_take_snapshot},
    {"snapshots", FIELDS(NULL), 0, hm_service_list_snapshots},
    {"adopt", FIELDS("snapshot", "model_version", NULL), HM_FOR_OPERATORS, hm_service_adopt_snapshot},
    {"region", FIELDS("box", "level", "state", "since", NULL), HM_IS_LONG, run_region},
    {"route", FIELDS("robot", "from", "to", "stops", "radius", "speed", "event", "time", NULL), HM_FOR_ROBOTS,
     hm_service_take_route},
    {"routes", FIELDS(NULL), 0, run_routes},
    {"view", FIELDS("robot", "pose", "point_step", "offsets", "first", NULL),
     HM_HAS_POINTS | HM_IS_LONG | HM_FOR_ROBOTS, hm_service_take_view},
    {"grasp", FIELDS("robot", "box", "finding", "gripper", "count", "radius", "support", NULL),
     HM_IS_LONG | HM_FOR_ROBOTS, hm_service_answer_grasp},
    {"robots", FIELDS(NULL), 0, run_robots},
    {"halls", FIELDS(NULL), HM_IS_SERVERS, NULL},
    {"metrics", FIELDS("format", NULL), HM_IS_SERVERS, NULL},
};

static hm_status find_operation(hm_job *job, hm_error *error) {
    const char *op = NULL, *names[HM_COUNT_OF(operations)];
    HM_TRY(hm_json_text(job->request, "op", HM_MAX_WIRE_NAME_BYTES, &op, error));
    for (size_t i = 0; i < HM_COUNT_OF(operations); i++) {
        names[i] = operations[i].name;
    }
    const int index = hm_find_name(op, names, HM_COUNT_OF(names));
    if (index < 0) {
        return hm_fail_input(error, "there is no op \"%s\"; did you mean \"%s\"?", op,
                             hm_nearest_name(op, names, HM_COUNT_OF(names)));
    }
    job->operation = &operations[index];
    double protocol = HM_PROTOCOL;
    HM_TRY(hm_json_optional_number(job->request, "protocol", 1, 1e9, &protocol, error));
    if (protocol > HM_PROTOCOL) {
        return hm_fail_input(error, "this server speaks protocol %d, not %g; upgrade it", HM_PROTOCOL, protocol);
    }
    size_t fields = 0;
    while (job->operation->fields[fields]) {
        fields++;
    }
    return hm_json_check_names(job->request, job->operation->fields, fields, error);
}

hm_status hm_job_decode(hm_job *job, hm_span text, size_t frames, size_t payload_size, hm_error *error) {
    if (text.size > HM_MAX_REQUEST_BYTES) {
        return hm_fail(error, HM_ERROR_LIMIT,
                       "the JSON frame has %zu bytes, and the limit is %d; points go in a second frame", text.size,
                       HM_MAX_REQUEST_BYTES);
    }
    HM_TRY(hm_json_parse(text.data, text.size, &job->request, error));
    HM_TRY(find_operation(job, error));
    const bool has_points = job->operation->traits & HM_HAS_POINTS;
    if (frames != (has_points ? 2 : 1)) {
        return hm_fail_input(error, "\"%s\" takes %s, but the request has %zu", job->operation->name,
                             has_points ? "two frames, the JSON and the points" : "one frame", frames);
    }
    if (payload_size > HM_MAX_PAYLOAD_BYTES) {
        return hm_fail(error, HM_ERROR_LIMIT,
                       "the points frame has %zu bytes, and the limit is %d; send the scan in pieces", payload_size,
                       HM_MAX_PAYLOAD_BYTES);
    }
    return HM_OK;
}

// A question that changes something for a robot is that robot's to ask.
hm_status hm_job_authorise(const hm_job *job, hm_error *error) {
    const cJSON *request = job->request;
    const char *robot = cJSON_GetStringValue(hm_json_member(request, "robot"));
    const unsigned traits = job->operation->traits;
    const bool acts =
        hm_json_member(request, "event") || hm_json_member(request, "time") || (robot && traits & HM_IS_LONG);
    hm_role needed = traits & HM_FOR_ROBOTS || acts ? HM_ROBOT : HM_VIEWER;
    needed = traits & HM_FOR_OPERATORS || hm_json_member(request, "new_survey") ||
                     (acts && !hm_json_member(request, "robot"))
                 ? HM_OPERATOR
                 : needed;
    if (job->role < needed) {
        return hm_fail(error, HM_ERROR_DENIED, "\"%s\" has the role %s, and this request needs %s", job->name,
                       hm_role_names[job->role], hm_role_names[needed]);
    }
    if (job->role == HM_ROBOT && needed == HM_ROBOT && robot && strcmp(robot, job->name) != 0) {
        return hm_fail(error, HM_ERROR_DENIED, "the key of \"%s\" cannot speak as \"%.64s\"", job->name, robot);
    }
    return HM_OK;
}
