// Converts between coordinates in metres and places on the lattice.
#include "host/core/spatial/lattice.h"

hm_status hm_lattice_check(const double point[3], hm_error *error) {
    for (int axis = 0; axis < 3; axis++) {
        if (!(fabs(point[axis]) <= HM_MAX_COORDINATE)) {
            return hm_fail(error, HM_ERROR_LIMIT,
                           "the position (%g, %g, %g) is beyond the limit of 100,000 km from the origin; "
                           "are its units metres?",
                           point[0], point[1], point[2]);
        }
    }
    return HM_OK;
}

hm_lattice_point hm_lattice_place(double resolution, const double point[3]) {
    // With the 6 bits of a voxel's offset in its node, these steps take 20 of a float's 24 bits.
    enum { STEP_BITS = 14, STEPS = 1 << STEP_BITS };
    int64_t steps[3], voxel[3];
    for (int axis = 0; axis < 3; axis++) {
        steps[axis] = llround(point[axis] * (1 / resolution) * STEPS);
        voxel[axis] = steps[axis] >> STEP_BITS;
    }

    int offsets[3];
    hm_lattice_point place = {.node = hm_lattice_split(voxel, offsets)};
    for (int axis = 0; axis < 3; axis++) {
        place.offset[axis] = (float)offsets[axis] + (float)(steps[axis] & (STEPS - 1)) / STEPS;
    }
    return place;
}

int64_t hm_key_corner(hm_key key, int axis) {
    const int32_t coordinates[3] = {key.x, key.y, key.z};
    return (int64_t)coordinates[axis] * HM_NODE_EDGE;
}

hm_box hm_brick_bounds(double resolution, hm_key key, uint32_t place) {
    hm_box box;
    for (int axis = 0; axis < 3; axis++) {
        const int64_t corner = hm_key_corner(key, axis) + hm_slot_corner(place, axis);
        box.min[axis] = (double)corner * resolution;
        box.max[axis] = (double)(corner + 8) * resolution;
    }
    return box;
}

hm_box hm_node_bounds(double resolution, hm_key key) {
    hm_box box;
    for (int axis = 0; axis < 3; axis++) {
        const int64_t corner = hm_key_corner(key, axis);
        box.min[axis] = (double)corner * resolution;
        box.max[axis] = (double)(corner + HM_NODE_EDGE) * resolution;
    }
    return box;
}
