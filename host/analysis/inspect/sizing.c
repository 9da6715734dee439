// Fits an object's size along each of its axes, together with its place on the floor. A rigid model that is a little
// too large or small clings to the side with the most points, and its offset is then wrong by half the difference.
//
// The six unknowns are a shift along the hall's x and y, a turn about its z, and the three changes of scale.
#include "host/analysis/inspect/steps.h"

enum { FIRST_SCALE = 3 };
enum { MOST_POINTS = 1200, STEPS_PER_STAGE = 3 };
// A side counts fully from about this many points on. Fewer may be strays.
enum { SIDE_POINTS = 10 };

// The robust weight's scale starts here, so that it takes in the far side, and halves until it is the measurement's.
static const double coarsest_scale = 0.04;

// The prior standard deviation of the scale of a model that is known to differ, and of one with no sign of that.
static const double wrong_scale_deviation = 0.03, right_scale_deviation = 0.003;
// A model is more often too large or small as a whole than along one axis. This is the correlation of two axes' scales.
static const double axes_correlation = 0.7;
// The prior of a step's shift and turn, in metres and radians, only keeps an unconstrained one in place.
static const double step_deviation = 0.1;

// The fitted size is taken if it explains this much more of the points than the designed one, and if it changes an
// axis by so many deviations.
static const double least_gain = 1.02, least_deviations = 2.5;

typedef struct size_fitter {
    hm_inspection *inspection;
    size_t object;
    hm_selection selection;
    hm_residuals residuals;

    hm_pose pose;
    hm_size size;
    hm_matrix information; // of the points alone, as last measured
    double gradient[6];
    double weight;
    double overhang; // the share of the points that are in a triangle's plane, but clearly beyond its edge
} size_fitter;

void hm_undo_size(const hm_size *size, const hm_pose *pose, hm_fit_points *points) {
    const hm_pose shape_from_hall = hm_pose_inverse(pose);
    for (hm_fit_point *point = points->items; point < hm_array_end(points); point++) {
        double at[3] = {point->at[0], point->at[1], point->at[2]};
        hm_pose_apply(&shape_from_hall, at, at);
        for (int axis = 0; axis < 3; axis++) {
            at[axis] = size->anchor[axis] + (at[axis] - size->anchor[axis]) / (1 + size->change[axis]);
        }

        hm_pose_apply(pose, at, at);
        for (int axis = 0; axis < 3; axis++) {
            point->at[axis] = (float)at[axis];
        }
    }
}

// An object grows from the floor, so the anchor is at its bottom, under the reference point.
static void find_anchor(const hm_inspection *inspection, size_t index, double anchor[3]) {
    const hm_inspected_object *object = &inspection->objects.items[index];
    const hm_pose shape_from_hall = hm_pose_inverse(&object->design);
    hm_pose_apply(&object->design, object->reference, anchor);
    anchor[2] = hm_bounds_at(inspection, index, &object->design, 0).min[2];
    hm_pose_apply(&shape_from_hall, anchor, anchor);
}

// How far each unknown raises the surface under a point.
static void derivatives_at(const size_fitter *fitter, const hm_residual *residual, double row[6]) {
    double arm[3], normal[3];
    hm_subtract(residual->at, fitter->size.anchor, arm);
    for (int axis = 0; axis < 3; axis++) {
        row[FIRST_SCALE + axis] = residual->normal[axis] * arm[axis];
    }

    hm_pose_rotate(&fitter->pose, arm, arm);
    hm_pose_rotate(&fitter->pose, residual->normal, normal);
    row[0] = normal[0];
    row[1] = normal[1];
    row[2] = arm[0] * normal[1] - arm[1] * normal[0];
}

// The points that face one way share the errors of the few scans that see them, so a side counts for no more than that
// error allows, however many points it has.
static void sum_equations(size_fitter *fitter, double scale) {
    const hm_sensor *sensor = &fitter->inspection->sensor;
    const double noise = fmax(sensor->range_noise, HM_LEAST_NOISE);
    const double side_variance = pow(sensor->position_error, 2) / 2 + pow(HM_SYSTEMATIC_NOISE_SHARE * noise, 2);
    const hm_residual *residuals = fitter->residuals.items;
    const size_t count = fitter->residuals.count;

    double side_weights[HM_FACINGS] = {0};
    for (size_t i = 0; i < count; i++) {
        side_weights[hm_residual_facing(&residuals[i])] += hm_residual_weight(&residuals[i], scale);
    }

    fitter->information = (hm_matrix){0};
    memset(fitter->gradient, 0, sizeof fitter->gradient);
    fitter->weight = 0;
    for (const hm_residual *residual = residuals; residual < residuals + count; residual++) {
        const double weight = hm_residual_weight(residual, scale);
        const double variance =
            SIDE_POINTS * noise * noise + side_weights[hm_residual_facing(residual)] * side_variance;
        double row[6];
        derivatives_at(fitter, residual, row);

        fitter->weight += weight;
        hm_add_outer_product(&fitter->information, row, row, weight / variance);
        for (int i = 0; i < 6; i++) {
            fitter->gradient[i] += weight / variance * row[i] * residual->height;
        }
    }
}

