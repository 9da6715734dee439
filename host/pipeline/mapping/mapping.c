// Streams a survey's scans into a map, and warns of the usual mistakes with frames and units.
#include "host/pipeline/mapping/mapping.h"

#include <inttypes.h>

#include "host/analysis/align/refinement.h"
#include "host/core/survey/feed.h"
#include "host/pipeline/mapping/relay.h"

typedef enum doubt {
    NO_POSE,
    NO_ORIGIN,
    TOO_WIDE,
    MOSTLY_TOO_FAR,
    MOSTLY_TOO_NEAR,
    MOSTLY_FILTERED,
    TOO_SPARSE,
    NO_POINTS,
    UNALIGNED,
    DOUBTS
} doubt;

static const char *const doubt_texts[DOUBTS] = {
    [NO_POSE] = "no pose, so the sensor is assumed at the origin, along the hall's axes; give poses with `poses`",
    [NO_ORIGIN] =
        ("no scanner origin, so only surfaces are marked and nothing can be shown missing; give poses with `poses`, "
         "or add `points-in` sensor if the scanner stood at 0 0 0"),
    [TOO_WIDE] =
        ("points more than 16,000 voxels from its first ones are left out; check that it is in metres, and crop it or "
         "use a coarser resolution"),
    [MOSTLY_TOO_FAR] =
        ("most points are beyond the sensor's range; if they are in hall coordinates, give the sensor's "
         "position with `poses` and add `points-in` world, and otherwise check `sensor` and that they are in metres"),
    [MOSTLY_TOO_NEAR] =
        "most points are nearer than the sensor's least range; check `sensor` and that they are in metres",
    [MOSTLY_FILTERED] = "most points are clipped or masked; check `floor`, `hall-box`, `body` and the sector",
    [TOO_SPARSE] = "it has so few rays that only the lines which they cross are known to be free",
    [NO_POINTS] = "no valid points",
    [UNALIGNED] = "it does not align with the map so far, so its pose is not refined",
};

typedef struct run {
    hm_mapping *mapping;
    const hm_survey *survey;
    hm_insertion insertion;
    hm_map *scratch;     // of a rank other than the first, for one scan
    hm_coordinates held; // a scan whose pose is to be refined
    hm_refinement refinement;
    size_t doubts[DOUBTS];
    const char *first_doubted[DOUBTS];
} run;

static hm_status conclude(run *job, const hm_survey_scan *scan, const hm_scan_outcome *outcome, hm_error *error) {
    hm_mapping *mapping = job->mapping;
    const hm_scan_report *report = &outcome->report;
    const uint64_t valid = report->used + report->too_far + report->too_near + report->clipped + report->masked;
    const bool has_origin = outcome->origin != HM_ORIGIN_NONE;
    const bool doubted[DOUBTS] = {[NO_POSE] = outcome->origin == HM_ORIGIN_ASSUMED && valid > 0,
                                  [NO_ORIGIN] = !has_origin && valid > 0,
                                  [TOO_WIDE] = !has_origin && report->too_far > 0,
                                  [MOSTLY_TOO_FAR] = has_origin && 2 * report->too_far > valid,
                                  [MOSTLY_TOO_NEAR] = 2 * report->too_near > valid,
                                  [MOSTLY_FILTERED] = 2 * (report->clipped + report->masked) > valid,
                                  [TOO_SPARSE] = has_origin && mapping->way == HM_BY_DEPTH && report->used > 0 &&
                                                 report->ray_spacing == 0 && !outcome->weights.crossing_passes,
                                  [NO_POINTS] = valid == 0,
                                  [UNALIGNED] = job->refinement.result.outcome != HM_ALIGNED};
    for (int i = 0; i < DOUBTS; i++) {
        if (doubted[i] && job->doubts[i]++ == 0) {
            job->first_doubted[i] = scan->path;
        }
    }
    hm_scan_report scan_report = *report;
    uint64_t *totals[HM_SCAN_COUNTS], *counts[HM_SCAN_COUNTS];
    hm_scan_report_counts(&mapping->total, totals);
    hm_scan_report_counts(&scan_report, counts);
    for (int i = 0; i < HM_SCAN_COUNTS; i++) {
        *totals[i] += *counts[i];
    }
    mapping->total.ray_spacing = fmax(mapping->total.ray_spacing, report->ray_spacing);
    const hm_survey_place next = {scan->place.file, scan->place.scan_in_file + 1, scan->place.scan + 1};
    return mapping->after_scan ? mapping->after_scan(mapping->user, &next, error) : HM_OK;
}

