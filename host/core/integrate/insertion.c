// A scan's way into the map: census, draw, survey, sweep, apply.
#include "host/core/integrate/insertion.h"

#include "base/options.h"
#include "host/core/integrate/scan_rules.h"

hm_status hm_insertion_begin(hm_insertion *insertion, hm_context *context, hm_map *map, const hm_sensor *sensor,
                             const hm_pose *hall_from_sensor, hm_error *error) {
    *insertion = (hm_insertion){.context = context,
                                .backend = hm_context_backend(context),
                                .map = map,
                                .hall_from_sensor = *hall_from_sensor,
                                .infers_sensor = !sensor};
    context->held_points.count = 0;
    HM_TRY(hm_pose_check(hall_from_sensor, error));
    return hm_sensor_adopt(sensor, &insertion->sensor, error);
}

void hm_insertion_lose_origin(hm_insertion *insertion, const hm_pose *near_the_points) {
    insertion->lacks_origin = true;
    insertion->infers_sensor = false;
    insertion->way = HM_NOT_AT_ALL;
    insertion->hall_from_sensor = *near_the_points;
    insertion->sensor = hm_default_sensor();
    insertion->sensor.min_range = 0;
    insertion->sensor.max_range = HM_MAX_REACH * insertion->map->resolution;
}

static hm_status hold(hm_context *context, const hm_points *points, hm_error *error) {
    const size_t held = context->held_points.count;
    if (!hm_array_resize(&context->held_points, held + 3 * points->count)) {
        return hm_fail_memory(error);
    }
    hm_copy_points(points, 0, points->count, context->held_points.items + held);
    return HM_OK;
}

// Null points end the scan.
static hm_status draw(hm_insertion *insertion, const hm_points *points, uint64_t ticket, hm_error *error) {
    hm_context *context = insertion->context;
    hm_backend *backend = insertion->backend;
    if (insertion->drops_mixed) {
        hm_sifted_points sifted;
        HM_TRY(hm_mixed_sift(&insertion->sieve, context, &insertion->sensor, points, &sifted, error));
        HM_TRY(backend->operations->add_points(backend, &sifted.carried, 0, error));
        return backend->operations->add_points(backend, &sifted.own, 0, error);
    }
    if (!points) {
        return HM_OK;
    }

    HM_TRY(hm_ray_sample_add(&context->ray_sample, context->pool, points, error));
    return backend->operations->add_points(backend, points, ticket, error);
}

static void apply_filter(hm_insertion *insertion, hm_scan_frame *frame) {
    hm_scan_filter filter = insertion->filter ? *insertion->filter : hm_default_scan_filter();
    if (insertion->lacks_origin) {
        filter.masks_sector = false;
        filter.body = (hm_box){0};
        filter.mixed_pixels = HM_MIXED_KEEP;
    }
    if (insertion->follows_version1 && filter.mixed_pixels == HM_MIXED_AUTO &&
        insertion->sensor.kind == HM_SENSOR_TRIPOD) {
        filter.mixed_pixels = HM_MIXED_KEEP;
    }
    insertion->drops_mixed = hm_drops_mixed_pixels(&filter, &insertion->sensor);
    frame->limits = hm_scan_limits_for(&filter, &insertion->sensor, insertion->hall_from_sensor.position,
                                       insertion->map->resolution);
}

static hm_status start_drawing(hm_insertion *insertion, hm_error *error) {
    hm_context *context = insertion->context;
    if (insertion->infers_sensor) {
        insertion->sensor = hm_infer_sensor(&insertion->statistics);
    }
    hm_scan_frame frame;
    HM_TRY(hm_scan_frame_for(insertion->map->resolution, &insertion->sensor, &insertion->hall_from_sensor,
                             insertion->statistics.valid, &frame, error));
    frame.way = insertion->way;
    frame.cube_size = frame.way == HM_BY_DEPTH ? frame.cube_size : HM_CUBE_STEP;
    frame.budget_bytes = context->budget_bytes;
    apply_filter(insertion, &frame);
    HM_TRY(insertion->backend->operations->begin_scan(insertion->backend, &frame, error));
    insertion->drawing = true;
    insertion->frame = frame;
    hm_ray_sample_begin(&context->ray_sample, insertion->statistics.valid, insertion->map->resolution);

    const hm_points held = hm_packed_points(context->held_points.items, context->held_points.count / 3);
    insertion->sieve.may_overwrite = true;
    return draw(insertion, &held, 0, error);
}

