// Fits each object to the points that it owns, and estimates the covariance of its pose. All the points of a scan share
// the error of the scan's pose, so each scan has equations of its own, and counts for no more than that error allows.
#include <assert.h>

#include "host/analysis/inspect/steps.h"

enum {
    MOST_POINTS = 20000,     // of one object; a point's position in that sample must fit into 16 bits
    MOST_SCAN_POINTS = 1000, // more would add little, since the error of the scan's pose then outweighs their noise
    STEPS = 5
};

// A motion is constrained if its information exceeds a share of the weight. A shift with less than the first share owes
// that to stray points. A turn needs more, as the triangles of a round mesh with a dozen sides give it about a
// hundredth.
static const double weakest_shift = 0.003, weakest_turn = 0.02;
// It must also have more information than one point can give a shift.
static const double least_information = 1.5;
// The prior standard deviation of every motion, which is all that is known of an unconstrained one.
static const double prior_deviation = 0.05;

// These bound a scan's pose error and the ICP's scale from below, for sensors that claim to be exact.
static const double least_pose_error = 1e-5, least_scale = 0.003;
// The robust weights hide a part of the scatter, so the residual is raised by this factor.
static const double residual_factor = 1.5;
// The upright pose is taken if it keeps more than this share of the inliers' weight.
static const double least_upright_share = 0.95;

// A sample of an object counts as seen if a point is within this distance. The building's points are thinned more.
static const double seen_distance = 0.05, shell_seen_distance = 0.2;

typedef struct object_measurer {
    hm_inspection *inspection;
    size_t index; // of the object that is being measured
    hm_inspected_object *object;
    hm_selection selection;
    HM_ARRAY(uint64_t) sort_keys;
    hm_fits fits;                           // one for each scan; they share their pose, pivot and lever
    hm_matrix covariance;                   // of the fits' motion, as of the last step
    double noise;                           // of a point, as of the last step
    HM_ARRAY(hm_scan_influence) influences; // one for each fit
    hm_residuals residuals;
    hm_size size;
} object_measurer;

static uint16_t scan_of(const object_measurer *measurer, size_t selected) {
    return measurer->inspection->points.items[measurer->selection.indices.items[selected]].scan;
}

// Selects a random sample of the object's points. One whose size differs has points that only come near its model.
static hm_status select_points(object_measurer *measurer, hm_error *error) {
    const hm_inspection *inspection = measurer->inspection;
    const bool is_resized = measurer->size.differs;
    const double margin = is_resized ? HM_CLAIM_REACH : inspection->inlier_distance;
    const hm_box box = hm_bounds_above_floor(inspection, measurer->index, &measurer->object->built, margin);

    hm_indices *indices = &measurer->selection.indices;
    indices->count = 0;
    HM_TRY(hm_select(inspection, &box, is_resized ? HM_POINTS_NEAR : HM_POINTS_ON, measurer->index, indices, error));
    measurer->object->points = indices->count;
    hm_select_sample(indices, 0, MOST_POINTS);
    return HM_OK;
}

// The sort is stable, so that any beginning of a scan's points is still a random sample of them.
static hm_status sort_by_scan(object_measurer *measurer, hm_error *error) {
    hm_indices *indices = &measurer->selection.indices;
    assert(indices->count <= UINT16_MAX);
    HM_TRY_ALLOC(hm_array_resize(&measurer->sort_keys, indices->count), error);

    for (size_t i = 0; i < indices->count; i++) {
        measurer->sort_keys.items[i] = (uint64_t)scan_of(measurer, i) << 48 | (uint64_t)i << 32 | indices->items[i];
    }
    hm_array_sort(&measurer->sort_keys, hm_order_u64);
    for (size_t i = 0; i < indices->count; i++) {
        indices->items[i] = (uint32_t)measurer->sort_keys.items[i];
    }
    return HM_OK;
}

