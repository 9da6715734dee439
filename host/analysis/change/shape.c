// The box of least area would lie along the diagonal of an object that shows two faces as readily as along the faces.
// So the yaw is the one at which the voxels lie closest to the box's sides.
#include "host/analysis/change/differences.h"

enum { MOST_SAMPLES = 400, COARSE_STEPS = 18 };

// Around the first voxel, of every `stride`-th.
static hm_box bounds_at(const hm_point *voxels, size_t count, size_t stride, double yaw, float (*turned)[2]) {
    const double cosine = cos(yaw), sine = sin(yaw);
    hm_box box = {0};
    for (size_t i = 0; i < count; i += stride) {
        const double x = voxels[i].at[0] - voxels->at[0], y = voxels[i].at[1] - voxels->at[1];
        const double point[3] = {cosine * x + sine * y, cosine * y - sine * x, voxels[i].at[2] - voxels->at[2]};
        for (int axis = 0; axis < 3; axis++) {
            box.min[axis] = point[axis] < box.min[axis] ? point[axis] : box.min[axis];
            box.max[axis] = point[axis] > box.max[axis] ? point[axis] : box.max[axis];
        }
        if (turned) {
            turned[i / stride][0] = (float)point[0];
            turned[i / stride][1] = (float)point[1];
        }
    }
    return box;
}

static double misfit_at(const hm_point *voxels, size_t count, double yaw) {
    const size_t stride = count / MOST_SAMPLES + 1;
    float turned[MOST_SAMPLES][2];
    const hm_box box = bounds_at(voxels, count, stride, yaw, turned);
    double sum = 0;
    for (size_t i = 0; i * stride < count; i++) {
        sum += hm_minf(hm_minf(turned[i][0] - (float)box.min[0], (float)box.max[0] - turned[i][0]),
                       hm_minf(turned[i][1] - (float)box.min[1], (float)box.max[1] - turned[i][1]));
    }
    return sum;
}

static double best_yaw(const hm_point *voxels, size_t count, double edge) {
    double yaw = 0, least = misfit_at(voxels, count, 0);
    for (int fine = 0; fine < 2; fine++) {
        const double around = yaw, step = HM_PI / 2 / COARSE_STEPS / (fine ? 10 : 1);
        for (int i = -COARSE_STEPS / 2; i <= COARSE_STEPS / 2; i++) {
            const double misfit = misfit_at(voxels, count, around + i * step);
            if (misfit < least - 0.01 * edge) {
                least = misfit;
                yaw = around + i * step;
            }
        }
    }
    return yaw;
}

hm_upright_box hm_fit_upright_box(const hm_point *voxels, size_t count, double edge) {
    hm_upright_box box = {.yaw = best_yaw(voxels, count, edge)};
    hm_box bounds = bounds_at(voxels, count, 1, box.yaw, NULL);
    if (bounds.max[1] - bounds.min[1] > bounds.max[0] - bounds.min[0] + 0.01 * edge) {
        box.yaw += box.yaw > 0 ? -HM_PI / 2 : HM_PI / 2;
        bounds = bounds_at(voxels, count, 1, box.yaw, NULL);
    }
    double middle[3];
    for (int axis = 0; axis < 3; axis++) {
        middle[axis] = (bounds.min[axis] + bounds.max[axis]) / 2;
        box.size[axis] = bounds.max[axis] - bounds.min[axis] + edge;
    }
    const hm_pose hall_from_box = hm_pose_from_angles(voxels->at, 0, 0, box.yaw);
    hm_pose_apply(&hall_from_box, middle, box.centre);
    return box;
}
