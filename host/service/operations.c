// The table of operations, and those that only ask.
#include "base/names.h"
#include "host/map/answers.h"
#include "host/service/state.h"
#include "ipc/wire.h"

static hm_status run_status(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    (void)job;
    return hm_answer_status(service->writer.context, service->writer.map, answer, error);
}

static hm_status run_compare(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    return hm_watch_answer_compare(&service->watch, job->request, answer, error);
}

static hm_status run_findings(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    return hm_watch_answer_findings(&service->watch, job->request, answer, error);
}

static hm_status run_changes(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    return hm_watch_answer_changes(&service->watch, job->request, answer, error);
}

static hm_status run_model(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    (void)job;
    return hm_watch_answer_model(&service->watch, answer, error);
}

static hm_status run_snapshot(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    (void)job;
    hm_path name;
    HM_TRY(hm_store_snapshot(&service->store, service->reader.context, service->reader.map, "map", &name, error));
    if (!hm_json_add_text(answer, "file", name.text)) {
        return hm_fail_memory(error);
    }
    return hm_answer_status(service->reader.context, service->reader.map, answer, error);
}

static hm_status run_checkpoint(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    (void)job;
    (void)answer;
    return hm_store_checkpoint(&service->store, service->reader.context, service->reader.map, false, error);
}

#define FIELDS(...) ((const char *const[]){"op", "id", __VA_ARGS__})

static const hm_operation operations[] = {
    {"scan",
     FIELDS("robot", "boot", "seq", "sensor", "pose", "point_step", "offsets", "time", "filter", "mount", "refine_pose",
            NULL),
     HM_HAS_POINTS, hm_service_take_scan},
    {"status", FIELDS(NULL), 0, run_status},
    {"compare",
     FIELDS("min_voxels", "min_volume", "tolerance", "exceeding_ratio", "missing_ratio", "search", "ignore", NULL), 0,
     run_compare},
    {"findings", FIELDS("all", NULL), 0, run_findings},
    {"changes", FIELDS("since", NULL), 0, run_changes},
    {"model", FIELDS(NULL), 0, run_model},
    {"edit", FIELDS("rules", "put", "remove", "model_version", NULL), 0, hm_service_take_edit},
    {"acknowledge", FIELDS("finding", "by", "note", NULL), 0, hm_service_take_edit},
    {"accept", FIELDS("finding", "by", "note", "model_version", NULL), 0, hm_service_take_edit},
    {"forget", FIELDS("box", NULL), 0, hm_service_take_edit},
    {"pose", FIELDS("robot", "position", NULL), 0, hm_service_take_edit},
    {"unreachable", FIELDS("position", NULL), 0, hm_service_take_edit},
    {"next", FIELDS("from", "count", "robot", HM_PLANNING_FIELDS, NULL), HM_IS_LONG, hm_service_answer_next},
    {"mission",
     FIELDS("robot", "event", "position", "step", "time", "stations", "scan_at_start", "new_survey", "max_scans",
            "max_seconds", "move_seconds", HM_PLANNING_FIELDS, NULL),
     0, hm_service_take_mission},
    {"snapshot", FIELDS(NULL), HM_IS_LONG | HM_SAVES, run_snapshot},
};

const hm_operation hm_checkpoint_operation = {"checkpoint", FIELDS(NULL), HM_IS_LONG | HM_SAVES, run_checkpoint};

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
    size_t fields = 0;
    while (job->operation->fields[fields]) {
        fields++;
    }
    return hm_json_check_names(job->request, job->operation->fields, fields, error);
}

hm_status hm_job_decode(hm_job *job, hm_error *error) {
    size_t size = 0;
    const void *text = hm_message_frame(job->message, 0, &size);
    if (size > HM_MAX_REQUEST_BYTES) {
        return hm_fail(error, HM_ERROR_LIMIT,
                       "the JSON frame has %zu bytes, and the limit is %d; points go in a second frame", size,
                       HM_MAX_REQUEST_BYTES);
    }
    HM_TRY(hm_json_parse(text, size, &job->request, error));
    HM_TRY(find_operation(job, error));
    const size_t frames = hm_message_frame_count(job->message);
    const bool has_points = job->operation->traits & HM_HAS_POINTS;
    if (frames != (has_points ? 2 : 1)) {
        return hm_fail_input(error, "\"%s\" takes %s, but the request has %zu", job->operation->name,
                             has_points ? "two frames, the JSON and the points" : "one frame", frames);
    }
    hm_message_frame(job->message, 1, &size);
    if (size > HM_MAX_PAYLOAD_BYTES) {
        return hm_fail(error, HM_ERROR_LIMIT, "the points frame has %zu bytes, and the limit is %d; thin the scan",
                       size, HM_MAX_PAYLOAD_BYTES);
    }
    return HM_OK;
}
