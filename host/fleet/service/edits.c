// An edit's way through the server: checked, then in the journal, then made. And the journal's way back in.
#include <inttypes.h>
#include <time.h>

#include "host/fleet/service/state.h"

double hm_service_clock(void) {
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return (double)now.tv_sec + floor((double)now.tv_nsec / 1e6) / 1e3;
}

cJSON *hm_service_entry_for(const cJSON *request) {
    cJSON *entry = cJSON_Duplicate(request, true);
    for (const char *const *name = (const char *const[]){"id", "hall", "protocol", "piece", "pieces", NULL}; *name;
         name++) {
        cJSON_DeleteItemFromObjectCaseSensitive(entry, *name);
    }
    if (hm_json_member(entry, "time")) {
        return entry;
    }
    cJSON_DeleteItemFromObjectCaseSensitive(entry, "time");
    return hm_json_kept(entry, hm_json_add_number(entry, "time", hm_service_clock()));
}

hm_status hm_service_journal(hm_service *service, const cJSON *entry, hm_span payload, hm_error *error) {
    char *text = hm_json_print(entry);
    if (!text) {
        return hm_fail_memory(error);
    }
    const hm_journal_record record = {.number = hm_history_records(&service->writer.map->history) + 1,
                                      .text = {text, strlen(text)},
                                      .payload = payload};
    bool wants_checkpoint = false;
    const hm_status status = hm_store_append(&service->store, &record, &wants_checkpoint, error);
    free(text);
    if (wants_checkpoint) {
        hm_desk_assign(&service->reader, &hm_checkpoint_operation);
    }
    return status;
}

hm_status hm_service_edit(hm_service *service, const cJSON *request, cJSON *answer, hm_error *error) {
    cJSON *entry = hm_service_entry_for(request);
    pthread_mutex_lock(&service->map_lock);
    hm_status status = entry ? hm_hall_state_edit(&service->watch, entry, false, answer, error) : hm_fail_memory(error);
    status = status == HM_OK ? hm_service_journal(service, entry, (hm_span){"", 0}, error) : status;
    if (status == HM_OK) {
        service->writer.map->history.edits++;
        status = hm_hall_state_edit(&service->watch, entry, true, answer, error);
    }
    pthread_mutex_unlock(&service->map_lock);
    cJSON_Delete(entry);
    return status;
}

hm_status hm_service_take_edit(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    return hm_service_edit(service, job->request, answer, error);
}

// An edit that was sound when it came can fail now only because the server has been given another model.
static hm_status replay_edit(hm_service *service, const cJSON *entry, uint64_t number, hm_error *error) {
    cJSON *answer = cJSON_CreateObject();
    service->writer.map->history.edits++;
    const hm_status status =
        answer ? hm_hall_state_edit(&service->watch, entry, true, answer, error) : hm_fail_memory(error);
    cJSON_Delete(answer);
    if (status == HM_ERROR_INPUT) {
        hm_warn(&service->options.warnings, "record %" PRIu64 " of the journal no longer applies: %s", number,
                error->message);
    }
    return status == HM_ERROR_INPUT ? HM_OK : status;
}

void hm_service_leave_version1(hm_service *service) {
    hm_error cause;
    if (hm_hall_state_leave_version1(&service->watch, &cause) != HM_OK) {
        hm_warn(&service->options.warnings, "the findings of version 1 may be reported again: %s", cause.message);
    }
}

hm_status hm_service_replay(void *user, const hm_journal_record *record, hm_error *error) {
    hm_service *service = user;
    if (record->version == 1) {
        service->watch.comparison.follows_version1 = true;
    } else {
        hm_service_leave_version1(service);
    }

    cJSON *entry = NULL;
    HM_TRY(hm_json_parse(record->text.data, record->text.size, &entry, error));
    const char *op = cJSON_GetStringValue(hm_json_member(entry, "op"));
    const hm_status status = op && strcmp(op, "scan") != 0
                                 ? replay_edit(service, entry, record->number, error)
                                 : hm_service_replay_scan(service, entry, record->payload, error);
    cJSON_Delete(entry);
    return status;
}
