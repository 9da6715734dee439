// Spreads points evenly over the sides of a twin's triangles that face outwards.
#include "base/random.h"
#include "host/analysis/plan/targets.h"
#include "host/core/spatial/scene.h"

enum { FOR_EACH_OBJECT = 12 };

typedef struct sampler {
    const hm_twin *twin;
    const hm_sampling *sampling;
    hm_targets *targets;
    hm_box bounds;
    bool is_whole_hall; // it is one mesh, and the robot starts inside it
    hm_random random;
    double owed;
} sampler;

// Without a scene it is a part of the building, whose inside is what counts.
static void add_point(sampler *job, size_t object, const hm_scene *scene, const hm_triangle *triangle, double bottom) {
    const hm_pose *pose = &job->twin->objects.items[object].hall_from_shape;
    double point[3], normal[3];
    hm_triangle_area(triangle, normal);
    hm_triangle_point(triangle, &job->random, point);
    const bool front = !scene || hm_scene_can_escape(scene, point, normal, 1, &job->random),
               back = !scene || hm_scene_can_escape(scene, point, normal, -1, &job->random);
    for (int axis = 0; axis < 3; axis++) {
        normal[axis] *= front ? 1 : -1;
    }
    hm_pose_apply(pose, point, point);
    hm_pose_rotate(pose, normal, normal);
    const bool is_underside = front != back && normal[2] < -0.9 && point[2] < bottom + 0.01;
    const bool is_outer =
        job->is_whole_hall && !job->sampling->counts_shell && !hm_box_holds(&job->bounds, point, -0.3);
    if ((front || back) && !is_underside && !is_outer && hm_in_scope(job->sampling->scope, point)) {
        hm_targets_add(job->targets, point, normal, front && back ? HM_FACES_BOTH : HM_FACES_FRONT, (uint32_t)object);
    }
}

static bool counts(const sampler *job, size_t object) {
    const hm_rules *scope = job->sampling->scope;
    const hm_box bounds = hm_twin_object_bounds(job->twin, object);
    bool is_searched = scope->search.count == 0;
    for (size_t i = 0; i < scope->search.count; i++) {
        is_searched = is_searched || hm_boxes_meet(&scope->search.boxes[i], &bounds, 0);
    }
    return is_searched && (!job->sampling->wanted || job->sampling->wanted[object]) &&
           (job->sampling->counts_shell || !hm_twin_is_shell(job->twin, &job->bounds, &bounds));
}

static void sample_object(sampler *job, size_t object, const hm_scene *scene, double share) {
    const hm_mesh *mesh = &job->twin->shapes.items[job->twin->objects.items[object].shape].mesh;
    const hm_box bounds = hm_twin_object_bounds(job->twin, object);
    const bool is_building = job->is_whole_hall || hm_twin_is_shell(job->twin, &job->bounds, &bounds);
    share = job->sampling->purpose == HM_FOR_NAMING ? fmax(hm_mesh_area(mesh) / FOR_EACH_OBJECT, 1e-12) : share;
    for (size_t i = 0; i < mesh->triangles.count; i++) {
        job->owed += hm_triangle_area(&mesh->triangles.items[i], (double[3]){0}) / share;
        for (int points = (int)job->owed; points > 0; points--) {
            add_point(job, object, is_building ? NULL : scene, &mesh->triangles.items[i], bounds.min[2]);
        }
        job->owed -= floor(job->owed);
    }
}

hm_status hm_sample_twin(const hm_twin *twin, const double start[3], const hm_sampling *sampling, hm_targets *targets,
                         hm_error *error) {
    sampler job = {twin, sampling, targets, hm_twin_bounds(twin), false, hm_random_stream(sampling->purpose, 0), 0.5};
    job.is_whole_hall = twin->objects.count == 1 && hm_box_holds(&job.bounds, start, 0);
    double area = 0;
    for (size_t object = 0; object < twin->objects.count; object++) {
        area += counts(&job, object) ? hm_mesh_area(&twin->shapes.items[twin->objects.items[object].shape].mesh) : 0;
    }
    const double share = fmax(area / (double)sampling->count, 1e-6);
    for (size_t shape = 0; shape < twin->shapes.count; shape++) {
        hm_scene *scene = NULL;
        for (size_t object = 0; object < twin->objects.count; object++) {
            if (twin->objects.items[object].shape == shape && counts(&job, object)) {
                HM_TRY(scene ? HM_OK : hm_scene_new(&twin->shapes.items[shape].mesh, &scene, error));
                sample_object(&job, object, scene, share);
            }
        }
        hm_scene_destroy(scene);
    }
    hm_targets_close(targets, sampling->purpose, share);
    return HM_OK;
}
