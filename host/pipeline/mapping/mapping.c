// Streams a survey's scans into a map, on one process or on the ranks of an MPI job.
#include "host/pipeline/mapping/mapping.h"

#include <assert.h>
#include <inttypes.h>
#include <sys/stat.h>

#include "host/analysis/align/refinement.h"
#include "host/analysis/screening/screening.h"
#include "host/core/survey/feed.h"
#include "host/pipeline/mapping/relay.h"
#include "host/pipeline/mapping/symptoms.h"

typedef struct mapper {
    hm_mapping *mapping;
    const hm_survey *survey;
    hm_insertion insertion;
    hm_map *single_scan;          // on a rank other than the first, a map of only the scan that is being added
    hm_coordinates held;          // the points of a scan whose pose is to be corrected
    HM_ARRAY(size_t) batch_sizes; // in which those points were read
    bool is_holding;              // the scan that is being read goes to `held`
    bool is_unaligned;            // refining the last scan's pose has failed
    hm_symptoms symptoms;

    hm_screening_draws draws; // of the scan that is being read
    hm_screening screening;   // of the last scan
    bool is_left_out;         // the last scan was
    bool has_last_pose;
    hm_pose last_pose; // of the last scan that was added
} mapper;

static void add_to_total(hm_scan_report *total, hm_scan_report report) {
    uint64_t *sums[HM_SCAN_COUNTS], *counts[HM_SCAN_COUNTS];
    hm_scan_report_counts(total, sums);
    hm_scan_report_counts(&report, counts);
    for (int i = 0; i < HM_SCAN_COUNTS; i++) {
        *sums[i] += *counts[i];
    }
    total->ray_spacing = fmax(total->ray_spacing, report.ray_spacing);
}

// Screens a scan against the first rank's map, as an hm_relay_gate. A single scan has no more weight than the next, so
// a fault that rests on it alone leaves nothing out.
static bool admit_scan(void *user, const hm_scan_outcome *outcome) {
    mapper *state = user;
    const hm_map *map = state->mapping->map;
    state->screening = hm_screen_ranges(&outcome->sample, &outcome->sensor, INFINITY);
    state->is_left_out = state->screening.fault != HM_FAULT_NONE;

    // Scans without poses all lie at the origin, which has a warning of its own.
    if (!state->is_left_out && outcome->sample.count > 0 && outcome->origin != HM_ORIGIN_ASSUMED) {
        hm_screened_scan scan = {
            .sample = &outcome->sample, .sensor = &outcome->sensor, .pose = outcome->hall_from_sensor};
        if (state->has_last_pose) {
            scan.standing = hm_standing_after(&state->last_pose, &scan.pose, NAN);
        }
        state->screening = hm_screen_scan(&scan, map);
        state->is_left_out = state->screening.fault != HM_FAULT_NONE && map->history.scans > 1;
    }

    if (!state->is_left_out) {
        state->last_pose = outcome->hall_from_sensor;
        state->has_last_pose = true;
    }
    return !state->is_left_out;
}

static hm_status record_fault(mapper *state, const hm_survey_scan *scan, hm_error *error) {
    enum { MOST_NAMED = 10 };
    const hm_warnings *warnings = &state->survey->options.warnings;
    hm_error fault;
    hm_error_set(&fault, "%s (scan %zu): %s", scan->path, (size_t)scan->place.scan + 1, state->screening.reason);
    if (!state->is_left_out) {
        hm_warn(warnings, "%s; only one scan came before it, so either may be wrong, and both are kept", fault.message);
        return HM_OK;
    }

    if (state->mapping->left_out.count < MOST_NAMED) {
        hm_warn(warnings, "left out %s", fault.message);
    }
    HM_TRY_ALLOC(hm_array_push(&state->mapping->left_out, fault), error);
    return HM_OK;
}

static void warn_of_left_out(const hm_mapping *mapping, const hm_warnings *warnings) {
    const size_t count = mapping->left_out.count;
    if (count > 0) {
        const bool are_most = mapping->map->history.scans > 0 && count > mapping->map->history.scans;
        hm_warn(warnings, "the map lacks %zu %s that the screening has left out%s; `trust-scans` keeps every scan",
                count, count == 1 ? "scan" : "scans",
                are_most ? ", which are most, so the first ones may be those that are wrong" : "");
    }
}

