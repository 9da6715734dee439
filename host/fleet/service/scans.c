// Takes a scan through its stages: read, screen, filter, locate, measure, walk, sweep, reserve, journal and apply.
#include "host/fleet/service/scans.h"

#include "host/fleet/service/health.h"
#include "host/fleet/service/journalling.h"
#include "host/fleet/service/scan_pose.h"
#include "host/fleet/service/screen.h"
#include "host/fleet/service/service_state.h"
#include "host/fleet/service/sweep.h"

_Static_assert((int)HM_MAX_WIRE_NAME_BYTES <= (int)HM_MAX_NAME_BYTES,
               "a map must remember every name that the wire allows");

// A scan with all that its request says.
typedef struct incoming_scan {
    hm_wire_scan wire; // its pose is the given one, with the mount
    hm_scan_id id;
    hm_scan_filter filter;
    double time;
    hm_scan_pose pose;
    hm_sensor sensor;            // unless it is the service's, or is left to the insertion
    cJSON *record;               // for the journal; null for a scan that comes from there
    hm_bytes assembled;          // the points of one that came in pieces
    hm_timed_points compensated; // the points of one whose sensor moved
    uint64_t ticket;             // if its points were sent ahead
    hm_arriving_scan arriving;   // zeros for a scan from the journal
    hm_insertion insertion;
} incoming_scan;

static hm_status read_scan(hm_service *service, const cJSON *record, hm_span points, incoming_scan *scan,
                           hm_error *error) {
    HM_TRY(hm_wire_read_scan(record, points.data, points.size, &scan->wire, error));
    HM_TRY(hm_service_read_scan_time(service, record, &scan->time, error));
    scan->id = (hm_scan_id){scan->wire.robot, scan->wire.boot, scan->wire.seq};

    HM_TRY(hm_scan_pose_read(service, record, !scan->record, &scan->pose, error));
    scan->wire.hall_from_sensor = scan->pose.given;

    scan->filter = service->options.filter;
    return hm_scan_filter_read(hm_json_member(record, "filter"), &scan->filter, error);
}

static hm_sensor infer_sensor(const hm_points *points) {
    hm_point_statistics statistics = {0};
    hm_point_statistics_add(&statistics, points);
    return hm_infer_sensor(&statistics);
}

// A new scan's pose is screened once it is corrected, so that only what no correction has put right is refused.
static hm_status screen_and_settle(hm_service *service, incoming_scan *scan, hm_error *error) {
    scan->arriving = (hm_arriving_scan){.id = &scan->id,
                                        .points = &scan->wire.points,
                                        .sensor = &scan->sensor,
                                        .names_sensor = scan->wire.sensor != NULL,
                                        .time = scan->time};
    HM_TRY(hm_points_check_layout(&scan->wire.points, error));
    HM_TRY(hm_service_screen_points(service, &scan->arriving, error));

    const hm_posed_scan posed = {&scan->id, &scan->wire.points, &scan->sensor, scan->time};
    HM_TRY(hm_scan_pose_settle(service, &posed, &scan->pose, scan->record, error));
    return hm_service_screen_pose(service, &scan->arriving, &scan->pose.used, error);
}

// Settles the scan's sensor and pose. A scan from the journal is never screened.
static hm_status begin_insertion(hm_service *service, incoming_scan *scan, hm_error *error) {
    const hm_sensor *sensor = service->options.sensor;
    if (scan->wire.sensor) {
        HM_TRY(hm_sensor_from_json(scan->wire.sensor, &scan->sensor, error));
        sensor = &scan->sensor;
    }

    // A replay knows the sensor when it refines the pose, so it must be known here too. The screening needs it as well.
    if (!sensor && (scan->record || scan->pose.method == HM_POSE_REFINED)) {
        scan->sensor = infer_sensor(&scan->wire.points);
        sensor = &scan->sensor;
    }

    if (scan->record) {
        scan->sensor = *sensor;
        sensor = &scan->sensor;
        HM_TRY(screen_and_settle(service, scan, error));
    } else {
        const hm_posed_scan posed = {&scan->id, &scan->wire.points, sensor, scan->time};
        HM_TRY(hm_scan_pose_settle(service, &posed, &scan->pose, NULL, error));
    }

    hm_insertion *insertion = &scan->insertion;
    HM_TRY(
        hm_insertion_begin(insertion, service->writer.context, service->writer.map, sensor, &scan->pose.used, error));
    insertion->follows_version1 = service->hall.model.comparison.follows_version1;
    insertion->ticket = scan->ticket;
    insertion->filter = &scan->filter;
    return HM_OK;
}