static double overhang_share(const size_fitter *fitter) {
    const double scale = hm_measuring_scale(fitter->inspection);
    double in_plane = 0, beyond = 0;
    for (const hm_residual *residual = fitter->residuals.items; residual < hm_array_end(&fitter->residuals);
         residual++) {
        if (isfinite(residual->distance) && fabs(residual->height) < scale / 2) {
            in_plane++;
            beyond += residual->distance > scale;
        }
    }
    return beyond / fmax(in_plane, 1);
}

static hm_status measure(size_fitter *fitter, double scale, hm_error *error) {
    HM_TRY(hm_selection_use(fitter->inspection, &fitter->selection, error));
    hm_undo_size(&fitter->size, &fitter->pose, &fitter->selection.points);
    HM_TRY(hm_find_residuals(fitter->inspection, fitter->object, &fitter->pose, &fitter->selection.points,
                             HM_CLAIM_REACH, &fitter->residuals, error));
    sum_equations(fitter, scale);
    return HM_OK;
}

static hm_matrix prior_information(double scale_deviation) {
    hm_matrix covariance = {0};
    for (int row = 0; row < 3; row++) {
        covariance.at[row][row] = step_deviation * step_deviation;
        for (int column = 0; column < 3; column++) {
            const double correlation = row == column ? 1 : axes_correlation;
            covariance.at[FIRST_SCALE + row][FIRST_SCALE + column] = correlation * scale_deviation * scale_deviation;
        }
    }
    return hm_matrix_inverse(&covariance);
}

static hm_matrix posterior_covariance(const size_fitter *fitter, double scale_deviation) {
    hm_matrix information = prior_information(scale_deviation);
    hm_add_matrix(&information, &fitter->information);
    return hm_matrix_inverse(&information);
}

// Takes one Gauss-Newton step.
static void step(size_fitter *fitter) {
    const hm_matrix prior = prior_information(wrong_scale_deviation);
    double gradient[6], motion[6];
    for (int i = 0; i < 6; i++) {
        gradient[i] = fitter->gradient[i] - hm_dot(prior.at[i] + FIRST_SCALE, fitter->size.change);
    }
    const hm_matrix covariance = posterior_covariance(fitter, wrong_scale_deviation);
    hm_matrix_apply(&covariance, gradient, motion);

    double anchor[3];
    hm_pose_apply(&fitter->pose, fitter->size.anchor, anchor);
    hm_subtract(fitter->pose.position, anchor, fitter->pose.position);
    anchor[0] += motion[0];
    anchor[1] += motion[1];
    const hm_pose moved = hm_pose_from_angles(anchor, 0, 0, motion[2]);
    fitter->pose = hm_pose_multiply(&moved, &fitter->pose);
    for (int axis = 0; axis < 3; axis++) {
        fitter->size.change[axis] += motion[FIRST_SCALE + axis];
    }
}

static hm_status fit_coarse_to_fine(size_fitter *fitter, hm_error *error) {
    const double finest = hm_measuring_scale(fitter->inspection);
    const int halvings = (int)ceil(log2(fmax(coarsest_scale / finest, 1)));
    for (int stage = 0; stage <= halvings; stage++) {
        for (int i = 0; i < STEPS_PER_STAGE; i++) {
            HM_TRY(measure(fitter, fmax(ldexp(coarsest_scale, -stage), finest), error));
            step(fitter);
        }
    }
    return measure(fitter, finest, error);
}

// The largest change of an axis's scale, in its standard deviations.
static double significance_of(const size_fitter *fitter) {
    const hm_matrix covariance = posterior_covariance(fitter, wrong_scale_deviation);
    double most = 0;
    for (int axis = 0; axis < 3; axis++) {
        const double deviation = sqrt(covariance.at[FIRST_SCALE + axis][FIRST_SCALE + axis]);
        most = fmax(most, fabs(fitter->size.change[axis]) / deviation);
    }
    return most;
}

// An object that is seen from one corner fits at any size. But if it is larger than its model, about that share of its
// points overhang the model's edges, and if it is smaller, about that share of the rays pass them.
static double suspected_scale_error(const size_fitter *fitter) {
    const hm_pose *built = &fitter->inspection->objects.items[fitter->object].built;
    const double passed =
        1 - hm_ray_agreement(hm_ray_tally_for(fitter->inspection, fitter->object, built, HM_VERDICT_SAMPLES));
    return fmin(fmax(hypot(passed, fitter->overhang), right_scale_deviation), wrong_scale_deviation);
}

