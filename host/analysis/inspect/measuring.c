// Fits each object to its own points. All the points of a scan share the error of its pose, so each scan is fitted
// apart, and counts for no more than that error allows.
#include "host/analysis/inspect/steps.h"

enum { MOST_POINTS = 20000, FOR_A_SCAN = 1000, STEPS = 5, JUDGED_SAMPLES = 512 };

// A shift that changes less than this share of the residuals owes that to stray points. A turn needs more, as the
// facets of a round mesh with a dozen sides give it about a hundredth.
static const double weakest_shift = 0.003, weakest_turn = 0.02;
// In metres: what is assumed of such a motion, and how near to a sample a point shows it.
static const double weak_deviation = 0.05, seen_within = 0.05;

typedef struct gauging {
    hm_inspection *job;
    size_t object;
    hm_selection selection;
    HM_ARRAY(uint64_t) order;
    hm_fits fits; // one for each scan
    hm_matrix covariance;
} gauging;

static bool select_by_scan(gauging *own) {
    const hm_inspection *job = own->job;
    const hm_inspected *object = &job->objects.items[own->object];
    hm_box box = hm_bounds_at(job, own->object, &object->built, job->skin);
    box.min[2] += !object->is_shell && box.max[2] > box.min[2] + 5 * job->skin ? 2 * job->skin : 0;
    hm_indices *indices = &own->selection.indices;
    indices->count = own->fits.count = 0;
    bool fits = hm_select(job, &box, (uint16_t)own->object, indices);
    job->objects.items[own->object].points = indices->count;
    hm_select_some(indices, 0, MOST_POINTS);
    fits = fits && hm_array_resize(&own->order, indices->count);
    hm_fit fit = hm_fit_for(job, own->object, &object->built, indices, 0, indices->count);
    for (size_t i = 0; i < indices->count && fits; i++) {
        own->order.items[i] =
            (uint64_t)job->points.items[indices->items[i]].scan << 48 | (uint64_t)i << 32 | indices->items[i];
    }
    hm_array_sort(&own->order, hm_order_u64);
    for (size_t i = 0; i < indices->count && fits; i++) {
        indices->items[i] = (uint32_t)own->order.items[i];
        if (i + 1 == indices->count || own->order.items[i + 1] >> 48 != own->order.items[i] >> 48) {
            fit.count = (uint32_t)i + 1 - fit.first;
            fits = hm_array_push(&own->fits, fit);
            fit.first = (uint32_t)i + 1;
        }
    }
    return fits;
}

// Adds what a scan says of the object, once its own pose is free to move within its error.
static void add_scan(const gauging *own, const hm_fit *fit, double variance, hm_equations *sum) {
    const hm_inspection *job = own->job;
    const hm_setup *setup = &job->setups.items[job->points.items[own->selection.indices.items[fit->first]].scan];
    const double range = setup->has_origin ? hm_distance(setup->pose.position, fit->pivot) : 0;
    const double errors[2] = {hypot(job->sensor.position_error, job->sensor.angle_error * range),
                              job->sensor.angle_error * fit->lever};
    hm_matrix both = fit->equations.information;
    double stiffness[6];
    for (int i = 0; i < 6; i++) {
        stiffness[i] = variance / pow(fmax(errors[i / 3], 1e-5), 2);
        both.at[i][i] += stiffness[i];
    }
    hm_matrix kept = hm_matrix_inverse(&both);
    for (int i = 0; i < 36; i++) {
        kept.at[i / 6][i % 6] *= stiffness[i / 6] / variance;
        sum->gradient[i / 6] += kept.at[i / 6][i % 6] * fit->equations.gradient[i % 6];
    }
    kept = hm_matrix_product(&kept, &fit->equations.information);
    for (int i = 0; i < 36; i++) {
        sum->information.at[i / 6][i % 6] += kept.at[i / 6][i % 6];
    }
}

