// libFuzzer's entry for the request decoder and all that reads a request's fields. Each line of the input is a request,
// and edits are applied, so later lines meet the state that earlier ones made.
#include <stdio.h>

#include "host/fleet/service/state.h"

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

static void take(hm_hall_state *watch, hm_span text) {
    hm_job job = {.role = (hm_role)(text.size % HM_ROLES)};
    hm_error error;
    hm_planning planning = hm_default_planning();
    cJSON *answer = cJSON_CreateObject();
    const hm_status status = hm_job_decode(&job, text, memmem(text.data, text.size, "\"scan\"", 6) ? 2 : 1, 0, &error);
    if (status == HM_OK) {
        cJSON *entry = hm_service_entry_for(job.request);
        hm_job_authorise(&job, &error);
        read_scan(entry);
        hm_planning_read(entry, &planning, &error);
        if (hm_hall_state_edit(watch, entry, false, answer, &error) == HM_OK) {
            hm_hall_state_edit(watch, entry, true, answer, &error);
        }
        hm_hall_state_answer_changes(watch, entry, answer, &error);
        cJSON_Delete(entry);
    }
    free(hm_wire_print_reply(job.request, status, answer, &error));
    cJSON_Delete(answer);
    cJSON_Delete(job.request);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size); // NOLINT(readability-identifier-naming)

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) { // NOLINT(readability-identifier-naming)
    static hm_context *context;
    hm_context_options options = hm_default_context_options();
    options.threads = 1;
    options.backend = HM_BACKEND_CPU;
    hm_hall_state watch = {0}, restored = {0};
    hm_map *map = NULL;
    hm_error error;
    if ((!context && hm_context_new(&options, &context, &error) != HM_OK) || hm_map_new(1, &map, &error) != HM_OK) {
        abort();
    }
    watch.context = restored.context = context;
    watch.map = restored.map = map;
    hm_hall_state_restore(&watch, &(bool){false}, &error);
    for (const uint8_t *line = data, *end = NULL; line < data + size; line = end + 1) {
        end = memchr(line, '\n', (size_t)(data + size - line));
        end = end ? end : data + size;
        take(&watch, (hm_span){line, (size_t)(end - line)});
    }
    // Whatever was accepted must come back from a snapshot.
    if (hm_hall_state_store(&watch, map, &error) != HM_OK ||
        hm_hall_state_restore(&restored, &(bool){false}, &error) != HM_OK) {
        fprintf(stderr, "%s\n", error.message);
        abort();
    }
    hm_hall_state_free(&restored);
    hm_hall_state_free(&watch);
    hm_map_destroy(map);
    return 0;
}
