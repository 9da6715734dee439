// Matches points to an object's triangles one by one, for the estimates that need more than the ICP's sums.
#include "host/analysis/inspect/steps.h"

enum { POINTS_PER_TASK = 512 };

typedef struct residual_task {
    const hm_inspection *inspection;
    const hm_fit_point *points;
    hm_pose shape_from_hall;
    uint32_t root;
    float reach;
    hm_residual *residuals;
} residual_task;

static void match_points(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const residual_task *task = user;
    for (size_t i = begin; i < end; i++) {
        const hm_fit_point *point = &task->points[i];
        double at[3] = {point->at[0], point->at[1], point->at[2]};
        double toward[3] = {point->toward[0], point->toward[1], point->toward[2]};
        hm_pose_apply(&task->shape_from_hall, at, at);
        hm_pose_rotate(&task->shape_from_hall, toward, toward);

        hm_match match = {.squared = task->reach * task->reach};
        hm_nearest_triangle(&task->inspection->icp.batch.surfaces, task->root,
                            (const float[3]){(float)at[0], (float)at[1], (float)at[2]},
                            (const float[3]){(float)toward[0], (float)toward[1], (float)toward[2]}, task->reach,
                            &match);

        // A two-sided triangle's normal may point away from the sensor.
        const double normal[3] = {match.normal[0], match.normal[1], match.normal[2]};
        const double side = hm_dot(normal, toward) < 0 ? -1 : 1;
        task->residuals[i] = (hm_residual){.at = {at[0], at[1], at[2]},
                                           .normal = {side * normal[0], side * normal[1], side * normal[2]},
                                           .height = side * match.offset,
                                           .distance = match.is_found ? sqrtf(match.squared) : INFINITY};
    }
}

hm_status hm_find_residuals(const hm_inspection *inspection, size_t object, const hm_pose *pose,
                            const hm_fit_points *points, double reach, hm_residuals *residuals, hm_error *error) {
    HM_TRY_ALLOC(hm_array_resize(residuals, points->count), error);

    residual_task task = {.inspection = inspection,
                          .points = points->items,
                          .shape_from_hall = hm_pose_inverse(pose),
                          .root = hm_shape_of(inspection, object)->root,
                          .reach = (float)reach,
                          .residuals = residuals->items};
    hm_parallel_for(inspection->context->pool, points->count, POINTS_PER_TASK, match_points, &task);
    return HM_OK;
}

double hm_residual_weight(const hm_residual *residual, double scale) {
    const double root = scale * scale / (scale * scale + residual->distance * residual->distance);
    return root * root;
}

int hm_residual_facing(const hm_residual *residual) {
    const double *normal = residual->normal;
    int axis = fabs(normal[1]) > fabs(normal[0]) ? 1 : 0;
    axis = fabs(normal[2]) > fabs(normal[axis]) ? 2 : axis;
    return 2 * axis + (normal[axis] < 0);
}