// Keeps the books on a scan that is now in the first rank's map, or has been left out of it.
static hm_status record_scan(mapper *state, const hm_survey_scan *scan, const hm_scan_outcome *outcome,
                             hm_error *error) {
    hm_mapping *mapping = state->mapping;
    hm_symptoms_add(&state->symptoms, scan->path, outcome, mapping->clearing, state->is_unaligned);
    if (state->screening.fault != HM_FAULT_NONE) {
        HM_TRY(record_fault(state, scan, error));
    }

    hm_scan_report report = outcome->report;
    if (state->is_left_out) {
        report.used = 0;
        report.ray_spacing = 0;
    }
    add_to_total(&mapping->total, report);

    if (mapping->after_scan) {
        const hm_survey_place next = {scan->place.file, scan->place.scan_in_file + 1, scan->place.scan + 1};
        HM_TRY(mapping->after_scan(mapping->user, &next, error));
    }
    return HM_OK;
}

static hm_status begin_scan(mapper *state, const hm_survey_scan *scan, hm_error *error) {
    const hm_mapping *mapping = state->mapping;
    hm_map *target = mapping->map;
    if (mapping->ranks.rank > 0) {
        hm_map_destroy(state->single_scan);
        state->single_scan = NULL;
        HM_TRY(hm_map_new(mapping->map->resolution, &state->single_scan, error));
        target = state->single_scan;
    }

    hm_insertion *insertion = &state->insertion;
    HM_TRY(hm_insertion_begin(insertion, mapping->context, target, mapping->sensor, &scan->hall_from_sensor, error));
    insertion->clearing = mapping->clearing;
    insertion->keeps_observation = state->single_scan != NULL;
    insertion->filter = mapping->filter;
    hm_screening_draws_begin(&state->draws);
    return HM_OK;
}

// The points are drawn first, since the insertion may overwrite them.
static hm_status add_points(mapper *state, const hm_points *points, bool is_last, hm_error *error) {
    if (state->mapping->screens_scans) {
        hm_screening_draw(&state->draws, points);
    }
    return hm_insertion_add(&state->insertion, points, is_last, error);
}

// Runs the stages that follow the scan's last points. The refinement is null where its pose was not refined.
static hm_status end_scan(mapper *state, const hm_survey_scan *scan, const hm_refinement *refinement, hm_error *error) {
    hm_insertion *insertion = &state->insertion;
    HM_TRY_AT(hm_insertion_sweep(insertion, error), error, "%s", scan->path);
    hm_scan_outcome outcome = {.report = insertion->report,
                               .sensor = insertion->sensor,
                               .hall_from_sensor = insertion->hall_from_sensor,
                               .weights = insertion->weights,
                               .origin = scan->origin};
    if (scan->origin != HM_ORIGIN_NONE) {
        hm_screening_sample_take(&outcome.sample, &state->draws, insertion->map->resolution);
    }

    if (state->single_scan || admit_scan(state, &outcome)) {
        HM_TRY_AT(hm_insertion_reserve(insertion, NULL, error), error, "%s", scan->path);
        hm_insertion_apply(insertion, NULL);
        if (refinement) {
            HM_TRY(hm_refinement_commit(insertion->context, insertion->map, refinement, error));
        }
    }

    if (state->single_scan) {
        hm_relay_send(&outcome, state->single_scan, &insertion->context->scan_points);
        return HM_OK;
    }
    return record_scan(state, scan, &outcome, error);
}

// Adds a scan batch by batch, as it is read.
static hm_status stream_scan(mapper *state, const hm_feed_item *item, hm_error *error) {
    const hm_survey_scan *scan = &item->scan;
    if (item->event == HM_FEED_BEGIN) {
        HM_TRY_AT(begin_scan(state, scan, error), error, "%s", scan->path);
    }

    // That a scan has no origin may show only with its first valid point.
    if (scan->origin == HM_ORIGIN_NONE) {
        hm_insertion_lose_origin(&state->insertion, &scan->hall_from_sensor);
    }

    if (item->event == HM_FEED_POINTS) {
        state->insertion.may_overwrite = item->is_copy;
        HM_TRY_AT(add_points(state, &item->points, false, error), error, "%s", scan->path);
    } else if (item->event == HM_FEED_END) {
        HM_TRY(end_scan(state, scan, NULL, error));
    }
    return HM_OK;
}

