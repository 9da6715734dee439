// The table of operations, and those that only ask. A new one also needs a row in authorisation.c.
#include "host/fleet/service/operations.h"

#include <assert.h>

#include "base/names.h"
#include "base/number.h"
#include "host/core/map/answers.h"
#include "host/core/map/region.h"
#include "host/fleet/service/grasps.h"
#include "host/fleet/service/health.h"
#include "host/fleet/service/journalling.h"
#include "host/fleet/service/missions.h"
#include "host/fleet/service/planning.h"
#include "host/fleet/service/routes.h"
#include "host/fleet/service/scans.h"
#include "host/fleet/service/screen.h"
#include "host/fleet/service/service_state.h"
#include "host/fleet/service/snapshots.h"
#include "host/fleet/service/undoing.h"
#include "host/fleet/state/answers.h"
#include "ipc/wire.h"

// Any number up to this is taken for a protocol, so that a newer client is told to upgrade the server.
static const double highest_protocol = 1e9;

static hm_status run_status(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    (void)job;
    HM_TRY(hm_answer_status(service->writer.context, service->writer.map, answer, error));
    HM_TRY_ALLOC(hm_versions_add_json(&service->hall.events.versions, answer), error);
    HM_TRY_ALLOC(hm_json_add_number(answer, "protocol", HM_PROTOCOL), error);
    HM_TRY_ALLOC(hm_json_add_number(answer, "untracked", (double)service->hall.findings.untracked), error);
    return HM_OK;
}

static hm_status run_compare(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    if (hm_json_member(job->request, "model") || hm_json_member(job->request, "map")) {
        hm_job_continue(job, &hm_snapshot_comparison);
        return HM_OK;
    }

    hm_hall_model *model = &service->hall.model;
    if (!hm_hall_model_exists(model)) {
        return hm_fail_input(error, "the server has no model to compare with; give it a `model` when it starts");
    }
    return hm_answer_requested_comparison(service->writer.context, &model->comparison, &model->rules, job->request,
                                          answer, error);
}

static hm_status run_findings(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    return hm_hall_answer_findings(&service->hall, job->request, answer, error);
}

static hm_status run_changes(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    return hm_hall_answer_changes(&service->hall, job->request, answer, error);
}

static hm_status run_model(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    (void)job;
    return hm_hall_answer_model(&service->hall, answer, error);
}

static hm_status run_region(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    enum { OCCUPIED, FREE, STATES };
    static const char *const state_names[STATES] = {"occupied", "free"};
    const cJSON *request = job->request;
    hm_region region = hm_whole_region();
    if (hm_json_member(request, "box")) {
        HM_TRY_AT(hm_json_box(hm_json_member(request, "box"), &region.box, error), error, "\"box\"");
    }

    double level = 0, since = 0;
    int state = OCCUPIED;
    HM_TRY(hm_json_optional_number(request, "level", 0, HM_COARSEST_LEVEL, &level, error));
    HM_TRY(hm_json_optional_number(request, "since", 0, HM_MAX_WHOLE, &since, error));
    HM_TRY(hm_json_optional_choice(request, "state", state_names, STATES, &state, error));
    region.level = (int)level;
    region.since = (uint64_t)since;
    region.bitplane = state == FREE ? HM_BITPLANE_FREE : HM_BITPLANE_OCCUPIED;

    return hm_answer_region(service->reader.map, &region, answer, error);
}

// An operation's own fields, after those that every request may have.
#define FIELDS(...) ((const char *const[]){"op", "id", "hall", "protocol", __VA_ARGS__})

