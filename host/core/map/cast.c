// Casts visibility rays between points of the hall.
#include "host/core/map/map.h"

enum {
    RAYS_PER_BATCH = 1 << 20, // which bounds the memory for rays, on the host and on a GPU
    RAYS_PER_TASK = 4096
};

static hm_status check_segment(const hm_map *map, const hm_segment *segment, hm_error *error) {
    HM_TRY(hm_lattice_check(segment->from, error));
    if (!(hm_distance(segment->from, segment->to) <= HM_MAX_REACH * map->resolution)) {
        return hm_fail(error, HM_ERROR_LIMIT, "it is not finite, or longer than the limit of %g m at this resolution",
                       HM_MAX_REACH * map->resolution);
    }
    return HM_OK;
}

static hm_ray ray_along(const hm_segment *segment, double resolution) {
    // A segment of no length keeps this direction, which is as good as any.
    const double length = hm_distance(segment->from, segment->to);
    hm_ray ray = {.origin = hm_lattice_place(resolution, segment->from),
                  .direction = {1, 0, 0},
                  .length = (float)(length / resolution)};

    if (length > 0) {
        for (int axis = 0; axis < 3; axis++) {
            ray.direction[axis] = (float)((segment->to[axis] - segment->from[axis]) / length);
        }
    }
    return ray;
}

typedef struct ray_batch {
    double resolution;
    const hm_segment *segments;
    hm_ray *rays;
} ray_batch;

static void make_rays(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const ray_batch *batch = user;
    for (size_t i = begin; i < end; i++) {
        batch->rays[i] = ray_along(&batch->segments[i], batch->resolution);
    }
}

// Gives the distances in voxels. After a failure, those of the earlier batches have been written.
static hm_status cast_in_batches(hm_context *context, const hm_map *map, const hm_segment *segments, size_t count,
                                 float *voxel_distances, hm_error *error) {
    hm_ray *rays = malloc((count < RAYS_PER_BATCH ? count : RAYS_PER_BATCH) * sizeof *rays);
    HM_TRY_ALLOC(rays, error);

    hm_status status = HM_OK;
    for (size_t first = 0; first < count && status == HM_OK; first += RAYS_PER_BATCH) {
        const size_t size = count - first < RAYS_PER_BATCH ? count - first : RAYS_PER_BATCH;
        ray_batch batch = {map->resolution, segments + first, rays};
        hm_parallel_for(context->pool, size, RAYS_PER_TASK, make_rays, &batch);

        hm_backend *backend = hm_context_backend(context);
        status = backend->operations->cast_rays(backend, &map->grid, rays, size, voxel_distances + first, error);
    }

    free(rays);
    return status;
}

hm_status hm_map_cast(hm_context *context, const hm_map *map, const hm_segment *segments, size_t count,
                      double *distances, hm_error *error) {
    if (count == 0) {
        return HM_OK;
    }
    for (size_t i = 0; i < count; i++) {
        HM_TRY_AT(check_segment(map, &segments[i], error), error, "segment %zu", i);
    }

    // The caller's distances are written only when every batch has succeeded.
    float *voxel_distances = calloc(count, sizeof *voxel_distances);
    HM_TRY_ALLOC(voxel_distances, error);
    const hm_status status = cast_in_batches(context, map, segments, count, voxel_distances, error);
    if (status == HM_OK) {
        for (size_t i = 0; i < count; i++) {
            distances[i] = voxel_distances[i] * map->resolution;
        }
    }

    free(voxel_distances);
    return status;
}