static hm_status hold_points(mapper *state, const hm_feed_item *item, hm_error *error) {
    HM_TRY_ALLOC(hm_feed_collect_scan(item, &state->held), error);
    if (item->event == HM_FEED_BEGIN) {
        state->batch_sizes.count = 0;
    } else if (item->event == HM_FEED_POINTS) {
        HM_TRY_ALLOC(hm_array_push(&state->batch_sizes, item->points.count), error);
    }
    return HM_OK;
}

// Begins a scan with the points that are held. They are added in the batches in which they were read, because the
// sensor is inferred from the first batches.
static hm_status add_held_points(mapper *state, const hm_survey_scan *scan, bool may_overwrite, hm_error *error) {
    hm_feed_item item = {.event = HM_FEED_BEGIN, .scan = *scan, .is_copy = may_overwrite};
    HM_TRY(stream_scan(state, &item, error));

    item.event = HM_FEED_POINTS;
    size_t first = 0;
    for (size_t i = 0; i < state->batch_sizes.count; i++) {
        item.points = hm_packed_points(state->held.items + 3 * first, state->batch_sizes.items[i]);
        HM_TRY(stream_scan(state, &item, error));
        first += item.points.count;
    }
    return HM_OK;
}

static hm_status correct_and_add(mapper *state, hm_survey_scan scan, hm_error *error) {
    const hm_mapping *mapping = state->mapping;
    const hm_points points = hm_packed_points(state->held.items, state->held.count / 3);
    hm_pose pose = scan.hall_from_sensor;
    HM_TRY_AT(mapping->correct_pose(mapping->correct_pose_user, &scan, &points, &pose, error), error, "%s", scan.path);
    scan.hall_from_sensor = pose;

    HM_TRY(add_held_points(state, &scan, true, error));
    return end_scan(state, &scan, NULL, error);
}

// Holds a scan until it is whole, or until it turns out to have no origin and is streamed after all.
static hm_status hold_for_correction(mapper *state, const hm_feed_item *item, hm_error *error) {
    if (item->event == HM_FEED_BEGIN) {
        state->is_holding = item->scan.origin != HM_ORIGIN_NONE;
    } else if (state->is_holding && item->scan.origin == HM_ORIGIN_NONE) {
        state->is_holding = false;
        HM_TRY(add_held_points(state, &item->scan, true, error));
    }
    if (!state->is_holding) {
        return stream_scan(state, item, error);
    }

    HM_TRY(hold_points(state, item, error));
    if (item->event == HM_FEED_END) {
        HM_TRY(correct_and_add(state, item->scan, error));
    }
    return HM_OK;
}

static hm_status refine_and_add(mapper *state, hm_survey_scan scan, hm_error *error) {
    hm_mapping *mapping = state->mapping;
    const hm_points points = hm_packed_points(state->held.items, state->held.count / 3);
    hm_refinement refinement = {.sensor = mapping->sensor, .points = &points, .given = scan.hall_from_sensor};
    HM_TRY_AT(hm_refine_pose(mapping->context, mapping->map, &refinement, error), error, "%s", scan.path);

    hm_adjusted_scan refined = hm_unadjusted_scan(&scan);
    refined.alignment = refinement.result;
    HM_TRY_ALLOC(hm_array_push(&mapping->refined.scans, refined), error);
    state->is_unaligned = refinement.result.outcome != HM_ALIGNED;
    scan.hall_from_sensor = refinement.result.pose;

    HM_TRY_AT(begin_scan(state, &scan, error), error, "%s", scan.path);
    HM_TRY_AT(add_points(state, &points, true, error), error, "%s", scan.path);
    return end_scan(state, &scan, &refinement, error);
}

