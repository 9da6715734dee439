// Turns requests into records, and takes edits through the journal.
#include "host/fleet/service/journalling.h"

#include "base/machine.h"
#include "host/fleet/service/service_state.h"
#include "host/fleet/state/edit_json.h"

double hm_unix_seconds(const struct timespec *time) {
    return (double)time->tv_sec + floor((double)time->tv_nsec / 1e6) / 1e3;
}

double hm_service_clock(void) {
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return hm_unix_seconds(&now);
}

double hm_job_arrival(const hm_job *job) {
    return round(1e3 * (hm_service_clock() - (hm_seconds() - job->arrived))) / 1e3;
}

hm_status hm_record_time(const cJSON *record, double *time, hm_error *error) {
    static const char *const units[] = {"milliseconds", "microseconds", "nanoseconds"};
    const double given = cJSON_GetNumberValue(hm_json_member(record, "time"));
    double seconds = given;
    for (size_t i = 0; i < HM_COUNT_OF(units) && seconds > HM_MAX_REQUEST_TIME; i++) {
        seconds /= 1e3;
        if (seconds <= HM_MAX_REQUEST_TIME) {
            return hm_fail_input(error, "\"time\" must be in Unix seconds, and %.15g looks like %s", given, units[i]);
        }
    }
    return hm_json_number(record, "time", 0, HM_MAX_REQUEST_TIME, time, error);
}

hm_status hm_request_time(const cJSON *request, double *time, hm_error *error) {
    if (hm_json_member(request, "time")) {
        return hm_record_time(request, time, error);
    }
    *time = hm_service_clock();
    return HM_OK;
}

cJSON *hm_record_for(const cJSON *request) {
    static const char *const delivery_fields[] = {"id", "hall", "protocol", "piece", "pieces"};
    cJSON *record = cJSON_Duplicate(request, true);
    for (size_t i = 0; i < HM_COUNT_OF(delivery_fields); i++) {
        cJSON_DeleteItemFromObjectCaseSensitive(record, delivery_fields[i]);
    }
    if (hm_json_member(record, "time")) {
        return record;
    }

    cJSON_DeleteItemFromObjectCaseSensitive(record, "time"); // it may be there as JSON's null
    return hm_json_kept(record, hm_json_add_number(record, "time", hm_service_clock()));
}

bool hm_record_set_time(cJSON *record, const cJSON *request, double time) {
    cJSON_DeleteItemFromObjectCaseSensitive(record, "time");
    cJSON *note = hm_json_add_object(record, "clock");
    const cJSON *own = hm_json_member(request, "time");
    return note && hm_json_add_number(record, "time", time) && (!own || hm_json_add_copy(note, "time", own));
}

static hm_status run_checkpoint(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    (void)job;
    (void)answer;
    return hm_store_checkpoint(&service->store, service->reader.context, service->reader.map, &service->reader_state,
                               false, error);
}

const hm_operation hm_checkpoint = {
    .name = "checkpoint", .traits = HM_RUNS_ON_READER | HM_SAVES, .run = run_checkpoint};

hm_status hm_service_journal(hm_service *service, const cJSON *record, hm_span points, hm_error *error) {
    char *text = hm_json_print(record);
    HM_TRY_ALLOC(text, error);

    const hm_journal_record numbered = {.number = hm_history_records(&service->writer.map->history) + 1,
                                        .text = {text, strlen(text)},
                                        .payload = points};
    bool wants_checkpoint = false;
    const hm_status status = hm_store_append(&service->store, &numbered, &wants_checkpoint, error);
    free(text);

    if (wants_checkpoint) {
        hm_worker_assign(&service->reader, &hm_checkpoint);
    }
    return status;
}

static hm_status make_edit(hm_service *service, const cJSON *record, hm_hall_edit *edit, cJSON *answer,
                           hm_error *error) {
    const hm_span no_points = {"", 0};
    HM_TRY(hm_hall_edit_prepare(&service->hall, record, edit, error));
    HM_TRY(hm_service_journal(service, record, no_points, error));

    service->writer.map->history.edits++;
    return hm_hall_edit_apply(&service->hall, edit, answer, error);
}

hm_status hm_service_edit(hm_service *service, const cJSON *request, cJSON *answer, hm_error *error) {
    cJSON *record = hm_record_for(request);
    HM_TRY_ALLOC(record, error);

    hm_hall_edit edit = {0};
    pthread_mutex_lock(&service->hall_lock);
    const hm_status status = make_edit(service, record, &edit, answer, error);
    pthread_mutex_unlock(&service->hall_lock);

    hm_hall_edit_free(&edit);
    cJSON_Delete(record);
    return status;
}

hm_status hm_service_own_edit(hm_service *service, cJSON *request, hm_error *error) {
    HM_TRY_ALLOC(request, error);
    const hm_status status = hm_service_edit(service, request, NULL, error);
    cJSON_Delete(request);
    return status;
}

hm_status hm_run_edit(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    return hm_service_edit(service, job->request, answer, error);
}
