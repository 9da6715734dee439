// A robot's next pose is guessed from its odometry and its drift at the last scan.
#include "host/analysis/align/refinement.h"

#include <stdio.h>

#include "host/core/exchange/exchange.h"

static hm_status add_voxel(void *user, const double point[3], bool is_valid, hm_error *error) {
    (void)is_valid;
    return hm_surfel_map_add_point(user, point) ? HM_OK : hm_fail_memory(error);
}

hm_status hm_surfel_map_from_voxels(hm_pool *pool, const hm_map *map, hm_surfel_map *patches, hm_error *error) {
    const hm_box known = hm_map_summarise(map).known;
    patches->edge = 4 * map->resolution;
    for (int axis = 0; axis < 3 && known.min[0] <= known.max[0]; axis++) {
        patches->origin[axis] = round((known.min[axis] + known.max[axis]) / 2 / patches->edge) * patches->edge;
    }
    HM_TRY(hm_map_visit_occupied(map, add_voxel, patches, error));
    return hm_surfel_map_settle(patches, pool) ? HM_OK : hm_fail_memory(error);
}

static bool add_scan(hm_pool *pool, const hm_refinement *refinement, const hm_pose *pose, hm_surfel_map *patches) {
    const hm_sensor sensor = refinement->sensor ? *refinement->sensor : hm_default_sensor();
    return hm_surfel_map_add(patches, refinement->points, pose, hm_stride_for(refinement->points->count),
                             (const double[2]){sensor.min_range, sensor.max_range}) &&
           hm_surfel_map_settle(patches, pool);
}

static hm_status align(hm_context *context, const hm_surfel_map *known, hm_refinement *refinement, hm_error *error) {
    hm_surfel_map own = {.edge = known->edge};
    const hm_pose in_place = hm_pose_identity();
    const hm_registration_request request = {
        &own, hm_reference_to(known), refinement->result.pose,
        (refinement->sensor ? *refinement->sensor : hm_default_sensor()).range_noise, false};
    const hm_status status = add_scan(context->pool, refinement, &in_place, &own)
                                 ? hm_register(context, &request, &refinement->result, error)
                                 : hm_fail_memory(error);
    hm_surfel_map_free(&own);
    return status;
}

hm_status hm_refine_pose(hm_context *context, hm_map *map, hm_refinement *refinement, hm_error *error) {
    hm_surfel_map *known = &map->odometry.patches, seeded = {0};
    const hm_scan_id *id = refinement->id;
    const hm_drift *drift = hm_odometry_drift(&map->odometry, id ? id->robot : "");
    HM_TRY(hm_pose_check(&refinement->given, error));
    HM_TRY(hm_lattice_check(refinement->given.position, error));
    const bool has_drifted = drift && strcmp(drift->boot, id ? id->boot : "") == 0;
    refinement->result = (hm_registration){
        .pose = has_drifted ? hm_pose_multiply(&drift->hall_from_odometry, &refinement->given) : refinement->given,
        .fitness = 1,
        .overlap = 1};
    refinement->edge = known->edge > 0 ? known->edge : hm_edge_for(refinement->points);
    if (known->rows.count > 0 || map->grid.bricks.count == 0) {
        return known->rows.count > 0 ? align(context, known, refinement, error) : HM_OK;
    }
    hm_status status = hm_surfel_map_from_voxels(context->pool, map, &seeded, error);
    status = status == HM_OK ? align(context, &seeded, refinement, error) : status;
    if (status == HM_OK) {
        hm_surfel_map_free(known);
        *known = seeded;
        return HM_OK;
    }
    hm_surfel_map_free(&seeded);
    return status;
}

// A scan that did not fit adds its planes too: it may have come through a door, and the next has only it to go by.
hm_status hm_refinement_commit(hm_context *context, hm_map *map, const hm_refinement *refinement, hm_error *error) {
    hm_odometry *odometry = &map->odometry;
    const hm_pose *pose = &refinement->result.pose, odometry_from_sensor = hm_pose_inverse(&refinement->given);
    if (odometry->patches.rows.count == 0) {
        odometry->patches.edge = refinement->edge;
        memcpy(odometry->patches.origin, pose->position, sizeof pose->position);
    }
    hm_drift drift = {.hall_from_odometry = hm_pose_multiply(pose, &odometry_from_sensor)};
    // Through a quaternion, so that rounding cannot pile up from scan to scan.
    double wxyz[4];
    hm_pose_quaternion(&drift.hall_from_odometry, wxyz);
    const hm_pose rounded = drift.hall_from_odometry;
    HM_TRY(hm_pose_from_quaternion(rounded.position, wxyz, &drift.hall_from_odometry, error));
    snprintf(drift.robot, sizeof drift.robot, "%s", refinement->id ? refinement->id->robot : "");
    snprintf(drift.boot, sizeof drift.boot, "%s", refinement->id ? refinement->id->boot : "");
    hm_drift *old = hm_odometry_drift(odometry, drift.robot);
    if (old) {
        *old = drift;
    }
    return (old || hm_array_push(&odometry->drifts, drift)) &&
                   add_scan(context->pool, refinement, pose, &odometry->patches)
               ? HM_OK
               : hm_fail_memory(error);
}
