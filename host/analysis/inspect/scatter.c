// Measures the scans' noise and pose errors, since a sensor's description may promise too much or be another sensor's.
//
// The points of one small patch of a surface share the twin's error there, so it drops out of the difference of two
// points' residuals. Two points of one scan then differ by their noise, and two of different scans by their poses'
// errors as well. This is a variogram over the scans.
#include "host/analysis/inspect/steps.h"

enum {
    MOST_POINTS = 100000, // of all the objects together
    FEWEST_PAIRS = 200,   // a median of so many is good to a tenth
    CELL_BITS = 13        // of a patch's index along one axis; patches that are 8 km apart share a key
};

static const double patch_edge = 1;
// The median of a normal variable's magnitude, in standard deviations.
static const double normal_median = 0.6745;
// A measured error replaces the stated one if it is this many times as large, which chance does not explain.
static const double clear_excess = 1.3;

// Scans are neighbours if one follows the other, or if the sensor moved no farther than this between them.
static const double neighbour_travel = 2;
// A lower correlation of neighbours' errors may be chance, and a higher one cannot be measured.
static const double least_correlation = 0.3, most_correlation = 0.98;
// Pose errors below this share of the stated one are too small for their correlation to be measured, or to matter.
static const double least_error_share = 0.25;

typedef struct patch_point {
    uint64_t patch;
    uint32_t order; // in which the points were drawn, which is random
    uint16_t scan;
    float height, range; // over the surface, and from the sensor
} patch_point;

typedef HM_ARRAY(float) differences;

typedef struct scatter_meter {
    hm_inspection *inspection;
    hm_selection selection;
    hm_residuals residuals;
    HM_ARRAY(patch_point) points;
    differences same_scan, neighbours, far_apart; // the magnitudes, for pairs of points in one patch
    double neighbours_travel;                     // the sum over those pairs
    double far_apart_range;                       // likewise
} scatter_meter;

static uint64_t patch_of(size_t object, const hm_residual *residual) {
    uint64_t key = object * HM_FACINGS + (uint64_t)hm_residual_facing(residual);

    // The cells are centred on whole metres, where many walls are.
    for (int axis = 0; axis < 3; axis++) {
        key = key << CELL_BITS | ((uint64_t)llround(residual->at[axis] / patch_edge) & ((1U << CELL_BITS) - 1));
    }
    return key;
}

static hm_status add_points_of(scatter_meter *meter, size_t object, size_t most, hm_error *error) {
    hm_inspection *inspection = meter->inspection;
    const hm_pose *pose = &inspection->objects.items[object].built;
    const hm_box box = hm_bounds_at(inspection, object, pose, HM_CLAIM_REACH);
    hm_indices *indices = &meter->selection.indices;
    indices->count = 0;
    HM_TRY(hm_select(inspection, &box, HM_POINTS_NEAR, object, indices, error));
    hm_select_sample(indices, 0, most);
    HM_TRY(hm_selection_use(inspection, &meter->selection, error));
    HM_TRY(hm_find_residuals(inspection, object, pose, &meter->selection.points, HM_CLAIM_REACH, &meter->residuals,
                             error));

    for (size_t i = 0; i < indices->count; i++) {
        const hm_residual *residual = &meter->residuals.items[i];
        if (isfinite(residual->distance)) {
            const float *toward = meter->selection.points.items[i].toward;
            const patch_point point = {.patch = patch_of(object, residual),
                                       .order = (uint32_t)meter->points.count,
                                       .scan = inspection->points.items[indices->items[i]].scan,
                                       .height = (float)residual->height,
                                       .range = sqrtf(hm_dotf(toward, toward))};
            HM_TRY_ALLOC(hm_array_push(&meter->points, point), error);
        }
    }
    return HM_OK;
}

static int order_by_patch_and_scan(const void *a, const void *b) {
    const patch_point *first = a, *second = b;
    if (first->patch != second->patch) {
        return HM_ORDER(first->patch, second->patch);
    }
    if (first->scan != second->scan) {
        return HM_ORDER(first->scan, second->scan);
    }
    return HM_ORDER(first->order, second->order);
}