// The projection onto the motions that the points constrain. Sets the residual too.
static hm_matrix find_strong(const gauging *own) {
    hm_equations plain = {0};
    for (const hm_fit *fit = own->fits.items; fit < hm_array_end(&own->fits); fit++) {
        plain.weight += fit->equations.weight;
        plain.squares += fit->equations.squares;
        for (int i = 0; i < 36; i++) {
            plain.information.at[i / 6][i % 6] += fit->equations.information.at[i / 6][i % 6];
        }
    }
    own->job->objects.items[own->object].residual = sqrt(plain.squares / fmax(plain.weight, 1));
    const hm_eigen eigen = hm_eigen_of(plain.information, 6);
    hm_matrix strong = {0};
    for (int i = 0; i < 6 * 36; i++) {
        const double *vector = eigen.vectors[i / 36];
        const double turn = pow(hm_distance(vector + 3, (const double[3]){0}), 2),
                     weakest = weakest_shift + turn * (weakest_turn - weakest_shift);
        strong.at[i / 6 % 6][i % 6] +=
            eigen.values[i / 36] > fmax(weakest * plain.weight, 1.5) ? vector[i / 6 % 6] * vector[i % 6] : 0;
    }
    return strong;
}

static void step(gauging *own) {
    const hm_matrix strong = find_strong(own);
    // The robust weights hide a part of the scatter.
    const double deviation =
        fmax(1.5 * own->job->objects.items[own->object].residual, fmax(own->job->sensor.range_noise, 2e-4));
    hm_equations sum = {0};
    for (size_t i = 0; i < own->fits.count; i++) {
        add_scan(own, &own->fits.items[i], deviation * deviation, &sum);
    }
    hm_matrix information = hm_matrix_product(&strong, &sum.information);
    information = hm_matrix_product(&information, &strong);
    for (int i = 0; i < 6; i++) {
        information.at[i][i] += 1 / (weak_deviation * weak_deviation);
    }
    own->covariance = hm_matrix_inverse(&information);
    const hm_matrix gain = hm_matrix_product(&own->covariance, &strong);
    double motion[6] = {0};
    for (int i = 0; i < 36; i++) {
        motion[i / 6] -= gain.at[i / 6][i % 6] * sum.gradient[i % 6];
    }
    for (size_t i = 0; i < own->fits.count; i++) {
        hm_fit_move(&own->fits.items[i], motion);
    }
}

// From motions about the pivot in the shape's frame, to the reference's shift and a rotation vector in the hall's.
static hm_matrix covariance_in_hall(const gauging *own) {
    const hm_inspected *object = &own->job->objects.items[own->object];
    const hm_fit *fit = own->fits.items;
    double arm[3];
    hm_pose_apply(&object->built, object->reference, arm);
    hm_matrix to_hall = {0}, transposed;
    for (int i = 0; i < 9; i++) {
        const int row = i / 3, column = i % 3, u = (row + 1) % 3, v = (row + 2) % 3;
        const double(*rotation)[3] = object->built.rotation;
        to_hall.at[row][column] = rotation[row][column];
        to_hall.at[3 + row][3 + column] = rotation[row][column] / fit->lever;
        to_hall.at[row][3 + column] =
            (rotation[u][column] * (arm[v] - fit->pivot[v]) - rotation[v][column] * (arm[u] - fit->pivot[u])) /
            fit->lever;
    }
    for (int i = 0; i < 36; i++) {
        transposed.at[i / 6][i % 6] = to_hall.at[i % 6][i / 6];
    }
    const hm_matrix half = hm_matrix_product(&to_hall, &own->covariance);
    return hm_matrix_product(&half, &transposed);
}

