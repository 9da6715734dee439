// libFuzzer's entry for the request decoder and all that reads a request's fields. Each line of the input is a request,
// and edits are applied, so later lines meet the state that earlier ones made.
#include <stdio.h>

#include "host/core/integrate/filter.h"
#include "host/fleet/service/authorisation.h"
#include "host/fleet/service/journalling.h"
#include "host/fleet/service/operations.h"
#include "host/fleet/state/answers.h"
#include "host/fleet/state/edit_json.h"
#include "host/fleet/state/saving.h"

static void read_scan(const cJSON *request) {
    static const float points[1024];
    hm_wire_scan scan;
    hm_sensor sensor;
    hm_scan_filter filter = hm_default_scan_filter();
    hm_wire_read_scan(request, points, sizeof points - sizeof points % 12, &scan, NULL);
    if (hm_json_member(request, "sensor")) {
        hm_sensor_from_json(hm_json_member(request, "sensor"), &sensor, NULL);
    }
    hm_scan_filter_read(hm_json_member(request, "filter"), &filter, NULL);
}

static void read_fields(hm_hall_state *hall, const cJSON *record, cJSON *answer, hm_error *error) {
    hm_planning planning = hm_default_planning();
    read_scan(record);
    hm_planning_read(record, &planning, error);

    hm_hall_edit edit = {0};
    if (hm_hall_edit_prepare(hall, record, &edit, error) == HM_OK) {
        hm_hall_edit_apply(hall, &edit, answer, error);
    }
    hm_hall_edit_free(&edit);

    hm_hall_answer_changes(hall, record, answer, error);
}

static void take_request(hm_hall_state *hall, hm_span text) {
    static const char scan[] = "\"scan\"";
    const size_t frames = memmem(text.data, text.size, scan, strlen(scan)) ? 2 : 1;
    hm_job job = {.role = (hm_role)(text.size % HM_ROLES)};
    hm_error error;
    cJSON *answer = cJSON_CreateObject();

    const hm_status status = hm_job_decode(&job, text, frames, 0, &error);
    if (status == HM_OK) {
        hm_job_authorise(&job, &error);
        cJSON *record = hm_record_for(job.request);
        read_fields(hall, record, answer, &error);
        cJSON_Delete(record);
    }

    free(hm_wire_print_reply(job.request, status, answer, &error));
    cJSON_Delete(answer);
    cJSON_Delete(job.request);
}

static void require(hm_status status, const hm_error *error) {
    if (status != HM_OK) {
        fprintf(stderr, "%s\n", error->message);
        abort();
    }
}

// Whatever was accepted must come back from a snapshot.
static void require_restorable(const hm_hall_state *hall) {
    hm_hall_state restored = {.context = hall->context, .map = hall->map};
    hm_error error;
    char *text = NULL;
    bool has_new_model = false;
    require(hm_hall_state_store(hall, &text, &error), &error);
    require(hm_hall_state_restore(&restored, text, &has_new_model, &error), &error);
    hm_hall_state_free(&restored);
    free(text);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size); // NOLINT(readability-identifier-naming)

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) { // NOLINT(readability-identifier-naming)
    static hm_context *context;
    hm_error error;
    if (!context) {
        hm_context_options options = hm_default_context_options();
        options.threads = 1;
        options.backend = HM_BACKEND_CPU;
        require(hm_context_new(&options, &context, &error), &error);
    }

    hm_map *map = NULL;
    require(hm_map_new(1, &map, &error), &error);
    hm_hall_state hall = {.context = context, .map = map};
    bool has_new_model = false;
    require(hm_hall_state_restore(&hall, NULL, &has_new_model, &error), &error);

    for (size_t start = 0; start < size;) {
        const uint8_t *line = data + start, *newline = memchr(line, '\n', size - start);
        const size_t length = newline ? (size_t)(newline - line) : size - start;
        take_request(&hall, (hm_span){line, length});
        start += length + 1;
    }

    require_restorable(&hall);
    hm_hall_state_free(&hall);
    hm_map_destroy(map);
    return 0;
}
