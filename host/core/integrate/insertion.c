// A scan's stages, in their order: filter, locate, measure, walk, sweep, reserve and apply.
#include "host/core/integrate/insertion.h"

#include <assert.h>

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
    return hm_sensor_copy_checked(sensor, &insertion->sensor, error);
}

void hm_insertion_lose_origin(hm_insertion *insertion, const hm_pose *near_the_points) {
    insertion->lacks_origin = true;
    insertion->infers_sensor = false;
    insertion->clearing = HM_NOT_AT_ALL;
    insertion->hall_from_sensor = *near_the_points;

    insertion->sensor = hm_default_sensor();
    insertion->sensor.min_range = 0;
    insertion->sensor.max_range = HM_MAX_REACH * insertion->map->resolution;
}

// Filter. Mixed pixels are dropped on the host. The back end clips and masks, by the limits in the scan's frame.

static hm_scan_filter effective_filter(const hm_insertion *insertion) {
    hm_scan_filter filter = insertion->filter ? *insertion->filter : hm_default_scan_filter();

    // Masks and mixed pixels are defined by where the sensor was.
    if (insertion->lacks_origin) {
        filter.masks_sector = false;
        filter.body = (hm_box){0};
        filter.mixed_pixels = HM_MIXED_KEEP;
    }

    if (insertion->follows_version1 && filter.mixed_pixels == HM_MIXED_AUTO &&
        insertion->sensor.kind == HM_SENSOR_TRIPOD) {
        filter.mixed_pixels = HM_MIXED_KEEP;
    }
    return filter;
}

static void set_up_filter(hm_insertion *insertion) {
    const hm_scan_filter filter = effective_filter(insertion);
    insertion->drops_mixed = hm_drops_mixed_pixels(&filter, &insertion->sensor);
    insertion->frame.limits = hm_scan_limits_for(&filter, &insertion->sensor, insertion->hall_from_sensor.position,
                                                 insertion->map->resolution);
}

// Locate. Each point marks its voxel and its texel of the depth cube, and is offered to the ray sample.

static hm_status locate(hm_insertion *insertion, const hm_points *points, uint64_t ticket, hm_error *error) {
    return insertion->backend->operations->add_points(insertion->backend, points, ticket, error);
}

// Null points end the scan, and release the last points that the mixed pixel filter has kept back.
static hm_status locate_without_mixed(hm_insertion *insertion, const hm_points *points, hm_error *error) {
    hm_filtered_points filtered;
    HM_TRY(hm_mixed_filter_run(&insertion->mixed_filter, insertion->context, &insertion->sensor, points, &filtered,
                               error));

    HM_TRY(locate(insertion, &filtered.carried, 0, error));
    return locate(insertion, &filtered.batch, 0, error);
}

static hm_status filter_and_locate(hm_insertion *insertion, const hm_points *points, bool may_overwrite,
                                   uint64_t ticket, hm_error *error) {
    if (insertion->drops_mixed) {
        insertion->mixed_filter.may_overwrite = may_overwrite;
        return locate_without_mixed(insertion, points, error);
    }

    hm_context *context = insertion->context;
    HM_TRY(hm_ray_sample_add(&context->ray_sample, context->pool, points, error));
    return locate(insertion, points, ticket, error);
}

// Makes the choices that depend on the first points, starts the back end's scan, and locates the points held so far.
static hm_status begin_scan(hm_insertion *insertion, hm_error *error) {
    hm_context *context = insertion->context;
    const double resolution = insertion->map->resolution;
    if (insertion->infers_sensor) {
        insertion->sensor = hm_infer_sensor(&insertion->statistics);
    }

    hm_scan_frame *frame = &insertion->frame;
    HM_TRY(hm_scan_frame_for(resolution, &insertion->sensor, &insertion->hall_from_sensor, insertion->statistics.valid,
                             frame, error));
    frame->clearing = insertion->clearing;
    frame->budget_bytes = context->budget_bytes;
    if (insertion->clearing != HM_BY_DEPTH) {
        frame->cube_size = HM_CUBE_STEP; // the smallest, since the depth cube is not used
    }
    set_up_filter(insertion);

    HM_TRY(insertion->backend->operations->begin_scan(insertion->backend, frame, error));
    insertion->has_begun_scan = true;
    hm_ray_sample_begin(&context->ray_sample, insertion->statistics.valid, resolution);

    const hm_points held = hm_packed_points(context->held_points.items, context->held_points.count / 3);
    return filter_and_locate(insertion, &held, true, 0, error);
}

