// Looks up each ray's end in the map, and walks only the rays that end on no surface. All lengths here are in voxels.
#include "host/analysis/screening/agreement.h"

enum {
    BRICK_EDGE = 8,
    WIDEST_RADIUS = 6,   // of the search for a surface, which bounds its cost in a fine map
    LONGEST_WALK = 2000, // which crosses any hall at the usual resolutions
    PATCH_STEPS = 4      // before and after a hit, within which the rays beside it must hit too
};

// A point lies on a surface within this many standard deviations.
static const double deviations = 3;
// In metres and radians. A sensor cannot escape the screening by declaring errors beyond these.
static const double most_tolerance = 0.3, most_angle_error = 0.005;
// A walk with this step misses only the corners of voxels.
static const double walk_step = 0.75;
// The rays beside one are this far from it, and so in other voxels.
static const double patch_radius = 1.5;
// Any coordinate below this fits the lattice's keys.
static const double farthest_voxel = 1e11;

hm_sample_on_map hm_sample_on(const hm_screening_sample *sample, const hm_sensor *sensor, const hm_map *map) {
    const double tolerance = fmin(deviations * hm_sensor_deviation(sensor), most_tolerance);
    return (hm_sample_on_map){sample, sensor, map, hm_grid_tree(&map->grid), tolerance};
}

typedef struct placed_ray {
    double from[3], to[3];
    double range; // in metres
    int radius;   // within which its end lies on a surface
} placed_ray;

// Returns false for a ray that leaves the lattice.
static bool place_ray(const hm_sample_on_map *pair, const hm_placement *placement, size_t index, placed_ray *ray) {
    const float *end = pair->sample->ends[index];
    const double per_metre = 1 / pair->map->resolution;
    const double point[3] = {end[0] * placement->scale, end[1] * placement->scale, end[2] * placement->scale};
    ray->range = sqrt(hm_dot(point, point));

    bool is_inside = true;
    for (int axis = 0; axis < 3; axis++) {
        ray->from[axis] = placement->pose.position[axis] * per_metre;
        ray->to[axis] = ray->from[axis] + hm_dot(placement->pose.rotation[axis], point) * per_metre;
        is_inside = is_inside && fabs(ray->from[axis]) < farthest_voxel && fabs(ray->to[axis]) < farthest_voxel;
    }

    const double angle = pair->sensor->angle_error < most_angle_error ? pair->sensor->angle_error : most_angle_error;
    const double radius = (pair->tolerance + deviations * angle * ray->range) * per_metre;
    ray->radius = radius < WIDEST_RADIUS ? hm_max((int)(radius + 0.5), 1) : WIDEST_RADIUS;
    return is_inside;
}

static void voxel_at(const double point[3], int64_t voxel[3]) {
    for (int axis = 0; axis < 3; axis++) {
        voxel[axis] = hm_lattice_voxel(1, point[axis]);
    }
}

static uint32_t state_at(const hm_tree *tree, const double point[3]) {
    int64_t voxel[3];
    voxel_at(point, voxel);
    return hm_state_of_voxel(tree, voxel);
}

// Whether any voxel within the radius on each axis has been hit.
static bool is_near_surface(const hm_tree *tree, const double point[3], int radius) {
    int64_t voxel[3];
    int at[3];
    voxel_at(point, voxel);
    const hm_key key = hm_lattice_split(voxel, at);

    for (int z = (at[2] - radius) & -BRICK_EDGE; z <= at[2] + radius; z += BRICK_EDGE) {
        for (int y = (at[1] - radius) & -BRICK_EDGE; y <= at[1] + radius; y += BRICK_EDGE) {
            for (int x = (at[0] - radius) & -BRICK_EDGE; x <= at[0] + radius; x += BRICK_EDGE) {
                const uint32_t slot = hm_tree_slot(tree, key, x, y, z);
                if (!(slot & HM_SLOT_ANY_STRUCK)) {
                    continue;
                }

                uint64_t struck = 0;
                const int last = hm_min(at[2] + radius, z + BRICK_EDGE - 1);
                for (int layer = hm_max(at[2] - radius, z); layer <= last; layer++) {
                    struck |= hm_slot_word(tree, slot, HM_BITPLANE_STRUCK, layer);
                }
                if (struck & hm_layer_rectangle(at[0] - radius - x, at[0] + radius - x, at[1] - radius - y,
                                                at[1] + radius - y)) {
                    return true;
                }
            }
        }
    }
    return false;
}

static void advance(const double point[3], const double direction[3], double distance, double result[3]) {
    for (int axis = 0; axis < 3; axis++) {
        result[axis] = point[axis] + distance * direction[axis];
    }
}

static bool hits_nearby(const hm_tree *tree, const double point[3], const double direction[3]) {
    for (int step = -PATCH_STEPS; step <= PATCH_STEPS; step++) {
        double at[3];
        advance(point, direction, step * walk_step, at);
        if (state_at(tree, at) & HM_VOXEL_OCCUPIED) {
            return true;
        }
    }
    return false;
}

