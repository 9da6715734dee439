// Absolute orientation in Horn's closed form, with unit quaternions.
#include "host/analysis/align/calibration.h"

#include <math.h>

#include "base/eigen.h"

// Points lie along a line if their scatter across it is below this share of that along it: a hundredth, in lengths.
static const double least_scatter_ratio = 1e-4;
// A rigid motion keeps sizes. Two sets whose sizes differ by more than these ratios are taken to be in different units.
static const double least_size_ratio = 0.8;
static const double most_size_ratio = 1.25;

// The means of both sets, and the sums of the outer products of the offsets from them.
typedef struct pair_moments {
    double sensor_mean[3], base_mean[3];
    hm_matrix sensor_scatter, base_scatter;
    double cross[3][3]; // the sensor's axis first
} pair_moments;

static pair_moments moments_of(const hm_pairs *pairs) {
    pair_moments moments = {0};
    for (size_t i = 0; i < pairs->count; i++) {
        for (int axis = 0; axis < 3; axis++) {
            moments.sensor_mean[axis] += pairs->items[i].at[axis] / (double)pairs->count;
            moments.base_mean[axis] += pairs->items[i].at[3 + axis] / (double)pairs->count;
        }
    }

    for (size_t i = 0; i < pairs->count; i++) {
        double sensor[3], base[3];
        hm_subtract(pairs->items[i].at, moments.sensor_mean, sensor);
        hm_subtract(pairs->items[i].at + 3, moments.base_mean, base);
        for (int row = 0; row < 3; row++) {
            for (int column = 0; column < 3; column++) {
                moments.cross[row][column] += sensor[row] * base[column];
                moments.sensor_scatter.at[row][column] += sensor[row] * sensor[column];
                moments.base_scatter.at[row][column] += base[row] * base[column];
            }
        }
    }
    return moments;
}

static bool spans_a_plane(const hm_eigen *scatter) {
    return scatter->values[1] > least_scatter_ratio * scatter->values[2];
}

static hm_status check_scatter(const pair_moments *moments, hm_error *error) {
    const hm_eigen sensor = hm_eigen_of(moments->sensor_scatter, 3);
    const hm_eigen base = hm_eigen_of(moments->base_scatter, 3);
    if (!spans_a_plane(&sensor) || !spans_a_plane(&base)) {
        return hm_fail_input(error,
                             "the points lie along a line, which leaves the turn about it open; add one beside it");
    }

    const double ratio = sqrt(base.values[2] / sensor.values[2]);
    if (!(ratio > least_size_ratio && ratio < most_size_ratio)) {
        return hm_fail_input(
            error, "the robot's points are %.3g times as far apart as the sensor's; give both in metres", ratio);
    }
    return HM_OK;
}

// The symmetric 4 x 4 matrix whose leading eigenvector is the best rotation, as w, x, y and z.
static hm_matrix horn_matrix(const double cross[3][3]) {
    const double trace = cross[0][0] + cross[1][1] + cross[2][2];
    hm_matrix horn = {{{trace}}};
    for (int row = 0; row < 3; row++) {
        const int u = (row + 1) % 3, v = (row + 2) % 3;
        horn.at[0][1 + row] = cross[u][v] - cross[v][u];
        horn.at[1 + row][0] = horn.at[0][1 + row];

        for (int column = 0; column < 3; column++) {
            horn.at[1 + row][1 + column] = cross[row][column] + cross[column][row];
        }
        horn.at[1 + row][1 + row] -= trace;
    }
    return horn;
}

hm_status hm_calibrate(const hm_pairs *pairs, hm_pose *base_from_sensor, hm_error *error) {
    if (pairs->count < 3) {
        return hm_fail_input(error, "it has %zu pairs of points, and at least 3 are needed", pairs->count);
    }
    const pair_moments moments = moments_of(pairs);
    HM_TRY(check_scatter(&moments, error));

    const hm_eigen eigen = hm_eigen_of(horn_matrix(moments.cross), 4);
    HM_TRY(hm_pose_from_quaternion(moments.base_mean, eigen.vectors[3], base_from_sensor, error));

    // The translation takes one mean to the other.
    double rotated_mean[3];
    hm_pose_rotate(base_from_sensor, moments.sensor_mean, rotated_mean);
    hm_subtract(base_from_sensor->position, rotated_mean, base_from_sensor->position);
    return HM_OK;
}
