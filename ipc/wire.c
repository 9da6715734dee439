// Decodes and encodes the JSON frames.
#include "ipc/wire.h"

#include <assert.h>
#include <float.h>
#include <math.h>
#include <string.h>

#include "base/array.h"
#include "base/names.h"
#include "base/number.h"

enum { FLOAT32_BYTES = 4, SHORTEST_POINT_STEP = 3 * FLOAT32_BYTES, LONGEST_POINT_STEP = 4096 };

// All but "scan" change nothing, and the server knows a repeated scan by its robot, boot and seq.
const char *const hm_retry_safe_operations[] = {"scan", "status",    "findings", "changes", "model",
                                                "pose", "snapshots", "metrics",  "halls"};
const size_t hm_retry_safe_operation_count = HM_COUNT_OF(hm_retry_safe_operations);

static const char *const error_codes[] = {[HM_OK] = "",
                                          [HM_ERROR_INPUT] = "bad_request",
                                          [HM_ERROR_IO] = "storage",
                                          [HM_ERROR_LIMIT] = "limit",
                                          [HM_ERROR_MEMORY] = "memory",
                                          [HM_ERROR_DEVICE] = "device",
                                          [HM_ERROR_BUSY] = "busy",
                                          [HM_ERROR_DENIED] = "denied"};

static const char *const time_type_names[] = {
    [HM_TIME_FLOAT32] = "float32", [HM_TIME_FLOAT64] = "float64", [HM_TIME_INT32] = "int32",
    [HM_TIME_INT64] = "int64",     [HM_TIME_UINT32] = "uint32",   [HM_TIME_UINT64] = "uint64"};

// Changes the step and the offsets of packed points to those that the request gives.
static hm_status read_layout(const cJSON *request, hm_points *points, hm_error *error) {
    if (hm_json_member(request, "point_step")) {
        uint64_t step = 0;
        HM_TRY(hm_json_whole(request, "point_step", SHORTEST_POINT_STEP, LONGEST_POINT_STEP, &step, error));
        points->step = (uint32_t)step;
    }

    double offsets[3] = {0, FLOAT32_BYTES, 2 * FLOAT32_BYTES};
    if (hm_json_member(request, "offsets")) {
        HM_TRY(hm_json_numbers(request, "offsets", offsets, 3, error));
    }

    for (int axis = 0; axis < 3; axis++) {
        const double offset = offsets[axis];
        const bool is_in_point = offset >= 0 && offset + FLOAT32_BYTES <= points->step && offset == floor(offset);
        const bool overlaps_next = fabs(offset - offsets[(axis + 1) % 3]) < FLOAT32_BYTES;
        if (!is_in_point || overlaps_next) {
            return hm_fail_input(
                error, "\"offsets\" must be the byte offsets of three separate float32 in a \"point_step\" of %u",
                points->step);
        }
        points->offsets[axis] = (uint32_t)offset;
    }
    return HM_OK;
}

hm_status hm_wire_read_scan(const cJSON *request, const void *payload, size_t size, hm_wire_scan *scan,
                            hm_error *error) {
    *scan =
        (hm_wire_scan){.boot = "", .sensor = hm_json_member(request, "sensor"), .points = hm_packed_points(NULL, 0)};

    HM_TRY(hm_json_text(request, "robot", HM_MAX_WIRE_NAME_BYTES, &scan->robot, error));
    if (!*scan->robot) {
        return hm_fail_input(error, "\"robot\" is empty; give each robot a name of its own");
    }
    if (hm_json_member(request, "boot")) {
        HM_TRY(hm_json_text(request, "boot", HM_MAX_WIRE_NAME_BYTES, &scan->boot, error));
    }
    HM_TRY(hm_json_whole(request, "seq", 0, HM_MAX_WHOLE, &scan->seq, error));
    HM_TRY(hm_json_pose(request, "pose", &scan->hall_from_sensor, error));

    HM_TRY(read_layout(request, &scan->points, error));
    if (size % scan->points.step != 0) {
        return hm_fail_input(error, "the points frame has %zu bytes, which is no multiple of the \"point_step\" of %u",
                             size, scan->points.step);
    }
    scan->points.data = payload;
    scan->points.count = size / scan->points.step;
    return HM_OK;
}

