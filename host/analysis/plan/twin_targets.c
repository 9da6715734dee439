// Spreads targets evenly over the sides of a twin's triangles that face outwards.
#include "base/random.h"
#include "host/analysis/plan/targets.h"
#include "host/core/spatial/scene.h"

enum { NAMING_TARGETS_PER_OBJECT = 12 };

// A face lies on the floor if the z of its normal is below the first, and it is within so many metres of its object's
// bottom.
static const double underside_normal = -0.9, underside_height = 0.01;
// In metres. Where the twin is one mesh, what lies this near to its bounds is the building.
static const double wall_depth = 0.3;

typedef struct twin_sampler {
    const hm_twin *twin;
    const hm_sampling *sampling;
    hm_targets *targets;
    hm_box bounds;
    bool is_whole_hall; // the twin is one mesh, and the robot starts inside it
    hm_random random;
    double targets_due; // the fraction of a target that the triangles so far have left over
} twin_sampler;

static const hm_mesh *mesh_of(const hm_twin *twin, size_t object) {
    return &twin->shapes.items[twin->objects.items[object].shape].mesh;
}

// Draws a point on an object's triangle. `scene` is the object's shape, which tells the outer sides. It is null for a
// part of the building, of which both sides count. `bottom` is the object's lowest z.
static void sample_triangle(twin_sampler *sampler, size_t object, const hm_scene *scene, const hm_triangle *triangle,
                            double bottom) {
    double point[3], normal[3];
    hm_triangle_area(triangle, normal);
    hm_triangle_point(triangle, &sampler->random, point);

    const bool shows_front = !scene || hm_scene_can_escape(scene, point, normal, 1, &sampler->random);
    const bool shows_back = !scene || hm_scene_can_escape(scene, point, normal, -1, &sampler->random);
    if (!shows_front && !shows_back) {
        return;
    }
    if (!shows_front) {
        for (int axis = 0; axis < 3; axis++) {
            normal[axis] = -normal[axis];
        }
    }

    const hm_pose *hall_from_shape = &sampler->twin->objects.items[object].hall_from_shape;
    hm_pose_apply(hall_from_shape, point, point);
    hm_pose_rotate(hall_from_shape, normal, normal);

    const bool shows_both = shows_front && shows_back;
    const bool is_underside = !shows_both && normal[2] < underside_normal && point[2] < bottom + underside_height;
    const bool is_unwanted_wall = sampler->is_whole_hall && !sampler->sampling->counts_shell &&
                                  !hm_box_holds(&sampler->bounds, point, -wall_depth);
    if (!is_underside && !is_unwanted_wall && hm_in_scope(sampler->sampling->scope, point)) {
        hm_targets_add(sampler->targets, point, normal, shows_both ? HM_FACES_BOTH : HM_FACES_FRONT, (uint32_t)object);
    }
}

static bool is_searched(const hm_regions *search, const hm_box *bounds) {
    for (size_t i = 0; i < search->count; i++) {
        if (hm_boxes_meet(&search->boxes[i], bounds, 0)) {
            return true;
        }
    }
    return search->count == 0;
}

static bool gets_targets(const twin_sampler *sampler, size_t object) {
    const hm_sampling *sampling = sampler->sampling;
    if (sampling->wanted && !sampling->wanted[object]) {
        return false;
    }

    const hm_box bounds = hm_twin_object_bounds(sampler->twin, object);
    return is_searched(&sampling->scope->search, &bounds) &&
           (sampling->counts_shell || !hm_twin_is_shell(sampler->twin, &sampler->bounds, &bounds));
}

static void sample_object(twin_sampler *sampler, size_t object, const hm_scene *scene, double area_per_target) {
    const hm_mesh *mesh = mesh_of(sampler->twin, object);
    if (sampler->sampling->purpose == HM_FOR_NAMING) {
        area_per_target = fmax(hm_mesh_area(mesh) / NAMING_TARGETS_PER_OBJECT, 1e-12); // never 0, to divide by
    }

    const hm_box bounds = hm_twin_object_bounds(sampler->twin, object);
    const bool is_building = sampler->is_whole_hall || hm_twin_is_shell(sampler->twin, &sampler->bounds, &bounds);
    for (size_t i = 0; i < mesh->triangles.count; i++) {
        const hm_triangle *triangle = &mesh->triangles.items[i];
        double normal[3];
        sampler->targets_due += hm_triangle_area(triangle, normal) / area_per_target;
        for (int due = (int)sampler->targets_due; due > 0; due--) {
            sample_triangle(sampler, object, is_building ? NULL : scene, triangle, bounds.min[2]);
        }
        sampler->targets_due -= floor(sampler->targets_due);
    }
}

// Samples all objects of one shape, which share its scene. That is built only if one of them needs it.
static hm_status sample_shape(twin_sampler *sampler, size_t shape, double area_per_target, hm_error *error) {
    const hm_twin *twin = sampler->twin;
    hm_scene *scene = NULL;
    for (size_t object = 0; object < twin->objects.count; object++) {
        if (twin->objects.items[object].shape != shape || !gets_targets(sampler, object)) {
            continue;
        }

        if (!scene) {
            HM_TRY(hm_scene_new(&twin->shapes.items[shape].mesh, &scene, error));
        }
        sample_object(sampler, object, scene, area_per_target);
    }
    hm_scene_destroy(scene);
    return HM_OK;
}

hm_status hm_sample_twin(const hm_twin *twin, const double start[3], const hm_sampling *sampling, hm_targets *targets,
                         hm_error *error) {
    twin_sampler sampler = {.twin = twin,
                            .sampling = sampling,
                            .targets = targets,
                            .bounds = hm_twin_bounds(twin),
                            .random = hm_random_stream(sampling->purpose, 0),
                            .targets_due = 0.5}; // which rounds the count to the nearest
    sampler.is_whole_hall = twin->objects.count == 1 && hm_box_holds(&sampler.bounds, start, 0);

    double area = 0;
    for (size_t object = 0; object < twin->objects.count; object++) {
        if (gets_targets(&sampler, object)) {
            area += hm_mesh_area(mesh_of(twin, object));
        }
    }

    const double area_per_target = fmax(area / (double)sampling->count, 1e-6); // at least a square millimetre
    for (size_t shape = 0; shape < twin->shapes.count; shape++) {
        HM_TRY(sample_shape(&sampler, shape, area_per_target, error));
    }
    hm_targets_end_run(targets, sampling->purpose, area_per_target);
    return HM_OK;
}