// Makes one fit for each scan that has selected points.
static hm_status make_scan_fits(object_measurer *measurer, hm_error *error) {
    const hm_indices *indices = &measurer->selection.indices;
    hm_fit fit = hm_fit_for(measurer->inspection, measurer->index, &measurer->object->built, indices, 0);
    HM_TRY(sort_by_scan(measurer, error));

    measurer->fits.count = 0;
    for (uint32_t end = 1; end <= indices->count; end++) {
        if (end == indices->count || scan_of(measurer, end) != scan_of(measurer, fit.first)) {
            fit.count = end - fit.first;
            HM_TRY_ALLOC(hm_array_push(&measurer->fits, fit), error);
            fit.first = end;
        }
    }
    return HM_OK;
}

// Adds what a scan says of the object once the scan's own pose is marginalised out. With the scan's information A and
// gradient g, and the prior P on its pose, those become P (A + P)^-1 A and P (A + P)^-1 g, over a point's variance.
// The factor before A and g becomes the influence's gain.
static void add_scan_equations(const object_measurer *measurer, size_t index, hm_equations *sum) {
    const hm_fit *fit = &measurer->fits.items[index];
    const hm_sensor *sensor = &measurer->inspection->sensor;
    const hm_inspected_scan *scan = &measurer->inspection->scans.items[scan_of(measurer, fit->first)];
    const double range = scan->has_origin ? hm_distance(scan->pose.position, fit->pivot) : 0;
    const double shift_error = hypot(sensor->position_error, sensor->angle_error * range);
    const double turn_error = sensor->angle_error * fit->lever;
    const double variance = measurer->noise * measurer->noise;

    hm_scan_influence *influence = &measurer->influences.items[index];
    influence->travel = scan->travel;
    double prior[6];
    hm_matrix with_prior = fit->equations.information;
    for (int i = 0; i < 6; i++) {
        influence->pose_deviations[i] = fmax(i < 3 ? shift_error : turn_error, least_pose_error);
        prior[i] = variance / pow(influence->pose_deviations[i], 2);
        with_prior.at[i][i] += prior[i];
    }

    hm_matrix *factor = &influence->gain;
    *factor = hm_matrix_inverse(&with_prior);
    hm_matrix_apply(factor, fit->equations.gradient, influence->pose_error);
    for (int row = 0; row < 6; row++) {
        for (int column = 0; column < 6; column++) {
            factor->at[row][column] *= prior[row] / variance;
            sum->gradient[row] += factor->at[row][column] * fit->equations.gradient[column];
        }
    }
    const hm_matrix information = hm_matrix_product(factor, &fit->equations.information);
    hm_add_matrix(&sum->information, &information);
}

// The equations of all the scans as if their poses were exact, without the gradient.
static hm_equations pool_equations(const hm_fits *fits) {
    hm_equations pooled = {0};
    for (size_t i = 0; i < fits->count; i++) {
        const hm_equations *equations = &fits->items[i].equations;
        pooled.weight += equations->weight;
        pooled.squares += equations->squares;
        hm_add_matrix(&pooled.information, &equations->information);
    }
    return pooled;
}

// The projection onto the motions that the equations constrain.
static hm_matrix constrained_projection(const hm_equations *equations) {
    const hm_eigen eigen = hm_eigen_of(equations->information, 6);
    hm_matrix projection = {0};
    for (int i = 0; i < 6; i++) {
        const double *motion = eigen.vectors[i];
        const double turn = sqrt(hm_dot(motion + 3, motion + 3));
        const double weakest = weakest_shift + pow(turn, 2) * (weakest_turn - weakest_shift);
        if (!(eigen.values[i] > fmax(weakest * equations->weight, least_information))) {
            continue;
        }

        for (int row = 0; row < 6; row++) {
            for (int column = 0; column < 6; column++) {
                projection.at[row][column] += motion[row] * motion[column];
            }
        }
    }
    return projection;
}