// Adds a scan exactly as a table of the adjusted poses would, and keeps its surfels for the scans of a later run.
static hm_status add_adjusted(mapper *state, hm_survey_scan scan, hm_error *error) {
    const hm_mapping *mapping = state->mapping;
    const hm_adjusted_scan *adjusted = hm_adjustment_find(&mapping->refined, &scan.place);
    if (!adjusted) {
        return hm_fail_input(error, "%s: it has changed while the poses were adjusted; run the command again",
                             scan.path);
    }
    if (adjusted->is_left_out) {
        return HM_OK;
    }

    // The surfels begin with what a map has from scans whose poses were not refined.
    hm_map *map = mapping->map;
    if (map->odometry.surfels.rows.count == 0 && map->grid.bricks.count > 0) {
        HM_TRY(hm_surfel_map_from_voxels(mapping->context->pool, map, &map->odometry.surfels, error));
    }

    const hm_points points = hm_packed_points(state->held.items, state->held.count / 3);
    const hm_refinement refinement = {.sensor = mapping->sensor,
                                      .points = &points,
                                      .given = scan.hall_from_sensor,
                                      .result.pose = hm_pose_as_read(&adjusted->alignment.pose),
                                      .edge = hm_surfel_edge_for(&points)};
    scan.hall_from_sensor = refinement.result.pose;
    if (adjusted->has_given_pose || adjusted->alignment.outcome == HM_ALIGNED) {
        scan.origin = HM_ORIGIN_KNOWN;
    }

    HM_TRY(add_held_points(state, &scan, false, error));
    return end_scan(state, &scan, &refinement, error);
}

// The whole scan is held until its pose is known.
static hm_status hold_scan(mapper *state, const hm_feed_item *item, hm_error *error) {
    HM_TRY(hm_check_refinable(&item->scan, error));
    HM_TRY(hold_points(state, item, error));
    if (item->event != HM_FEED_END) {
        return HM_OK;
    }

    if (state->mapping->is_adjusted) {
        return add_adjusted(state, item->scan, error);
    }
    return refine_and_add(state, item->scan, error);
}

// The first rank receives a scan that another rank has read, and the others pass over it.
static hm_status receive_scan(mapper *state, const hm_feed_item *item, hm_error *error) {
    const hm_mapping *mapping = state->mapping;
    if (mapping->ranks.rank > 0) {
        return HM_OK;
    }

    hm_scan_outcome outcome;
    HM_TRY_AT(hm_relay_receive(mapping->context, item->owner, mapping->map, admit_scan, state, &outcome, error), error,
              "%s", item->scan.path);
    return record_scan(state, &item->scan, &outcome, error);
}

static hm_status record_skip(mapper *state, const hm_error *cause, hm_error *error) {
    assert(state->mapping->keeps_going);
    hm_warn(&state->survey->options.warnings, "skipped %s", cause->message);
    HM_TRY_ALLOC(hm_array_push(&state->mapping->skipped, *cause), error);
    return HM_OK;
}

static hm_status take_item(void *user, const hm_feed_item *item, hm_error *error) {
    mapper *state = user;
    if (item->event == HM_FEED_SKIP) {
        return record_skip(state, &item->cause, error);
    }
    if (state->survey->progress) {
        state->survey->progress(state->mapping->is_adjusted ? (1 + item->progress) / 2 : item->progress);
    }

    if (item->event == HM_FEED_FOREIGN) {
        return receive_scan(state, item, error);
    }
    if (state->mapping->refines_poses) {
        return hold_scan(state, item, error);
    }
    if (state->mapping->correct_pose) {
        return hold_for_correction(state, item, error);
    }
    return stream_scan(state, item, error);
}

static hm_status refuse_unusable(const hm_survey *survey, const hm_scan_report *total, hm_error *error) {
    return hm_fail_input(error,
                         "%s%s: no point is usable, so there is nothing to map (%" PRIu64 " too far, %" PRIu64
                         " too near, %" PRIu64 " not finite or zero)",
                         survey->path_count ? survey->paths[0] : "no files",
                         survey->path_count > 1 ? " and the other scans" : "", total->too_far, total->too_near,
                         total->not_finite + total->zero);
}

