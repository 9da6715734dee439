// Gauss-Newton steps in the directions that the points constrain.
#include "host/analysis/align/icp.h"

#include <assert.h>

// A step below this share of the stage's scale is a fit's last.
static const double settled_share = 0.02;
// Levenberg's damping, in weights of one point. It shortens the step in a direction that few points constrain.
static const double damping = 0.5;

void hm_icp_free(hm_icp *icp) {
    hm_array_free(&icp->tasks);
    hm_array_free(&icp->sums);
}

void hm_icp_use_points(hm_icp *icp, const hm_fit_points *points) {
    icp->batch.points = points->items;
    icp->batch.point_count = (uint32_t)points->count;
    icp->batch.keeps_points = false;
}

static hm_fit_task task_for(const hm_fit *fit, const hm_icp_stage *stage, uint32_t points_before) {
    hm_fit_task task = {.lever = (float)fit->lever,
                        .scale = (float)stage->scale,
                        .reach = (float)stage->reach,
                        .slack = (float)stage->slack,
                        .first = fit->first,
                        .count = fit->count,
                        .root = fit->root,
                        .place = points_before};
    if (stage->most_points > 0 && stage->most_points < fit->count) {
        task.count = stage->most_points;
    }

    double pivot[3];
    hm_pose_apply(&fit->pose, fit->pivot, pivot);
    for (int row = 0; row < 3; row++) {
        for (int column = 0; column < 3; column++) {
            task.rotation[row][column] = (float)fit->pose.rotation[row][column];
        }
        task.shift[row] = (float)fit->pose.position[row];
        task.pivot[row] = (float)pivot[row];
    }
    return task;
}

// Unpacks the kernel's fixed-point sums, whose layout kernels/fit.h describes.
static hm_equations equations_of(const hm_fit_sums *sums, double scale) {
    static const double unit = 1.0 / HM_FIT_UNIT / HM_FIT_UNIT;
    const int64_t *sum = sums->values;

    hm_equations equations;
    for (int row = 0; row < 6; row++) {
        for (int column = row; column < 6; column++) {
            const double product = (double)*sum++ * unit;
            equations.information.at[row][column] = product;
            equations.information.at[column][row] = product;
        }
        equations.gradient[row] = (double)*sum++ * unit * scale;
    }

    assert(sum + 2 == sums->values + HM_FIT_SUMS);
    equations.squares = (double)sum[0] * unit * scale * scale;
    equations.weight = (double)sum[1] * unit;
    return equations;
}

static hm_status run_batch(hm_icp *icp, float *distances, hm_error *error) {
    hm_fit_batch *batch = &icp->batch;

    // The context changes its back end when a GPU is lost, and the new one has no copy.
    hm_backend *backend = hm_context_backend(icp->context);
    if (backend != icp->backend) {
        icp->backend = backend;
        batch->keeps_surfaces = false;
        batch->keeps_points = false;
    }

    HM_TRY(backend->operations->fit_points(backend, batch, icp->sums.items, distances, error));
    batch->keeps_surfaces = true;
    batch->keeps_points = true;
    return HM_OK;
}

hm_status hm_icp_measure(hm_icp *icp, hm_fit *fits, size_t count, const hm_icp_stage *stage, float *distances,
                         hm_error *error) {
    HM_TRY_ALLOC(hm_array_reserve(&icp->tasks, count), error);
    HM_TRY_ALLOC(hm_array_reserve(&icp->sums, count), error);

    hm_fit_batch *batch = &icp->batch;
    batch->tasks = icp->tasks.items;
    batch->task_count = 0;
    for (size_t i = 0; i < count; i++) {
        if (!fits[i].is_settled) {
            const uint32_t points_before = hm_fit_total(batch->tasks, batch->task_count);
            icp->tasks.items[batch->task_count++] = task_for(&fits[i], stage, points_before);
        }
    }

    HM_TRY(run_batch(icp, distances, error));

    size_t task = 0;
    for (size_t i = 0; i < count; i++) {
        if (!fits[i].is_settled) {
            fits[i].equations = equations_of(&icp->sums.items[task++], stage->scale);
        }
    }
    return HM_OK;
}