// If a whole scan is next in the queue, its points can go up to the GPU while this one is swept.
static void send_next_ahead(hm_service *service, const hm_insertion *insertion) {
    hm_job *next = hm_queue_peek(&service->writer.inbox);
    if (!next || !next->message || next->operation->run != hm_run_scan) {
        return;
    }
    if (hm_json_member(next->request, "pieces") || hm_json_member(next->request, "motion")) {
        return; // These are not yet the points that will be integrated.
    }

    const hm_span points = hm_job_points(next);
    if (points.data) {
        next->ticket = hm_insertion_send_ahead(insertion, points.data, points.size);
    }
}

// The record has the sensor and the filter in full, so that a replay does not depend on presets or settings.
static hm_status journal_scan(hm_service *service, const incoming_scan *scan, hm_error *error) {
    cJSON_DeleteItemFromObjectCaseSensitive(scan->record, "sensor");
    cJSON_DeleteItemFromObjectCaseSensitive(scan->record, "filter");
    const bool added = hm_json_add(scan->record, "sensor", hm_sensor_to_json(&scan->insertion.sensor)) &&
                       hm_json_add(scan->record, "filter", hm_scan_filter_to_json(&scan->filter));
    HM_TRY_ALLOC(added, error);

    const hm_points *points = &scan->wire.points;
    return hm_service_journal(service, scan->record, (hm_span){points->data, points->count * points->step}, error);
}

// The scan counts whatever becomes of these steps, so their failures are only warnings.
static void follow_up(hm_service *service, incoming_scan *scan) {
    const hm_warnings *warnings = &service->options.warnings;
    hm_error cause;
    if (hm_hall_state_track_scan(&service->hall, &scan->insertion, scan->id.robot, scan->time, &cause) != HM_OK) {
        hm_warn(warnings, "the findings are not up to date: %s", cause.message);
    }
    hm_scan_pose_commit(service, &scan->id, &scan->pose);

    if (scan->insertion.sensor.kind == HM_SENSOR_TRIPOD) {
        if (hm_hall_state_add_tripod_scan(&service->hall, &scan->insertion, &scan->wire.points, &cause) != HM_OK) {
            hm_warn(warnings, "the model of what the tripod has covered lacks a scan: %s", cause.message);
        }
    }
}

// The stages that need the hall's lock. Reserving comes first, so that applying a journalled scan cannot fail.
static hm_status journal_and_apply(hm_service *service, incoming_scan *scan, hm_error *error) {
    HM_TRY(hm_insertion_reserve(&scan->insertion, &scan->id, error));
    if (scan->record) {
        HM_TRY(journal_scan(service, scan, error));
    }

    hm_insertion_apply(&scan->insertion, &scan->id);
    follow_up(service, scan);
    return HM_OK;
}

static hm_status integrate_scan(hm_service *service, incoming_scan *scan, hm_error *error) {
    HM_TRY(begin_insertion(service, scan, error));
    HM_TRY(hm_insertion_add(&scan->insertion, &scan->wire.points, true, error));
    send_next_ahead(service, &scan->insertion);
    HM_TRY(hm_insertion_sweep(&scan->insertion, error));

    pthread_mutex_lock(&service->hall_lock);
    const hm_status status = journal_and_apply(service, scan, error);
    pthread_mutex_unlock(&service->hall_lock);
    return status;
}

// After the last piece, the scan's points are those of all pieces.
static hm_status add_piece(hm_service *service, const cJSON *request, incoming_scan *scan, bool *is_whole,
                           hm_error *error) {
    uint64_t index = 0, count = 0;
    HM_TRY(hm_json_whole(request, "pieces", 1, HM_MAX_PIECES, &count, error));
    HM_TRY(hm_json_whole(request, "piece", 0, (double)count - 1, &index, error));
    HM_TRY(hm_assemblies_add(&service->assemblies, &scan->wire, index, count, &scan->assembled, error));

    *is_whole = index + 1 == count;
    if (*is_whole) {
        scan->wire.points.data = scan->assembled.items;
        scan->wire.points.count = scan->assembled.count / scan->wire.points.step;
    }
    return HM_OK;
}