// Whether the rays on all sides of this one are stopped too. A ray that grazes a floor or clips an edge is not blocked.
static bool is_blocked(const hm_sample_on_map *pair, const double hit[3], const double direction[3]) {
    double sides[2][3] = {{-direction[1], direction[0], 0}};
    if (!hm_normalise(sides[0])) {
        sides[0][0] = 1;
    }
    hm_cross(direction, sides[0], sides[1]);

    const int count = pair->sample->is_planar || pair->map->history.is_planar ? 2 : 4;
    for (int side = 0; side < count; side++) {
        double beside[3];
        advance(hit, sides[side / 2], side % 2 ? patch_radius : -patch_radius, beside);
        if (!hits_nearby(&pair->tree, beside, direction)) {
            return false;
        }
    }
    return true;
}

static double distance_out_of_brick(const double point[3], const int64_t voxel[3], const double direction[3]) {
    double nearest = 2 * BRICK_EDGE;
    for (int axis = 0; axis < 3; axis++) {
        const int64_t face = (voxel[axis] & -(int64_t)BRICK_EDGE) + (direction[axis] > 0 ? BRICK_EDGE : 0);
        const double gap = fabs((double)face - point[axis]);
        if (gap < nearest * fabs(direction[axis])) {
            nearest = gap / fabs(direction[axis]);
        }
    }
    return nearest;
}

static bool goes_through(const hm_sample_on_map *pair, const placed_ray *ray) {
    double direction[3];
    hm_subtract(ray->to, ray->from, direction);
    if (!hm_normalise(direction)) {
        return false;
    }

    const double reach = fmin(ray->range, pair->sensor->max_range) / pair->map->resolution;
    const double length = fmin(reach - ray->radius, LONGEST_WALK);
    const int settled_level = hm_history_solid_level(&pair->map->history);
    double walked = pair->sensor->min_range / pair->map->resolution;
    while (walked < length) {
        double at[3];
        int64_t voxel[3];
        advance(ray->from, direction, walked, at);
        voxel_at(at, voxel);

        if (!(hm_slot_of_voxel(&pair->tree, voxel) & HM_SLOT_ANY_STRUCK)) {
            walked += distance_out_of_brick(at, voxel, direction) + walk_step / 2;
        } else if (hm_level_of(hm_state_of_voxel(&pair->tree, voxel)) >= settled_level &&
                   is_blocked(pair, at, direction)) {
            return true;
        } else {
            walked += walk_step;
        }
    }
    return false;
}

// A floor or a roof is still there when the end is drawn back horizontally, and a wall is not.
static bool faces_ray(const hm_sample_on_map *pair, const placed_ray *ray) {
    double back[3] = {ray->from[0] - ray->to[0], ray->from[1] - ray->to[1], 0}, drawn_back[3];
    hm_normalise(back);
    advance(ray->to, back, 3 * ray->radius + 2, drawn_back);
    return !is_near_surface(&pair->tree, drawn_back, ray->radius);
}

static hm_ray_class classify(const hm_sample_on_map *pair, const placed_ray *ray) {
    if (ray->range < pair->sensor->min_range) {
        return HM_RAY_UNKNOWN;
    }
    if (is_near_surface(&pair->tree, ray->to, ray->radius)) {
        return faces_ray(pair, ray) ? HM_RAY_FACING : HM_RAY_LEVEL;
    }
    if (goes_through(pair, ray)) {
        return HM_RAY_THROUGH;
    }

    const bool marks_surface = ray->range <= pair->sensor->max_range;
    return marks_surface && hm_is_proven_empty(state_at(&pair->tree, ray->to)) ? HM_RAY_SHORT : HM_RAY_UNKNOWN;
}

void hm_agreement_measure(const hm_sample_on_map *pair, const hm_placement *placement, hm_agreement *agreement) {
    *agreement = (hm_agreement){0};
    for (size_t i = 0; i < pair->sample->count; i++) {
        placed_ray ray;
        if (place_ray(pair, placement, i, &ray)) {
            const double turns = atan2(ray.to[1] - ray.from[1], ray.to[0] - ray.from[0]) / (2 * HM_PI) + 1;
            agreement->sectors[i] = (uint8_t)((int)(turns * HM_SECTORS) % HM_SECTORS);
            agreement->classes[i] = (uint8_t)classify(pair, &ray);
        }

        agreement->counts[agreement->classes[i]]++;
        agreement->by_sector[agreement->sectors[i]][agreement->classes[i]]++;
    }
}

int hm_placement_score(const hm_sample_on_map *pair, const hm_placement *placement, const uint16_t *rays,
                       size_t count) {
    int score = 0;
    for (size_t i = 0; i < count; i++) {
        placed_ray ray;
        if (place_ray(pair, placement, rays[i], &ray) && is_near_surface(&pair->tree, ray.to, ray.radius)) {
            score += 2 + is_near_surface(&pair->tree, ray.to, 0);
        }
    }
    return score;
}