// Takes one Gauss-Newton step with all the scans together, and updates the residual and the covariance.
static void step_fits(object_measurer *measurer) {
    const hm_equations pooled = pool_equations(&measurer->fits);
    const hm_matrix projection = constrained_projection(&pooled);
    measurer->object->residual = hm_equations_residual(&pooled);

    const double sensor_deviation = fmax(measurer->inspection->sensor.range_noise, HM_LEAST_NOISE);
    measurer->noise = fmax(residual_factor * measurer->object->residual, sensor_deviation);
    hm_equations sum = {0};
    for (size_t i = 0; i < measurer->fits.count; i++) {
        add_scan_equations(measurer, i, &sum);
    }

    hm_matrix information = hm_matrix_product(&projection, &sum.information);
    information = hm_matrix_product(&information, &projection);
    for (int i = 0; i < 6; i++) {
        information.at[i][i] += 1 / (prior_deviation * prior_deviation);
    }
    measurer->covariance = hm_matrix_inverse(&information);

    const hm_matrix gain = hm_matrix_product(&measurer->covariance, &projection);
    double motion[6] = {0};
    for (int row = 0; row < 6; row++) {
        for (int column = 0; column < 6; column++) {
            motion[row] -= gain.at[row][column] * sum.gradient[column];
        }
    }
    for (size_t i = 0; i < measurer->fits.count; i++) {
        hm_fit_move(&measurer->fits.items[i], motion);
        hm_matrix *scan_gain = &measurer->influences.items[i].gain;
        *scan_gain = hm_matrix_product(&gain, scan_gain);
    }
}

// Propagates the covariance of the motion about the pivot, in the shape's frame, to that of the reference point's shift
// and a rotation vector, in the hall's.
static hm_matrix covariance_in_hall(const object_measurer *measurer, const hm_matrix *covariance) {
    const hm_inspected_object *object = measurer->object;
    const double(*rotation)[3] = object->built.rotation;
    const hm_fit *fit = &measurer->fits.items[0];
    double reference[3], arm[3];
    hm_pose_apply(&object->built, object->reference, reference);
    hm_subtract(reference, fit->pivot, arm);

    hm_matrix jacobian = {0};
    for (int row = 0; row < 3; row++) {
        const int u = (row + 1) % 3, v = (row + 2) % 3;
        for (int column = 0; column < 3; column++) {
            jacobian.at[row][column] = rotation[row][column];
            jacobian.at[row][3 + column] = (rotation[u][column] * arm[v] - rotation[v][column] * arm[u]) / fit->lever;
            jacobian.at[3 + row][3 + column] = rotation[row][column] / fit->lever;
        }
    }

    return hm_propagate_covariance(&jacobian, covariance);
}

hm_pose hm_upright_pose(const hm_inspected_object *object, const hm_fit *fit) {
    const hm_pose shape_from_design = hm_pose_inverse(&object->design);
    const hm_pose motion = hm_pose_multiply(&object->built, &shape_from_design);
    double angles[3];
    hm_pose_angles(&motion, angles);

    double pivot_in_shape[3], designed_pivot[3];
    hm_pose_apply(&fit->pose, fit->pivot, pivot_in_shape);
    hm_pose_apply(&object->design, pivot_in_shape, designed_pivot);

    const hm_pose to_origin =
        hm_pose_from_angles((const double[3]){-designed_pivot[0], -designed_pivot[1], 0}, 0, 0, 0);
    const hm_pose to_pivot = hm_pose_from_angles((const double[3]){fit->pivot[0], fit->pivot[1], 0}, 0, 0, angles[2]);
    const hm_pose centred = hm_pose_multiply(&to_origin, &object->design);
    return hm_pose_multiply(&to_pivot, &centred);
}

