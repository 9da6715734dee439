// Gauss-Newton steps in the directions that the points constrain.
#include "host/analysis/align/icp.h"

// A step below this share of the scale is the last.
static const double settled_share = 0.02;

void hm_icp_free(hm_icp *icp) {
    hm_array_free(&icp->tasks);
    hm_array_free(&icp->sums);
}

void hm_icp_use_points(hm_icp *icp, const hm_fit_points *points) {
    icp->batch.points = points->items;
    icp->batch.point_count = (uint32_t)points->count;
    icp->batch.keeps_points = false;
}

static hm_fit_task task_for(const hm_fit *fit, const hm_stage_rule *rule, uint32_t place) {
    hm_fit_task task = {.lever = (float)fit->lever,
                        .scale = (float)rule->scale,
                        .reach = (float)rule->reach,
                        .slack = (float)rule->slack,
                        .first = fit->first,
                        .count = rule->most_points && rule->most_points < fit->count ? rule->most_points : fit->count,
                        .root = fit->root,
                        .place = place};
    double pivot[3];
    hm_pose_apply(&fit->pose, fit->pivot, pivot);
    for (int i = 0; i < 9; i++) {
        task.rotation[i / 3][i % 3] = (float)fit->pose.rotation[i / 3][i % 3];
        task.shift[i % 3] = (float)fit->pose.position[i % 3];
        task.pivot[i % 3] = (float)pivot[i % 3];
    }
    return task;
}

static hm_equations equations_of(const hm_fit_sums *sums, double scale) {
    static const double unit = 1.0 / HM_FIT_UNIT / HM_FIT_UNIT;
    hm_equations equations;
    const int64_t *sum = sums->values;
    for (int i = 0; i < 6; i++) {
        for (int j = i; j < 6; j++) {
            equations.information.at[i][j] = equations.information.at[j][i] = (double)*sum++ * unit;
        }
        equations.gradient[i] = (double)*sum++ * unit * scale;
    }
    equations.squares = (double)sum[0] * unit * scale * scale;
    equations.weight = (double)sum[1] * unit;
    return equations;
}

hm_status hm_icp_measure(hm_icp *icp, hm_fit *fits, size_t count, const hm_stage_rule *rule, float *distances,
                         hm_error *error) {
    HM_TRY(hm_array_reserve(&icp->tasks, count) && hm_array_reserve(&icp->sums, count) ? HM_OK : hm_fail_memory(error));
    hm_fit_batch *batch = &icp->batch;
    batch->tasks = icp->tasks.items;
    batch->task_count = 0;
    for (size_t i = 0; i < count; i++) {
        icp->tasks.items[batch->task_count] = task_for(&fits[i], rule, hm_fit_total(batch->tasks, batch->task_count));
        batch->task_count += !fits[i].is_settled;
    }
    hm_backend *backend = hm_context_backend(icp->context);
    batch->keeps_surfaces &= backend == icp->backend;
    batch->keeps_points &= backend == icp->backend;
    icp->backend = backend;
    HM_TRY(backend->operations->fit_points(backend, batch, icp->sums.items, distances, error));
    batch->keeps_surfaces = batch->keeps_points = true;
    for (size_t i = 0, task = 0; i < count; i++) {
        if (!fits[i].is_settled) {
            fits[i].equations = equations_of(&icp->sums.items[task++], rule->scale);
        }
    }
    return HM_OK;
}

void hm_fit_move(hm_fit *fit, const double motion[6]) {
    const double half[3] = {motion[3] / fit->lever / 2, motion[4] / fit->lever / 2, motion[5] / fit->lever / 2};
    const double scale = 1 / sqrt(1 + half[0] * half[0] + half[1] * half[1] + half[2] * half[2]);
    double pivot[3], turned[3];
    hm_pose step = hm_pose_identity();
    hm_pose_from_quaternion(motion, (const double[4]){scale, half[0] * scale, half[1] * scale, half[2] * scale}, &step,
                            NULL);
    hm_pose_apply(&fit->pose, fit->pivot, pivot);
    hm_pose_rotate(&step, pivot, turned);
    for (int axis = 0; axis < 3; axis++) {
        step.position[axis] += pivot[axis] - turned[axis];
    }
    fit->pose = hm_pose_multiply(&step, &fit->pose);
}

// No step is longer than the reach, beyond which the matches say nothing.
static void step(hm_fit *fit, const hm_stage_rule *rule) {
    const hm_equations *equations = &fit->equations;
    const hm_eigen eigen = hm_eigen_of(equations->information, 6);
    double motion[6] = {0}, length = 0;
    for (int i = 0; i < 6; i++) {
        double along = 0;
        for (int j = 0; j < 6 && eigen.values[i] > rule->weakest * equations->weight; j++) {
            along -= eigen.vectors[i][j] * equations->gradient[j] / (eigen.values[i] + 0.5);
        }
        along = fmin(fmax(along, -rule->reach / 2), rule->reach / 2);
        length += along * along;
        for (int j = 0; j < 6; j++) {
            motion[j] += along * eigen.vectors[i][j];
        }
    }
    hm_fit_move(fit, motion);
    fit->is_settled = sqrt(length) < settled_share * rule->scale;
}

hm_status hm_icp_run(hm_icp *icp, hm_fit *fits, size_t count, const hm_stage_rule *rule, hm_error *error) {
    hm_status status = HM_OK;
    bool is_settled = false;
    for (int round = 0; round < rule->most_steps && !is_settled && status == HM_OK; round++) {
        status = hm_icp_measure(icp, fits, count, rule, NULL, error);
        is_settled = true;
        for (size_t i = 0; i < count && status == HM_OK; i++) {
            if (!fits[i].is_settled) {
                step(&fits[i], rule);
            }
            is_settled = is_settled && fits[i].is_settled;
        }
    }
    for (size_t i = 0; i < count; i++) {
        fits[i].is_settled = false;
    }
    return status;
}