hm_status hm_insertion_add(hm_insertion *insertion, const hm_points *points, bool is_last, hm_error *error) {
    for (int axis = 0; axis < 3; axis++) {
        if ((uint64_t)points->offsets[axis] + sizeof(float) > points->step) {
            return hm_fail_input(error, "the offset %u of %c leaves no room for a float32 in a point step of %u bytes",
                                 points->offsets[axis], "xyz"[axis], points -> step);
        }
    }
    if (points->step > HM_MAX_POINT_STEP) {
        return hm_fail(error, HM_ERROR_LIMIT, "a point may take at most %d bytes", HM_MAX_POINT_STEP);
    }
    if (!insertion->drawing) {
        hm_point_statistics_add(&insertion->statistics, points);
        if (!is_last && insertion->statistics.valid < HM_STATISTICS_POINTS) {
            return hold(insertion->context, points, error);
        }
        HM_TRY(start_drawing(insertion, error));
    }

    insertion->sieve.may_overwrite = insertion->may_overwrite;
    return draw(insertion, points, insertion->ticket, error);
}

uint64_t hm_insertion_send_ahead(const hm_insertion *insertion, const void *bytes, size_t size) {
    hm_backend *backend = insertion->backend;
    return backend->operations->send_ahead ? backend->operations->send_ahead(backend, bytes, size) : 0;
}

static hm_status add_crossings(hm_insertion *insertion, hm_clearing_rule *rule, hm_error *error) {
    hm_context *context = insertion->context;
    HM_TRY(hm_choose_crossings(&context->ray_sample, &insertion->frame, insertion->statistics.valid, &insertion->sensor,
                               rule, insertion->map->resolution, &context->crossings, error));
    if (context->crossings.count == 0) {
        return HM_OK;
    }

    rule->weights.crossing_passes = insertion->report.ray_spacing == 0 && hm_is_level_scan(&context->ray_sample);
    return insertion->backend->operations->add_crossings(insertion->backend, context->crossings.items,
                                                         context->crossings.count, error);
}

hm_status hm_insertion_sweep(hm_insertion *insertion, hm_error *error) {
    if (!insertion->drawing) {
        HM_TRY(start_drawing(insertion, error));
    }
    hm_backend *backend = insertion->backend;
    hm_scan_measurement survey;
    HM_TRY(draw(insertion, NULL, 0, error));
    HM_TRY(backend->operations->measure_scan(backend, &survey, error));
    insertion->report = (hm_scan_report){
        .size = sizeof(hm_scan_report),
        .used = survey.point_classes[HM_POINT_USED],
        .not_finite = survey.point_classes[HM_POINT_NOT_FINITE] - insertion->sieve.dropped,
        .zero = survey.point_classes[HM_POINT_ZERO],
        .too_near = survey.point_classes[HM_POINT_TOO_NEAR],
        .too_far = survey.point_classes[HM_POINT_TOO_FAR],
        .clipped = survey.point_classes[HM_POINT_CLIPPED],
        .masked = survey.point_classes[HM_POINT_MASKED],
        .mixed = insertion->sieve.dropped,
        .ray_spacing = insertion->way == HM_BY_DEPTH ? hm_ray_spacing(&survey, insertion->frame.cube_size) : 0};

    hm_context *context = insertion->context;
    if (insertion->follows_version1) {
        context->ray_sample.rays.count = 0;
    }
    hm_ray_sample_finish(&context->ray_sample, &insertion->frame);
    HM_TRY(hm_scan_points_choose(&context->scan_points, &context->ray_sample, &insertion->frame, error));

    hm_clearing_rule rule = hm_ray_walking_rule();
    if (insertion->way != HM_BY_RAYS) {
        rule = hm_clearing_rule_for(insertion->map->resolution, &insertion->sensor, insertion->report.ray_spacing);
    }
    if (insertion->way == HM_BY_DEPTH && !insertion->follows_version1) {
        HM_TRY(add_crossings(insertion, &rule, error));
        const bool masks_body = insertion->filter && insertion->filter->body.max[0] > insertion->filter->body.min[0];
        hm_refine_clearing_rule(&rule, insertion->map->resolution, &insertion->sensor, insertion->report.ray_spacing,
                                masks_body);
    }

    insertion->weights = rule.weights;
    rule.weights.keeps_sighting = insertion->keeps_sighting;
    return backend->operations->sweep_scan(backend, &insertion->map->grid, &rule, &insertion->updates, error);
}