static hm_status check_time_field(const hm_sweep *sweep, const hm_points *points, hm_error *error) {
    const hm_time_type type = sweep->time_type;
    if ((size_t)type >= HM_COUNT_OF(time_type_names)) {
        return hm_fail_input(error,
                             "\"point_time\" needs a \"type\": float32, float64, int32, int64, uint32 or uint64");
    }

    const bool is_wide = type == HM_TIME_FLOAT64 || type == HM_TIME_INT64 || type == HM_TIME_UINT64;
    const uint64_t start = sweep->time_offset, end = start + (is_wide ? sizeof(uint64_t) : sizeof(uint32_t));
    bool is_apart = end <= points->step;
    for (int axis = 0; axis < 3; axis++) {
        is_apart =
            is_apart && (end <= points->offsets[axis] || start >= (uint64_t)points->offsets[axis] + FLOAT32_BYTES);
    }
    if (!is_apart) {
        return hm_fail_input(error, "\"point_time\" must be a field beside x, y and z in a \"point_step\" of %u",
                             points->step);
    }
    return HM_OK;
}

static hm_status check_pose_count(size_t count, hm_error *error) {
    if (count < 2 || count > HM_MAX_SWEEP_POSES) {
        return hm_fail_input(error, "\"motion\" must list 2 to %d poses, each with its time", HM_MAX_SWEEP_POSES);
    }
    return HM_OK;
}

hm_status hm_wire_check_sweep(const hm_sweep *sweep, const hm_points *points, hm_error *error) {
    HM_TRY(check_time_field(sweep, points, error));
    HM_TRY(check_pose_count(sweep->poses ? sweep->pose_count : 0, error));

    const hm_timed_pose *poses = sweep->poses;
    for (size_t i = 0; i < sweep->pose_count; i++) {
        HM_TRY_AT(hm_pose_check(&poses[i].hall_from_sensor, error), error, "\"motion\"");
        if (!isfinite(poses[i].time - poses[0].time) || (i > 0 && poses[i].time <= poses[i - 1].time)) {
            return hm_fail_input(error, "the times of \"motion\" must be finite, and each later than the one before");
        }
    }
    return HM_OK;
}

static hm_status read_time_field(const cJSON *field, hm_sweep *sweep, hm_error *error) {
    static const char *const names[] = {"offset", "type"};
    if (!cJSON_IsObject(field)) {
        return hm_fail_input(error, "\"motion\" needs \"point_time\": {\"offset\", \"type\"}");
    }
    HM_TRY(hm_json_check_names(field, names, HM_COUNT_OF(names), error));

    uint64_t offset = 0;
    int type = HM_COUNT_OF(time_type_names);
    HM_TRY(hm_json_whole(field, "offset", 0, LONGEST_POINT_STEP, &offset, error));
    HM_TRY(hm_json_optional_choice(field, "type", time_type_names, HM_COUNT_OF(time_type_names), &type, error));
    sweep->time_offset = (uint32_t)offset;
    sweep->time_type = (hm_time_type)type;
    return HM_OK;
}

static hm_status read_timed_pose(const cJSON *item, hm_timed_pose *pose, hm_error *error) {
    static const char *const names[] = {"time", "pose"};
    HM_TRY(hm_json_number(item, "time", -DBL_MAX, DBL_MAX, &pose->time, error));
    HM_TRY(hm_json_check_names(item, names, HM_COUNT_OF(names), error));
    return hm_json_pose(item, "pose", &pose->hall_from_sensor, error);
}

hm_status hm_wire_read_sweep(const cJSON *request, const hm_points *points, hm_timed_pose poses[HM_MAX_SWEEP_POSES],
                             hm_sweep *sweep, hm_error *error) {
    const cJSON *field = hm_json_member(request, "point_time"), *motion = hm_json_member(request, "motion");
    if (!field && !motion) {
        return HM_OK;
    }
    HM_TRY(read_time_field(field, sweep, error));
    HM_TRY(check_pose_count(cJSON_IsArray(motion) ? (size_t)cJSON_GetArraySize(motion) : 0, error));

    sweep->poses = poses;
    sweep->pose_count = 0;
    const cJSON *item = NULL;
    cJSON_ArrayForEach(item, motion) {
        HM_TRY_AT(read_timed_pose(item, &poses[sweep->pose_count], error), error, "\"motion\"");
        sweep->pose_count++;
    }
    return hm_wire_check_sweep(sweep, points, error);
}

