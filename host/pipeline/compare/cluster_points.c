// Sorts the points of clouds into the clusters whose voxels they lie in.
#include "host/pipeline/compare/cluster_points.h"

#include <assert.h>

typedef struct cluster_voxel {
    int64_t index[3];
    size_t cluster;
} cluster_voxel;

typedef struct collector {
    double resolution;
    HM_ARRAY(cluster_voxel) voxels; // sorted, for a binary search
    hm_side_points side;
    hm_cluster_points *points;
} collector;

static int order_voxels(const void *a, const void *b) {
    const int64_t *first = ((const cluster_voxel *)a)->index;
    const int64_t *second = ((const cluster_voxel *)b)->index;
    for (int axis = 2; axis >= 0; axis--) {
        if (first[axis] != second[axis]) {
            return HM_ORDER(first[axis], second[axis]);
        }
    }
    return 0;
}

static cluster_voxel voxel_at(double resolution, const double point[3], size_t cluster) {
    cluster_voxel voxel = {.cluster = cluster};
    for (int axis = 0; axis < 3; axis++) {
        voxel.index[axis] = hm_lattice_voxel(resolution, point[axis]);
    }
    return voxel;
}

static hm_status assign_point(const collector *state, const double point[3], hm_error *error) {
    if (hm_lattice_check(point, NULL) != HM_OK) {
        return HM_OK;
    }

    const cluster_voxel key = voxel_at(state->resolution, point, 0);
    const cluster_voxel *voxel = bsearch(&key, state->voxels.items, state->voxels.count, sizeof key, order_voxels);
    if (voxel) {
        const hm_point copy = {{point[0], point[1], point[2]}};
        HM_TRY_ALLOC(hm_array_push(&state->points->items[voxel->cluster], copy), error);
    }
    return HM_OK;
}

static hm_pose corrected_hall_from_points(const hm_survey_drift *drift, const hm_survey_scan *scan) {
    const hm_pose hall_from_points = hm_survey_hall_from_points(scan);
    if (!hm_survey_drift_moves(drift, scan->place.scan)) {
        return hall_from_points;
    }

    const hm_pose given =
        scan->transform ? hm_pose_multiply(scan->transform, &scan->hall_from_sensor) : scan->hall_from_sensor;
    const hm_pose sensor_from_hall = hm_pose_inverse(&given);
    const hm_pose sensor_from_points = hm_pose_multiply(&sensor_from_hall, &hall_from_points);
    const hm_pose used = hm_survey_drift_pose(drift, scan->place.scan, &given);
    return hm_pose_multiply(&used, &sensor_from_points);
}

static hm_status assign_scan(void *user, const hm_survey_scan *scan, hm_error *error) {
    const collector *state = user;
    const hm_survey *survey = state->side.survey;
    const hm_pose hall_from_points = corrected_hall_from_points(state->side.drift, scan);

    hm_cloud_batch batch;
    do {
        HM_TRY(hm_cloud_read(scan->cloud, &batch, error));
        for (size_t i = 0; i < batch.count; i++) {
            double point[3];
            hm_cloud_batch_point(&batch, i, point);
            if (hm_is_valid_point(point)) {
                hm_pose_apply(&hall_from_points, point, point);
                HM_TRY(assign_point(state, point, error));
            }
        }

        if (survey->progress) {
            survey->progress(hm_survey_progress(survey, scan));
        }
    } while (batch.count > 0);
    return HM_OK;
}

static hm_status assign_survey(collector *state, const hm_differences *found, hm_cluster_kind kind, hm_error *error) {
    for (size_t i = 0; i < found->list.count; i++) {
        const hm_difference *difference = &found->list.items[i];
        if (difference->cluster.kind != kind) {
            continue;
        }
        const hm_point *middles = hm_voxels_of(found, difference);
        for (size_t j = 0; j < difference->cluster.voxels; j++) {
            HM_TRY_ALLOC(hm_array_push(&state->voxels, voxel_at(found->resolution, middles[j].at, i)), error);
        }
    }
    if (state->voxels.count == 0) {
        return HM_OK;
    }
    hm_array_sort(&state->voxels, order_voxels);

    // Its warnings were given when it was mapped.
    hm_survey quiet = *state->side.survey;
    quiet.options.warnings = (hm_warnings){0};
    const hm_survey_visitor visitor = {.scan = assign_scan, .user = state};
    const hm_status status = hm_survey_visit(&quiet, &visitor, error);

    if (quiet.progress) {
        quiet.progress(1);
    }
    return status;
}

static hm_status copy_voxel_middles(const hm_differences *found, hm_cluster_kind kind, hm_cluster_points *points,
                                    hm_error *error) {
    for (size_t i = 0; i < found->list.count; i++) {
        const hm_difference *difference = &found->list.items[i];
        if (difference->cluster.kind != kind) {
            continue;
        }
        const hm_point *middles = hm_voxels_of(found, difference);
        for (size_t j = 0; j < difference->cluster.voxels; j++) {
            HM_TRY_ALLOC(hm_array_push(&points->items[i], middles[j]), error);
        }
    }
    return HM_OK;
}

static hm_status collect_kind(const hm_differences *found, hm_cluster_kind kind, hm_side_points side,
                              hm_cluster_points *points, hm_error *error) {
    if (!side.survey) {
        return copy_voxel_middles(found, kind, points, error);
    }

    collector state = {.resolution = found->resolution, .side = side, .points = points};
    const hm_status status = assign_survey(&state, found, kind, error);
    hm_array_free(&state.voxels);
    return status;
}

hm_status hm_collect_points(const hm_differences *found, const hm_side_points sides[2], hm_cluster_points *points,
                            hm_error *error) {
    HM_TRY_ALLOC(hm_array_resize(points, found->list.count), error);
    memset(points->items, 0, points->count * sizeof *points->items);

    HM_TRY(collect_kind(found, HM_EXCEEDING, sides[HM_EXCEEDING], points, error));
    return collect_kind(found, HM_MISSING, sides[HM_MISSING], points, error);
}

void hm_cluster_points_free(hm_cluster_points *points) {
    for (size_t i = 0; i < points->count; i++) {
        hm_array_free(&points->items[i]);
    }
    hm_array_free(points);
}

void hm_keep_plane_faced(hm_differences *found, hm_cluster_points *points, const double thicknesses[2]) {
    assert(points->count == found->list.count);
    size_t kept = 0;
    for (size_t i = 0; i < found->list.count; i++) {
        const double thickness = thicknesses[found->list.items[i].cluster.kind];
        if (hm_is_plane_faced(points->items[i].items, points->items[i].count, thickness)) {
            found->list.items[kept] = found->list.items[i];
            points->items[kept] = points->items[i];
            kept++;
        } else {
            hm_array_free(&points->items[i]);
        }
    }

    found->list.count = kept;
    points->count = kept;
}
