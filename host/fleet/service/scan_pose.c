// Chooses, journals and recovers a scan's pose.
#include "host/fleet/service/scan_pose.h"

#include "host/fleet/service/journalling.h"
#include "host/fleet/service/service_state.h"
#include "host/fleet/state/drift.h"
#include "host/fleet/state/drift_json.h"

static const char refinement_done[] = "done";

hm_pose hm_scan_pose_mount(const hm_scan_pose *pose) {
    return hm_pose_from_angles(pose->mount, pose->mount[3], pose->mount[4], pose->mount[5]);
}

// Sets the given pose from an object's `pose` and `mount`. Without the latter, the mount stays as it is.
static hm_status read_given(const cJSON *object, hm_scan_pose *pose, hm_error *error) {
    HM_TRY(hm_json_pose(object, "pose", &pose->given, error));
    if (hm_json_member(object, "mount")) {
        HM_TRY(hm_json_numbers(object, "mount", pose->mount, HM_MOUNT_NUMBERS, error));
    }

    const hm_pose robot_from_sensor = hm_scan_pose_mount(pose);
    if (!hm_pose_is_identity(&robot_from_sensor)) {
        pose->given = hm_pose_multiply(&pose->given, &robot_from_sensor);
    }
    return HM_OK;
}

static hm_status read_requested_method(const hm_service *service, const cJSON *request, hm_scan_pose *pose,
                                       hm_error *error) {
    // What the request says counts for more than the server's settings.
    bool keeps = false;
    HM_TRY(hm_json_optional_flag(request, "keep_pose", &keeps, error));
    bool refines = service->options.refines_poses && !keeps;
    HM_TRY(hm_json_optional_flag(request, "refine_pose", &refines, error));
    if (keeps && refines) {
        return hm_fail_input(error, "\"keep_pose\" and \"refine_pose\" cannot both be true");
    }
    if (!hm_json_member(request, "keep_pose")) {
        keeps = service->options.keeps_poses;
    }

    if (refines) {
        pose->method = HM_POSE_REFINED;
    } else if (!keeps && service->hall.model.reference.map) {
        pose->method = HM_POSE_TRACKED;
    }
    return HM_OK;
}

static hm_status read_recorded_method(const hm_service *service, const cJSON *record, hm_scan_pose *pose,
                                      hm_error *error) {
    const char *refinement = cJSON_GetStringValue(hm_json_member(record, "refine_pose"));
    if (refinement && strcmp(refinement, refinement_done) == 0) {
        pose->method = HM_POSE_REFINED;
        pose->is_settled = true;
        return read_given(hm_json_member(record, "given"), pose, error);
    }

    bool refines = service->options.refines_poses;
    HM_TRY(hm_json_optional_flag(record, "refine_pose", &refines, error));
    if (refines) {
        pose->method = HM_POSE_REFINED;
        return HM_OK;
    }

    pose->is_settled = true;
    if (hm_json_member(record, "drift")) {
        double time = 0;
        pose->method = HM_POSE_TRACKED;
        HM_TRY(hm_request_time(record, &time, error));
        HM_TRY(hm_tracked_scan_restore(hm_json_member(record, "drift"), time, &pose->tracked, error));
    }
    return HM_OK;
}

hm_status hm_scan_pose_read(const hm_service *service, const cJSON *record, bool is_from_journal, hm_scan_pose *pose,
                            hm_error *error) {
    *pose = (hm_scan_pose){.is_from_journal = is_from_journal};
    memcpy(pose->mount, service->options.mount, sizeof pose->mount);
    HM_TRY(read_given(record, pose, error));
    pose->used = pose->given;

    if (is_from_journal) {
        return read_recorded_method(service, record, pose, error);
    }
    return read_requested_method(service, record, pose, error);
}

static hm_status refine(hm_service *service, const hm_posed_scan *scan, hm_scan_pose *pose, hm_error *error) {
    hm_refinement *refinement = &pose->refinement;
    *refinement = (hm_refinement){.id = scan->id,
                                  .sensor = scan->sensor,
                                  .points = scan->points,
                                  .given = pose->given,
                                  .follows_version1 = pose->is_from_journal};

    pthread_mutex_lock(&service->hall_lock);
    hm_status status = HM_OK;
    if (pose->is_settled) {
        status = hm_refinement_restore(service->writer.context, service->writer.map, refinement, &pose->used, error);
    } else {
        status = hm_refine_pose(service->writer.context, service->writer.map, refinement, error);
    }
    pthread_mutex_unlock(&service->hall_lock);
    HM_TRY(status);

    pose->used = refinement->result.pose;
    return HM_OK;
}

static hm_status track(hm_service *service, const hm_posed_scan *scan, hm_scan_pose *pose, hm_error *error) {
    HM_TRY(hm_pose_check(&pose->given, error));
    HM_TRY(hm_lattice_check(pose->given.position, error));

    const hm_drift_scan drift_scan = {scan->points, scan->sensor, pose->given, scan->time};
    HM_TRY(hm_hall_track_drift(&service->hall, scan->id, &drift_scan, &pose->tracked, error));
    pose->used = hm_correction_apply(&pose->tracked.applied, &pose->given);
    return HM_OK;
}

