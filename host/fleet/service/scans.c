// A scan's way through the server: it counts once, and is in the journal before it is in the map.
#include "host/analysis/align/refinement.h"
#include "host/fleet/service/state.h"
#include "ipc/wire.h"

_Static_assert((int)HM_MAX_WIRE_NAME_BYTES <= (int)HM_MAX_NAME_BYTES,
               "a map must remember every name that the wire allows");

static void send_next_ahead(hm_service *service, const hm_insertion *insertion) {
    hm_job *next = hm_queue_peek(&service->writer.inbox);
    size_t size = 0;
    const void *payload = next && next->message && next->operation->run == hm_service_take_scan &&
                                  !hm_json_member(next->request, "pieces")
                              ? hm_message_frame(next->message, 1, &size)
                              : NULL;
    if (payload) {
        next->ticket = hm_insertion_send_ahead(insertion, payload, size);
    }
}

// A scan with all that its request says.
typedef struct arrival {
    hm_wire_scan scan;
    hm_scan_filter filter;
    double time, mount[6];
    bool refines;
    hm_refinement refinement;
    hm_bytes whole;  // the points of one that came in pieces
    cJSON *entry;    // for the journal; null for a scan that comes from there
    uint64_t ticket; // if its points were sent ahead
    hm_insertion insertion;
} arrival;

static hm_status read_arrival(const hm_service *service, const cJSON *entry, hm_span payload, arrival *arrived,
                              hm_error *error) {
    arrived->filter = service->options.filter;
    HM_TRY(hm_wire_read_scan(entry, payload.data, payload.size, &arrived->scan, error));
    HM_TRY(hm_json_number(entry, "time", 0, 1e11, &arrived->time, error));
    arrived->refines = service->options.refines_poses;
    memcpy(arrived->mount, service->options.mount, sizeof arrived->mount);
    HM_TRY(hm_json_optional_flag(entry, "refine_pose", &arrived->refines, error));
    HM_TRY(hm_json_member(entry, "mount") ? hm_json_numbers(entry, "mount", arrived->mount, 6, error) : HM_OK);
    const hm_pose mount = hm_pose_from_angles(arrived->mount, arrived->mount[3], arrived->mount[4], arrived->mount[5]);
    if (!hm_pose_is_identity(&mount)) {
        arrived->scan.hall_from_sensor = hm_pose_multiply(&arrived->scan.hall_from_sensor, &mount);
    }
    return hm_scan_filter_read(hm_json_member(entry, "filter"), &arrived->filter, error);
}

static hm_status sweep(hm_service *service, arrival *arrived, const hm_scan_id *id, hm_error *error) {
    const hm_wire_scan *scan = &arrived->scan;
    hm_insertion *insertion = &arrived->insertion;
    hm_sensor named;
    if (scan->sensor) {
        HM_TRY(hm_sensor_from_json(scan->sensor, &named, error));
    }
    const hm_sensor *sensor = scan->sensor ? &named : service->options.sensor;
    if (arrived->refines) {
        // A replay knows the sensor, so it must be known here too.
        hm_point_statistics statistics = {0};
        hm_point_statistics_add(&statistics, &scan->points);
        insertion->sensor = named = sensor ? *sensor : hm_infer_sensor(&statistics);
        sensor = &named;
        arrived->refinement = (hm_refinement){
            .id = id, .sensor = &insertion->sensor, .points = &scan->points, .given = scan->hall_from_sensor};
        pthread_mutex_lock(&service->map_lock);
        const hm_status status =
            hm_refine_pose(service->writer.context, service->writer.map, &arrived->refinement, error);
        pthread_mutex_unlock(&service->map_lock);
        HM_TRY(status);
    }
    HM_TRY(hm_insertion_begin(insertion, service->writer.context, service->writer.map, sensor,
                              arrived->refines ? &arrived->refinement.result.pose : &scan->hall_from_sensor, error));
    insertion->follows_version1 = service->watch.comparison.follows_version1;
    insertion->ticket = arrived->ticket;
    insertion->filter = &arrived->filter;
    HM_TRY(hm_insertion_add(insertion, &scan->points, true, error));
    send_next_ahead(service, insertion);
    return hm_insertion_sweep(insertion, error);
}

// The record has the sensor and the filter in full, so that a replay does not depend on presets or settings.
static hm_status journal(hm_service *service, const arrival *arrived, hm_error *error) {
    const hm_points *points = &arrived->scan.points;
    for (const char *const *name = (const char *const[]){"sensor", "filter", "mount", "refine_pose", NULL}; *name;
         name++) {
        cJSON_DeleteItemFromObjectCaseSensitive(arrived->entry, *name);
    }
    if (!hm_json_add(arrived->entry, "sensor", hm_sensor_to_json(&arrived->insertion.sensor)) ||
        !hm_json_add(arrived->entry, "filter", hm_scan_filter_to_json(&arrived->filter)) ||
        !hm_json_add_numbers(arrived->entry, "mount", arrived->mount, 6) ||
        !hm_json_add_flag(arrived->entry, "refine_pose", arrived->refines)) {
        return hm_fail_memory(error);
    }
    return hm_service_journal(service, arrived->entry, (hm_span){points->data, points->count * points->step}, error);
}