// Things stand on the floor far more often than they hover or lean, and the few points that say otherwise may be a
// neighbour's. So it begins with the design's height and tilt, unless that fits clearly worse.
static hm_status try_upright(gauging *own, const hm_stage_rule *rule, hm_error *error) {
    hm_inspected *object = &own->job->objects.items[own->object];
    const hm_pose shape_from_design = hm_pose_inverse(&object->design),
                  motion = hm_pose_multiply(&object->built, &shape_from_design);
    hm_fit fits[2] = {own->fits.items[0], own->fits.items[0]};
    double angles[3], designed[3];
    hm_pose_angles(&motion, angles);
    hm_pose_apply(&fits->pose, fits->pivot, designed);
    hm_pose_apply(&object->design, designed, designed);
    const hm_pose turn = hm_pose_from_angles((const double[3]){fits->pivot[0], fits->pivot[1], 0}, 0, 0, angles[2]),
                  centre = hm_pose_from_angles((const double[3]){-designed[0], -designed[1], 0}, 0, 0, 0);
    hm_pose upright = hm_pose_multiply(&centre, &object->design);
    upright = hm_pose_multiply(&turn, &upright);
    fits[1].pose = hm_pose_inverse(&upright);
    fits[0].count = fits[1].count = (uint32_t)own->selection.indices.count;
    HM_TRY(hm_icp_measure(&own->job->icp, fits, 2, rule, NULL, error));
    for (size_t i = 0; i < own->fits.count && fits[1].equations.weight > 0.95 * fits[0].equations.weight; i++) {
        own->fits.items[i].pose = fits[1].pose;
    }
    return HM_OK;
}

// Edges are left out here, since a neighbour's points lie beyond them too.
static hm_status measure(gauging *own, hm_matrix *covariance, hm_error *error) {
    hm_inspection *job = own->job;
    hm_inspected *object = &job->objects.items[own->object];
    const double scale = fmax(3 * hypot(job->sensor.range_noise, job->sensor.position_error), 0.003);
    HM_TRY(select_by_scan(own) ? hm_selection_use(job, &own->selection, error) : hm_fail_memory(error));
    object->is_found = own->fits.count > 0;
    hm_stage_rule rule = {.scale = scale, .reach = 2 * scale, .slack = 2 * scale};
    HM_TRY(object->is_found ? try_upright(own, &rule, error) : HM_OK);
    rule.most_points = FOR_A_SCAN;
    for (int i = 0; i < STEPS && object->is_found; i++) {
        HM_TRY(hm_icp_measure(&job->icp, own->fits.items, own->fits.count, &rule, NULL, error));
        step(own);
        object->built = hm_pose_inverse(&own->fits.items[0].pose);
        *covariance = covariance_in_hall(own);
    }
    return HM_OK;
}

typedef struct concluding {
    hm_inspection *job;
    const hm_matrix *covariances;
} concluding;

static void conclude(void *user, size_t index, size_t end, int worker) {
    (void)end, (void)worker;
    const concluding *own = user;
    hm_inspected *object = &own->job->objects.items[index];
    const hm_point_list *samples = &hm_shape_of(own->job, index)->samples;
    const size_t count = samples->count < JUDGED_SAMPLES ? samples->count : JUDGED_SAMPLES;
    for (size_t i = 0; i < count && object->is_found; i++) {
        double at[3];
        hm_pose_apply(&object->built, samples->items[i].at, at);
        const double reach = object->is_shell ? 4 * seen_within : seen_within;
        object->seen += hm_gap_to_points(own->job, at, reach) < reach ? 1 / (double)count : 0;
    }
    hm_judge_object(own->job, index, &own->covariances[index]);
}

hm_status hm_measure_objects(hm_inspection *job, hm_error *error) {
    gauging own = {.job = job};
    hm_matrix *covariances = calloc(job->objects.count + 1, sizeof *covariances);
    hm_status status = covariances ? HM_OK : hm_fail_memory(error);
    for (; own.object < job->objects.count && status == HM_OK; own.object++) {
        status = job->objects.items[own.object].is_found ? measure(&own, &covariances[own.object], error) : HM_OK;
    }
    if (status == HM_OK) {
        hm_parallel_for(job->context->pool, job->objects.count, 1, conclude, &(concluding){job, covariances});
    }
    free(covariances);
    hm_selection_free(&own.selection);
    hm_array_free(&own.order);
    hm_array_free(&own.fits);
    return status;
}
