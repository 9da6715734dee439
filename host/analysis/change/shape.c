// Fits an upright box to a cluster's voxels.
//
// The box of least area would lie along the diagonal of an object that shows two faces as readily as along the faces.
// So the yaw is the one at which the voxels lie closest to the box's sides.
#include "host/analysis/change/differences.h"

// The yaw is sought on a sample of the voxels, in steps of 5 degrees over a quarter turn and then in finer ones.
enum { MOST_SAMPLES = 400, COARSE_STEPS = 18, FINE_STEPS_PER_COARSE = 10 };
// A difference of less than this share of a voxel is rounding, and must not turn the box.
static const double tie_share = 0.01;

// The bounds of every `stride`-th voxel, in a frame that starts at the first voxel and is turned by `yaw`. Unless it is
// null, `turned` receives their x and y in that frame.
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

// The sum of the sampled voxels' distances to the nearest side of their box at this yaw.
static double misfit_at(const hm_point *voxels, size_t count, double yaw) {
    const size_t stride = count / MOST_SAMPLES + 1;
    float turned[MOST_SAMPLES][2];
    const hm_box box = bounds_at(voxels, count, stride, yaw, turned);

    double sum = 0;
    for (size_t i = 0; i * stride < count; i++) {
        const float along_x = hm_minf(turned[i][0] - (float)box.min[0], (float)box.max[0] - turned[i][0]);
        const float along_y = hm_minf(turned[i][1] - (float)box.min[1], (float)box.max[1] - turned[i][1]);
        sum += hm_minf(along_x, along_y);
    }
    return sum;
}

static double best_yaw(const hm_point *voxels, size_t count, double edge) {
    double yaw = 0, least = misfit_at(voxels, count, 0);
    const double coarse_step = HM_PI / 2 / COARSE_STEPS;
    const double steps[2] = {coarse_step, coarse_step / FINE_STEPS_PER_COARSE};

    for (int pass = 0; pass < 2; pass++) {
        const double around = yaw, step = steps[pass];
        for (int i = -COARSE_STEPS / 2; i <= COARSE_STEPS / 2; i++) {
            const double misfit = misfit_at(voxels, count, around + i * step);
            if (misfit < least - tie_share * edge) {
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

    // The longer side is the first.
    if (bounds.max[1] - bounds.min[1] > bounds.max[0] - bounds.min[0] + tie_share * edge) {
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
