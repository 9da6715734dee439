// Streams a survey's scans into a map, and warns of the usual mistakes with frames and units.
#include <float.h>
#include <inttypes.h>

#include "host/map/insertion.h"
#include "host/map/survey.h"

typedef enum doubt { NO_POSE, MOSTLY_TOO_FAR, MOSTLY_TOO_NEAR, TOO_SPARSE, NO_POINTS, DOUBTS } doubt;

static const char *const doubt_texts[DOUBTS] = {
    [NO_POSE] = "no pose, so the sensor is assumed at the origin, along the hall's axes; give poses with --poses",
    [MOSTLY_TOO_FAR] =
        ("most points are beyond the sensor's range; if they are in hall coordinates, give the sensor's "
         "position with --poses and add --points-in world, and otherwise check --sensor and that they are in metres"),
    [MOSTLY_TOO_NEAR] =
        "most points are nearer than the sensor's least range; check --sensor and that they are in metres",
    [TOO_SPARSE] = "the rays are too sparse to show free space, so only surfaces are marked",
    [NO_POINTS] = "no valid points",
};

typedef struct mapping {
    hm_context *context;
    hm_map *map;
    const hm_survey *survey;
    const hm_sensor *sensor;
    hm_scan_report total;
    HM_ARRAY(float) narrowed;
    size_t doubts[DOUBTS];
    const char *first_doubted[DOUBTS];
} mapping;

// Gives float32 points in the sensor's frame. Hall coordinates lose the sensor's position while they are still doubles.
static hm_status narrow(mapping *job, const hm_survey_scan *scan, const hm_cloud_batch *batch, hm_points *points,
                        hm_error *error) {
    if (!batch->doubles && !job->survey->points_in_hall) {
        *points = batch->floats;
        return HM_OK;
    }
    if (!hm_array_resize(&job->narrowed, 3 * batch->count)) {
        return hm_fail_memory(error);
    }
    const hm_pose *pose = &scan->hall_from_sensor;
    for (size_t i = 0; i < batch->count; i++) {
        double stored[3];
        hm_cloud_batch_point(batch, i, stored);
        const bool moves = job->survey->points_in_hall && hm_is_valid_point(stored);
        for (size_t axis = 0; axis < 3; axis++) {
            double value = moves ? 0 : stored[axis];
            for (int row = 0; row < 3 && moves; row++) {
                value += pose->rotation[row][axis] * (stored[row] - pose->position[row]);
            }
            job->narrowed.items[3 * i + axis] = fabs(value) <= FLT_MAX ? (float)value : NAN;
        }
    }
    *points = hm_packed_points(job->narrowed.items, batch->count);
    return HM_OK;
}

static void note_report(mapping *job, const hm_survey_scan *scan, const hm_scan_report *report) {
    const uint64_t valid = report->used + report->too_far + report->too_near;
    const bool doubted[DOUBTS] = {[NO_POSE] = !scan->has_pose && valid > 0,
                                  [MOSTLY_TOO_FAR] = 2 * report->too_far > valid,
                                  [MOSTLY_TOO_NEAR] = 2 * report->too_near > valid,
                                  [TOO_SPARSE] = report->used > 0 && report->ray_spacing == 0,
                                  [NO_POINTS] = valid == 0};
    for (int i = 0; i < DOUBTS; i++) {
        if (doubted[i] && job->doubts[i]++ == 0) {
            job->first_doubted[i] = scan->path;
        }
    }
    job->total.used += report->used;
    job->total.not_finite += report->not_finite;
    job->total.zero += report->zero;
    job->total.too_near += report->too_near;
    job->total.too_far += report->too_far;
    job->total.ray_spacing = fmax(job->total.ray_spacing, report->ray_spacing);
}

static hm_status insert_scan(void *user, const hm_survey_scan *scan, hm_error *error) {
    mapping *job = user;
    hm_insertion insertion;
    HM_TRY_AT(hm_insertion_begin(&insertion, job->context, job->map, job->sensor, &scan->hall_from_sensor, error),
              error, "%s", scan->path);
    for (;;) {
        hm_cloud_batch batch;
        HM_TRY(hm_cloud_read(scan->cloud, &batch, error));
        if (batch.count == 0) {
            break;
        }
        hm_points points;
        HM_TRY(narrow(job, scan, &batch, &points, error));
        HM_TRY_AT(hm_insertion_add(&insertion, &points, false, error), error, "%s", scan->path);
    }
    HM_TRY_AT(hm_insertion_sweep(&insertion, error), error, "%s", scan->path);
    HM_TRY_AT(hm_insertion_reserve(&insertion, NULL, error), error, "%s", scan->path);
    hm_insertion_commit(&insertion, NULL);
    note_report(job, scan, &insertion.report);
    return HM_OK;
}

static void warn_of_doubts(const mapping *job) {
    for (int i = 0; i < DOUBTS; i++) {
        if (job->doubts[i] == 1) {
            hm_warn(&job->survey->warnings, "%s: %s", job->first_doubted[i], doubt_texts[i]);
        } else if (job->doubts[i] > 1) {
            hm_warn(&job->survey->warnings, "%s and %zu more: %s", job->first_doubted[i], job->doubts[i] - 1,
                    doubt_texts[i]);
        }
    }
}

hm_status hm_survey_insert(hm_context *context, hm_map *map, const hm_survey *survey, const hm_sensor *sensor,
                           hm_scan_report *total, hm_error *error) {
    mapping job = {
        .context = context, .map = map, .survey = survey, .sensor = sensor, .total = hm_default_scan_report()};
    const hm_status status = hm_survey_visit(survey, insert_scan, &job, error);
    hm_array_free(&job.narrowed);
    warn_of_doubts(&job);
    HM_TRY(status);
    if (job.total.used == 0) {
        return hm_fail_input(error,
                             "%s%s: no point is usable, so there is nothing to map (%" PRIu64 " too far, %" PRIu64
                             " too near, %" PRIu64 " not finite or zero)",
                             survey->path_count ? survey->paths[0] : "no files",
                             survey->path_count > 1 ? " and the other scans" : "", job.total.too_far,
                             job.total.too_near, job.total.not_finite + job.total.zero);
    }
    *total = job.total;
    return HM_OK;
}
