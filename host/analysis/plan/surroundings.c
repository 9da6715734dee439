// Probes a map's voxels along short rays from a point.
#include "host/analysis/plan/surroundings.h"

// In metres. Behind a surface, free space is looked for from the first distance on, and for the length of the second.
static const double wall_thickness = 0.6, look_behind = 8;

// The state of a voxel, which is 0 if it is unknown.
static uint32_t voxel_along(const hm_map *map, const double point[3], const double direction[3], double distance) {
    return hm_map_voxel(map, (const double[3]){point[0] + distance * direction[0], point[1] + distance * direction[1],
                                               point[2] + distance * direction[2]});
}

// The voxels right beside a surface often stay unknown, so the second and third are read.
static bool is_free_towards(const hm_map *map, const double point[3], const double direction[3]) {
    const uint32_t second = voxel_along(map, point, direction, 2 * map->resolution);
    const uint32_t third = voxel_along(map, point, direction, 3 * map->resolution);
    return (second | third) & HM_VOXEL_FREE;
}

hm_facing hm_facing_of(const hm_map *map, const double point[3], double normal[3]) {
    enum { NEIGHBOURHOOD = 27, MIDDLE = 13 };
    // The mean of the free directions is at least this long if they lie to one side.
    static const double least_agreement = 0.25;

    int free_directions = 0;
    memset(normal, 0, 3 * sizeof *normal);
    for (int i = 0; i < NEIGHBOURHOOD; i++) {
        const int steps[3] = {i % 3 - 1, i / 3 % 3 - 1, i / 9 - 1};
        const double direction[3] = {steps[0], steps[1], steps[2]};
        if (i != MIDDLE && is_free_towards(map, point, direction)) {
            free_directions++;
            for (int axis = 0; axis < 3; axis++) {
                normal[axis] += direction[axis];
            }
        }
    }
    if (free_directions == 0) {
        return HM_FACES_NOWHERE;
    }

    const double length = hm_distance(normal, (const double[3]){0});
    if (length > 0) {
        for (int axis = 0; axis < 3; axis++) {
            normal[axis] /= length;
        }
    }
    return length > least_agreement * free_directions ? HM_FACES_FRONT : HM_FACES_ALL_ROUND;
}

// Whether a ray meets free space within a length beyond the thickness of a wall. It passes through surfaces.
static bool has_free_space_behind(const hm_map *map, const double point[3], const double direction[3], double length) {
    const double step = fmax(map->resolution, wall_thickness / 2);
    for (int i = 1; i * step <= length; i++) {
        if (voxel_along(map, point, direction, wall_thickness + i * step) & HM_VOXEL_FREE) {
            return true;
        }
    }
    return false;
}

// Behind an upright surface, three level rays fan out.
static bool is_wall_of_shell(const hm_map *map, const double point[3], const double normal[3]) {
    static const double fan_angle = 0.6;
    for (int i = -1; i <= 1; i++) {
        const double azimuth = atan2(-normal[1], -normal[0]) + i * fan_angle;
        if (has_free_space_behind(map, point, (const double[3]){cos(azimuth), sin(azimuth), 0}, look_behind)) {
            return false;
        }
    }
    return true;
}

// Something low that is seen from above has the floor behind it. So three short rays go sideways, a little behind the
// surface.
static bool is_floor_or_ceiling(const hm_map *map, const double point[3], const double normal[3]) {
    static const double tilt = 0.1;
    for (int i = 0; i < 3; i++) {
        const double azimuth = i * 2 * HM_PI / 3;
        const double direction[3] = {cos(azimuth), sin(azimuth), -tilt * normal[2]};
        if (has_free_space_behind(map, point, direction, look_behind / 4)) {
            return false;
        }
    }
    return true;
}

bool hm_is_shell(const hm_map *map, const double point[3], const double normal[3]) {
    const bool is_upright = hypot(normal[0], normal[1]) > 0.5; // steeper than 30 degrees
    if (is_upright) {
        return is_wall_of_shell(map, point, normal);
    }
    return is_floor_or_ceiling(map, point, normal);
}

bool hm_has_unseen_back(const hm_map *map, const double point[3], const double normal[3]) {
    return voxel_along(map, point, normal, -2 * map->resolution) == 0;
}

static bool first_known_voxel_is_free(const hm_map *map, const double point[3], const double direction[3],
                                      double length) {
    for (int i = 1; i * map->resolution <= length; i++) {
        const uint32_t voxel = voxel_along(map, point, direction, i * map->resolution);
        if (voxel != 0) {
            return voxel & HM_VOXEL_FREE;
        }
    }
    return false;
}

bool hm_is_near_free_space(const hm_map *map, const double point[3], double distance) {
    for (int i = 0; i < 8; i++) {
        const double azimuth = i * HM_PI / 4;
        if (first_known_voxel_is_free(map, point, (const double[3]){cos(azimuth), sin(azimuth), 0}, distance)) {
            return true;
        }
    }
    return false;
}