bool hm_wire_add_sweep(cJSON *request, const hm_sweep *sweep) {
    cJSON *field = hm_json_add_object(request, "point_time"), *motion = hm_json_add_array(request, "motion");
    bool added = hm_json_add_number(field, "offset", sweep->time_offset) &&
                 hm_json_add_text(field, "type", time_type_names[sweep->time_type]);
    for (size_t i = 0; i < sweep->pose_count && added; i++) {
        cJSON *item = hm_json_add_object(motion, NULL);
        added = hm_json_add_number(item, "time", sweep->poses[i].time) &&
                hm_json_add_pose(item, "pose", &sweep->poses[i].hall_from_sensor);
    }
    return added;
}

cJSON *hm_wire_request(const char *op) {
    cJSON *request = cJSON_CreateObject();
    return hm_json_kept(request, hm_json_add_text(request, "op", op));
}

cJSON *hm_wire_scan_request(const hm_wire_scan *scan) {
    cJSON *request = hm_wire_request("scan");
    bool added = hm_json_add_text(request, "robot", scan->robot) && hm_json_add_text(request, "boot", scan->boot) &&
                 hm_json_add_number(request, "seq", (double)scan->seq);
    if (scan->sensor) {
        added = added && hm_json_add_copy(request, "sensor", scan->sensor);
    }

    const double offsets[3] = {scan->points.offsets[0], scan->points.offsets[1], scan->points.offsets[2]};
    added = added && hm_json_add_number(request, "point_step", scan->points.step) &&
            hm_json_add_numbers(request, "offsets", offsets, 3) &&
            hm_json_add_pose(request, "pose", &scan->hall_from_sensor);
    return hm_json_kept(request, added);
}

bool hm_wire_is_safe_to_retry(const cJSON *request) {
    const char *op = cJSON_GetStringValue(hm_json_member(request, "op"));
    if (!op) {
        return false;
    }

    // Without an event it only asks, and with a step the server can tell that an event is repeated.
    if (strcmp(op, "mission") == 0) {
        return !hm_json_member(request, "event") || hm_json_member(request, "step");
    }
    return hm_find_name(op, hm_retry_safe_operations, hm_retry_safe_operation_count) >= 0;
}

static bool echo_id(cJSON *reply, const cJSON *request) {
    const cJSON *id = hm_json_member(request, "id");
    if (!id) {
        return true;
    }

    // The request's text need not be valid UTF-8, but the reply's must be.
    if (cJSON_IsString(id)) {
        return hm_json_add_text(reply, "id", id->valuestring);
    }
    return hm_json_add_copy(reply, "id", id);
}

static bool move_members(cJSON *reply, cJSON *answer) {
    while (answer->child) {
        cJSON *member = cJSON_DetachItemViaPointer(answer, answer->child);
        if (!hm_json_add(reply, member->string, member)) {
            return false;
        }
    }
    return true;
}

static bool fill_reply(cJSON *reply, const cJSON *request, hm_status status, cJSON *answer, const hm_error *error) {
    if (!hm_json_add_flag(reply, "ok", status == HM_OK) || !echo_id(reply, request)) {
        return false;
    }
    if (status == HM_OK) {
        return move_members(reply, answer);
    }

    assert((size_t)status < HM_COUNT_OF(error_codes));
    cJSON *cause = hm_json_add_object(reply, "error");
    return hm_json_add_text(cause, "code", error_codes[status]) && hm_json_add_text(cause, "message", error->message);
}

char *hm_wire_print_reply(const cJSON *request, hm_status status, cJSON *answer, const hm_error *error) {
    cJSON *reply = cJSON_CreateObject();
    char *text = NULL;
    if (fill_reply(reply, request, status, answer, error)) {
        text = hm_json_print(reply);
    }

    cJSON_Delete(reply);
    return text;
}

hm_status hm_wire_reply_status(const cJSON *reply, hm_error *error) {
    if (cJSON_IsTrue(hm_json_member(reply, "ok"))) {
        return HM_OK;
    }

    const cJSON *cause = hm_json_member(reply, "error");
    const char *message = cJSON_GetStringValue(hm_json_member(cause, "message"));
    hm_error_set(error, "the server refused: %s", message ? message : "it gave no reason");

    // A code that is absent or unknown counts as a bad request.
    const char *code = cJSON_GetStringValue(hm_json_member(cause, "code"));
    const int status = code ? hm_find_name(code, error_codes, HM_COUNT_OF(error_codes)) : -1;
    return status > 0 ? (hm_status)status : HM_ERROR_INPUT;
}