// Things stand on the floor far more often than they hover or lean, and the few points that say otherwise may be a
// neighbour's. So the fits start upright, unless that is clearly worse than the matched pose.
static hm_status start_upright(object_measurer *measurer, const hm_icp_stage *stage, hm_error *error) {
    hm_fit all_points = measurer->fits.items[0];
    all_points.count = (uint32_t)measurer->selection.indices.count;

    enum { MATCHED, UPRIGHT };
    hm_fit fits[2] = {all_points, all_points};
    const hm_pose upright = hm_upright_pose(measurer->object, &all_points);
    fits[UPRIGHT].pose = hm_pose_inverse(&upright);
    HM_TRY(hm_icp_measure(&measurer->inspection->icp, fits, 2, stage, NULL, error));

    if (fits[UPRIGHT].equations.weight > least_upright_share * fits[MATCHED].equations.weight) {
        for (size_t i = 0; i < measurer->fits.count; i++) {
            measurer->fits.items[i].pose = fits[UPRIGHT].pose;
        }
    }
    return HM_OK;
}

double hm_measuring_scale(const hm_inspection *inspection) {
    return fmax(3 * hypot(inspection->sensor.range_noise, inspection->sensor.position_error), least_scale);
}

// Refines the object's built pose, at the measurer's size. The object is no longer found if it has no points.
static hm_status fit_pose(object_measurer *measurer, hm_error *error) {
    hm_inspection *inspection = measurer->inspection;
    hm_fits *fits = &measurer->fits;
    HM_TRY(select_points(measurer, error));
    if (measurer->selection.indices.count == 0) {
        // Objects that were matched later have taken all its points.
        measurer->object->is_found = false;
        return HM_OK;
    }
    HM_TRY(make_scan_fits(measurer, error));
    HM_TRY_ALLOC(hm_array_resize(&measurer->influences, fits->count), error);
    HM_TRY(hm_selection_use(inspection, &measurer->selection, error));
    if (measurer->size.differs) {
        hm_undo_size(&measurer->size, &measurer->object->built, &measurer->selection.points);
    }

    // The slack is the whole reach, so no point is measured from an edge: a neighbour's points lie beyond edges too.
    const double scale = hm_measuring_scale(inspection);
    const hm_icp_stage stage = {.scale = scale, .reach = 2 * scale, .slack = 2 * scale};
    HM_TRY(start_upright(measurer, &stage, error));

    for (size_t i = 0; i < fits->count; i++) {
        fits->items[i].count = (uint32_t)hm_min((int)fits->items[i].count, MOST_SCAN_POINTS);
    }
    for (int i = 0; i < STEPS; i++) {
        HM_TRY(hm_icp_measure(&inspection->icp, fits->items, fits->count, &stage, NULL, error));
        step_fits(measurer);
    }

    measurer->object->built = hm_pose_inverse(&fits->items[0].pose);
    return HM_OK;
}

static hm_status find_covariances(object_measurer *measurer, hm_offset_covariances *covariances, hm_error *error) {
    const hm_inspection *inspection = measurer->inspection;
    const double scale = hm_measuring_scale(inspection);
    HM_TRY(hm_find_residuals(inspection, measurer->index, &measurer->object->built, &measurer->selection.points,
                             2 * scale, &measurer->residuals, error));

    const hm_measurement measurement = {.fits = measurer->fits.items,
                                        .scans = measurer->influences.items,
                                        .scan_count = measurer->fits.count,
                                        .residuals = measurer->residuals.items,
                                        .size = &measurer->size,
                                        .scale = scale,
                                        .noise = measurer->noise};
    hm_matrix whole = measurer->covariance;
    hm_add_systematic_errors(inspection, &measurement, &whole);

    covariances->random = covariance_in_hall(measurer, &measurer->covariance);
    covariances->whole = covariance_in_hall(measurer, &whole);

    hm_add_size_ambiguity(inspection, measurer->index, &measurer->size, &covariances->whole);
    covariances->height_doubt = measurer->size.height_doubt;
    hm_add_datum_errors(inspection, measurer->index, &covariances->whole);

    // Where the points and the rays prefer different poses, either may be right. The rays judged the designed size
    // only.
    const hm_inspected_object *object = measurer->object;
    if (object->rivals.are_tried && !object->size_differs) {
        double offset[6];
        hm_offset_between(object, &object->rivals.best, &object->built, offset);
        hm_add_outer_product(&covariances->whole, offset, offset, 1);
        hm_add_matrix(&covariances->whole, &object->rivals.spread);
    }
    return HM_OK;
}

