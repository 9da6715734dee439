// Keeps the model's surfaces up to date, and passes each scan to its robot's tracker.
#include "host/fleet/state/drift.h"

#include <assert.h>
#include <stdio.h>

// In metres a second. No robot in a hall drives so fast.
static const double fastest_drive = 3;
// In metres. The poses of a robot that stands still differ by less.
static const double pose_jitter = 0.05;

static hm_status update_surfaces(hm_hall_model *model, hm_pool *pool, hm_error *error) {
    hm_model_surfaces *surfaces = &model->surfaces;
    const bool is_edited = surfaces->overwrites != model->overwrites.count;
    if (!surfaces->is_fitted || (is_edited && surfaces->scans >= HM_SCANS_BETWEEN_SURFACE_FITS)) {
        surfaces->is_fitted = false;
        HM_TRY(hm_drift_reference_from_map(&surfaces->reference, pool, model->reference.map, error));
        surfaces->is_fitted = true;
        surfaces->overwrites = model->overwrites.count;
        surfaces->scans = 0;
    }

    surfaces->scans++;
    return HM_OK;
}

// A robot's localiser starts anew when it boots, so a drift from an earlier boot does not apply.
static hm_drift_tracker tracker_for(const hm_robot *robot, const char *boot) {
    if (!robot) {
        return (hm_drift_tracker){0};
    }
    if (strcmp(robot->boot, boot) != 0) {
        return (hm_drift_tracker){.report = robot->drift.report};
    }
    return robot->drift;
}

// Scans that have no time of their own, and come in a burst, are further apart than the times of their arrival say.
static bool outruns_its_times(const hm_robot *robot, const hm_drift_scan *scan) {
    const double driven = hm_distance(robot->position, scan->given.position) - robot->drift.report.present.shift;
    return driven > pose_jitter + fastest_drive * fabs(scan->time - robot->last_time);
}

hm_status hm_hall_track_drift(hm_hall_state *hall, const hm_scan_id *id, const hm_drift_scan *scan,
                              hm_tracked_scan *tracked, hm_error *error) {
    assert(hall->model.reference.map && isfinite(scan->time));
    HM_TRY(update_surfaces(&hall->model, hall->context->pool, error));

    const hm_robot *robot = hm_robots_find(&hall->robots, id->robot);
    hm_drift_tracker tracker = tracker_for(robot, id->boot);
    if (robot && outruns_its_times(robot, scan)) {
        tracker.has_measured = false; // This makes a measurement due.
    }

    *tracked = hm_drift_track_scan(&tracker, &hall->model.surfaces.reference, scan);
    return HM_OK;
}

const hm_drift_report *hm_hall_commit_drift(hm_hall_state *hall, const hm_scan_id *id, const hm_tracked_scan *tracked) {
    hm_robot *robot = hm_robots_find(&hall->robots, id->robot);
    if (!robot) {
        return NULL;
    }

    robot->drift = tracker_for(robot, id->boot);
    snprintf(robot->boot, sizeof robot->boot, "%s", id->boot);
    hm_drift_tracker_commit(&robot->drift, tracked);
    return &robot->drift.report;
}