// A file that is missing or cannot be read is left to the reader, which has the message for it.
static const char *first_pipe(const hm_survey *survey) {
    for (size_t i = 0; i < survey->path_count; i++) {
        struct stat facts;
        if (stat(survey->paths[i], &facts) == 0 && !S_ISREG(facts.st_mode) && !S_ISDIR(facts.st_mode)) {
            return survey->paths[i];
        }
    }
    return NULL;
}

hm_status hm_mapping_adjust(hm_mapping *mapping, const hm_survey *survey, hm_error *error) {
    assert(mapping->refines_poses);
    const hm_warnings *warnings = &survey->options.warnings;
    const char *pipe = first_pipe(survey);
    if (pipe) {
        mapping->refined.gauge = mapping->map->grid.bricks.count > 0 ? HM_GAUGE_MAP : HM_GAUGE_FIRST_SCAN;
        hm_warn(
            warnings,
            "%s: a pipe cannot be read twice, so each scan is aligned only with those before it, and no loop is closed",
            pipe);
        return HM_OK;
    }

    const hm_adjustment_request request = {.survey = survey,
                                           .sensor = mapping->sensor,
                                           .filter = mapping->filter,
                                           .map = mapping->map,
                                           .keeps_going = mapping->keeps_going};
    HM_TRY(hm_adjust_survey(mapping->context, &request, &mapping->refined, error));
    mapping->is_adjusted = true;
    hm_adjustment_warn(&mapping->refined, warnings);

    size_t left_out = 0;
    for (size_t i = 0; i < mapping->refined.scans.count; i++) {
        left_out += mapping->refined.scans.items[i].is_left_out;
    }
    if (left_out > 0 && left_out == mapping->refined.scans.count) {
        return hm_fail_input(error, "no scan could be placed in the map; give rough poses with `poses`");
    }
    return HM_OK;
}

hm_status hm_survey_insert(hm_mapping *mapping, const hm_survey *survey, hm_error *error) {
    mapper state = {.mapping = mapping, .survey = survey};
    const hm_sensor sensor = mapping->sensor ? *mapping->sensor : hm_default_sensor();
    const hm_feed feed = {.survey = survey,
                          .resolution = mapping->map->resolution,
                          .sensor_range = sensor.max_range,
                          .rank = mapping->ranks.rank,
                          .ranks = hm_max(mapping->ranks.count, 1),
                          .keeps_going = mapping->keeps_going,
                          .reads_ahead = hm_pool_threads(mapping->context->pool) > 1,
                          .take = take_item,
                          .user = &state};
    const hm_status status = hm_feed_run(&feed, error);
    hm_map_destroy(state.single_scan);
    hm_array_free(&state.held);
    hm_array_free(&state.batch_sizes);

    // The symptoms may explain a failure, so they are told in any case.
    if (survey->progress) {
        survey->progress(1);
    }
    hm_symptoms_warn(&state.symptoms, &survey->options.warnings);
    warn_of_left_out(mapping, &survey->options.warnings);
    HM_TRY(status);

    if (mapping->ranks.rank == 0 && mapping->total.used == 0 && mapping->left_out.count > 0) {
        return hm_fail_input(error, "no point is usable, so there is nothing to map; left out %s",
                             mapping->left_out.items[0].message);
    }
    if (mapping->ranks.rank == 0 && mapping->total.used == 0) {
        return refuse_unusable(survey, &mapping->total, error);
    }
    return HM_OK;
}

static bool add_reasons(cJSON *object, const char *name, const hm_error *reasons, size_t count) {
    cJSON *list = hm_json_add_array(object, name);
    bool added = list != NULL;
    for (size_t i = 0; i < count && added; i++) {
        added = hm_json_add_text(list, NULL, reasons[i].message);
    }
    return added;
}

bool hm_mapping_add_skipped(const hm_mapping *mapping, cJSON *object) {
    if (mapping->keeps_going && !add_reasons(object, "skipped", mapping->skipped.items, mapping->skipped.count)) {
        return false;
    }
    return mapping->left_out.count == 0 ||
           add_reasons(object, "left_out", mapping->left_out.items, mapping->left_out.count);
}

void hm_mapping_free(hm_mapping *mapping) {
    hm_array_free(&mapping->skipped);
    hm_array_free(&mapping->left_out);
    hm_adjustment_free(&mapping->refined);
}
