// Casts a scan's rays at one shape, and compares the ranges with those that the scan found.
#include "host/pipeline/sim/ray_counter.h"

// Two ranges to the same surface differ by less than this, also at grazing angles.
static const double same_range = 0.002;

hm_status hm_ray_counter_build(const hm_mesh *shape, const hm_pose *hall_from_shape, hm_ray_counter *counter,
                               hm_error *error) {
    hm_mesh placed = {0};
    hm_mesh_add_mesh(&placed, shape, hall_from_shape);
    counter->bounds = hm_mesh_bounds(shape, hall_from_shape);

    const hm_status status = hm_scene_new(&placed, &counter->scene, error);
    hm_mesh_free(&placed);
    return status;
}

void hm_ray_counter_free(hm_ray_counter *counter) {
    hm_scene_destroy(counter->scene);
    counter->scene = NULL;
}

void hm_count_rays(const hm_ray_counter *counter, const hm_scanner *scanner, hm_ray_counts *counts) {
    const hm_pose *pose = &scanner->true_pose;
    const hm_pose sensor_from_hall = hm_pose_inverse(pose);
    double middle[3], centre[3];
    float origin[3];
    for (int axis = 0; axis < 3; axis++) {
        middle[axis] = (counter->bounds.min[axis] + counter->bounds.max[axis]) / 2;
        origin[axis] = (float)pose->position[axis];
    }

    // Most rays miss the bounding sphere, which is quick to tell. `tangent_squared` is negative inside it.
    hm_pose_apply(&sensor_from_hall, middle, centre);
    const double radius = hm_distance(middle, counter->bounds.max);
    const double tangent_squared = hm_dot(centre, centre) - radius * radius;

    for (size_t ray = 0; ray < scanner->true_ranges.count; ray++) {
        const float *xyz = &scanner->points.items[3 * ray];
        double point[3] = {xyz[0], xyz[1], xyz[2]}, direction[3];
        const double along = hm_dot(point, centre);
        if (isnan(along) || along * along < tangent_squared * hm_dot(point, point) || !hm_normalise(point)) {
            continue;
        }

        hm_pose_rotate(pose, point, direction);
        const float rounded[3] = {(float)direction[0], (float)direction[1], (float)direction[2]};
        const double beyond = scanner->true_ranges.items[ray] - hm_scene_cast(counter->scene, origin, rounded);
        if (beyond > same_range) {
            counts->crossings++;
        } else if (beyond >= -same_range) {
            counts->hits++;
        }
    }
}