static hm_status measure_object(object_measurer *measurer, hm_offset_covariances *covariances, hm_error *error) {
    hm_inspected_object *object = measurer->object;
    measurer->size = (hm_size){0};
    HM_TRY(fit_pose(measurer, error));

    if (object->is_found && !object->is_shell) {
        HM_TRY(hm_fit_size(measurer->inspection, measurer->index, &measurer->size, error));
    }
    if (measurer->size.differs) {
        object->size_differs = true;
        object->built = measurer->size.pose;
        for (int axis = 0; axis < 3; axis++) {
            object->scale[axis] = 1 + measurer->size.change[axis];
        }
        HM_TRY(fit_pose(measurer, error));
    }

    if (!object->is_found) {
        return HM_OK;
    }
    return find_covariances(measurer, covariances, error);
}

static hm_status measure_found_objects(hm_inspection *inspection, hm_offset_covariances *covariances, hm_error *error) {
    object_measurer measurer = {.inspection = inspection};
    hm_status status = HM_OK;
    for (size_t i = 0; i < inspection->objects.count && status == HM_OK; i++) {
        measurer.index = i;
        measurer.object = &inspection->objects.items[i];
        if (measurer.object->is_found) {
            status = measure_object(&measurer, &covariances[i], error);
        }
    }

    hm_selection_free(&measurer.selection);
    hm_array_free(&measurer.sort_keys);
    hm_array_free(&measurer.fits);
    hm_array_free(&measurer.influences);
    hm_array_free(&measurer.residuals);
    return status;
}

static double seen_share(const hm_inspection *inspection, size_t index) {
    const hm_inspected_object *object = &inspection->objects.items[index];
    const hm_point_list *samples = &hm_shape_of(inspection, index)->samples;
    const size_t count = samples->count < HM_VERDICT_SAMPLES ? samples->count : HM_VERDICT_SAMPLES;
    const double reach = hm_is_shell_of_others(inspection, index) ? shell_seen_distance : seen_distance;

    double share = 0;
    for (size_t i = 0; i < count; i++) {
        double at[3];
        hm_pose_apply(&object->built, samples->items[i].at, at);
        if (hm_distance_to_points(inspection, at, reach) < reach) {
            share += 1 / (double)count;
        }
    }
    return share;
}

typedef struct measured_objects {
    hm_inspection *inspection;
    const hm_offset_covariances *covariances; // one for each object
} measured_objects;

static void judge_objects(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const measured_objects *measured = user;
    for (size_t i = begin; i < end; i++) {
        hm_inspected_object *object = &measured->inspection->objects.items[i];
        if (object->is_found) {
            object->seen = seen_share(measured->inspection, i);
        }
        hm_judge_object(measured->inspection, i, &measured->covariances[i]);
    }
}

hm_status hm_measure_objects(hm_inspection *inspection, hm_error *error) {
    hm_offset_covariances *covariances = calloc(inspection->objects.count + 1, sizeof *covariances);
    if (!covariances) {
        return hm_fail_memory(error);
    }

    const hm_status status = measure_found_objects(inspection, covariances, error);
    if (status == HM_OK) {
        measured_objects measured = {inspection, covariances};
        hm_parallel_for(inspection->context->pool, inspection->objects.count, 1, judge_objects, &measured);
    }
    free(covariances);
    return status;
}