static hm_status begin_scan(run *job, const hm_survey_scan *scan, hm_error *error) {
    const hm_mapping *mapping = job->mapping;
    if (mapping->ranks.own > 0) {
        hm_map_destroy(job->scratch);
        job->scratch = NULL;
        HM_TRY(hm_map_new(mapping->map->resolution, &job->scratch, error));
    }
    HM_TRY(hm_insertion_begin(&job->insertion, mapping->context, job->scratch ? job->scratch : mapping->map,
                              mapping->sensor, &scan->hall_from_sensor, error));
    job->insertion.way = mapping->way;
    job->insertion.keeps_sighting = job->scratch != NULL;
    job->insertion.filter = mapping->filter;
    return HM_OK;
}

static hm_status end_scan(run *job, const hm_survey_scan *scan, hm_error *error) {
    hm_insertion *insertion = &job->insertion;
    HM_TRY_AT(hm_insertion_sweep(insertion, error), error, "%s", scan->path);
    HM_TRY_AT(hm_insertion_reserve(insertion, NULL, error), error, "%s", scan->path);
    hm_insertion_commit(insertion, NULL);
    HM_TRY(job->refinement.points ? hm_refinement_commit(insertion->context, insertion->map, &job->refinement, error)
                                  : HM_OK);
    const hm_scan_outcome outcome = {insertion->report, insertion->sensor, insertion->hall_from_sensor,
                                     insertion->weights, scan->origin};
    if (job->scratch) {
        hm_relay_send(&outcome, job->scratch, &insertion->context->scan_points);
        return HM_OK;
    }
    return conclude(job, scan, &outcome, error);
}

static hm_status receive_scan(run *job, const hm_survey_scan *scan, int sender, hm_error *error) {
    const hm_mapping *mapping = job->mapping;
    hm_scan_outcome outcome;
    HM_TRY_AT(hm_relay_receive(mapping->context, sender, mapping->map, &outcome, error), error, "%s", scan->path);
    return conclude(job, scan, &outcome, error);
}

static hm_status end_refined(run *job, hm_survey_scan scan, hm_error *error) {
    const hm_mapping *mapping = job->mapping;
    const hm_points points = hm_packed_points(job->held.items, job->held.count / 3);
    job->refinement = (hm_refinement){.sensor = mapping->sensor, .points = &points, .given = scan.hall_from_sensor};
    HM_TRY_AT(hm_refine_pose(mapping->context, mapping->map, &job->refinement, error), error, "%s", scan.path);
    cJSON *json = hm_json_add_object(mapping->refined, NULL);
    HM_TRY(hm_json_add_text(json, "file", scan.path) && hm_registration_add_json(&job->refinement.result, json)
               ? HM_OK
               : hm_fail_memory(error));
    scan.hall_from_sensor = job->refinement.result.pose;
    HM_TRY_AT(begin_scan(job, &scan, error), error, "%s", scan.path);
    HM_TRY_AT(hm_insertion_add(&job->insertion, &points, true, error), error, "%s", scan.path);
    return end_scan(job, &scan, error);
}