// A tripod's scan goes into its own model too, where it takes the place of an estimate.
static hm_status keep_static_model(hm_service *service, const arrival *arrived, hm_error *error) {
    const hm_insertion *done = &arrived->insertion;
    hm_map *map = service->writer.map;
    hm_insertion again;
    HM_TRY(map->tripod ? HM_OK : hm_map_new(map->resolution, &map->tripod, error));
    HM_TRY(hm_insertion_begin(&again, done->context, map->tripod, &done->sensor, &done->hall_from_sensor, error));
    again.follows_version1 = done->follows_version1;
    again.filter = done->filter;
    HM_TRY(hm_insertion_finish(&again, &arrived->scan.points, error));
    hm_surface_points_free(&map->tripod->points); // no move is measured on this map
    hm_forget_places_near(&service->watch.missions.pending, done->hall_from_sensor.position);
    return HM_OK;
}

static hm_status insert(hm_service *service, arrival *arrived, hm_error *error) {
    const hm_scan_id id = {arrived->scan.robot, arrived->scan.boot, arrived->scan.seq};
    HM_TRY(sweep(service, arrived, &id, error));
    pthread_mutex_lock(&service->map_lock);
    hm_status status = hm_insertion_reserve(&arrived->insertion, &id, error);
    if (status == HM_OK && arrived->entry) {
        status = journal(service, arrived, error);
    }
    if (status == HM_OK) {
        // The scan counts whatever becomes of the findings, which the next one brings up to date.
        hm_error cause;
        hm_insertion_commit(&arrived->insertion, &id);
        if (arrived->refines &&
            hm_refinement_commit(service->writer.context, service->writer.map, &arrived->refinement, &cause) != HM_OK) {
            hm_warn(&service->options.warnings, "later scans cannot be aligned with this one: %s", cause.message);
        }
        if (hm_hall_state_scan(&service->watch, &arrived->insertion, id.robot, arrived->time, &cause) != HM_OK) {
            hm_warn(&service->options.warnings, "the findings are not up to date: %s", cause.message);
        }
        if (arrived->insertion.sensor.kind == HM_SENSOR_TRIPOD &&
            keep_static_model(service, arrived, &cause) != HM_OK) {
            hm_warn(&service->options.warnings, "the model of what the tripod has covered lacks a scan: %s",
                    cause.message);
        }
    }
    pthread_mutex_unlock(&service->map_lock);
    return status;
}

static hm_status take(hm_service *service, const hm_job *job, arrival *arrived, cJSON *answer, hm_error *error) {
    hm_span payload = {0};
    payload.data = hm_message_frame(job->message, 1, &payload.size);
    HM_TRY(read_arrival(service, arrived->entry, payload, arrived, error));
    const hm_history *history = &service->writer.map->history;
    const bool is_repeat =
        hm_history_has(history, &(hm_scan_id){arrived->scan.robot, arrived->scan.boot, arrived->scan.seq});
    if (!is_repeat && hm_json_member(job->request, "pieces")) {
        HM_TRY(hm_service_assemble(service, &arrived->scan, job->request, &arrived->whole, error));
        if (!arrived->whole.items) {
            return hm_json_add_flag(answer, "waits_for_pieces", true) ? HM_OK : hm_fail_memory(error);
        }
        arrived->scan.points.data = arrived->whole.items;
        arrived->scan.points.count = arrived->whole.count / arrived->scan.points.step;
    }
    HM_TRY(is_repeat ? HM_OK : insert(service, arrived, error));
    const bool added = hm_json_add_number(answer, "scans", (double)history->scans) &&
                       hm_json_add_number(answer, "backlog", (double)job->backlog) &&
                       hm_json_add_flag(answer, "repeated", is_repeat) &&
                       hm_hall_state_add_versions(&service->watch, answer) &&
                       (is_repeat || hm_scan_report_add_json(&arrived->insertion.report, answer)) &&
                       (is_repeat || !arrived->refines ||
                        hm_registration_add_json(&arrived->refinement.result, hm_json_add_object(answer, "refined")));
    return added ? HM_OK : hm_fail_memory(error);
}

hm_status hm_service_take_scan(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    arrival arrived = {.entry = hm_service_entry_for(job->request), .ticket = job->ticket};
    const hm_status status = arrived.entry ? take(service, job, &arrived, answer, error) : hm_fail_memory(error);
    cJSON_Delete(arrived.entry);
    hm_array_free(&arrived.whole);
    return status;
}

hm_status hm_service_replay_scan(hm_service *service, const cJSON *entry, hm_span payload, hm_error *error) {
    arrival arrived = {0};
    HM_TRY(read_arrival(service, entry, payload, &arrived, error));
    return insert(service, &arrived, error);
}
