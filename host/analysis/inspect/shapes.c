// Prepares the twin's shapes: a BVH of each one's triangles, and samples on those of its sides that can be seen.
#include "host/analysis/inspect/steps.h"

// The samples that are drawn on a shape leave enough for the votes and the ray checks once the hidden ones are dropped.
// The density has samples of its own, this far apart, so that measuring it changes no other result.
enum { SAMPLES = 1200, MOST_DENSITY_SAMPLES = 40000 };
static const double density_spacing = 0.05;
// Each use of random numbers in an inspection has a seed of its own.
enum { SAMPLE_SEED = 2 };

// A point is on a shape's underside if it is this close to the bottom, on a triangle whose normal has this much z.
static const double underside_height = 0.001, underside_normal_z = 0.99;
// A shape without area gets this much, so that dividing by it is safe.
static const double least_area = 1e-9;

// A shape with no height, such as a marking on the floor, has no underside.
static bool is_on_underside(const hm_prepared_shape *shape, const double point[3], const double normal[3]) {
    const double limit = shape->bounds.min[2] + underside_height;
    return fabs(normal[2]) > underside_normal_z && point[2] < limit && shape->bounds.max[2] > limit;
}

static bool is_visible_from_outside(const hm_prepared_shape *shape, const double point[3], const double normal[3],
                                    hm_random *random) {
    if (is_on_underside(shape, point, normal)) {
        return false;
    }
    return hm_scene_can_escape(shape->scene, point, normal, 1, random) ||
           hm_scene_can_escape(shape->scene, point, normal, -1, random);
}

static void shuffle(hm_point_list *points, hm_random *random) {
    for (size_t count = points->count; count > 1; count--) {
        const size_t drawn = hm_random_below(random, (uint32_t)count);
        const hm_point last = points->items[count - 1];
        points->items[count - 1] = points->items[drawn];
        points->items[drawn] = last;
    }
}

// Draws about `wanted` points, evenly by area, and keeps those that can be seen.
static hm_status add_samples(const hm_mesh *mesh, size_t wanted, bool is_seen_from_within,
                             const hm_prepared_shape *shape, hm_point_list *samples, hm_error *error) {
    hm_random random = hm_random_stream(SAMPLE_SEED, 0);

    // The fraction of a sample that one triangle has left over goes to the next. Starting at a half rounds the total.
    double due = 0.5;
    for (const hm_triangle *triangle = mesh->triangles.items; triangle < hm_array_end(&mesh->triangles); triangle++) {
        double normal[3];
        due += hm_triangle_area(triangle, normal) / shape->area * (double)wanted;
        for (int count = (int)due; count > 0; count--) {
            hm_point sample;
            hm_triangle_point(triangle, &random, sample.at);
            if (is_seen_from_within || is_visible_from_outside(shape, sample.at, normal, &random)) {
                HM_TRY_ALLOC(hm_array_push(samples, sample), error);
            }
        }
        due -= floor(due);
    }

    shuffle(samples, &random);
    return HM_OK;
}

// A building is seen from within. A twin that is one mesh may be one too.
static bool may_be_building(const hm_twin *twin, const hm_box *twin_bounds, size_t shape) {
    for (size_t i = 0; i < twin->objects.count; i++) {
        if (twin->objects.items[i].shape != shape) {
            continue;
        }

        const hm_box bounds = hm_twin_object_bounds(twin, i);
        if (twin->objects.count == 1 || hm_twin_is_shell(twin, twin_bounds, &bounds)) {
            return true;
        }
    }
    return false;
}

static hm_status add_shape(hm_inspection *inspection, const hm_mesh *mesh, bool is_seen_from_within, hm_error *error) {
    const hm_pose identity = hm_pose_identity();
    const hm_prepared_shape measured = {.bounds = hm_mesh_bounds(mesh, &identity),
                                        .area = fmax(hm_mesh_area(mesh), least_area)};
    HM_TRY_ALLOC(hm_array_push(&inspection->shapes, measured), error);
    hm_prepared_shape *shape = &inspection->shapes.items[inspection->shapes.count - 1];

    HM_TRY(hm_scene_new(mesh, &shape->scene, error));
    HM_TRY(hm_triangle_bvh_add(&inspection->bvh, mesh, is_seen_from_within ? NULL : shape->scene, &shape->root, error));

    if (inspection->options.measures_density) {
        const double wanted =
            fmin(fmax(shape->area / density_spacing / density_spacing, SAMPLES), MOST_DENSITY_SAMPLES);
        HM_TRY(add_samples(mesh, (size_t)wanted, is_seen_from_within, shape, &shape->density_samples, error));
    }
    return add_samples(mesh, SAMPLES, is_seen_from_within, shape, &shape->samples, error);
}

hm_status hm_prepare_shapes(hm_inspection *inspection, hm_error *error) {
    const hm_twin *twin = inspection->twin;
    const hm_box twin_bounds = hm_twin_bounds(twin);
    for (size_t i = 0; i < twin->shapes.count; i++) {
        HM_TRY(add_shape(inspection, &twin->shapes.items[i].mesh, may_be_building(twin, &twin_bounds, i), error));
    }

    inspection->icp.batch.surfaces = hm_triangle_bvh_surfaces(&inspection->bvh);
    return HM_OK;
}

hm_box hm_bounds_above_floor(const hm_inspection *inspection, size_t object, const hm_pose *pose, double margin) {
    const hm_box bounds = hm_bounds_at(inspection, object, pose, 0);
    hm_box box = hm_bounds_at(inspection, object, pose, margin);

    const bool is_tall = bounds.max[2] > bounds.min[2] + 3 * inspection->inlier_distance;
    if (is_tall && !inspection->objects.items[object].is_shell) {
        box.min[2] = bounds.min[2] + inspection->inlier_distance;
    }
    return box;
}

hm_box hm_bounds_at(const hm_inspection *inspection, size_t object, const hm_pose *pose, double margin) {
    const hm_box *in_shape = &hm_shape_of(inspection, object)->bounds;
    hm_box bounds = hm_box_empty();
    for (int i = 0; i < 8; i++) {
        double corner[3];
        for (int axis = 0; axis < 3; axis++) {
            corner[axis] = i >> axis & 1 ? in_shape->max[axis] + margin : in_shape->min[axis] - margin;
        }

        hm_pose_apply(pose, corner, corner);
        hm_box_add(&bounds, corner);
    }
    return bounds;
}
