// Asks the back end what a swept scan saw at single points of the hall.
#include "host/core/integrate/insertion.h"

// Offsets are clamped to fit 32 bits. This many voxels from the anchor is still out of the sensor's reach.
static const double farthest_offset = HM_MAX_REACH + 2 * HM_NODE_EDGE;

static hm_probe probe_at(double resolution, hm_key anchor, const double point[3]) {
    hm_probe probe = {0};
    for (int axis = 0; axis < 3; axis++) {
        const int64_t offset = hm_lattice_voxel(resolution, point[axis]) - hm_key_corner(anchor, axis);
        probe.offsets[axis] = (int32_t)fmin(fmax((double)offset, -farthest_offset), farthest_offset);
    }
    return probe;
}

hm_status hm_insertion_probe(const hm_insertion *insertion, const double (*points)[3], size_t count,
                             uint8_t *observations, hm_error *error) {
    hm_probe *probes = calloc(count + 1, sizeof *probes);
    HM_TRY_ALLOC(probes, error);

    const double resolution = insertion->map->resolution;
    const hm_key anchor = hm_lattice_place(resolution, insertion->hall_from_sensor.position).node;
    for (size_t i = 0; i < count; i++) {
        probes[i] = probe_at(resolution, anchor, points[i]);
    }

    hm_backend *backend = insertion->backend;
    const hm_status status = backend->operations->probe_scan(backend, probes, count, observations, error);
    free(probes);
    return status;
}
