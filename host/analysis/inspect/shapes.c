// Gives each shape its facets, and samples on those sides that can be seen.
#include "host/analysis/inspect/steps.h"

enum { SAMPLES = 1200, MOST_SAMPLES = 40000 };

static const double density_spacing = 0.05;

static bool add_samples(const hm_mesh *mesh, size_t wanted, bool is_building, hm_prepared_shape *shape) {
    hm_random random = hm_random_stream(2, 0);
    double owed = 0.5;
    bool fits = true;
    for (const hm_triangle *triangle = mesh->triangles.items; triangle < hm_array_end(&mesh->triangles); triangle++) {
        double normal[3], point[3];
        owed += hm_triangle_area(triangle, normal) / shape->area * (double)wanted;
        for (int count = (int)owed; count > 0 && fits; count--) {
            hm_triangle_point(triangle, &random, point);
            const bool is_underside = fabs(normal[2]) > 0.99 && point[2] < shape->bounds.min[2] + 0.001 &&
                                      shape->bounds.max[2] > shape->bounds.min[2] + 0.001;
            if (is_building || (!is_underside && (hm_scene_can_escape(shape->scene, point, normal, 1, &random) ||
                                                  hm_scene_can_escape(shape->scene, point, normal, -1, &random)))) {
                fits = hm_array_push(&shape->samples, ((hm_point){{point[0], point[1], point[2]}}));
            }
        }
        owed -= floor(owed);
    }
    for (size_t i = shape->samples.count; i > 1; i--) {
        hm_point *other = &shape->samples.items[hm_random_below(&random, (uint32_t)i)],
                 last = shape->samples.items[i - 1];
        shape->samples.items[i - 1] = *other;
        *other = last;
    }
    return fits;
}

// A building is seen from within, and so is a twin that is one mesh, for all that is known.
static bool is_building(const hm_twin *twin, const hm_box *twin_bounds, size_t shape) {
    bool is = false;
    for (size_t i = 0; i < twin->objects.count && !is; i++) {
        if (twin->objects.items[i].shape == shape) {
            const hm_box bounds = hm_twin_object_bounds(twin, i);
            is = twin->objects.count == 1 || hm_twin_is_shell(twin, twin_bounds, &bounds);
        }
    }
    return is;
}

hm_status hm_prepare_shapes(hm_inspection *job, hm_error *error) {
    const hm_pose in_place = hm_pose_identity();
    const hm_box bounds = hm_twin_bounds(job->twin);
    for (size_t i = 0; i < job->twin->shapes.count; i++) {
        const hm_mesh *mesh = &job->twin->shapes.items[i].mesh;
        HM_TRY(hm_array_push(&job->shapes, ((hm_prepared_shape){.bounds = hm_mesh_bounds(mesh, &in_place),
                                                                .area = fmax(hm_mesh_area(mesh), 1e-9)}))
                   ? HM_OK
                   : hm_fail_memory(error));
        hm_prepared_shape *shape = &job->shapes.items[i];
        const bool is_inside_out = is_building(job->twin, &bounds, i);
        const double for_density = job->options.measures_density ? shape->area / density_spacing / density_spacing : 0;
        HM_TRY(hm_scene_new(mesh, &shape->scene, error));
        HM_TRY(hm_triangle_bvh_add(&job->facets, mesh, is_inside_out ? NULL : shape->scene, &shape->root, error));
        HM_TRY(add_samples(mesh, (size_t)fmin(fmax(for_density, SAMPLES), MOST_SAMPLES), is_inside_out, shape)
                   ? HM_OK
                   : hm_fail_memory(error));
    }
    job->icp.batch.surfaces = hm_triangle_bvh_surfaces(&job->facets);
    return HM_OK;
}

hm_box hm_bounds_at(const hm_inspection *job, size_t object, const hm_pose *pose, double margin) {
    const hm_box *own = &hm_shape_of(job, object)->bounds;
    hm_box bounds = hm_box_empty();
    for (int i = 0; i < 8; i++) {
        double corner[3];
        for (int axis = 0; axis < 3; axis++) {
            corner[axis] = i >> axis & 1 ? own->max[axis] + margin : own->min[axis] - margin;
        }
        hm_pose_apply(pose, corner, corner);
        hm_box_add(&bounds, corner);
    }
    return bounds;
}
