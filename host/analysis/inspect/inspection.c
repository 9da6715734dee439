// Sets an inspection up, and runs its steps in order.
#include "host/analysis/inspect/steps.h"
#include "host/core/settings/fields.h"

// The inlier distance is three standard deviations of a point, within these bounds. The upper one keeps it below the
// distance up to which an object claims points.
static const double least_inlier_distance = 0.03, most_inlier_distance = 0.09;
// Points are kept up to this far beyond any place where an object is looked for.
static const double bounds_margin = 0.3;
// The edge of the cells by which the kept points are found. Extras that are this close together are one.
static const double cell_edge = 0.2;
// A shape's origin up to this far outside its bounds still counts as a point of it.
static const double origin_margin = 0.2;
// Nothing but a building is longer than this along both x and y.
static const double widest_equipment = 10;

hm_inspect_options hm_default_inspect_options(void) {
    return (hm_inspect_options){.tolerance = 0.01,
                                .angle_tolerance = hm_setting_default(HM_SET_ANGLE_TOLERANCE),
                                .max_shift = hm_setting_default(HM_SET_MAX_SHIFT),
                                .most_points = 8000000};
}

double hm_inlier_distance_for(const hm_sensor *sensor) {
    const double deviation = hypot(sensor->range_noise, sensor->position_error);
    return fmin(fmax(least_inlier_distance, 3 * deviation), most_inlier_distance);
}

static hm_status choose_sensor(hm_inspection *inspection, hm_error *error) {
    hm_sensor *sensor = &inspection->sensor;
    if (inspection->options.sensor) {
        *sensor = *inspection->options.sensor;
    } else {
        *sensor = hm_default_sensor();
        HM_TRY(hm_sensor_preset("blk360", sensor, error));
    }

    inspection->inlier_distance = hm_inlier_distance_for(sensor);
    inspection->drift_length = sensor->kind == HM_SENSOR_TRIPOD ? 0 : HM_USUAL_DRIFT_LENGTH;
    return HM_OK;
}

static hm_inspected_object object_as_designed(const hm_inspection *inspection, size_t index,
                                              const hm_box *twin_bounds) {
    const hm_twin *twin = inspection->twin;
    const hm_box bounds = hm_twin_object_bounds(twin, index);
    hm_inspected_object object = {.design = twin->objects.items[index].hall_from_shape,
                                  .is_shell = twin->objects.count > 1 && hm_twin_is_shell(twin, twin_bounds, &bounds),
                                  .verdict = HM_INSPECTED_UNOBSERVED};
    hm_subtract(object.design.position, inspection->origin, object.design.position);
    object.built = object.design;

    // The reference is the shape's origin. But one that lies outside the shape, as in a mesh in hall coordinates, would
    // turn a slight angle into a large offset, so the middle is taken instead.
    const hm_box *shape_bounds = &hm_shape_of(inspection, index)->bounds;
    if (object.is_shell || !hm_box_holds(shape_bounds, (const double[3]){0}, origin_margin)) {
        for (int axis = 0; axis < 3; axis++) {
            object.reference[axis] = (shape_bounds->min[axis] + shape_bounds->max[axis]) / 2;
        }
    }
    return object;
}

static hm_status add_objects(hm_inspection *inspection, const hm_box *twin_bounds, hm_error *error) {
    HM_TRY_ALLOC(hm_array_resize(&inspection->objects, inspection->twin->objects.count), error);

    inspection->floor_z = INFINITY;
    inspection->top_z = -INFINITY;
    for (size_t i = 0; i < inspection->objects.count; i++) {
        hm_inspected_object *object = &inspection->objects.items[i];
        *object = object_as_designed(inspection, i, twin_bounds);
        if (!object->is_shell) {
            const hm_box bounds = hm_bounds_at(inspection, i, &object->design, 0);
            inspection->floor_z = fmin(inspection->floor_z, bounds.min[2]);
            inspection->top_z = fmax(inspection->top_z, bounds.max[2]);
        }
    }
    return HM_OK;
}