hm_status hm_insertion_reserve(hm_insertion *insertion, const hm_scan_id *id, hm_error *error) {
    HM_TRY(hm_history_reserve(&insertion->map->history, id, error));
    const hm_context *context = insertion->context;
    return hm_map_reserve(context, insertion->map, &insertion->updates, &context->scan_points, error);
}

void hm_insertion_commit(hm_insertion *insertion, const hm_scan_id *id) {
    hm_grid_apply(&insertion->map->grid, &insertion->updates, insertion->context->pool);
    hm_surface_points_apply(&insertion->map->points, &insertion->context->scan_points);
    if (insertion->backend->operations->commit_scan) {
        insertion->backend->operations->commit_scan(insertion->backend, &insertion->map->grid);
    }
    hm_history_add_weights(&insertion->map->history, &insertion->weights);
    hm_history_add(&insertion->map->history, id, insertion->lacks_origin ? NULL : &insertion->sensor,
                   insertion->hall_from_sensor.position);
}

hm_status hm_insertion_finish(hm_insertion *insertion, const hm_points *points, hm_error *error) {
    HM_TRY(hm_insertion_add(insertion, points, true, error));
    HM_TRY(hm_insertion_sweep(insertion, error));
    HM_TRY(hm_insertion_reserve(insertion, NULL, error));
    hm_insertion_commit(insertion, NULL);
    return HM_OK;
}

hm_status hm_map_insert(hm_context *context, hm_map *map, const hm_sensor *sensor, const hm_pose *hall_from_sensor,
                        const hm_points *points, hm_scan_report *report, hm_error *error) {
    hm_insertion insertion;
    HM_TRY(hm_insertion_begin(&insertion, context, map, sensor, hall_from_sensor, error));
    HM_TRY(hm_insertion_finish(&insertion, points, error));
    hm_copy_sized(report, &insertion.report);
    return HM_OK;
}

hm_status hm_insertion_probe(const hm_insertion *insertion, const double (*points)[3], size_t count,
                             uint8_t *observations, hm_error *error) {
    const double resolution = insertion->map->resolution;
    const hm_key anchor = hm_lattice_place(resolution, insertion->hall_from_sensor.position).node;
    hm_probe *probes = calloc(count + 1, sizeof *probes);
    if (!probes) {
        return hm_fail_memory(error);
    }
    for (size_t i = 0; i < count; i++) {
        for (int axis = 0; axis < 3; axis++) {
            // What is out of reach stays out of reach.
            const int64_t offset = hm_lattice_voxel(resolution, points[i][axis]) - hm_key_corner(anchor, axis);
            const double most = HM_MAX_REACH + 2 * HM_NODE_EDGE;
            probes[i].offsets[axis] = (int32_t)fmin(fmax((double)offset, -most), most);
        }
    }
    const hm_status status =
        insertion->backend->operations->probe_scan(insertion->backend, probes, count, observations, error);
    free(probes);
    return status;
}

void hm_scan_report_counts(hm_scan_report *report, uint64_t *counts[HM_SCAN_COUNTS]) {
    uint64_t *const all[HM_SCAN_COUNTS] = {&report->used,    &report->not_finite, &report->zero,   &report->too_near,
                                           &report->too_far, &report->clipped,    &report->masked, &report->mixed};
    memcpy((void *)counts, (const void *)all, sizeof all);
}

bool hm_scan_report_add_json(const hm_scan_report *report, cJSON *object) {
    static const char *const names[HM_SCAN_COUNTS] = {"used",    "not_finite", "zero",   "too_near",
                                                      "too_far", "clipped",    "masked", "mixed"};
    hm_scan_report copy = *report;
    uint64_t *counts[HM_SCAN_COUNTS];
    hm_scan_report_counts(&copy, counts);
    cJSON *points = hm_json_add_object(object, "point_counts");
    bool added = true;
    for (int i = 0; i < HM_SCAN_COUNTS; i++) {
        added = added && hm_json_add_number(points, names[i], (double)*counts[i]);
    }
    return added;
}
