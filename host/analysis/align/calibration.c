// Horn's closed form with unit quaternions.
#include "host/analysis/align/calibration.h"

#include <math.h>

#include "base/eigen.h"

static hm_status check_spread(const hm_matrix spreads[2], hm_error *error) {
    const hm_eigen sensor = hm_eigen_of(spreads[0], 3), base = hm_eigen_of(spreads[1], 3);
    if (!(sensor.values[1] > 1e-4 * sensor.values[2] && base.values[1] > 1e-4 * base.values[2])) {
        return hm_fail_input(error,
                             "the points lie along a line, which leaves the turn about it open; add one beside it");
    }
    const double ratio = sqrt(base.values[2] / sensor.values[2]);
    return ratio > 0.8 && ratio < 1.25
               ? HM_OK
               : hm_fail_input(error,
                               "the robot's points are %.3g times as far apart as the sensor's; give both in metres",
                               ratio);
}

hm_status hm_calibrate(const hm_pairs *pairs, hm_pose *base_from_sensor, hm_error *error) {
    if (pairs->count < 3) {
        return hm_fail_input(error, "it has %zu pairs of points, and at least 3 are needed", pairs->count);
    }
    double means[6] = {0}, s[3][3] = {{0}};
    hm_matrix spreads[2] = {0};
    for (size_t i = 0; i < 6 * pairs->count; i++) {
        means[i % 6] += pairs->items[i / 6].at[i % 6] / (double)pairs->count;
    }
    for (size_t i = 0; i < 9 * pairs->count; i++) {
        const double *at = pairs->items[i / 9].at;
        const size_t a = i / 3 % 3, b = i % 3;
        s[a][b] += (at[a] - means[a]) * (at[3 + b] - means[3 + b]);
        spreads[0].at[a][b] += (at[a] - means[a]) * (at[b] - means[b]);
        spreads[1].at[a][b] += (at[3 + a] - means[3 + a]) * (at[3 + b] - means[3 + b]);
    }
    HM_TRY(check_spread(spreads, error));
    hm_matrix horn = {{{s[0][0] + s[1][1] + s[2][2]}}};
    for (int a = 0; a < 3; a++) {
        horn.at[0][1 + a] = horn.at[1 + a][0] = s[(a + 1) % 3][(a + 2) % 3] - s[(a + 2) % 3][(a + 1) % 3];
        for (int b = 0; b < 3; b++) {
            horn.at[1 + a][1 + b] = s[a][b] + s[b][a] - (a == b ? horn.at[0][0] : 0);
        }
    }
    const hm_eigen eigen = hm_eigen_of(horn, 4);
    double turned[3];
    HM_TRY(hm_pose_from_quaternion(means + 3, eigen.vectors[3], base_from_sensor, error));
    hm_pose_rotate(base_from_sensor, means, turned);
    for (int axis = 0; axis < 3; axis++) {
        base_from_sensor->position[axis] -= turned[axis];
    }
    return HM_OK;
}
