// Decodes and encodes the JSON frames.
#include "ipc/wire.h"

#include <math.h>

#include "base/array.h"
#include "base/names.h"
#include "base/number.h"

static const char *const error_codes[] = {[HM_OK] = "",
                                          [HM_ERROR_INPUT] = "bad_request",
                                          [HM_ERROR_IO] = "storage",
                                          [HM_ERROR_LIMIT] = "limit",
                                          [HM_ERROR_MEMORY] = "memory",
                                          [HM_ERROR_DEVICE] = "device",
                                          [HM_ERROR_BUSY] = "busy",
                                          [HM_ERROR_DENIED] = "denied"};

static hm_status read_layout(const cJSON *request, hm_points *points, hm_error *error) {
    enum { LONGEST_STEP = 4096 };
    uint64_t step = points->step;
    double offsets[3] = {0, 4, 8};
    if (hm_json_member(request, "point_step")) {
        HM_TRY(hm_json_whole(request, "point_step", 12, LONGEST_STEP, &step, error));
    }
    if (hm_json_member(request, "offsets")) {
        HM_TRY(hm_json_numbers(request, "offsets", offsets, 3, error));
    }
    points->step = (uint32_t)step;
    for (int axis = 0; axis < 3; axis++) {
        const double offset = offsets[axis];
        if (offset < 0 || offset + 4 > (double)step || offset != floor(offset) ||
            fabs(offset - offsets[(axis + 1) % 3]) < 4) {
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

cJSON *hm_wire_request(const char *op) {
    cJSON *request = cJSON_CreateObject();
    return hm_json_kept(request, hm_json_add_text(request, "op", op));
}

cJSON *hm_wire_scan_request(const hm_wire_scan *scan) {
    cJSON *request = hm_wire_request("scan");
    const uint32_t *offsets = scan->points.offsets;
    const bool added =
        hm_json_add_text(request, "robot", scan->robot) && hm_json_add_text(request, "boot", scan->boot) &&
        hm_json_add_number(request, "seq", (double)scan->seq) &&
        (!scan->sensor || hm_json_add(request, "sensor", cJSON_Duplicate(scan->sensor, true))) &&
        hm_json_add_number(request, "point_step", scan->points.step) &&
        hm_json_add_numbers(request, "offsets", (const double[3]){offsets[0], offsets[1], offsets[2]}, 3) &&
        hm_json_add_pose(request, "pose", &scan->hall_from_sensor);
    return hm_json_kept(request, added);
}

char *hm_wire_print_reply(const cJSON *request, hm_status status, cJSON *answer, const hm_error *error) {
    cJSON *reply = cJSON_CreateObject();
    const cJSON *id = hm_json_member(request, "id");
    bool added = hm_json_add(reply, "ok", cJSON_CreateBool(status == HM_OK));
    if (id) {
        added = added && (cJSON_IsString(id) ? hm_json_add_text(reply, "id", id->valuestring)
                                             : hm_json_add(reply, "id", cJSON_Duplicate(id, true)));
    }
    if (status != HM_OK) {
        cJSON *cause = hm_json_add_object(reply, "error");
        added = added && hm_json_add_text(cause, "code", error_codes[status]) &&
                hm_json_add_text(cause, "message", error->message);
    }
    while (status == HM_OK && added && answer->child) {
        cJSON *member = cJSON_DetachItemViaPointer(answer, answer->child);
        added = hm_json_add(reply, member->string, member);
    }
    char *text = added ? hm_json_print(reply) : NULL;
    cJSON_Delete(reply);
    return text;
}

hm_status hm_wire_reply_status(const cJSON *reply, hm_error *error) {
    if (cJSON_IsTrue(hm_json_member(reply, "ok"))) {
        return HM_OK;
    }
    const cJSON *cause = hm_json_member(reply, "error");
    const char *code = cJSON_GetStringValue(hm_json_member(cause, "code")),
               *message = cJSON_GetStringValue(hm_json_member(cause, "message"));
    const int status = code ? hm_find_name(code, error_codes, HM_COUNT_OF(error_codes)) : -1;
    hm_error_set(error, "the server refused: %s", message ? message : "it gave no reason");
    return status > 0 ? (hm_status)status : HM_ERROR_INPUT;
}
