// Answers a simulated robot's questions about its environment by casting rays at the twin's own triangles.
#include "host/pipeline/sim/environment.h"

#include <assert.h>

#include "host/pipeline/sim/mesh_scene.h"

// Coverage is measured on about this many points.
enum { SURFACE_POINTS = 30011 };
// A ray that ends at most this far before a surface point has reached it.
static const double hit_tolerance = 0.002;

// A robot drives over what is lower than this, and collides with what is higher.
static const double max_step_height = 0.2;
// Collisions are looked for with level rings of so many rays, which are this far apart. They reach no further below
// the scanner than the limit, which matters where there is no floor.
enum { RING_RAYS = 24 };
static const double ring_spacing = 0.1, max_scanner_height = 4;

hm_status hm_environment_build(const hm_twin *twin, const double origin[3], hm_environment *environment,
                               hm_error *error) {
    memcpy(environment->origin, origin, sizeof environment->origin);

    hm_mesh mesh = {0};
    hm_twin_flatten(twin, origin, &mesh);
    return hm_mesh_into_scene(&mesh, &environment->scene, error);
}

void hm_environment_free(hm_environment *environment) {
    hm_scene_destroy(environment->scene);
    hm_map_destroy(environment->empty_map);
    hm_targets_free(&environment->surface);
    hm_array_free(&environment->is_seen);
}

hm_status hm_environment_scan(const hm_environment *environment, hm_scanner *scanner, hm_pool *pool,
                              const hm_pose *hall_from_sensor, uint64_t seed, hm_error *error) {
    hm_pose scene_from_sensor = *hall_from_sensor;
    for (int axis = 0; axis < 3; axis++) {
        scene_from_sensor.position[axis] -= environment->origin[axis];
    }

    HM_TRY(hm_scanner_scan(scanner, pool, environment->scene, &scene_from_sensor, seed, error));

    for (int axis = 0; axis < 3; axis++) {
        scanner->believed_pose.position[axis] += environment->origin[axis];
    }
    return HM_OK;
}

// The distance along a unit direction to the first surface, or infinity.
static double cast_ray(const hm_environment *environment, const double from[3], const double direction[3]) {
    float scene_from[3], scene_direction[3];
    for (int axis = 0; axis < 3; axis++) {
        scene_from[axis] = (float)(from[axis] - environment->origin[axis]);
        scene_direction[axis] = (float)direction[axis];
    }
    return hm_scene_cast(environment->scene, scene_from, scene_direction);
}

// It is infinite where there is nothing below.
static double height_over_floor(const hm_environment *environment, const double position[3]) {
    return cast_ray(environment, position, (const double[3]){0, 0, -1});
}

void hm_environment_follow_floor(const hm_environment *environment, double position[3]) {
    const double rise = height_over_floor(environment, environment->origin) - height_over_floor(environment, position);
    if (isfinite(rise) && fabs(rise) < max_step_height) {
        position[2] += rise;
    }
}

static bool ring_meets_surface(const hm_environment *environment, const double centre[3], double radius) {
    for (int ray = 0; ray < RING_RAYS; ray++) {
        const double angle = 2 * HM_PI * ray / RING_RAYS;
        if (cast_ray(environment, centre, (const double[3]){cos(angle), sin(angle), 0}) < radius) {
            return true;
        }
    }
    return false;
}

bool hm_environment_is_blocked(const hm_environment *environment, const double position[3], double radius) {
    const double height = fmin(height_over_floor(environment, position), max_scanner_height);

    for (int ring = 0; ring * ring_spacing <= height - max_step_height; ring++) {
        const double centre[3] = {position[0], position[1], position[2] - ring * ring_spacing};
        if (ring_meets_surface(environment, centre, radius)) {
            return true;
        }
    }
    return false;
}

static hm_status sample_surface(hm_environment *environment, const hm_twin *twin, hm_error *error) {
    const double resolution = 1; // any will do, since the map stays empty
    HM_TRY(hm_map_new(resolution, &environment->empty_map, error));
    environment->surface =
        (hm_targets){.map = environment->empty_map, .base = hm_lattice_place(resolution, environment->origin).node};

    const hm_rules everywhere = hm_default_rules();
    const hm_sampling sampling = {.scope = &everywhere, .count = SURFACE_POINTS, .purpose = HM_FOR_SURFACE};
    return hm_sample_twin(twin, environment->origin, &sampling, &environment->surface, error);
}

hm_status hm_environment_reset_coverage(hm_environment *environment, const hm_twin *twin, hm_error *error) {
    if (!environment->empty_map) {
        HM_TRY(sample_surface(environment, twin, error));
    }
    if (environment->surface.exhausted) {
        return hm_fail_memory(error);
    }

    const size_t points = environment->surface.samples.count;
    HM_TRY_ALLOC(hm_array_resize(&environment->is_seen, points), error);
    memset(environment->is_seen.items, 0, points * sizeof *environment->is_seen.items);
    return HM_OK;
}

// The sensor is upright, and is taken to see all round.
static bool sees_point(const hm_environment *environment, const hm_sensor *sensor, const double station[3],
                       const double point[3]) {
    const double range = hm_distance(point, station);
    double direction[3];
    for (int axis = 0; axis < 3; axis++) {
        direction[axis] = (point[axis] - station[axis]) / range;
    }

    const bool is_in_range = range >= sensor->min_range && range <= sensor->max_range;
    const bool is_in_view = direction[2] >= sin(sensor->min_elevation) && direction[2] <= sin(sensor->max_elevation);
    if (!is_in_range || !is_in_view) {
        return false;
    }
    return cast_ray(environment, station, direction) > range - hit_tolerance;
}

double hm_environment_add_coverage(hm_environment *environment, const hm_sensor *sensor, const double station[3]) {
    const hm_targets *surface = &environment->surface;
    bool *is_seen = environment->is_seen.items;
    assert(environment->is_seen.count <= surface->samples.count);

    double seen_points = 0, all_points = 0;
    for (size_t i = 0; i < environment->is_seen.count; i++) {
        if (surface->samples.items[i].facing == HM_FACES_NOWHERE) {
            continue;
        }

        if (!is_seen[i]) {
            double point[3];
            hm_target_point(surface, i, point);
            is_seen[i] = sees_point(environment, sensor, station, point);
        }
        seen_points += is_seen[i];
        all_points++;
    }
    return seen_points / fmax(all_points, 1);
}