// Puts the used pose in place of the request's. It is then read back, so that recovery gets the very same bits.
static hm_status record_changed_pose(hm_scan_pose *pose, cJSON *record, hm_error *error) {
    static const double no_mount[HM_MOUNT_NUMBERS];
    cJSON *given = hm_json_add_object(record, "given");
    const bool added = hm_json_add(given, "pose", cJSON_DetachItemFromObjectCaseSensitive(record, "pose")) &&
                       hm_json_add_numbers(given, "mount", pose->mount, HM_MOUNT_NUMBERS) &&
                       hm_json_add_pose(record, "pose", &pose->used) &&
                       hm_json_add_numbers(record, "mount", no_mount, HM_MOUNT_NUMBERS);
    HM_TRY_ALLOC(added, error);

    HM_TRY(hm_json_pose(record, "pose", &pose->used, error));
    pose->refinement.result.pose = pose->used;
    return HM_OK;
}

static bool is_corrected(const hm_scan_pose *pose) {
    return pose->method == HM_POSE_TRACKED && !hm_correction_is_zero(&pose->tracked.applied);
}

static hm_status record_pose(hm_scan_pose *pose, cJSON *record, hm_error *error) {
    static const char *const settled_fields[] = {"mount", "refine_pose", "keep_pose"};
    for (size_t i = 0; i < HM_COUNT_OF(settled_fields); i++) {
        cJSON_DeleteItemFromObjectCaseSensitive(record, settled_fields[i]);
    }

    if (pose->method == HM_POSE_REFINED) {
        HM_TRY_ALLOC(hm_json_add_text(record, "refine_pose", refinement_done), error);
        return record_changed_pose(pose, record, error);
    }

    HM_TRY_ALLOC(hm_json_add_flag(record, "refine_pose", false), error);
    if (pose->method == HM_POSE_TRACKED) {
        HM_TRY_ALLOC(hm_tracked_scan_store(&pose->tracked, hm_json_add_object(record, "drift")), error);
    }
    if (is_corrected(pose)) {
        return record_changed_pose(pose, record, error);
    }
    HM_TRY_ALLOC(hm_json_add_numbers(record, "mount", pose->mount, HM_MOUNT_NUMBERS), error);
    return HM_OK;
}

hm_status hm_scan_pose_settle(hm_service *service, const hm_posed_scan *scan, hm_scan_pose *pose, cJSON *record,
                              hm_error *error) {
    if (pose->method == HM_POSE_REFINED) {
        HM_TRY(refine(service, scan, pose, error));
    } else if (pose->method == HM_POSE_TRACKED && !pose->is_settled) {
        HM_TRY(track(service, scan, pose, error));
    }

    pose->is_settled = true;
    if (record) {
        HM_TRY(record_pose(pose, record, error));
    }
    return HM_OK;
}

static void commit_drift(hm_service *service, const hm_scan_id *id, const hm_scan_pose *pose) {
    const hm_drift_report *report = hm_hall_commit_drift(&service->hall, id, &pose->tracked);
    const bool is_unmatched = pose->tracked.is_measured && !pose->tracked.measurement.is_matched;
    if (report && is_unmatched && report->unmatched == 1 && !pose->is_from_journal) {
        hm_warn(&service->options.warnings,
                "a scan of %s does not match the model near its pose, so its drift is unknown; the list of robots "
                "counts any more",
                id->robot);
    }
}

void hm_scan_pose_commit(hm_service *service, const hm_scan_id *id, const hm_scan_pose *pose) {
    if (pose->method == HM_POSE_TRACKED) {
        commit_drift(service, id, pose);
    } else if (pose->method == HM_POSE_REFINED) {
        hm_error cause;
        if (hm_refinement_commit(service->writer.context, service->writer.map, &pose->refinement, &cause) != HM_OK) {
            hm_warn(&service->options.warnings, "later scans cannot be aligned with this one: %s", cause.message);
        }
    }
}

bool hm_scan_pose_report(const hm_service *service, const hm_scan_id *id, const hm_scan_pose *pose, hm_job *job,
                         cJSON *answer) {
    if (pose->method == HM_POSE_REFINED) {
        return hm_registration_add_json(&pose->refinement.result, hm_json_add_object(answer, "refined"));
    }

    const hm_robot *robot = hm_robots_find(&service->hall.robots, id->robot);
    if (pose->method != HM_POSE_TRACKED || !robot) {
        return true;
    }

    job->drift = robot->drift.report;
    if (is_corrected(pose) && !hm_json_add_pose(answer, "pose", &pose->used)) {
        return false;
    }
    return hm_drift_report_add_json(&robot->drift.report, hm_json_add_object(answer, "drift"));
}
