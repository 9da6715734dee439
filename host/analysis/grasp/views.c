// Views are merged on a voxel grid as they come, so memory follows the surface and not their number.
#include "host/analysis/grasp/clutter.h"

// How far around the box things are kept: the gripper's reach, and enough of the table to know it.
static const double surroundings = 0.3;

static int by_voxel(const void *a, const void *b) {
    const double *p = ((const hm_shape_surfel *)a)->at, *q = ((const hm_shape_surfel *)b)->at;
    for (int axis = 0; axis < 3; axis++) {
        const double apart = floor(p[axis] / HM_CLUTTER_VOXEL) - floor(q[axis] / HM_CLUTTER_VOXEL);
        if (apart != 0) {
            return HM_ORDER(apart, 0);
        }
    }
    return 0;
}

// The two faces of a thin wall stay apart.
static bool belongs_with(const hm_shape_surfel *first, const hm_shape_surfel *other) {
    return by_voxel(first, other) == 0 && first->has_normal == other->has_normal &&
           hm_dot(first->normal, other->normal) >= 0;
}

void hm_clutter_thin(hm_clutter *clutter) {
    hm_array_sort(&clutter->surfels, by_voxel);
    hm_shape_surfel *all = clutter->surfels.items;
    size_t kept = 0;
    for (size_t first = 0, end = 0; first < clutter->surfels.count; first = end) {
        hm_shape_surfel mean = all[first];
        for (end = first + 1; end < clutter->surfels.count && belongs_with(&all[first], &all[end]); end++) {
            mean.weight += all[end].weight;
            for (int axis = 0; axis < 3; axis++) {
                mean.at[axis] += (all[end].at[axis] - mean.at[axis]) * all[end].weight / mean.weight;
                mean.normal[axis] += all[end].normal[axis];
            }
        }
        hm_normalise(mean.normal);
        all[kept++] = mean;
    }
    clutter->surfels.count = kept;
}

static hm_status add(hm_clutter *clutter, hm_shape_surfel surfel, hm_error *error) {
    if (!hm_is_finite(surfel.at) || (clutter->has_box && !hm_box_holds(&clutter->box, surfel.at, surroundings))) {
        return HM_OK;
    }
    if (clutter->surfels.count == HM_MAX_CLUTTER_POINTS) {
        hm_clutter_thin(clutter);
        if (clutter->surfels.count > HM_MAX_CLUTTER_POINTS / 2) {
            return hm_fail(error, HM_ERROR_LIMIT, "the views fill more than %d voxels of 3 mm; name a box to grasp in",
                           HM_MAX_CLUTTER_POINTS / 2);
        }
    }
    surfel.has_normal = hm_normalise(surfel.normal) && surfel.has_normal;
    surfel.label = -1;
    surfel.weight = 1;
    return hm_array_push(&clutter->surfels, surfel) ? HM_OK : hm_fail_memory(error);
}

// The camera is null where it is unknown.
static hm_status add_batch(hm_clutter *clutter, const hm_cloud_batch *batch, const hm_pose *hall_from_points,
                           const double *camera, hm_error *error) {
    for (size_t i = 0; i < batch->count; i++) {
        double stored[3];
        hm_shape_surfel surfel = {.has_normal = batch->normals != NULL};
        hm_cloud_batch_point(batch, i, stored);
        hm_pose_apply(hall_from_points, stored, surfel.at);
        if (batch->normals && hm_is_finite(batch->normals[i])) {
            hm_pose_rotate(hall_from_points, batch->normals[i], surfel.normal);
        } else if (camera) {
            hm_subtract(camera, surfel.at, surfel.normal);
            surfel.has_normal = false;
        }
        HM_TRY(hm_is_valid_point(stored) ? add(clutter, surfel, error) : HM_OK);
    }
    return HM_OK;
}

static void count_view(hm_clutter *clutter, const double camera[3]) {
    clutter->views++;
    for (int axis = 0; axis < 3; axis++) {
        clutter->camera[axis] += camera[axis];
    }
}

hm_status hm_clutter_add_view(hm_clutter *clutter, const hm_points *points, const hm_pose *hall_from_camera,
                              hm_error *error) {
    count_view(clutter, hall_from_camera->position);
    return add_batch(clutter, &(hm_cloud_batch){.count = points->count, .floats = *points}, hall_from_camera,
                     hall_from_camera->position, error);
}

static hm_status add_scan(void *user, const hm_survey_scan *scan, hm_error *error) {
    const hm_pose hall_from_points = hm_survey_hall_from_points(scan);
    const hm_pose camera =
        scan->transform ? hm_pose_multiply(scan->transform, &scan->hall_from_sensor) : scan->hall_from_sensor;
    if (scan->origin != HM_ORIGIN_NONE) {
        count_view(user, camera.position);
    }
    hm_cloud_batch batch;
    do {
        HM_TRY(hm_cloud_read(scan->cloud, &batch, error));
        HM_TRY(
            add_batch(user, &batch, &hall_from_points, scan->origin != HM_ORIGIN_NONE ? camera.position : NULL, error));
    } while (batch.count > 0);
    return HM_OK;
}

hm_status hm_clutter_add_survey(hm_clutter *clutter, const hm_survey *survey, hm_error *error) {
    hm_survey with_normals = *survey;
    with_normals.options.wants_normals = true;
    return hm_survey_visit(&with_normals, &(hm_survey_visitor){.scan = add_scan, .user = clutter}, error);
}
