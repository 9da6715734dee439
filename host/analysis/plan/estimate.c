// Scans the dynamic model, and inserts that scan like any other.
#include "host/analysis/plan/estimate.h"

#include "host/analysis/plan/gain.h"
#include "host/core/exchange/exchange.h"

// About a voxel apart at 10 m.
static double angle_for(const hm_map *map) {
    return fmin(fmax(map->resolution / 10, 0.3 * HM_DEGREE), HM_DEGREE);
}

static hm_status scan_from(hm_context *context, const hm_map *dynamic, const hm_sensor *sensor, const double at[3],
                           hm_map *into, hm_error *error) {
    hm_directions points = {0};
    const bool listed = hm_list_directions(sensor, angle_for(dynamic), &points);
    const size_t count = points.count / 3;
    hm_ray *rays = calloc(count + 1, sizeof *rays);
    float *distances = calloc(count + 1, sizeof *distances);
    hm_status status = listed && rays && distances ? HM_OK : hm_fail_memory(error);
    const hm_ray first = {.origin = hm_lattice_place(dynamic->resolution, at),
                          .length = (float)fmin(sensor->max_range / dynamic->resolution, HM_MAX_REACH)};
    for (size_t i = 0; i < count && status == HM_OK; i++) {
        rays[i] = first;
        memcpy(rays[i].direction, &points.items[3 * i], sizeof first.direction);
    }
    hm_backend *backend = hm_context_backend(context);
    status = status == HM_OK ? backend->operations->cast_rays(backend, &dynamic->grid, rays, count, distances, error)
                             : status;
    for (size_t i = 0; i < points.count && status == HM_OK; i++) {
        points.items[i] *= (float)((distances[i / 3] + 0.25) * dynamic->resolution);
    }
    const hm_pose pose = hm_pose_from_angles(at, 0, 0, 0);
    const hm_points scan = hm_packed_points(points.items, count);
    status = status == HM_OK ? hm_map_insert(context, into, sensor, &pose, &scan, NULL, error) : status;
    free(distances);
    free(rays);
    hm_array_free(&points);
    return status;
}

static bool is_current(const hm_estimate *estimate, const hm_map *real, const hm_point_list *pending) {
    bool is = estimate->map && estimate->real_revision == (real ? real->grid.revision : 0) &&
              estimate->stations.count <= pending->count;
    for (size_t i = 0; i < estimate->stations.count && is; i++) {
        is = hm_distance(estimate->stations.items[i].at, pending->items[i].at) == 0;
    }
    return is;
}

hm_status hm_estimate_update(hm_context *context, hm_estimate *estimate, const hm_map *dynamic, const hm_map *real,
                             const hm_point_list *pending, const hm_sensor *sensor, const hm_map **scanned,
                             hm_error *error) {
    *scanned = real;
    if (!is_current(estimate, real, pending) || (real && pending->count == 0)) {
        hm_estimate_free(estimate);
        if (real && pending->count == 0) {
            return HM_OK;
        }
        HM_TRY(hm_map_new(dynamic->resolution, &estimate->map, error));
        estimate->real_revision = UINT64_MAX;
        HM_TRY(real ? hm_map_merge(context, estimate->map, real, error) : HM_OK);
        estimate->real_revision = real ? real->grid.revision : 0;
    }
    HM_TRY(hm_array_reserve(&estimate->stations, pending->count) ? HM_OK : hm_fail_memory(error));
    for (size_t i = estimate->stations.count; i < pending->count; i++) {
        HM_TRY(scan_from(context, dynamic, sensor, pending->items[i].at, estimate->map, error));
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