// The journal gets the compensated points, and so needs neither their times nor the motion.
static hm_status compensate_motion(incoming_scan *scan, hm_error *error) {
    const hm_pose robot_from_sensor = hm_scan_pose_mount(&scan->pose);
    const void *sent = scan->wire.points.data;
    HM_TRY(hm_sweep_compensate(scan->record, &robot_from_sensor, &scan->wire, &scan->compensated, error));

    cJSON_DeleteItemFromObjectCaseSensitive(scan->record, "point_time");
    cJSON_DeleteItemFromObjectCaseSensitive(scan->record, "motion");
    if (scan->wire.points.data != sent) {
        cJSON_DeleteItemFromObjectCaseSensitive(scan->record, "point_step");
        cJSON_DeleteItemFromObjectCaseSensitive(scan->record, "offsets");
    }
    return HM_OK;
}

static bool add_receipt(const hm_service *service, const hm_job *job, bool is_duplicate, cJSON *answer) {
    return hm_json_add_number(answer, "scans", (double)service->writer.map->history.scans) &&
           hm_json_add_number(answer, "backlog", (double)job->backlog) &&
           hm_json_add_flag(answer, "repeated", is_duplicate) &&
           hm_versions_add_json(&service->hall.events.versions, answer);
}

static hm_status take_scan(hm_service *service, hm_job *job, incoming_scan *scan, cJSON *answer, hm_error *error) {
    HM_TRY(read_scan(service, scan->record, hm_job_points(job), scan, error));
    if (hm_history_has(&service->writer.map->history, &scan->id)) {
        HM_TRY_ALLOC(add_receipt(service, job, true, answer), error);
        return HM_OK;
    }

    bool is_whole = true;
    if (hm_json_member(job->request, "pieces")) {
        HM_TRY(add_piece(service, job->request, scan, &is_whole, error));
    }
    if (!is_whole) {
        HM_TRY_ALLOC(hm_json_add_flag(answer, "waits_for_pieces", true), error);
        return HM_OK;
    }

    HM_TRY(hm_service_settle_scan_time(service, job, scan->record, &scan->time, error));
    HM_TRY(compensate_motion(scan, error));
    HM_TRY(integrate_scan(service, scan, error));
    const char *remark = scan->arriving.remark;
    hm_service_report_scan(service, scan->id.robot, remark ? HM_OUTCOME_CORRECTED : HM_OUTCOME_ACCEPTED, remark);

    if (remark) {
        HM_TRY_ALLOC(hm_json_add_text(answer, "corrected", remark), error);
    }
    HM_TRY_ALLOC(add_receipt(service, job, false, answer), error);
    HM_TRY_ALLOC(hm_scan_report_add_json(&scan->insertion.report, answer), error);
    HM_TRY_ALLOC(hm_scan_pose_report(service, &scan->id, &scan->pose, job, answer), error);
    return HM_OK;
}

hm_status hm_run_scan(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    incoming_scan scan = {.record = hm_record_for(job->request), .ticket = job->ticket};
    HM_TRY_ALLOC(scan.record, error);

    const hm_status status = take_scan(service, job, &scan, answer, error);
    if (status == HM_ERROR_INPUT && !scan.arriving.is_refused && scan.wire.robot && *scan.wire.robot) {
        hm_service_report_scan(service, scan.wire.robot, HM_OUTCOME_REFUSED, error->message);
    }

    cJSON_Delete(scan.record);
    hm_array_free(&scan.assembled);
    hm_timed_points_free(&scan.compensated);
    return status;
}

hm_status hm_service_replay_scan(hm_service *service, const cJSON *record, hm_span points, hm_error *error) {
    incoming_scan scan = {0};
    HM_TRY(read_scan(service, record, points, &scan, error));
    return integrate_scan(service, &scan, error);
}
