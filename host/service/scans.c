// A scan's way through the server: it counts once, and is in the journal before it is in the map.
#include "host/map/insertion.h"
#include "host/service/state.h"
#include "ipc/wire.h"

_Static_assert((int)HM_MAX_WIRE_NAME_BYTES <= (int)HM_MAX_NAME_BYTES,
               "a map must remember every name that the wire allows");

// Whatever the waiting request turns out to be, only a scan has a second frame.
static void send_next_ahead(hm_service *service, const hm_insertion *insertion) {
    hm_job *next = hm_queue_peek(&service->writer.inbox);
    size_t size = 0;
    const void *payload = next ? hm_message_frame(next->message, 1, &size) : NULL;
    if (payload) {
        next->ticket = hm_insertion_send_ahead(insertion, payload, size);
    }
}

static hm_status sweep(hm_service *service, const hm_wire_scan *scan, uint64_t ticket, hm_insertion *insertion,
                       hm_error *error) {
    hm_sensor named;
    if (scan->sensor) {
        HM_TRY(hm_sensor_from_json(scan->sensor, &named, error));
    }
    HM_TRY(hm_insertion_begin(insertion, service->writer.context, service->writer.map,
                              scan->sensor ? &named : service->options.sensor, &scan->hall_from_sensor, error));
    insertion->ticket = ticket;
    HM_TRY(hm_insertion_add(insertion, &scan->points, true, error));
    send_next_ahead(service, insertion);
    return hm_insertion_sweep(insertion, error);
}

// The record has the sensor in full, so that a replay does not depend on presets or settings.
static hm_status journal(hm_service *service, const hm_job *job, const hm_insertion *insertion, const hm_points *points,
                         hm_error *error) {
    cJSON *entry = cJSON_Duplicate(job->request, true);
    cJSON_DeleteItemFromObjectCaseSensitive(entry, "id");
    cJSON_DeleteItemFromObjectCaseSensitive(entry, "sensor");
    char *text = hm_json_add(entry, "sensor", hm_sensor_to_json(&insertion->sensor)) ? hm_json_print(entry) : NULL;
    cJSON_Delete(entry);
    if (!text) {
        return hm_fail_memory(error);
    }
    const hm_journal_record record = {
        insertion->map->history.scans + 1, {text, strlen(text)}, {points->data, points->count * points->step}};
    bool wants_checkpoint = false;
    const hm_status status = hm_store_append(&service->store, &record, &wants_checkpoint, error);
    free(text);
    hm_job *checkpoint = wants_checkpoint ? calloc(1, sizeof *checkpoint) : NULL;
    if (checkpoint) {
        checkpoint->operation = &hm_checkpoint_operation;
        hm_queue_push(&service->reader.inbox, checkpoint);
    }
    return status;
}

// Without a job, the scan comes from the journal.
static hm_status insert(hm_service *service, const hm_wire_scan *scan, const hm_job *job, hm_scan_report *report,
                        hm_error *error) {
    const hm_scan_id id = {scan->robot, scan->boot, scan->seq};
    hm_insertion insertion;
    HM_TRY(sweep(service, scan, job ? job->ticket : 0, &insertion, error));
    pthread_mutex_lock(&service->map_lock);
    hm_status status = hm_insertion_reserve(&insertion, &id, error);
    if (status == HM_OK && job) {
        status = journal(service, job, &insertion, &scan->points, error);
    }
    if (status == HM_OK) {
        hm_insertion_commit(&insertion, &id);
    }
    pthread_mutex_unlock(&service->map_lock);
    *report = insertion.report;
    return status;
}

hm_status hm_service_take_scan(hm_service *service, const hm_job *job, cJSON *answer, hm_error *error) {
    size_t size = 0;
    const void *payload = hm_message_frame(job->message, 1, &size);
    hm_wire_scan scan;
    HM_TRY(hm_wire_read_scan(job->request, payload, size, &scan, error));
    const hm_history *history = &service->writer.map->history;
    const bool is_repeat = hm_history_has(history, &(hm_scan_id){scan.robot, scan.boot, scan.seq});
    hm_scan_report report = hm_default_scan_report();
    if (!is_repeat) {
        HM_TRY(insert(service, &scan, job, &report, error));
    }
    const bool added = hm_json_add_number(answer, "scans", (double)history->scans) &&
                       hm_json_add(answer, "repeated", cJSON_CreateBool(is_repeat)) &&
                       (is_repeat || hm_scan_report_add_json(&report, answer));
    return added ? HM_OK : hm_fail_memory(error);
}

hm_status hm_service_replay_scan(void *service, const hm_journal_record *record, hm_error *error) {
    cJSON *request = NULL;
    HM_TRY(hm_json_parse(record->text.data, record->text.size, &request, error));
    hm_wire_scan scan;
    hm_scan_report report;
    hm_status status = hm_wire_read_scan(request, record->payload.data, record->payload.size, &scan, error);
    if (status == HM_OK) {
        status = insert(service, &scan, NULL, &report, error);
    }
    cJSON_Delete(request);
    return status;
}
