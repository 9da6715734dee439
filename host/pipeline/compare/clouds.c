// Completes clouds that have no origin, and reads clouds again for the points of the clusters.
#include "host/pipeline/compare/clouds.h"

#include "host/core/exchange/exchange.h"
#include "kernels/edit.h"

static hm_status visit_quietly(const hm_survey *survey, hm_point_visitor *visit, void *user, hm_error *error) {
    hm_survey quiet = *survey;
    uint64_t scans = 0;
    quiet.options.warnings = (hm_warnings){0};
    return hm_survey_visit_points(&quiet, visit, user, &scans, error);
}

bool hm_lacks_origin(const hm_map *map) {
    return map->history.scans > 0 && map->history.sensor_origins.count == 0;
}

static hm_layer fill_unknown(const hm_layer *own, const hm_layer *other, const void *user) {
    (void)user;
    hm_layer filled = *own;
    filled.bitplanes[HM_BITPLANE_FREE] |= other->bitplanes[HM_BITPLANE_FREE] & ~own->bitplanes[HM_BITPLANE_OCCUPIED];
    return filled;
}

hm_status hm_assume_empty(hm_context *context, hm_map *map, const hm_box *box, hm_error *error) {
    int64_t low[3], high[3];
    for (int axis = 0; axis < 3; axis++) {
        low[axis] = llround(box->min[axis] / map->resolution);
        high[axis] = llround(box->max[axis] / map->resolution);
    }
    hm_map *empty = NULL;
    HM_TRY(hm_map_new(map->resolution, &empty, error));
    hm_edit edit = hm_edit_begin(&empty->grid, context->budget_bytes);
    hm_status status = hm_edit_fill(&edit, low, high, HM_VOXEL_EMPTY, error);
    hm_edit_finish(&edit);
    const hm_tree tree = hm_grid_tree(&empty->grid);
    status =
        status == HM_OK ? hm_grid_combine(&map->grid, context->budget_bytes, &tree, fill_unknown, NULL, error) : status;
    hm_map_destroy(empty);
    return status;
}

typedef struct member {
    int64_t voxel[3];
    size_t cluster;
} member;

typedef struct collector {
    double resolution;
    HM_ARRAY(member) members;
    hm_cluster_points *points;
} collector;

static int order_members(const void *a, const void *b) {
    const int64_t *first = ((const member *)a)->voxel, *second = ((const member *)b)->voxel;
    const int axis = first[2] != second[2] ? 2 : first[1] != second[1];
    return HM_ORDER(first[axis], second[axis]);
}

static member member_at(double resolution, const double point[3], size_t cluster) {
    return (member){{hm_lattice_voxel(resolution, point[0]), hm_lattice_voxel(resolution, point[1]),
                     hm_lattice_voxel(resolution, point[2])},
                    cluster};
}

static hm_status sort_point(void *user, const double point[3], bool is_valid, hm_error *error) {
    const collector *job = user;
    if (!is_valid || hm_lattice_check(point, NULL) != HM_OK) {
        return HM_OK;
    }
    const member key = member_at(job->resolution, point, 0);
    const member *found = bsearch(&key, job->members.items, job->members.count, sizeof key, order_members);
    return !found || hm_array_push(&job->points->items[found->cluster], ((hm_point){{point[0], point[1], point[2]}}))
               ? HM_OK
               : hm_fail_memory(error);
}

static hm_status collect_side(const hm_differences *found, hm_cluster_kind kind, const hm_survey *survey,
                              hm_cluster_points *points, hm_error *error) {
    collector job = {.resolution = found->resolution, .points = points};
    bool listed = true;
    for (size_t i = 0; i < found->list.count; i++) {
        const hm_difference *difference = &found->list.items[i];
        const hm_point *voxels = hm_voxels_of(found, difference);
        for (size_t j = 0; j < difference->cluster.voxels && difference->cluster.kind == kind && listed; j++) {
            listed = survey ? hm_array_push(&job.members, member_at(found->resolution, voxels[j].at, i))
                            : hm_array_push(&points->items[i], voxels[j]);
        }
    }
    hm_array_sort(&job.members, order_members);
    hm_status status = listed ? HM_OK : hm_fail_memory(error);
    status =
        status == HM_OK && survey && job.members.count > 0 ? visit_quietly(survey, sort_point, &job, error) : status;
    hm_array_free(&job.members);
    return status;
}

hm_status hm_collect_points(const hm_differences *found, const hm_survey *const surveys[2], hm_cluster_points *points,
                            hm_error *error) {
    if (!hm_array_resize(points, found->list.count)) {
        return hm_fail_memory(error);
    }
    memset(points->items, 0, points->count * sizeof *points->items);
    HM_TRY(collect_side(found, HM_EXCEEDING, surveys[HM_EXCEEDING], points, error));
    return collect_side(found, HM_MISSING, surveys[HM_MISSING], points, error);
}

void hm_cluster_points_free(hm_cluster_points *points) {
    for (size_t i = 0; i < points->count; i++) {
        hm_array_free(&points->items[i]);
    }
    hm_array_free(points);
}

void hm_keep_plane_faced(hm_differences *found, hm_cluster_points *points, const double thicknesses[2]) {
    size_t kept = 0;
    for (size_t i = 0; i < found->list.count; i++) {
        if (hm_is_plane_faced(points->items[i].items, points->items[i].count,
                              thicknesses[found->list.items[i].cluster.kind])) {
            found->list.items[kept] = found->list.items[i];
            points->items[kept++] = points->items[i];
        } else {
            hm_array_free(&points->items[i]);
        }
    }
    found->list.count = points->count = kept;
}
