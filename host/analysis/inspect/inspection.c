// The order of the steps.
#include "host/analysis/inspect/steps.h"

hm_inspect_options hm_default_inspect_options(void) {
    return (hm_inspect_options){.tolerance = 0.01, .angle_tolerance = 0.01, .max_shift = 0.5, .most_points = 8000000};
}

// An origin that lies outside its shape, as in a mesh in hall coordinates, would turn a slight angle into a large
// offset.
static hm_inspected describe(const hm_inspection *job, size_t index, const hm_box *twin_bounds) {
    const hm_box bounds = hm_twin_object_bounds(job->twin, index), *own = &hm_shape_of(job, index)->bounds;
    hm_inspected object = {.design = job->twin->objects.items[index].hall_from_shape,
                           .is_shell =
                               job->twin->objects.count > 1 && hm_twin_is_shell(job->twin, twin_bounds, &bounds),
                           .verdict = HM_UNDECIDED};
    const bool holds_origin = !object.is_shell && hm_box_holds(own, (const double[3]){0}, 0.2);
    for (int axis = 0; axis < 3; axis++) {
        object.design.position[axis] -= job->origin[axis];
        object.reference[axis] = holds_origin ? 0 : (own->min[axis] + own->max[axis]) / 2;
    }
    object.built = object.design;
    return object;
}

hm_status hm_inspection_begin(hm_inspection *job, hm_context *context, const hm_twin *twin,
                              const hm_inspect_options *options, hm_error *error) {
    *job = (hm_inspection){.context = context,
                           .twin = twin,
                           .options = *options,
                           .sensor = hm_default_sensor(),
                           .floor = INFINITY,
                           .top = -INFINITY,
                           .icp.context = context,
                           .witness_step = 1,
                           .worst_rank = UINT16_MAX};
    if (twin->objects.count > HM_MAX_INSPECTED) {
        return hm_fail(error, HM_ERROR_LIMIT, "the twin has %zu objects, and %d can be inspected; divide it",
                       twin->objects.count, HM_MAX_INSPECTED);
    }
    HM_TRY(hm_sensor_preset("blk360", &job->sensor, error));
    job->sensor = options->sensor ? *options->sensor : job->sensor;
    job->skin = fmin(fmax(0.03, 3 * hypot(job->sensor.range_noise, job->sensor.position_error)), 0.09);
    const hm_box bounds = hm_twin_bounds(twin);
    hm_box around;
    for (int axis = 0; axis < 3; axis++) {
        job->origin[axis] = round((bounds.min[axis] + bounds.max[axis]) / 2);
        around.min[axis] = bounds.min[axis] - job->origin[axis] - (axis < 2 ? options->max_shift : 0) - 0.3;
        around.max[axis] = bounds.max[axis] - job->origin[axis] + (axis < 2 ? options->max_shift : 0) + 0.3;
    }
    HM_TRY(hm_prepare_shapes(job, error));
    HM_TRY(hm_array_resize(&job->objects, twin->objects.count) ? HM_OK : hm_fail_memory(error));
    for (size_t i = 0; i < twin->objects.count; i++) {
        job->objects.items[i] = describe(job, i, &bounds);
        const hm_box own = hm_bounds_at(job, i, &job->objects.items[i].design, 0);
        job->floor = job->objects.items[i].is_shell ? job->floor : fmin(job->floor, own.min[2]);
        job->top = job->objects.items[i].is_shell ? job->top : fmax(job->top, own.max[2]);
    }
    return hm_cells_lay(&job->cells, &around, 0.2) && (!options->measures_density || hm_place_gauges(job))
               ? HM_OK
               : hm_fail_memory(error);
}

hm_status hm_inspection_finish(hm_inspection *job, hm_error *error) {
    if (job->points.count == 0) {
        return hm_fail_input(
            error, "no point of the scans lies within the twin's bounds; check their poses and units, or align "
                   "them with `hallmap register` and give its result as `transform`");
    }
    HM_TRY(hm_settle_points(job) ? HM_OK : hm_fail_memory(error));
    HM_TRY(hm_match_objects(job, error));
    HM_TRY(hm_measure_objects(job, error));
    hm_settle_gauges(job);
    return hm_find_extras(job) ? HM_OK : hm_fail_memory(error);
}

void hm_inspection_free(hm_inspection *job) {
    for (size_t i = 0; i < job->shapes.count; i++) {
        hm_scene_destroy(job->shapes.items[i].scene);
        hm_array_free(&job->shapes.items[i].samples);
    }
    for (size_t i = 0; i < job->setups.count; i++) {
        free(job->setups.items[i].rays);
    }
    hm_array_free(&job->shapes);
    hm_triangle_bvh_free(&job->facets);
    hm_icp_free(&job->icp);
    hm_array_free(&job->setups);
    hm_array_free(&job->points);
    hm_array_free(&job->gaps);
    hm_array_free(&job->cells.starts);
    hm_array_free(&job->gauges);
    hm_array_free(&job->near_gauges);
    hm_array_free(&job->gauge_cells.starts);
    hm_array_free(&job->objects);
    hm_array_free(&job->extras);
}
