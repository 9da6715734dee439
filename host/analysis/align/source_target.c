// Reads clouds and maps as surfel maps, and twins as triangle BVHs.
#include "host/analysis/align/source_target.h"

#include "formats/twins/file_kind.h"
#include "host/analysis/align/refinement.h"
#include "host/core/exchange/exchange.h"
#include "host/core/survey/feed.h"

// A registration has no voxels, but the readers ask for a resolution, as to place a scan that has no origin.
static const double nominal_resolution = 0.1;
// Without a sensor, only points beyond any real range are dropped.
static const double most_range_without_sensor = 1e4;

typedef struct survey_reader {
    hm_surfel_map *surfels;
    double ranges[2]; // the least and the most, for scans that have an origin
    hm_pose first_pose;
    size_t scan_points; // that the present scan has had so far
} survey_reader;

static hm_status take_feed_item(void *user, const hm_feed_item *item, hm_error *error) {
    survey_reader *reader = user;
    if (item->event != HM_FEED_POINTS) {
        reader->scan_points = 0;
        return HM_OK;
    }
    reader->scan_points += item->points.count;
    if (reader->scan_points == 0) {
        return HM_OK;
    }

    hm_surfel_map *surfels = reader->surfels;
    const hm_pose *pose = &item->scan.hall_from_sensor;
    const bool has_origin = item->scan.origin != HM_ORIGIN_NONE;
    if (surfels->rows.count == 0) {
        reader->first_pose = has_origin ? *pose : hm_pose_identity();
        memcpy(surfels->origin, pose->position, sizeof surfels->origin);
        if (surfels->edge <= 0) {
            surfels->edge = hm_surfel_edge_for(&item->points);
        }
    }

    static const double all_ranges[2] = {0, INFINITY};
    const double *ranges = has_origin ? reader->ranges : all_ranges;
    HM_TRY_ALLOC(hm_surfel_map_add(surfels, &item->points, pose, 1, ranges), error);
    return HM_OK;
}

hm_status hm_surfel_map_from_survey(hm_context *context, const hm_survey *survey, const hm_sensor *sensor,
                                    hm_surfel_map *surfels, hm_pose *first_pose, hm_error *error) {
    survey_reader reader = {
        .surfels = surfels, .ranges = {0, most_range_without_sensor}, .first_pose = hm_pose_identity()};
    if (sensor) {
        reader.ranges[0] = sensor->min_range;
        reader.ranges[1] = sensor->max_range;
    }

    const hm_feed feed = {.survey = survey,
                          .resolution = nominal_resolution,
                          .sensor_range = sensor ? sensor->max_range : hm_default_sensor().max_range,
                          .ranks = 1,
                          .take = take_feed_item,
                          .user = &reader};
    HM_TRY(hm_feed_run(&feed, error));
    *first_pose = reader.first_pose;

    if (surfels->rows.count == 0) {
        return hm_fail_input(error, "%s: no point is usable", survey->paths[0]);
    }
    HM_TRY_ALLOC(hm_surfel_map_fit(surfels, context->pool), error);
    return HM_OK;
}

static hm_status target_from_twin(const hm_twin *twin, hm_target *target, hm_error *error) {
    hm_reference *reference = &target->reference;
    const hm_box bounds = hm_twin_bounds(twin);
    for (int axis = 0; axis < 3; axis++) {
        reference->middle[axis] = (bounds.min[axis] + bounds.max[axis]) / 2;
        reference->origin[axis] = reference->middle[axis];
    }

    hm_mesh mesh = {0};
    hm_twin_flatten(twin, reference->origin, &mesh);
    uint32_t root = 0;
    const hm_status status = hm_triangle_bvh_add(&target->bvh, &mesh, NULL, &root, error);
    hm_mesh_free(&mesh);

    reference->surfaces = hm_triangle_bvh_surfaces(&target->bvh);
    return status;
}

static hm_status open_twin(const hm_survey *survey, hm_target *target, hm_error *error) {
    hm_twin twin = {0};
    hm_status status = hm_twin_read(survey->paths[0], &survey->options.warnings, &twin, error);
    if (status == HM_OK) {
        status = target_from_twin(&twin, target, error);
    }
    hm_twin_free(&twin);
    return status;
}

static hm_status read_map_surfels(hm_context *context, const hm_survey *survey, hm_surfel_map *surfels,
                                  hm_error *error) {
    const hm_exchange_options options = hm_default_exchange_options(nominal_resolution, survey->options.warnings);
    hm_map *map = NULL;
    HM_TRY(hm_map_open(context, survey->paths[0], &options, &map, error));

    // A map whose poses were refined has surfels from its points, which are more exact than any from its voxels.
    *surfels = map->odometry.surfels;
    map->odometry.surfels = (hm_surfel_map){0};
    hm_status status = HM_OK;
    if (surfels->rows.count == 0) {
        status = hm_surfel_map_from_voxels(context->pool, map, surfels, error);
    }

    hm_map_destroy(map);
    return status;
}

hm_status hm_target_open(hm_context *context, const hm_survey *survey, const hm_sensor *sensor, hm_target *target,
                         hm_error *error) {
    hm_file_kind kind = HM_FILE_CLOUD;
    HM_TRY(hm_file_kind_of(survey->paths[0], HM_PLY_BY_FACES, &kind, error));

    if (hm_is_twin(kind)) {
        return open_twin(survey, target, error);
    }

    if (kind == HM_FILE_CLOUD) {
        hm_pose first_pose;
        HM_TRY(hm_surfel_map_from_survey(context, survey, sensor, &target->surfels, &first_pose, error));
    } else {
        HM_TRY(read_map_surfels(context, survey, &target->surfels, error));
    }
    target->reference = hm_reference_to(&target->surfels);
    return HM_OK;
}

void hm_target_free(hm_target *target) {
    hm_surfel_map_free(&target->surfels);
    hm_triangle_bvh_free(&target->bvh);
}
