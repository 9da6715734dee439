// Reads pairs of points, fits a mount to them, and measures how well it fits.
#include "host/pipeline/alignment/calibrate_file.h"

#include "host/analysis/align/calibration.h"
#include "host/analysis/align/registration.h"

// A pair has its point in the sensor's frame first, and then in the robot's.
static double residual_of(const hm_pair *pair, const hm_pose *base_from_sensor) {
    double in_base[3];
    hm_pose_apply(base_from_sensor, pair->at, in_base);
    return hm_distance(in_base, pair->at + 3);
}

static hm_status calibrate(const hm_pairs *pairs, cJSON *answer, hm_error *error) {
    hm_pose base_from_sensor;
    HM_TRY(hm_calibrate(pairs, &base_from_sensor, error));
    HM_TRY_ALLOC(hm_json_add_xyz_rpy(answer, "mount", &base_from_sensor), error);

    cJSON *residuals = hm_json_add_array(answer, "residuals");
    double squares = 0;
    for (size_t i = 0; i < pairs->count; i++) {
        const double residual = residual_of(&pairs->items[i], &base_from_sensor);
        squares += residual * residual;
        HM_TRY_ALLOC(hm_json_add_number(residuals, NULL, hm_round_to_millionths(residual)), error);
    }

    const double root_mean_square = sqrt(squares / (double)pairs->count);
    HM_TRY_ALLOC(hm_json_add_number(answer, "residual", hm_round_to_millionths(root_mean_square)), error);
    return HM_OK;
}

hm_status hm_calibrate_file(const char *path, cJSON *answer, hm_error *error) {
    hm_pairs pairs = {0};
    hm_status status = hm_pairs_read(path, &pairs, error);
    if (status == HM_OK) {
        status = calibrate(&pairs, answer, error);
        status = hm_placed(status, error, "%s", path);
    }
    hm_array_free(&pairs);
    return status;
}
