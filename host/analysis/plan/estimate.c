// Simulates a scan of the dynamic model, and inserts that scan like any other.
#include "host/analysis/plan/estimate.h"

#include "host/analysis/plan/directions.h"
#include "host/core/exchange/exchange.h"

// A simulated point lies so many voxels beyond the face that its ray met, and so falls into that voxel.
static const double penetration = 0.25;

// The rays are a voxel apart at 10 m, but from 0.3 to 1 degree.
static double ray_spacing_for(const hm_map *map) {
    return fmin(fmax(map->resolution / 10, 0.3 * HM_DEGREE), HM_DEGREE);
}

typedef struct simulated_scan {
    hm_directions points; // first the rays' directions, and then their ends, from the sensor
    HM_ARRAY(hm_ray) rays;
    HM_ARRAY(float) distances; // in voxels
} simulated_scan;

static hm_status simulate_scan(hm_context *context, const hm_map *map, const hm_sensor *sensor, const double at[3],
                               simulated_scan *scan, hm_error *error) {
    HM_TRY_ALLOC(hm_list_directions(sensor, ray_spacing_for(map), &scan->points), error);
    const size_t count = scan->points.count / 3;
    HM_TRY_ALLOC(hm_array_resize(&scan->rays, count) && hm_array_resize(&scan->distances, count), error);

    hm_ray ray = {.origin = hm_lattice_place(map->resolution, at),
                  .length = (float)fmin(sensor->max_range / map->resolution, HM_MAX_REACH)};
    for (size_t i = 0; i < count; i++) {
        memcpy(ray.direction, &scan->points.items[3 * i], sizeof ray.direction);
        scan->rays.items[i] = ray;
    }
    hm_backend *backend = hm_context_backend(context);
    HM_TRY(backend->operations->cast_rays(backend, &map->grid, scan->rays.items, count, scan->distances.items, error));

    for (size_t i = 0; i < count; i++) {
        const float range = (float)((scan->distances.items[i] + penetration) * map->resolution);
        for (size_t axis = 0; axis < 3; axis++) {
            scan->points.items[3 * i + axis] *= range;
        }
    }
    return HM_OK;
}

static hm_status insert_simulated_scan(hm_context *context, const hm_map *dynamic, const hm_sensor *sensor,
                                       const double at[3], hm_map *into, hm_error *error) {
    simulated_scan scan = {0};
    hm_status status = simulate_scan(context, dynamic, sensor, at, &scan, error);
    if (status == HM_OK) {
        const hm_pose pose = hm_pose_from_angles(at, 0, 0, 0);
        const hm_points points = hm_packed_points(scan.points.items, scan.rays.count);
        status = hm_map_insert(context, into, sensor, &pose, &points, NULL, error);
    }

    hm_array_free(&scan.points);
    hm_array_free(&scan.rays);
    hm_array_free(&scan.distances);
    return status;
}

static uint64_t revision_of(const hm_map *real) {
    return real ? real->grid.revision : 0;
}

// Whether the estimate has the same real scans, and its stations are the first of the pending ones.
static bool can_be_extended(const hm_estimate *estimate, const hm_map *real, const hm_point_list *pending) {
    if (!estimate->map || estimate->real_revision != revision_of(real) || estimate->stations.count > pending->count) {
        return false;
    }

    for (size_t i = 0; i < estimate->stations.count; i++) {
        if (hm_distance(estimate->stations.items[i].at, pending->items[i].at) != 0) {
            return false;
        }
    }
    return true;
}

static hm_status restart_from_real_scans(hm_context *context, hm_estimate *estimate, double resolution,
                                         const hm_map *real, hm_error *error) {
    hm_estimate_free(estimate);
    HM_TRY(hm_map_new(resolution, &estimate->map, error));

    // If the merge fails, no revision matches, and the next update starts again.
    estimate->real_revision = UINT64_MAX;
    if (real) {
        HM_TRY(hm_map_merge(context, estimate->map, real, error));
    }
    estimate->real_revision = revision_of(real);
    return HM_OK;
}

hm_status hm_estimate_update(hm_context *context, hm_estimate *estimate, const hm_map *dynamic, const hm_map *real,
                             const hm_point_list *pending, const hm_sensor *sensor, const hm_map **scanned,
                             hm_error *error) {
    *scanned = real;
    if (real && pending->count == 0) {
        hm_estimate_free(estimate);
        return HM_OK;
    }
    if (!can_be_extended(estimate, real, pending)) {
        HM_TRY(restart_from_real_scans(context, estimate, dynamic->resolution, real, error));
    }

    HM_TRY_ALLOC(hm_array_reserve(&estimate->stations, pending->count), error);
    for (size_t i = estimate->stations.count; i < pending->count; i++) {
        HM_TRY(insert_simulated_scan(context, dynamic, sensor, pending->items[i].at, estimate->map, error));
        estimate->stations.items[estimate->stations.count++] = pending->items[i];
    }
    *scanned = estimate->map;
    return HM_OK;
}

void hm_estimate_free(hm_estimate *estimate) {
    hm_map_destroy(estimate->map);
    hm_array_free(&estimate->stations);
    *estimate = (hm_estimate){0};
}
