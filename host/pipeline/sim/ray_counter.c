// Casts a scan's rays at one shape, and compares the ranges with those that the scan found.
#include "host/pipeline/sim/ray_counter.h"

#include <assert.h>

#include "host/pipeline/sim/mesh_scene.h"

// Two ranges to the same surface differ by less than this, also at grazing angles.
static const double same_range = 0.002;

hm_status hm_ray_counter_build(const hm_mesh *shape, const hm_pose *hall_from_shape, hm_ray_counter *counter,
                               hm_error *error) {
    counter->bounds = hm_mesh_bounds(shape, hall_from_shape);

    hm_mesh placed = {0};
    hm_mesh_add_mesh(&placed, shape, hall_from_shape);
    return hm_mesh_into_scene(&placed, &counter->scene, error);
}

void hm_ray_counter_free(hm_ray_counter *counter) {
    hm_scene_destroy(counter->scene);
    counter->scene = NULL;
}

// Counts one ray of a scan, whose unit direction is in the sensor's frame.
static void count_ray(const hm_ray_counter *counter, const hm_pose *hall_from_sensor, const double direction[3],
                      float true_range, hm_ray_counts *counts) {
    double in_hall[3];
    hm_pose_rotate(hall_from_sensor, direction, in_hall);

    float scene_origin[3], scene_direction[3];
    for (int axis = 0; axis < 3; axis++) {
        scene_origin[axis] = (float)hall_from_sensor->position[axis];
        scene_direction[axis] = (float)in_hall[axis];
    }

    const double beyond_shape = true_range - hm_scene_cast(counter->scene, scene_origin, scene_direction);
    if (beyond_shape > same_range) {
        counts->crossings++;
    } else if (beyond_shape >= -same_range) {
        counts->hits++;
    }
}

void hm_count_rays(const hm_ray_counter *counter, const hm_scanner *scanner, hm_ray_counts *counts) {
    assert(scanner->keeps_true_ranges);

    double centre_in_hall[3];
    for (int axis = 0; axis < 3; axis++) {
        centre_in_hall[axis] = (counter->bounds.min[axis] + counter->bounds.max[axis]) / 2;
    }

    // Most rays miss the shape's bounding sphere, which is quick to tell. `tangent_squared` is negative inside it.
    const hm_pose sensor_from_hall = hm_pose_inverse(&scanner->true_pose);
    double centre[3];
    hm_pose_apply(&sensor_from_hall, centre_in_hall, centre);
    const double radius = hm_distance(centre_in_hall, counter->bounds.max);
    const double tangent_squared = hm_dot(centre, centre) - radius * radius;

    for (size_t ray = 0; ray < scanner->true_ranges.count; ray++) {
        const float *xyz = &scanner->points.items[3 * ray];
        double direction[3] = {xyz[0], xyz[1], xyz[2]};

        const double along = hm_dot(direction, centre);
        const bool has_no_point = isnan(along);
        if (has_no_point || along * along < tangent_squared * hm_dot(direction, direction)) {
            continue;
        }

        if (hm_normalise(direction)) {
            count_ray(counter, &scanner->true_pose, direction, scanner->true_ranges.items[ray], counts);
        }
    }
}
