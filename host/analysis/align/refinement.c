// Scan-to-map alignment. A robot's next pose is guessed from its odometry and its drift at the last scan.
#include "host/analysis/align/refinement.h"

#include <stdio.h>

#include "host/analysis/align/version1.h"

static hm_sensor sensor_of(const hm_refinement *refinement) {
    return refinement->sensor ? *refinement->sensor : hm_default_sensor();
}

static const char *robot_of(const hm_refinement *refinement) {
    return refinement->id ? refinement->id->robot : "";
}

static const char *boot_of(const hm_refinement *refinement) {
    return refinement->id ? refinement->id->boot : "";
}

static hm_status add_scan(hm_pool *pool, const hm_refinement *refinement, const hm_pose *pose, hm_surfel_map *surfels,
                          hm_error *error) {
    const hm_sensor sensor = sensor_of(refinement);
    const double ranges[2] = {sensor.min_range, sensor.max_range};
    const size_t stride = hm_surfel_stride_for(refinement->points->count);

    HM_TRY_ALLOC(hm_surfel_map_add(surfels, refinement->points, pose, stride, ranges), error);
    HM_TRY_ALLOC(hm_surfel_map_fit(surfels, pool), error);
    return HM_OK;
}

static hm_status align_structures(hm_context *context, hm_structure *source, const hm_structure *target,
                                  hm_refinement *refinement, hm_error *error) {
    const hm_sensor sensor = sensor_of(refinement);
    const hm_pose identity = hm_pose_identity();
    const hm_registration_request request = {source, target, refinement->result.pose, sensor.range_noise,
                                             HM_SEARCH_NEAR};
    if (refinement->follows_version1) {
        HM_TRY(add_scan(context->pool, refinement, &identity, &source->surfels, error));
        return hm_version1_register(context, &request, &refinement->result, error);
    }

    HM_TRY(hm_structure_add_scan(source, refinement->points, &identity, &sensor, error));
    HM_TRY(hm_structure_finish(source, context->pool, error));
    return hm_register(context, &request, &refinement->result, error);
}

// Starts from the pose in the refinement's result. The target has no samples, which would cost time for all of the map
// at every scan.
static hm_status align_with_map(hm_context *context, const hm_map *map, hm_refinement *refinement, hm_error *error) {
    const hm_surfel_map *surfels = &map->odometry.surfels;
    const hm_structure target = {.surfels = *surfels, .free_space.map = map};
    hm_structure source = {.surfels.edge = surfels->edge};
    const hm_status status = align_structures(context, &source, &target, refinement, error);
    hm_structure_free(&source);
    return status;
}

// Gives a map that was made without refining poses the surfels of its voxels.
static hm_status ensure_surfels(hm_context *context, hm_map *map, hm_error *error) {
    if (map->odometry.surfels.rows.count > 0 || map->grid.bricks.count == 0) {
        return HM_OK;
    }

    hm_surfel_map surfels = {0};
    const hm_status status = hm_surfel_map_from_voxels(context->pool, map, &surfels, error);
    if (status != HM_OK) {
        hm_surfel_map_free(&surfels);
        return status;
    }

    hm_surfel_map_free(&map->odometry.surfels);
    map->odometry.surfels = surfels;
    return HM_OK;
}

// A robot's odometry starts anew when it boots, so a drift from an earlier boot does not apply.
static hm_pose guess_pose(hm_map *map, const hm_refinement *refinement) {
    const hm_drift *drift = hm_odometry_drift(&map->odometry, robot_of(refinement));
    if (drift && strcmp(drift->boot, boot_of(refinement)) == 0) {
        return hm_pose_multiply(&drift->hall_from_odometry, &refinement->given);
    }
    return refinement->given;
}

// Leaves the guess as the result.
static hm_status prepare(hm_context *context, hm_map *map, hm_refinement *refinement, hm_error *error) {
    HM_TRY(hm_pose_check(&refinement->given, error));
    HM_TRY(hm_lattice_check(refinement->given.position, error));

    const double edge = map->odometry.surfels.edge;
    refinement->edge = edge > 0 ? edge : hm_surfel_edge_for(refinement->points);
    refinement->result = (hm_registration){
        .outcome = HM_ALIGNED, .pose = guess_pose(map, refinement), .rating = {.fitness = 1, .overlap = 1}};
    return ensure_surfels(context, map, error);
}

hm_status hm_refine_pose(hm_context *context, hm_map *map, hm_refinement *refinement, hm_error *error) {
    HM_TRY(prepare(context, map, refinement, error));

    // The first scan of an empty map defines the hall's frame, and so counts as aligned.
    if (map->odometry.surfels.rows.count == 0 && map->grid.bricks.count == 0) {
        return HM_OK;
    }
    return align_with_map(context, map, refinement, error);
}

hm_status hm_refinement_restore(hm_context *context, hm_map *map, hm_refinement *refinement, const hm_pose *used,
                                hm_error *error) {
    HM_TRY(prepare(context, map, refinement, error));
    refinement->result.pose = *used;
    return HM_OK;
}

static hm_status record_drift(hm_odometry *odometry, const hm_refinement *refinement, hm_error *error) {
    const hm_pose odometry_from_sensor = hm_pose_inverse(&refinement->given);
    const hm_pose hall_from_odometry = hm_pose_multiply(&refinement->result.pose, &odometry_from_sensor);

    // It goes through a quaternion, so that rounding cannot pile up from scan to scan.
    hm_drift drift = {.hall_from_odometry = hall_from_odometry};
    double wxyz[4];
    hm_pose_quaternion(&hall_from_odometry, wxyz);
    HM_TRY(hm_pose_from_quaternion(hall_from_odometry.position, wxyz, &drift.hall_from_odometry, error));
    snprintf(drift.robot, sizeof drift.robot, "%s", robot_of(refinement));
    snprintf(drift.boot, sizeof drift.boot, "%s", boot_of(refinement));

    hm_drift *recorded = hm_odometry_drift(odometry, drift.robot);
    if (recorded) {
        *recorded = drift;
    } else {
        HM_TRY_ALLOC(hm_array_push(&odometry->drifts, drift), error);
    }
    return HM_OK;
}

hm_status hm_refinement_commit(hm_context *context, hm_map *map, const hm_refinement *refinement, hm_error *error) {
    hm_surfel_map *surfels = &map->odometry.surfels;
    const hm_pose *pose = &refinement->result.pose;
    if (surfels->rows.count == 0) {
        surfels->edge = refinement->edge;
        memcpy(surfels->origin, pose->position, sizeof pose->position);
    }

    HM_TRY(record_drift(&map->odometry, refinement, error));

    // A scan that did not align is added too: the robot may have come through a door, and its next scan then has only
    // this one to align with.
    return add_scan(context->pool, refinement, pose, surfels, error);
}
