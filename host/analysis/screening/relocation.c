// Makes structures of the map and of the scan, and registers them without a guess.
#include "host/analysis/screening/relocation.h"

#include "host/analysis/align/registration.h"
#include "kernels/point_records.h"

// A dense lidar's frame, which is plenty for surfels.
enum { MOST_POINTS = 1 << 17 };

void hm_lost_scan_free(hm_lost_scan *lost) {
    hm_array_free(&lost->coordinates);
}

bool hm_lost_scan_keep(hm_lost_scan *lost, const hm_points *points, const hm_sensor *sensor, const hm_pose *pose) {
    // An odd stride visits all of a lidar's rings.
    const size_t stride = points->count > MOST_POINTS ? (points->count / MOST_POINTS + 1) | 1 : 1;
    const size_t count = points->count / stride;
    if (!hm_array_resize(&lost->coordinates, 3 * count)) {
        return false;
    }

    for (size_t i = 0; i < 3 * count; i++) {
        lost->coordinates.items[i] = hm_point_coordinate(points, i / 3 * stride, (int)(i % 3));
    }
    lost->sensor = *sensor;
    lost->pose = *pose;
    memset(lost->pose.position, 0, sizeof lost->pose.position);
    return true;
}

static hm_status search(hm_context *context, const hm_map *map, const hm_lost_scan *lost, hm_structure *source,
                        hm_structure *target, hm_registration *result, hm_error *error) {
    HM_TRY(hm_structure_from_map(context->pool, map, target, error));

    const hm_points points = hm_packed_points(lost->coordinates.items, lost->coordinates.count / 3);
    source->surfels.edge = target->surfels.edge;
    HM_TRY(hm_structure_add_scan(source, &points, &lost->pose, &lost->sensor, error));
    HM_TRY(hm_structure_finish(source, context->pool, error));

    const hm_registration_request request = {source, target, hm_pose_identity(), lost->sensor.range_noise,
                                             HM_SEARCH_ANYWHERE};
    return hm_register(context, &request, result, error);
}

hm_status hm_relocate(hm_context *context, const hm_map *map, const hm_lost_scan *lost, bool *is_found, hm_pose *pose,
                      hm_error *error) {
    *is_found = false;
    if (map->grid.bricks.count == 0) {
        return HM_OK;
    }

    hm_structure source = {0}, target = {0};
    hm_registration result;
    const hm_status status = search(context, map, lost, &source, &target, &result, error);
    hm_structure_free(&source);
    hm_structure_free(&target);
    HM_TRY(status);

    if (result.outcome == HM_ALIGNED) {
        *is_found = true;
        *pose = hm_pose_multiply(&result.pose, &lost->pose);
    }
    return HM_OK;
}