const hm_operation hm_operations[] = {
    {"scan",
     FIELDS("robot", "boot", "seq", "sensor", "pose", "point_step", "offsets", "time", "filter", "mount", "refine_pose",
            "keep_pose", "keep_time", "point_time", "motion", "piece", "pieces", NULL),
     HM_HAS_POINTS, hm_run_scan, NULL},
    {"status", FIELDS(NULL), 0, run_status, NULL},
    {"compare", FIELDS("model", "map", NULL), 0, run_compare, &hm_comparison_settings},
    {"findings", FIELDS("all", NULL), 0, run_findings, NULL},
    {"changes", FIELDS("since", NULL), 0, run_changes, NULL},
    {"model", FIELDS(NULL), 0, run_model, NULL},
    {"edit", FIELDS("rules", "put", "remove", "roadmap", "model_version", NULL), 0, hm_run_edit, NULL},
    {"acknowledge", FIELDS("finding", "by", "note", NULL), 0, hm_run_edit, NULL},
    {"accept", FIELDS("finding", "by", "note", "model_version", NULL), 0, hm_run_edit, NULL},
    {"forget", FIELDS("box", NULL), 0, hm_run_edit, NULL},
    {"trust", FIELDS("robot", "seconds", NULL), 0, hm_run_trust, NULL},
    {"pose", FIELDS("robot", "position", NULL), 0, hm_run_pose, NULL},
    {"unreachable", FIELDS("position", NULL), 0, hm_run_edit, NULL},
    {"next", FIELDS("from", "count", "robot", NULL), HM_RUNS_ON_READER, hm_run_next, &hm_planning_settings},
    {"mission",
     FIELDS("robot", "event", "position", "step", "time", "stations", "scan_at_start", "new_survey", "max_scans",
            "max_seconds", "move_seconds", NULL),
     0, hm_run_mission, &hm_planning_settings},
    {"snapshot", FIELDS("name", NULL), HM_RUNS_ON_READER | HM_SAVES, hm_run_snapshot, NULL},
    {"snapshots", FIELDS(NULL), 0, hm_run_snapshots, NULL},
    {"adopt", FIELDS("snapshot", "model_version", NULL), 0, hm_run_adopt, NULL},
    {"undo", FIELDS("robot", "since", "until", NULL), 0, hm_run_undo, NULL},
    {"rollback", FIELDS("snapshot", "robot", NULL), 0, hm_run_rollback, NULL},
    {"unaccept", FIELDS("finding", "by", "note", "model_version", NULL), 0, hm_run_edit, NULL},
    {"region", FIELDS("box", "level", "state", "since", NULL), HM_RUNS_ON_READER, run_region, NULL},
    {"route", FIELDS("robot", "from", "to", "stops", "radius", "speed", "event", "time", NULL), 0, hm_run_route, NULL},
    {"routes", FIELDS(NULL), 0, hm_run_routes, NULL},
    {"view", FIELDS("robot", "pose", "point_step", "offsets", "first", NULL), HM_HAS_POINTS | HM_RUNS_ON_READER,
     hm_run_view, NULL},
    {"grasp", FIELDS("robot", "box", "finding", "gripper", "count", "radius", "support", NULL), HM_RUNS_ON_READER,
     hm_run_grasp, NULL},
    {"robots", FIELDS(NULL), 0, hm_run_robots, NULL},
    {"halls", FIELDS(NULL), HM_RUNS_ON_DISPATCHER, NULL, NULL},
    {"metrics", FIELDS("format", NULL), HM_RUNS_ON_DISPATCHER, NULL, NULL},
};

const size_t hm_operation_count = HM_COUNT_OF(hm_operations);

static hm_status find_operation(const cJSON *request, const hm_operation **operation, hm_error *error) {
    const char *names[HM_COUNT_OF(hm_operations)];
    for (size_t i = 0; i < HM_COUNT_OF(names); i++) {
        names[i] = hm_operations[i].name;
    }

    const char *op = NULL;
    HM_TRY(hm_json_text(request, "op", HM_MAX_WIRE_NAME_BYTES, &op, error));
    const int index = hm_find_name(op, names, HM_COUNT_OF(names));
    if (index < 0) {
        return hm_fail_input(error, "there is no op \"%s\"; did you mean \"%s\"?", op,
                             hm_nearest_name(op, names, HM_COUNT_OF(names)));
    }
    *operation = &hm_operations[index];
    return HM_OK;
}

static hm_status check_protocol(const cJSON *request, hm_error *error) {
    double protocol = HM_PROTOCOL;
    HM_TRY(hm_json_optional_number(request, "protocol", 1, highest_protocol, &protocol, error));
    if (protocol > HM_PROTOCOL) {
        return hm_fail_input(error, "this server speaks protocol %d, not %g; upgrade it", HM_PROTOCOL, protocol);
    }
    return HM_OK;
}

static hm_status check_fields(const cJSON *request, const hm_operation *operation, hm_error *error) {
    enum { MOST_FIELDS = 32 };
    const char *names[MOST_FIELDS + HM_SETTINGS];
    size_t count = 0;
    for (; operation->fields[count]; count++) {
        assert(count < MOST_FIELDS);
        names[count] = operation->fields[count];
    }

    if (operation->settings) {
        count += hm_setting_keys(operation->settings, names + count);
    }
    return hm_json_check_names(request, names, count, error);
}

static hm_status check_frames(const hm_operation *operation, size_t frames, size_t points_size, hm_error *error) {
    const bool has_points = operation->traits & HM_HAS_POINTS;
    if (frames != (has_points ? 2 : 1)) {
        return hm_fail_input(error, "\"%s\" takes %s, but the request has %zu", operation->name,
                             has_points ? "two frames, the JSON and the points" : "one frame", frames);
    }
    if (points_size > HM_MAX_PAYLOAD_BYTES) {
        return hm_fail(error, HM_ERROR_LIMIT,
                       "the points frame has %zu bytes, and the limit is %d; send the scan in pieces", points_size,
                       HM_MAX_PAYLOAD_BYTES);
    }
    return HM_OK;
}

hm_status hm_job_decode(hm_job *job, hm_span text, size_t frames, size_t points_size, hm_error *error) {
    if (text.size > HM_MAX_REQUEST_BYTES) {
        return hm_fail(error, HM_ERROR_LIMIT,
                       "the JSON frame has %zu bytes, and the limit is %d; points go in a second frame", text.size,
                       HM_MAX_REQUEST_BYTES);
    }

    HM_TRY(hm_json_parse(text.data, text.size, &job->request, error));
    HM_TRY(find_operation(job->request, &job->operation, error));
    HM_TRY(check_protocol(job->request, error));
    HM_TRY(check_fields(job->request, job->operation, error));
    return check_frames(job->operation, frames, points_size, error);
}
