// Clouds and maps become patches, and twins facets.
#include "host/analysis/align/source_target.h"

#include "formats/twins/file_kind.h"
#include "host/analysis/align/refinement.h"
#include "host/core/exchange/exchange.h"
#include "host/core/survey/feed.h"

typedef struct gatherer {
    hm_surfel_map *patches;
    double ranges[2];
    hm_pose first;
    size_t points; // of the present scan
} gatherer;

static hm_status take(void *user, const hm_feed_item *item, hm_error *error) {
    gatherer *job = user;
    const hm_pose *pose = &item->scan.hall_from_sensor;
    job->points = item->event == HM_FEED_POINTS ? job->points + item->points.count : 0;
    if (job->points == 0) {
        return HM_OK;
    }
    hm_surfel_map *patches = job->patches;
    const bool has_origin = item->scan.origin != HM_ORIGIN_NONE;
    if (patches->rows.count == 0) {
        job->first = has_origin ? *pose : hm_pose_identity();
        memcpy(patches->origin, pose->position, sizeof patches->origin);
        patches->edge = patches->edge > 0 ? patches->edge : hm_edge_for(&item->points);
    }
    return hm_surfel_map_add(patches, &item->points, pose, 1, has_origin ? job->ranges : (const double[2]){0, INFINITY})
               ? HM_OK
               : hm_fail_memory(error);
}

hm_status hm_surfel_map_from_survey(hm_context *context, const hm_survey *survey, const hm_sensor *sensor,
                                    hm_surfel_map *patches, hm_pose *first, hm_error *error) {
    gatherer job = {patches, {sensor ? sensor->min_range : 0, sensor ? sensor->max_range : 1e4}, hm_pose_identity(), 0};
    const hm_feed feed = {survey, 0.1, (sensor ? *sensor : hm_default_sensor()).max_range, 0, 1, false, false,
                          take,   &job};
    HM_TRY(hm_feed_run(&feed, error));
    *first = job.first;
    if (patches->rows.count == 0) {
        return hm_fail_input(error, "%s: no point is usable", survey->paths[0]);
    }
    return hm_surfel_map_settle(patches, context->pool) ? HM_OK : hm_fail_memory(error);
}

static hm_status open_twin(const hm_survey *survey, hm_target *target, hm_error *error) {
    hm_twin twin = {0};
    hm_mesh mesh = {0};
    hm_status status = hm_twin_read(survey->paths[0], &survey->options.warnings, &twin, error);
    if (status == HM_OK) {
        const hm_box bounds = hm_twin_bounds(&twin);
        for (int axis = 0; axis < 3; axis++) {
            target->reference.origin[axis] = target->reference.middle[axis] = (bounds.min[axis] + bounds.max[axis]) / 2;
        }
        hm_twin_flatten(&twin, target->reference.origin, &mesh);
        status = hm_triangle_bvh_add(&target->facets, &mesh, NULL, &(uint32_t){0}, error);
        target->reference.surfaces = hm_triangle_bvh_surfaces(&target->facets);
    }
    hm_mesh_free(&mesh);
    hm_twin_free(&twin);
    return status;
}

static hm_status open_map(hm_context *context, const hm_survey *survey, hm_surfel_map *patches, hm_error *error) {
    const hm_exchange_options options = hm_default_exchange_options(0.1, survey->options.warnings);
    hm_map *map = NULL;
    HM_TRY(hm_map_open(context, survey->paths[0], &options, &map, error));
    *patches = map->odometry.patches;
    map->odometry.patches = (hm_surfel_map){0};
    const hm_status status =
        patches->rows.count > 0 ? HM_OK : hm_surfel_map_from_voxels(context->pool, map, patches, error);
    hm_map_destroy(map);
    return status;
}

hm_status hm_target_open(hm_context *context, const hm_survey *survey, const hm_sensor *sensor, hm_target *target,
                         hm_error *error) {
    const hm_file_kind kind = hm_file_kind_of(survey->paths[0], hm_has_faces(survey->paths[0]));
    if (hm_is_twin(kind)) {
        return open_twin(survey, target, error);
    }
    HM_TRY(kind == HM_FILE_CLOUD
               ? hm_surfel_map_from_survey(context, survey, sensor, &target->patches, &(hm_pose){0}, error)
               : open_map(context, survey, &target->patches, error));
    target->reference = hm_reference_to(&target->patches);
    return HM_OK;
}

void hm_target_free(hm_target *target) {
    hm_surfel_map_free(&target->patches);
    hm_triangle_bvh_free(&target->facets);
}