// The whole scan is held until its pose is known.
static hm_status take_to_refine(run *job, const hm_feed_item *item, hm_error *error) {
    if (item->scan.origin == HM_ORIGIN_NONE) {
        return hm_fail_input(error,
                             "%s: it has no scanner origin, so there is no pose to refine; give one with `poses`",
                             item->scan.path);
    }
    HM_TRY(hm_feed_hold(item, &job->held) ? HM_OK : hm_fail_memory(error));
    const hm_status status = item->event == HM_FEED_END ? end_refined(job, item->scan, error) : HM_OK;
    job->refinement.points = NULL;
    return status;
}

static hm_status take(void *user, const hm_feed_item *item, hm_error *error) {
    run *job = user;
    const hm_survey_scan *scan = &item->scan;
    if (item->event == HM_FEED_SKIP) {
        hm_warn(&job->survey->options.warnings, "skipped %s", item->cause.message);
        return hm_json_add_text(job->mapping->skipped, NULL, item->cause.message) ? HM_OK : hm_fail_memory(error);
    }
    if (job->survey->progress) {
        job->survey->progress(item->progress);
    }
    if (item->event == HM_FEED_FOREIGN) {
        return job->mapping->ranks.own == 0 ? receive_scan(job, scan, item->owner, error) : HM_OK;
    }
    if (job->mapping->refined) {
        return take_to_refine(job, item, error);
    }
    if (item->event == HM_FEED_BEGIN) {
        HM_TRY_AT(begin_scan(job, scan, error), error, "%s", scan->path);
    }
    if (scan->origin == HM_ORIGIN_NONE) {
        hm_insertion_lose_origin(&job->insertion, &scan->hall_from_sensor);
    }
    if (item->event == HM_FEED_POINTS) {
        job->insertion.may_overwrite = item->is_copy;
        HM_TRY_AT(hm_insertion_add(&job->insertion, &item->points, false, error), error, "%s", scan->path);
    }
    return item->event == HM_FEED_END ? end_scan(job, scan, error) : HM_OK;
}

static void warn_of_doubts(const run *job) {
    const hm_warnings *warnings = &job->survey->options.warnings;
    for (int i = 0; i < DOUBTS; i++) {
        if (job->doubts[i] == 1) {
            hm_warn(warnings, "%s: %s", job->first_doubted[i], doubt_texts[i]);
        } else if (job->doubts[i] > 1) {
            hm_warn(warnings, "%s and %zu more: %s", job->first_doubted[i], job->doubts[i] - 1, doubt_texts[i]);
        }
    }
}

hm_status hm_survey_insert(hm_mapping *mapping, const hm_survey *survey, hm_error *error) {
    run job = {.mapping = mapping, .survey = survey};
    const hm_feed feed = {.survey = survey,
                          .resolution = mapping->map->resolution,
                          .sensor_range = (mapping->sensor ? *mapping->sensor : hm_default_sensor()).max_range,
                          .rank = mapping->ranks.own,
                          .ranks = hm_max(mapping->ranks.count, 1),
                          .keeps_going = mapping->skipped != NULL,
                          .reads_ahead = hm_pool_threads(mapping->context->pool) > 1,
                          .take = take,
                          .user = &job};
    const hm_status status = hm_feed_run(&feed, error);
    hm_map_destroy(job.scratch);
    hm_array_free(&job.held);
    if (survey->progress) {
        survey->progress(1);
    }
    warn_of_doubts(&job);
    HM_TRY(status);
    const hm_scan_report *total = &mapping->total;
    if (total->used == 0 && mapping->ranks.own == 0) {
        return hm_fail_input(error,
                             "%s%s: no point is usable, so there is nothing to map (%" PRIu64 " too far, %" PRIu64
                             " too near, %" PRIu64 " not finite or zero)",
                             survey->path_count ? survey->paths[0] : "no files",
                             survey->path_count > 1 ? " and the other scans" : "", total->too_far, total->too_near,
                             total->not_finite + total->zero);
    }
    return HM_OK;
}
