// The errors of neighbouring points are alike, so their number says little of a pose's error. The points are therefore
// split into blocks, and the pose's covariance is taken from how much the blocks disagree (a cluster-robust sandwich).
#include "host/analysis/align/uncertainty.h"

// The blocks are wedges about the pivot, each split at the pivot's height.
enum { WEDGES = 12, BLOCKS = 2 * WEDGES };

// What all blocks have in common, such as a sensor's range bias, shows in no disagreement. It is taken as the error of
// a mean of so many points.
static const double independent_points = 300;
// Surfels round their points, so no residual counts as less than this share of the stage's scale.
static const double least_residual_share = 0.02;

static int block_of(const hm_fit *fit, const hm_fit_point *point) {
    const double turns = atan2(point->at[1] - fit->pivot[1], point->at[0] - fit->pivot[0]) / (2 * HM_PI) + 0.5;
    return (int)(turns * WEDGES) % WEDGES + (point->at[2] > fit->pivot[2] ? WEDGES : 0);
}

// Copies the points that the stage uses in the order of their blocks, and makes a fit for each block.
static bool split_into_blocks(const hm_fit_point *points, const hm_fit *fit, uint32_t count, hm_fit blocks[BLOCKS],
                              hm_fit_points *sorted) {
    uint8_t *block_ids = malloc(count + 1);
    if (!block_ids || !hm_array_resize(sorted, count)) {
        free(block_ids);
        return false;
    }

    uint32_t sizes[BLOCKS] = {0};
    for (uint32_t i = 0; i < count; i++) {
        block_ids[i] = (uint8_t)block_of(fit, &points[i]);
        sizes[block_ids[i]]++;
    }

    uint32_t first = 0;
    for (int block = 0; block < BLOCKS; block++) {
        blocks[block] = *fit;
        blocks[block].first = first;
        blocks[block].count = 0;
        first += sizes[block];
    }
    for (uint32_t i = 0; i < count; i++) {
        hm_fit *block = &blocks[block_ids[i]];
        sorted->items[block->first + block->count++] = points[i];
    }

    free(block_ids);
    return true;
}

static hm_equations sum_blocks(const hm_fit blocks[BLOCKS]) {
    hm_equations total = {0};
    for (int block = 0; block < BLOCKS; block++) {
        const hm_equations *part = &blocks[block].equations;
        for (int i = 0; i < 36; i++) {
            total.information.at[i / 6][i % 6] += part->information.at[i / 6][i % 6];
        }
        total.weight += part->weight;
        total.squares += part->squares;
    }
    return total;
}

// The variance along an eigenvector of the information. Each block's term is the move that leaving it out would cause.
static double variance_along(const hm_fit blocks[BLOCKS], const double motion[6], double information) {
    static const double least_rest_share = 0.1;
    double variance = 0;
    for (int block = 0; block < BLOCKS; block++) {
        const hm_equations *part = &blocks[block].equations;
        double gradient = 0, own_information = 0;
        for (int i = 0; i < 6; i++) {
            gradient += motion[i] * part->gradient[i];
            for (int j = 0; j < 6; j++) {
                own_information += motion[i] * part->information.at[i][j] * motion[j];
            }
        }
        variance += pow(gradient / fmax(information - own_information, least_rest_share * information), 2);
    }
    return variance;
}

static void estimate(const hm_fit blocks[BLOCKS], const hm_fit *fit, const hm_icp_stage *stage, double bias,
                     hm_uncertainty *uncertainty) {
    const hm_equations total = sum_blocks(blocks);
    const hm_eigen eigen = hm_eigen_of(total.information, 6);
    const double residual = fmax(hm_equations_residual(&total), least_residual_share * stage->scale);
    const double common = residual * residual * fmax(total.weight / independent_points, 1);

    hm_matrix shifts = {0}, turns = {0};
    for (int k = 0; k < 6; k++) {
        const double *motion = eigen.vectors[k];
        if (eigen.values[k] <= stage->weakest * total.weight) {
            memcpy(uncertainty->weak[uncertainty->weak_count++], motion, sizeof eigen.vectors[k]);
            continue;
        }

        const double variance =
            variance_along(blocks, motion, eigen.values[k]) + common / eigen.values[k] + bias * bias;
        for (int i = 0; i < 36; i++) {
            const int row = i / 6, column = i % 6;
            const double levers = (row < 3 ? 1 : fit->lever) * (column < 3 ? 1 : fit->lever);
            uncertainty->information.at[row][column] += motion[row] * motion[column] * levers / variance;
        }
        for (int i = 0; i < 9; i++) {
            shifts.at[i / 3][i % 3] += motion[i / 3] * motion[i % 3] * variance;
            turns.at[i / 3][i % 3] += motion[3 + i / 3] * motion[3 + i % 3] * variance;
        }
    }

    hm_pose_apply(&fit->pose, fit->pivot, uncertainty->pivot);
    uncertainty->lever = fit->lever;
    uncertainty->position = sqrt(fmax(hm_eigen_of(shifts, 3).values[2], 0));
    uncertainty->angle = sqrt(fmax(hm_eigen_of(turns, 3).values[2], 0)) / fit->lever;
}

hm_status hm_estimate_uncertainty(hm_icp *icp, const hm_fit_points *points, const hm_fit *fit,
                                  const hm_icp_stage *stage, double bias, hm_uncertainty *uncertainty,
                                  hm_error *error) {
    const bool is_limited = stage->most_points > 0 && stage->most_points < fit->count;
    const uint32_t count = is_limited ? stage->most_points : fit->count;
    hm_fit blocks[BLOCKS];
    hm_fit_points sorted = {0};
    HM_TRY_ALLOC(split_into_blocks(points->items + fit->first, fit, count, blocks, &sorted), error);

    hm_icp_use_points(icp, &sorted);
    const hm_status status = hm_icp_measure(icp, blocks, BLOCKS, stage, NULL, error);
    hm_icp_use_points(icp, points);
    hm_array_free(&sorted);
    HM_TRY(status);

    *uncertainty = (hm_uncertainty){0};
    estimate(blocks, fit, stage, bias, uncertainty);
    return HM_OK;
}
