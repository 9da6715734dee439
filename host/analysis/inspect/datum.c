// Refines the frame of scans that were aligned with the twin. A fit of all their points is drawn towards the objects
// that are out of place. So the building sets the frame, and the objects that agree with each other only set what the
// building leaves open.
#include "host/analysis/inspect/steps.h"

// Beside a building, an object's information counts this much.
static const double equipment_share = 1e-4;
// The prior standard deviation of the correction, in metres and radians, which is all that is known of an open one.
static const double prior_deviation = 0.1;
// No offset counts as more exact than this, in metres and radians.
static const double least_deviation = 1e-6;

// An object that is off by this many deviations has a quarter of the weight. The limit starts higher, and halves.
static const double outlier_deviations = 2;
enum { HALVINGS = 5, STEPS_PER_HALVING = 4 };

// Row i gives component i of the offset that an object at a position gets from a motion about the pivot.
static hm_matrix offset_jacobian(const double position[3], const double pivot[3]) {
    double arm[3];
    hm_subtract(position, pivot, arm);

    hm_matrix jacobian = {0};
    for (int row = 0; row < 3; row++) {
        const int u = (row + 1) % 3, v = (row + 2) % 3;
        jacobian.at[row][row] = 1;
        jacobian.at[3 + row][3 + row] = 1;
        jacobian.at[row][3 + u] = arm[v];
        jacobian.at[row][3 + v] = -arm[u];
    }
    return jacobian;
}

static void position_in_hall(const hm_inspection *inspection, const hm_inspected_object *object, double position[3]) {
    hm_pose_apply(&object->built, object->reference, position);
    for (int axis = 0; axis < 3; axis++) {
        position[axis] += inspection->origin[axis];
    }
}

typedef struct datum_fit {
    const hm_inspection *inspection;
    bool has_building;
    double pivot[3];
    double motion[6]; // that the objects' offsets have in common
    hm_matrix covariance;
} datum_fit;

static void add_object(const datum_fit *fit, const hm_inspected_object *object, double limit, hm_equations *sum) {
    double position[3], common[6], variances[6], misfit = 0;
    position_in_hall(fit->inspection, object, position);
    const hm_matrix jacobian = offset_jacobian(position, fit->pivot);
    hm_matrix_apply(&jacobian, fit->motion, common);
    for (int i = 0; i < 6; i++) {
        variances[i] = pow(fmax(object->deviations[i], least_deviation), 2);
        misfit += pow(object->offset[i] - common[i], 2) / variances[i];
    }

    double weight = 1;
    if (!object->is_shell) {
        weight = (fit->has_building ? equipment_share : 1) / pow(1 + misfit / (limit * limit), 2);
    }
    for (int i = 0; i < 6; i++) {
        hm_add_outer_product(&sum->information, jacobian.at[i], jacobian.at[i], weight / variances[i]);
        for (int j = 0; j < 6; j++) {
            sum->gradient[j] += weight / variances[i] * jacobian.at[i][j] * object->offset[i];
        }
    }
}

// One step of iteratively reweighted least squares.
static void reweight(datum_fit *fit, double limit) {
    hm_equations sum = {0};
    for (int i = 0; i < 6; i++) {
        sum.information.at[i][i] = 1 / (prior_deviation * prior_deviation);
    }
    for (size_t i = 0; i < fit->inspection->objects.count; i++) {
        if (fit->inspection->objects.items[i].is_found) {
            add_object(fit, &fit->inspection->objects.items[i], limit, &sum);
        }
    }

    fit->covariance = hm_matrix_inverse(&sum.information);
    hm_matrix_apply(&fit->covariance, sum.gradient, fit->motion);
}

hm_datum hm_refine_datum(const hm_inspection *inspection) {
    datum_fit fit = {.inspection = inspection};
    memcpy(fit.pivot, inspection->origin, sizeof fit.pivot);
    for (size_t i = 0; i < inspection->objects.count; i++) {
        fit.has_building |= inspection->objects.items[i].is_shell && inspection->objects.items[i].is_found;
    }
    for (int step = 0; step < (HALVINGS + 1) * STEPS_PER_HALVING; step++) {
        reweight(&fit, ldexp(outlier_deviations, HALVINGS - step / STEPS_PER_HALVING));
    }

    // The correction undoes the common motion.
    hm_fit correction = {.pose = hm_pose_identity(), .lever = 1};
    memcpy(correction.pivot, fit.pivot, sizeof fit.pivot);
    hm_fit_move(&correction, fit.motion);
    const hm_pose undone = hm_pose_inverse(&correction.pose);

    hm_datum datum = {.hall_from_survey = undone, .covariance = fit.covariance};
    memcpy(datum.pivot, fit.pivot, sizeof fit.pivot);
    if (inspection->options.datum) {
        datum.hall_from_survey = hm_pose_multiply(&undone, &inspection->options.datum->hall_from_survey);
    }
    return datum;
}

void hm_add_datum_errors(const hm_inspection *inspection, size_t object, hm_matrix *covariance) {
    const hm_datum *datum = inspection->options.datum;

    // The building is the datum, so its own errors are these already.
    if (!datum || inspection->objects.items[object].is_shell) {
        return;
    }

    double position[3];
    position_in_hall(inspection, &inspection->objects.items[object], position);
    const hm_matrix jacobian = offset_jacobian(position, datum->pivot);
    const hm_matrix errors = hm_propagate_covariance(&jacobian, &datum->covariance);
    hm_add_matrix(covariance, &errors);
}