void hm_fit_move(hm_fit *fit, const double motion[6]) {
    // For a small turn, the quaternion is 1 and half the rotation vector, normalised.
    const double half[3] = {motion[3] / fit->lever / 2, motion[4] / fit->lever / 2, motion[5] / fit->lever / 2};
    const double scale = 1 / sqrt(1 + half[0] * half[0] + half[1] * half[1] + half[2] * half[2]);
    const double wxyz[4] = {scale, half[0] * scale, half[1] * scale, half[2] * scale};

    // A motion that is not finite is refused here, and leaves the identity.
    hm_pose step = hm_pose_identity();
    hm_pose_from_quaternion(motion, wxyz, &step, NULL);

    // The turn is about the pivot, and not about the origin.
    double pivot[3], rotated_pivot[3];
    hm_pose_apply(&fit->pose, fit->pivot, pivot);
    hm_pose_rotate(&step, pivot, rotated_pivot);
    for (int axis = 0; axis < 3; axis++) {
        step.position[axis] += pivot[axis] - rotated_pivot[axis];
    }
    fit->pose = hm_pose_multiply(&step, &fit->pose);
}

// Solves the equations along each eigenvector of the information by itself, so that the weak ones can be left alone.
static void step_fit(hm_fit *fit, const hm_icp_stage *stage) {
    const hm_equations *equations = &fit->equations;
    const hm_eigen eigen = hm_eigen_of(equations->information, 6);

    double motion[6] = {0};
    double squared_length = 0;
    for (int i = 0; i < 6; i++) {
        double along = 0;
        if (eigen.values[i] > stage->weakest * equations->weight) {
            for (int j = 0; j < 6; j++) {
                along -= eigen.vectors[i][j] * equations->gradient[j] / (eigen.values[i] + damping);
            }
        }

        // The matches say nothing of what lies beyond their reach.
        along = fmin(fmax(along, -stage->reach / 2), stage->reach / 2);
        squared_length += along * along;
        for (int j = 0; j < 6; j++) {
            motion[j] += along * eigen.vectors[i][j];
        }
    }

    hm_fit_move(fit, motion);
    fit->is_settled = sqrt(squared_length) < settled_share * stage->scale;
}

static hm_status step_until_settled(hm_icp *icp, hm_fit *fits, size_t count, const hm_icp_stage *stage,
                                    hm_error *error) {
    for (int step = 0; step < stage->most_steps; step++) {
        HM_TRY(hm_icp_measure(icp, fits, count, stage, NULL, error));

        bool are_all_settled = true;
        for (size_t i = 0; i < count; i++) {
            if (!fits[i].is_settled) {
                step_fit(&fits[i], stage);
            }
            are_all_settled = are_all_settled && fits[i].is_settled;
        }
        if (are_all_settled) {
            break;
        }
    }
    return HM_OK;
}

hm_status hm_icp_run(hm_icp *icp, hm_fit *fits, size_t count, const hm_icp_stage *stage, hm_error *error) {
    const hm_status status = step_until_settled(icp, fits, count, stage, error);
    for (size_t i = 0; i < count; i++) {
        fits[i].is_settled = false;
    }
    return status;
}

double hm_equations_residual(const hm_equations *equations) {
    return sqrt(equations->squares / fmax(equations->weight, 1));
}

void hm_pivot_sums_add(hm_pivot_sums *sums, const float point[3], size_t count) {
    for (int axis = 0; axis < 3; axis++) {
        const double value = point[axis];
        sums->mean[axis] += value / (double)count;
        sums->mean_square += value * value / (double)count;
    }
}

void hm_fit_set_pivot(hm_fit *fit, const hm_pivot_sums *sums, double least_squared_lever) {
    assert(least_squared_lever > 0);

    const double mean_length = sqrt(hm_dot(sums->mean, sums->mean));
    memcpy(fit->pivot, sums->mean, sizeof fit->pivot);
    fit->lever = sqrt(fmax(sums->mean_square - pow(mean_length, 2), least_squared_lever));
}