// Pairs each point of a patch with the next, and with the one that is half of the patch's points farther on.
static hm_status add_pairs(scatter_meter *meter, const patch_point *points, size_t count, hm_error *error) {
    const hm_inspected_scan *scans = meter->inspection->scans.items;
    for (size_t i = 0; i + 1 < count; i++) {
        const patch_point *point = &points[i], *next = &points[i + 1], *far = &points[(i + count / 2) % count];
        const double travel = scans[next->scan].travel - scans[point->scan].travel;
        if (next->scan == point->scan) {
            HM_TRY_ALLOC(hm_array_push(&meter->same_scan, fabsf(next->height - point->height)), error);
        } else if (next->scan == point->scan + 1 || travel <= neighbour_travel) {
            HM_TRY_ALLOC(hm_array_push(&meter->neighbours, fabsf(next->height - point->height)), error);
            meter->neighbours_travel += travel;
        }

        if (far->scan != point->scan) {
            HM_TRY_ALLOC(hm_array_push(&meter->far_apart, fabsf(far->height - point->height)), error);
            meter->far_apart_range += point->range;
        }
    }
    return HM_OK;
}

static int order_floats(const void *a, const void *b) {
    return HM_ORDER(*(const float *)a, *(const float *)b);
}

// The variance of one point of a pair, from the median difference. It is NaN if there are too few pairs.
static double variance_of(differences *pairs) {
    if (pairs->count < FEWEST_PAIRS) {
        return NAN;
    }

    hm_array_sort(pairs, order_floats);
    return pow(pairs->items[pairs->count / 2] / normal_median, 2) / 2;
}

// A comparison with NaN is false, so what could not be measured stays as it was.
static void apply_variogram(scatter_meter *meter) {
    hm_inspection *inspection = meter->inspection;
    hm_sensor *sensor = &inspection->sensor;
    const double noise = variance_of(&meter->same_scan);
    const double pose_variance = variance_of(&meter->far_apart) - noise;
    const double correlation = 1 - (variance_of(&meter->neighbours) - noise) / pose_variance;

    if (pose_variance < pow(least_error_share * sensor->position_error, 2) || correlation < least_correlation) {
        inspection->drift_length = 0;
    } else if (correlation >= least_correlation) {
        // Smooth drift keeps its correlation over short distances better than over long ones, hence the limit.
        const double travel = meter->neighbours_travel / (double)meter->neighbours.count;
        inspection->drift_length = fmin(travel / -log(fmin(correlation, most_correlation)), HM_USUAL_DRIFT_LENGTH);
    }

    if (noise > pow(clear_excess * sensor->range_noise, 2)) {
        sensor->range_noise = sqrt(noise);
    }
    const double arc = sensor->angle_error * meter->far_apart_range / (double)meter->far_apart.count;
    if (sqrt(fmax(pose_variance, 0)) > clear_excess * hypot(sensor->position_error, arc)) {
        sensor->position_error = sqrt(pose_variance - arc * arc);
    }
    inspection->inlier_distance = hm_inlier_distance_for(sensor);
}

static hm_status measure(scatter_meter *meter, size_t found, hm_error *error) {
    const hm_inspection *inspection = meter->inspection;
    for (size_t i = 0; i < inspection->objects.count; i++) {
        if (inspection->objects.items[i].is_found) {
            HM_TRY(add_points_of(meter, i, MOST_POINTS / found, error));
        }
    }
    hm_array_sort(&meter->points, order_by_patch_and_scan);

    const patch_point *points = meter->points.items;
    for (size_t first = 0, end = 1; end <= meter->points.count; end++) {
        if (end == meter->points.count || points[end].patch != points[first].patch) {
            HM_TRY(add_pairs(meter, points + first, end - first, error));
            first = end;
        }
    }

    apply_variogram(meter);
    return HM_OK;
}

hm_status hm_measure_scatter(hm_inspection *inspection, hm_error *error) {
    size_t found = 0;
    for (size_t i = 0; i < inspection->objects.count; i++) {
        found += inspection->objects.items[i].is_found;
    }
    if (found == 0) {
        return HM_OK;
    }

    scatter_meter meter = {.inspection = inspection};
    const hm_status status = measure(&meter, found, error);

    hm_selection_free(&meter.selection);
    hm_array_free(&meter.residuals);
    hm_array_free(&meter.points);
    hm_array_free(&meter.same_scan);
    hm_array_free(&meter.neighbours);
    hm_array_free(&meter.far_apart);
    return status;
}
