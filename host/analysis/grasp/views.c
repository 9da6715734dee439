// Adds views to the clutter. They are merged on a voxel grid as they come, so memory follows the surface and not the
// number of views.
#include "host/analysis/grasp/clutter.h"

// How far around the box points are kept: the gripper's reach, and enough of the table to know it.
static const double box_margin = 0.3;

static int order_by_voxel(const void *a, const void *b) {
    const hm_clutter_surfel *first = a, *second = b;
    for (int axis = 0; axis < 3; axis++) {
        const double apart = floor(first->at[axis] / HM_CLUTTER_VOXEL) - floor(second->at[axis] / HM_CLUTTER_VOXEL);
        if (apart != 0) {
            return HM_ORDER(apart, 0);
        }
    }
    return 0;
}

// Surfels with opposed normals stay apart, as they are the two faces of a thin wall.
static bool can_merge(const hm_clutter_surfel *first, const hm_clutter_surfel *other) {
    return order_by_voxel(first, other) == 0 && first->has_normal == other->has_normal &&
           hm_dot(first->normal, other->normal) >= 0;
}

// The normal becomes a sum, which the caller normalises.
static void merge_into(hm_clutter_surfel *mean, const hm_clutter_surfel *other) {
    mean->weight += other->weight;
    for (int axis = 0; axis < 3; axis++) {
        mean->at[axis] += (other->at[axis] - mean->at[axis]) * other->weight / mean->weight;
        mean->normal[axis] += other->normal[axis];
    }
}

void hm_clutter_thin(hm_clutter *clutter) {
    hm_array_sort(&clutter->surfels, order_by_voxel);

    hm_clutter_surfel *surfels = clutter->surfels.items;
    size_t kept = 0, next = 0;
    while (next < clutter->surfels.count) {
        const hm_clutter_surfel *first = &surfels[next++];
        hm_clutter_surfel mean = *first;
        while (next < clutter->surfels.count && can_merge(first, &surfels[next])) {
            merge_into(&mean, &surfels[next++]);
        }

        hm_normalise(mean.normal);
        surfels[kept++] = mean;
    }
    clutter->surfels.count = kept;
}

static hm_status add_surfel(hm_clutter *clutter, hm_clutter_surfel surfel, hm_error *error) {
    if (!hm_is_finite(surfel.at) || (clutter->has_box && !hm_box_holds(&clutter->box, surfel.at, box_margin))) {
        return HM_OK;
    }

    if (clutter->surfels.count == HM_MAX_CLUTTER_POINTS) {
        hm_clutter_thin(clutter);
        if (clutter->surfels.count > HM_MAX_CLUTTER_POINTS / 2) {
            return hm_fail(error, HM_ERROR_LIMIT, "the views fill more than %d voxels of 3 mm; name a box to grasp in",
                           HM_MAX_CLUTTER_POINTS / 2);
        }
    }

    if (!hm_normalise(surfel.normal)) {
        surfel.has_normal = false;
    }
    HM_TRY_ALLOC(hm_array_push(&clutter->surfels, surfel), error);
    return HM_OK;
}

// `camera` is the camera's position in the hall, or null where that is unknown.
static hm_status add_batch(hm_clutter *clutter, const hm_cloud_batch *batch, const hm_pose *hall_from_points,
                           const double *camera, hm_error *error) {
    for (size_t i = 0; i < batch->count; i++) {
        double point[3];
        hm_cloud_batch_point(batch, i, point);
        if (!hm_is_valid_point(point)) {
            continue;
        }

        hm_clutter_surfel surfel = {.weight = 1, .label = HM_NO_PART};
        hm_pose_apply(hall_from_points, point, surfel.at);
        if (batch->normals && hm_is_finite(batch->normals[i])) {
            hm_pose_rotate(hall_from_points, batch->normals[i], surfel.normal);
            surfel.has_normal = true;
        } else if (camera) {
            hm_subtract(camera, surfel.at, surfel.normal);
        }
        HM_TRY(add_surfel(clutter, surfel, error));
    }
    return HM_OK;
}

static void count_view(hm_clutter *clutter, const double camera[3]) {
    clutter->views++;
    for (int axis = 0; axis < 3; axis++) {
        clutter->camera_sum[axis] += camera[axis];
    }
}

hm_status hm_clutter_add_view(hm_clutter *clutter, const hm_points *points, const hm_pose *hall_from_camera,
                              hm_error *error) {
    const hm_cloud_batch batch = {.count = points->count, .floats = *points};
    count_view(clutter, hall_from_camera->position);
    return add_batch(clutter, &batch, hall_from_camera, hall_from_camera->position, error);
}

static hm_status add_scan(void *user, const hm_survey_scan *scan, hm_error *error) {
    hm_clutter *clutter = user;
    const hm_pose hall_from_points = hm_survey_hall_from_points(scan);
    hm_pose hall_from_camera = scan->hall_from_sensor;
    if (scan->transform) {
        hall_from_camera = hm_pose_multiply(scan->transform, &scan->hall_from_sensor);
    }

    const double *camera = NULL;
    if (scan->origin != HM_ORIGIN_NONE) {
        camera = hall_from_camera.position;
        count_view(clutter, camera);
    }

    hm_cloud_batch batch;
    do {
        HM_TRY(hm_cloud_read(scan->cloud, &batch, error));
        HM_TRY(add_batch(clutter, &batch, &hall_from_points, camera, error));
    } while (batch.count > 0);
    return HM_OK;
}

hm_status hm_clutter_add_survey(hm_clutter *clutter, const hm_survey *survey, hm_error *error) {
    hm_survey with_normals = *survey;
    with_normals.options.wants_normals = true;
    return hm_survey_visit(&with_normals, &(hm_survey_visitor){.scan = add_scan, .user = clutter}, error);
}