// An object that is only taller than its model looks like one that is raised, and is taken for that.
static void set_height_apart(size_fitter *fitter) {
    const double *up = fitter->pose.rotation[2];
    int axis = fabs(up[1]) > fabs(up[0]) ? 1 : 0;
    axis = fabs(up[2]) > fabs(up[axis]) ? 2 : axis;

    hm_size *size = &fitter->size;
    const double excess = size->change[axis] - hm_common_change(size);
    size->change[axis] -= excess;
    if (fabs(excess) < HM_MOST_SIZE_ERROR) {
        const hm_box *bounds = &hm_shape_of(fitter->inspection, fitter->object)->bounds;
        size->height_doubt = sqrt(size->doubt / 2) * fabs(excess) * (bounds->max[axis] - bounds->min[axis]);
    }
}

static hm_status fit_size(size_fitter *fitter, hm_error *error) {
    hm_inspection *inspection = fitter->inspection;
    const hm_inspected_object *object = &inspection->objects.items[fitter->object];
    const hm_box box = hm_bounds_above_floor(inspection, fitter->object, &object->built, HM_CLAIM_REACH);
    HM_TRY(hm_select(inspection, &box, HM_POINTS_NEAR, fitter->object, &fitter->selection.indices, error));
    hm_select_sample(&fitter->selection.indices, 0, MOST_POINTS);

    HM_TRY(measure(fitter, hm_measuring_scale(inspection), error));
    const double rigid_weight = fitter->weight;
    fitter->overhang = overhang_share(fitter);

    const hm_fit rigid = hm_fit_for(inspection, fitter->object, &object->built, &fitter->selection.indices, 0);
    fitter->pose = hm_upright_pose(object, &rigid);
    HM_TRY(fit_coarse_to_fine(fitter, error));

    hm_size *size = &fitter->size;
    const double significance = significance_of(fitter);
    size->differs = fitter->weight > least_gain * rigid_weight && significance > least_deviations;
    const bool is_possible =
        fitter->weight * least_gain > rigid_weight && fabs(hm_common_change(size)) < HM_MOST_SIZE_ERROR;
    size->doubt = is_possible ? fmin(pow(significance / least_deviations, 2), 1) : 0;
    const hm_matrix covariance =
        posterior_covariance(fitter, size->differs ? wrong_scale_deviation : suspected_scale_error(fitter));
    for (int row = 0; row < 3; row++) {
        memcpy(size->covariance.at[row], covariance.at[FIRST_SCALE + row] + FIRST_SCALE, 3 * sizeof(double));
    }

    if (!size->differs) {
        set_height_apart(fitter);
    }

    size->pose = fitter->pose;
    for (size_t i = 0; i < fitter->residuals.count; i++) {
        if (fitter->residuals.items[i].distance < inspection->inlier_distance) {
            size->explained += 1 / (double)fitter->residuals.count;
        }
    }
    return HM_OK;
}

hm_status hm_fit_size(hm_inspection *inspection, size_t object, hm_size *size, hm_error *error) {
    size_fitter fitter = {.inspection = inspection, .object = object, .pose = inspection->objects.items[object].built};
    find_anchor(inspection, object, fitter.size.anchor);
    const hm_status status = fit_size(&fitter, error);
    *size = fitter.size;

    hm_selection_free(&fitter.selection);
    hm_array_free(&fitter.residuals);
    return status;
}

double hm_common_change(const hm_size *size) {
    const double *change = size->change;
    return fmax(fmin(change[0], change[1]), fmin(fmax(change[0], change[1]), change[2]));
}

// An object that is longer along one axis only may have grown at both ends or at one, as with a panel that its model
// lacks. If it is either with equal odds, its middle is off by half the growth or not at all.
void hm_add_size_ambiguity(const hm_inspection *inspection, size_t object, const hm_size *size, hm_matrix *covariance) {
    if (!size->differs) {
        return;
    }

    const hm_box *bounds = &hm_shape_of(inspection, object)->bounds;
    const hm_pose *built = &inspection->objects.items[object].built;
    for (int axis = 0; axis < 3; axis++) {
        const double half_growth =
            (size->change[axis] - hm_common_change(size)) * (bounds->max[axis] - bounds->min[axis]) / 2;
        const double direction[6] = {built->rotation[0][axis], built->rotation[1][axis], built->rotation[2][axis]};
        hm_add_outer_product(covariance, direction, direction, half_growth * half_growth / 2);
    }
}