static hm_status lay_cells(hm_inspection *inspection, const hm_box *twin_bounds, hm_error *error) {
    hm_box bounds;
    for (int axis = 0; axis < 3; axis++) {
        // Objects are looked for only along the floor.
        const double shift = axis < 2 ? inspection->options.max_shift : 0;
        bounds.min[axis] = twin_bounds->min[axis] - inspection->origin[axis] - shift - bounds_margin;
        bounds.max[axis] = twin_bounds->max[axis] - inspection->origin[axis] + shift + bounds_margin;
    }

    HM_TRY_ALLOC(hm_cells_init(&inspection->cells, &bounds, cell_edge), error);
    return HM_OK;
}

hm_status hm_inspection_begin(hm_inspection *inspection, hm_context *context, const hm_twin *twin,
                              const hm_inspect_options *options, hm_error *error) {
    *inspection = (hm_inspection){.context = context,
                                  .twin = twin,
                                  .options = *options,
                                  .icp.context = context,
                                  .cube_map_stride = 1,
                                  .rank_limit = UINT16_MAX};
    if (twin->objects.count > HM_MAX_INSPECTED) {
        return hm_fail(error, HM_ERROR_LIMIT, "the twin has %zu objects, and %d can be inspected; divide it",
                       twin->objects.count, HM_MAX_INSPECTED);
    }
    HM_TRY(choose_sensor(inspection, error));

    const hm_box twin_bounds = hm_twin_bounds(twin);
    for (int axis = 0; axis < 3; axis++) {
        inspection->origin[axis] = round((twin_bounds.min[axis] + twin_bounds.max[axis]) / 2);
    }

    HM_TRY(hm_prepare_shapes(inspection, error));
    HM_TRY(add_objects(inspection, &twin_bounds, error));
    HM_TRY(lay_cells(inspection, &twin_bounds, error));
    if (options->measures_density) {
        HM_TRY(hm_density_begin(inspection, error));
    }
    return HM_OK;
}

// A twin that is one mesh is a building if a scanner stood in it, or if it is too large to be anything else.
static bool is_only_object_a_building(const hm_inspection *inspection) {
    const hm_box bounds = hm_bounds_at(inspection, 0, &inspection->objects.items[0].design, 0);
    for (const hm_inspected_scan *scan = inspection->scans.items; scan < hm_array_end(&inspection->scans); scan++) {
        if (scan->has_origin && hm_box_holds(&bounds, scan->pose.position, 0)) {
            return true;
        }
    }
    return fmin(bounds.max[0] - bounds.min[0], bounds.max[1] - bounds.min[1]) > widest_equipment;
}

hm_status hm_inspection_finish(hm_inspection *inspection, hm_error *error) {
    if (inspection->points.count == 0) {
        return hm_fail_input(
            error, "no point of the scans lies within the twin's bounds; check their poses and units, or align "
                   "them with `align`");
    }

    if (inspection->objects.count == 1) {
        inspection->objects.items[0].is_shell = is_only_object_a_building(inspection);
    }

    HM_TRY(hm_sort_kept_points(inspection, error));
    HM_TRY(hm_match_objects(inspection, error));
    HM_TRY(hm_measure_objects(inspection, error));
    hm_density_finish(inspection);
    return hm_find_extras(inspection, error);
}

void hm_inspection_free(hm_inspection *inspection) {
    for (size_t i = 0; i < inspection->shapes.count; i++) {
        hm_scene_destroy(inspection->shapes.items[i].scene);
        hm_array_free(&inspection->shapes.items[i].samples);
        hm_array_free(&inspection->shapes.items[i].density_samples);
    }
    hm_array_free(&inspection->shapes);
    hm_triangle_bvh_free(&inspection->bvh);
    hm_icp_free(&inspection->icp);

    for (size_t i = 0; i < inspection->scans.count; i++) {
        free(inspection->scans.items[i].cube_map);
    }
    hm_array_free(&inspection->scans);
    hm_array_free(&inspection->points);
    hm_array_free(&inspection->owner_distances_mm);
    hm_array_free(&inspection->cells.starts);

    hm_array_free(&inspection->distance_samples);
    hm_array_free(&inspection->sample_cells.starts);
    hm_array_free(&inspection->samples_by_cell);

    hm_array_free(&inspection->objects);
    hm_array_free(&inspection->extras);
}