hm_status hm_points_check_layout(const hm_points *points, hm_error *error) {
    for (int axis = 0; axis < 3; axis++) {
        if ((uint64_t)points->offsets[axis] + sizeof(float) > points->step) {
            return hm_fail_input(error, "the offset %u of %c leaves no room for a float32 in a point step of %u bytes",
                                 points->offsets[axis], 'x' + axis, points->step);
        }
    }

    if (points->step > HM_MAX_POINT_STEP) {
        return hm_fail(error, HM_ERROR_LIMIT, "a point may take at most %d bytes", HM_MAX_POINT_STEP);
    }
    return HM_OK;
}

static hm_status hold_points(hm_context *context, const hm_points *points, hm_error *error) {
    const size_t held = context->held_points.count;
    HM_TRY_ALLOC(hm_array_resize(&context->held_points, held + 3 * points->count), error);
    hm_copy_points(points, 0, points->count, context->held_points.items + held);
    return HM_OK;
}

hm_status hm_insertion_add(hm_insertion *insertion, const hm_points *points, bool is_last, hm_error *error) {
    HM_TRY(hm_points_check_layout(points, error));

    if (!insertion->has_begun_scan) {
        hm_point_statistics_add(&insertion->statistics, points);
        const bool has_seen_enough = is_last || insertion->statistics.valid >= HM_STATISTICS_POINTS;
        if (!has_seen_enough) {
            return hold_points(insertion->context, points, error);
        }
        HM_TRY(begin_scan(insertion, error));
    }

    return filter_and_locate(insertion, points, insertion->may_overwrite, insertion->ticket, error);
}

uint64_t hm_insertion_send_ahead(const hm_insertion *insertion, const void *bytes, size_t size) {
    hm_backend *backend = insertion->backend;
    if (!backend->operations->send_ahead) {
        return 0;
    }
    return backend->operations->send_ahead(backend, bytes, size);
}

static hm_status locate_remaining_points(hm_insertion *insertion, hm_error *error) {
    if (!insertion->has_begun_scan) {
        HM_TRY(begin_scan(insertion, error));
    }
    if (insertion->drops_mixed) {
        HM_TRY(locate_without_mixed(insertion, NULL, error));
    }
    return HM_OK;
}

// Measure. The back end counts the points of each class, and probes the gaps between the rays.

static hm_status measure(hm_insertion *insertion, hm_error *error) {
    hm_scan_measurement measurement;
    HM_TRY(insertion->backend->operations->measure_scan(insertion->backend, &measurement, error));

    // Mixed pixels have reached the back end as NaN.
    const uint64_t *counts = measurement.point_classes;
    const uint64_t mixed = insertion->mixed_filter.dropped;
    insertion->report = (hm_scan_report){.size = sizeof(hm_scan_report),
                                         .used = counts[HM_POINT_USED],
                                         .not_finite = counts[HM_POINT_NOT_FINITE] - mixed,
                                         .zero = counts[HM_POINT_ZERO],
                                         .too_near = counts[HM_POINT_TOO_NEAR],
                                         .too_far = counts[HM_POINT_TOO_FAR],
                                         .clipped = counts[HM_POINT_CLIPPED],
                                         .masked = counts[HM_POINT_MASKED],
                                         .mixed = mixed};

    if (insertion->clearing == HM_BY_DEPTH) {
        insertion->report.ray_spacing = hm_ray_spacing(&measurement, insertion->frame.cube_size);
    }
    return HM_OK;
}

// Completes the ray sample, and chooses the scan's surface points from it. Version 1 had neither.
static hm_status finish_ray_sample(hm_insertion *insertion, hm_error *error) {
    hm_context *context = insertion->context;
    if (insertion->follows_version1) {
        context->ray_sample.rays.count = 0;
    }

    hm_ray_sample_finish(&context->ray_sample, &insertion->frame);
    return hm_scan_points_choose(&context->scan_points, &context->ray_sample, &insertion->frame, error);
}

