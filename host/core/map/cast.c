// Visibility rays between points of the hall.
#include "host/core/map/map.h"

enum { RAYS_PER_BATCH = 1 << 20 };

static hm_status check_segment(const hm_map *map, const hm_segment *segment, hm_error *error) {
    HM_TRY(hm_lattice_check(segment->from, error));
    if (!(hm_distance(segment->from, segment->to) <= HM_MAX_REACH * map->resolution)) {
        return hm_fail(error, HM_ERROR_LIMIT, "it is not finite, or longer than the limit of %g m at this resolution",
                       HM_MAX_REACH * map->resolution);
    }
    return HM_OK;
}

typedef struct ray_job {
    double resolution;
    const hm_segment *segments;
    hm_ray *rays;
} ray_job;

static void make_rays(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const ray_job *job = user;
    for (size_t i = begin; i < end; i++) {
        const hm_segment *segment = &job->segments[i];
        const double length = hm_distance(segment->from, segment->to);
        hm_ray ray = {hm_lattice_place(job->resolution, segment->from), {1, 0, 0}, (float)(length / job->resolution)};
        for (int axis = 0; axis < 3 && length > 0; axis++) {
            ray.direction[axis] = (float)((segment->to[axis] - segment->from[axis]) / length);
        }
        job->rays[i] = ray;
    }
}

hm_status hm_map_cast(hm_context *context, const hm_map *map, const hm_segment *segments, size_t count,
                      double *distances, hm_error *error) {
    for (size_t i = 0; i < count; i++) {
        HM_TRY_AT(check_segment(map, &segments[i], error), error, "segment %zu", i);
    }
    const size_t room = count < RAYS_PER_BATCH ? count + 1 : RAYS_PER_BATCH;
    hm_ray *rays = malloc(room * sizeof *rays);
    float *voxels = malloc(room * sizeof *voxels);
    hm_status status = rays && voxels ? HM_OK : hm_fail_memory(error);
    for (size_t first = 0; first < count && status == HM_OK; first += room) {
        const size_t size = count - first < room ? count - first : room;
        hm_parallel_for(context->pool, size, 4096, make_rays, &(ray_job){map->resolution, segments + first, rays});
        hm_backend *backend = hm_context_backend(context);
        status = backend->operations->cast_rays(backend, &map->grid, rays, size, voxels, error);
        for (size_t i = 0; i < size && status == HM_OK; i++) {
            distances[first + i] = voxels[i] * map->resolution;
        }
    }
    free(rays);
    free(voxels);
    return status;
}
