// The errors of a measured pose that do not average out over its points and scans: drift that neighbouring scans share,
// surfaces that are not quite where the model has them, and a size that is not the model's.
//
// Near its result the fit is linear in the residuals. So each kind of error is propagated through the influence that
// each point has on the pose.
#include "host/analysis/inspect/steps.h"

// The points of each facing are divided into patches, by the octant around the pivot.
enum { OCTANTS = 8, PATCHES = HM_FACINGS * OCTANTS };
// A patch counts fully from this weight of points on.
enum { PATCH_POINTS = 20 };
// The pose absorbs the errors of about this many patches.
enum { ABSORBED_PATCHES = 4 };

// Scans from within about this distance of each other share their error, with or without drift.
static const double least_drift_length = 0.1;

typedef struct surface_patch {
    double weight;
    double height;       // the weighted sum over its points, without what their scans' pose errors explain
    double influence[6]; // the motion that follows if the whole patch is raised by 1
} surface_patch;

typedef struct influence_sums {
    surface_patch patches[PATCHES];
    double scales[3][6]; // the motion that follows from a change of scale by 1 along each axis
} influence_sums;

static void add_point(const hm_measurement *measurement, const hm_scan_influence *scan, const hm_residual *residual,
                      const double pivot[3], influence_sums *sums) {
    double arm[3], row[6], influence[6];
    hm_subtract(residual->at, pivot, arm);
    memcpy(row, residual->normal, sizeof residual->normal);
    hm_cross(arm, residual->normal, row + 3);
    for (int i = 3; i < 6; i++) {
        row[i] /= measurement->fits[0].lever;
    }
    hm_matrix_apply(&scan->gain, row, influence);

    const int octant = (arm[0] > 0) + 2 * (arm[1] > 0) + 4 * (arm[2] > 0);
    surface_patch *patch = &sums->patches[hm_residual_facing(residual) * OCTANTS + octant];
    const double weight = hm_residual_weight(residual, measurement->scale);
    patch->weight += weight;
    patch->height += weight * residual->height;
    for (int i = 0; i < 6; i++) {
        patch->height -= weight * row[i] * scan->pose_error[i];
        patch->influence[i] += weight * influence[i];
        for (int axis = 0; axis < 3; axis++) {
            const double raised = residual->normal[axis] * (residual->at[axis] - measurement->size->anchor[axis]);
            sums->scales[axis][i] += weight * influence[i] * raised;
        }
    }
}

static void sum_influences(const hm_measurement *measurement, influence_sums *sums) {
    double pivot[3];
    hm_pose_apply(&measurement->fits[0].pose, measurement->fits[0].pivot, pivot);
    for (size_t scan = 0; scan < measurement->scan_count; scan++) {
        const hm_fit *fit = &measurement->fits[scan];
        for (size_t i = fit->first; i < fit->first + fit->count; i++) {
            add_point(measurement, &measurement->scans[scan], &measurement->residuals[i], pivot, sums);
        }
    }
}

// The variance of a patch's height, beyond what its points' noise explains.
static double surface_variance(const influence_sums *sums, double noise) {
    double excess = 0, count = 0;
    for (const surface_patch *patch = sums->patches; patch < sums->patches + PATCHES; patch++) {
        if (patch->weight >= 1) {
            const double share = fmin(patch->weight / PATCH_POINTS, 1);
            excess += share * (pow(patch->height / patch->weight, 2) - noise * noise / patch->weight);
            count += share;
        }
    }
    return fmax(excess / fmax(count - ABSORBED_PATCHES, 1), pow(HM_SYSTEMATIC_NOISE_SHARE * noise, 2));
}

// A patch may be off by itself, which turns the pose, or with all that face the same way, which shifts it.
static void add_surface_errors(const influence_sums *sums, double noise, hm_matrix *covariance) {
    const double variance = surface_variance(sums, noise);
    for (int facing = 0; facing < HM_FACINGS; facing++) {
        double together[6] = {0};
        for (int octant = 0; octant < OCTANTS; octant++) {
            const double *influence = sums->patches[facing * OCTANTS + octant].influence;
            hm_add_outer_product(covariance, influence, influence, variance);
            for (int i = 0; i < 6; i++) {
                together[i] += influence[i];
            }
        }
        hm_add_outer_product(covariance, together, together, variance);
    }
}

// A change of scale that was too doubtful to be applied is an error that the pose may still have.
static void add_size_errors(const influence_sums *sums, const hm_size *size, hm_matrix *covariance) {
    for (int row = 0; row < 3; row++) {
        for (int column = 0; column < 3; column++) {
            const double unapplied = size->differs ? 0 : size->doubt * size->change[row] * size->change[column];
            hm_add_outer_product(covariance, sums->scales[row], sums->scales[column],
                                 size->covariance.at[row][column] + unapplied);
        }
    }
}

// The fit takes the scans' errors as independent. This adds the covariances of all pairs of them, whose correlation
// falls exponentially with the sensor's travel, so that one running sum holds all the earlier scans.
static void add_drift(const hm_inspection *inspection, const hm_measurement *measurement, hm_matrix *covariance) {
    const double length = fmax(inspection->drift_length, least_drift_length);
    double earlier[6][6] = {{0}}; // for each component of the error, its influence
    for (size_t scan = 0; scan < measurement->scan_count; scan++) {
        const hm_scan_influence *present = &measurement->scans[scan];
        const double correlation = scan > 0 ? exp((present[-1].travel - present->travel) / length) : 0;
        const hm_matrix response = hm_matrix_product(&present->gain, &measurement->fits[scan].equations.information);

        for (int component = 0; component < 6; component++) {
            double influence[6];
            for (int i = 0; i < 6; i++) {
                influence[i] = response.at[i][component] * present->pose_deviations[component];
            }

            hm_add_outer_product(covariance, influence, earlier[component], correlation);
            hm_add_outer_product(covariance, earlier[component], influence, correlation);
            for (int i = 0; i < 6; i++) {
                earlier[component][i] = correlation * earlier[component][i] + influence[i];
            }
        }
    }
}

void hm_add_systematic_errors(const hm_inspection *inspection, const hm_measurement *measurement,
                              hm_matrix *covariance) {
    influence_sums sums = {0};
    sum_influences(measurement, &sums);

    add_surface_errors(&sums, measurement->noise, covariance);
    add_size_errors(&sums, measurement->size, covariance);
    add_drift(inspection, measurement, covariance);
}