static hm_clearing_rule basic_clearing_rule(const hm_insertion *insertion) {
    if (insertion->clearing == HM_BY_RAYS) {
        return hm_ray_walking_rule();
    }
    return hm_clearing_rule_for(insertion->map->resolution, &insertion->sensor, insertion->report.ray_spacing);
}

// Walk. Sampled rays mark the voxels that they cross, where the depth cube proves nothing.

static hm_status walk(hm_insertion *insertion, hm_clearing_rule *rule, hm_error *error) {
    hm_context *context = insertion->context;
    HM_TRY(hm_choose_crossings(context->pool, &context->ray_sample, &insertion->frame, insertion->statistics.valid,
                               &insertion->sensor, rule, insertion->map->resolution, &context->crossings, error));
    if (context->crossings.count == 0) {
        return HM_OK;
    }

    // A level 2D lidar makes no depth image, and its rays graze no floor.
    rule->weights.crossing_passes = insertion->report.ray_spacing == 0 && hm_is_level_scan(&context->ray_sample);
    return insertion->backend->operations->add_crossings(insertion->backend, context->crossings.items,
                                                         context->crossings.count, error);
}

// Sweep. The back end works out the bricks that the scan changes, and only reads the map.

static hm_status sweep(hm_insertion *insertion, hm_clearing_rule rule, hm_error *error) {
    insertion->weights = rule.weights;
    rule.weights.keeps_observation = insertion->keeps_observation;
    return insertion->backend->operations->sweep_scan(insertion->backend, &insertion->map->grid, &rule,
                                                      &insertion->updates, error);
}

hm_status hm_insertion_sweep(hm_insertion *insertion, hm_error *error) {
    HM_TRY(locate_remaining_points(insertion, error));
    HM_TRY(measure(insertion, error));
    HM_TRY(finish_ray_sample(insertion, error));

    hm_clearing_rule rule = basic_clearing_rule(insertion);
    if (insertion->clearing == HM_BY_DEPTH && !insertion->follows_version1) {
        HM_TRY(walk(insertion, &rule, error));

        // This comes after the walk, whose rays keep the basic rule's wider margins.
        const bool masks_body = insertion->filter && hm_scan_filter_masks_body(insertion->filter);
        hm_refine_clearing_rule(&rule, insertion->map->resolution, &insertion->sensor, insertion->report.ray_spacing,
                                masks_body);
    }

    return sweep(insertion, rule, error);
}

// Reserve. This is the last stage that can fail. A server journals the scan after it.

hm_status hm_insertion_reserve(hm_insertion *insertion, const hm_scan_id *id, hm_error *error) {
    assert(insertion->has_begun_scan);

    const hm_context *context = insertion->context;
    HM_TRY(hm_history_reserve(&insertion->map->history, id, error));
    return hm_map_reserve(context, insertion->map, &insertion->updates, &context->scan_points, error);
}

// Apply. The map takes the changes, and so does a GPU's copy of it.

static void apply_surface_points(void *user) {
    const hm_insertion *insertion = user;
    hm_surface_points_apply(&insertion->map->points, &insertion->context->scan_points);
}

void hm_insertion_apply(hm_insertion *insertion, const hm_scan_id *id) {
    hm_map *map = insertion->map;
    const hm_side_task surface_points = {apply_surface_points, insertion};
    hm_grid_apply_beside(&map->grid, &insertion->updates, insertion->context->pool, &surface_points);

    hm_backend *backend = insertion->backend;
    if (backend->operations->commit_scan) {
        backend->operations->commit_scan(backend, &map->grid);
    }

    const hm_sensor *sensor = insertion->lacks_origin ? NULL : &insertion->sensor;
    hm_history_add_weights(&map->history, &insertion->weights);
    hm_history_add(&map->history, id, sensor, insertion->hall_from_sensor.position);
}

// All stages at once.

hm_status hm_insertion_finish(hm_insertion *insertion, const hm_points *points, hm_error *error) {
    HM_TRY(hm_insertion_add(insertion, points, true, error));
    HM_TRY(hm_insertion_sweep(insertion, error));
    HM_TRY(hm_insertion_reserve(insertion, NULL, error));
    hm_insertion_apply(insertion, NULL);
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
