// Spreads points evenly over a twin's triangles. The order of a triangle's corners is seldom to be trusted, so a side
// faces outwards if a ray from it can leave its own object.
#include "base/random.h"
#include "host/map/scene.h"
#include "host/plan/targets.h"

enum { ESCAPES = 10, FOR_EACH_OBJECT = 12 };

typedef struct sampler {
    const hm_twin *twin;
    const hm_sampling *sampling;
    hm_targets *targets;
    hm_box bounds;
    bool is_whole_hall; // it is one mesh, and the robot starts inside it
    hm_random random;
    double owed;
} sampler;

// Returns its area.
static double normal_of(const hm_triangle *triangle, double normal[3]) {
    const float(*at)[3] = triangle->corners;
    for (int axis = 0; axis < 3; axis++) {
        const int u = (axis + 1) % 3, v = (axis + 2) % 3;
        normal[axis] = (double)(at[1][u] - at[0][u]) * (at[2][v] - at[0][v]) -
                       (double)(at[1][v] - at[0][v]) * (at[2][u] - at[0][u]);
    }
    const double length = hm_distance(normal, (const double[3]){0});
    for (int axis = 0; axis < 3 && length > 0; axis++) {
        normal[axis] /= length;
    }
    return length / 2;
}

static double area_of(const hm_mesh *mesh) {
    double area = 0;
    for (size_t i = 0; i < mesh->triangles.count; i++) {
        area += normal_of(&mesh->triangles.items[i], (double[3]){0});
    }
    return area;
}

static bool can_escape(sampler *job, const hm_scene *scene, const double point[3], const double normal[3],
                       double side) {
    bool can = false;
    for (int i = 0; i < ESCAPES && !can; i++) {
        double way[3];
        for (int axis = 0; axis < 3; axis++) {
            way[axis] = i ? hm_random_normal(&job->random, 1) : side * normal[axis];
        }
        const double along = way[0] * normal[0] + way[1] * normal[1] + way[2] * normal[2];
        const double scale = copysign(1, along * side) / hm_distance(way, (const double[3]){0});
        float origin[3], direction[3];
        for (int axis = 0; axis < 3; axis++) {
            origin[axis] = (float)(point[axis] + 0.002 * side * normal[axis]);
            direction[axis] = (float)(way[axis] * scale);
        }
        can = isinf(hm_scene_cast(scene, origin, direction));
    }
    return can;
}

// Without a scene it is a part of the building, whose inside is what counts.
static void add_point(sampler *job, size_t object, const hm_scene *scene, const hm_triangle *triangle, double bottom) {
    const double out = sqrt(hm_random_between(&job->random, 0, 1)), across = hm_random_between(&job->random, 0, 1);
    const hm_pose *pose = &job->twin->objects.items[object].hall_from_shape;
    const float(*at)[3] = triangle->corners;
    double point[3], normal[3];
    normal_of(triangle, normal);
    for (int axis = 0; axis < 3; axis++) {
        point[axis] = at[0][axis] + out * (at[1][axis] - at[0][axis] + across * (at[2][axis] - at[1][axis]));
    }
    const bool front = !scene || can_escape(job, scene, point, normal, 1),
               back = !scene || can_escape(job, scene, point, normal, -1);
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
    return is_searched && (job->sampling->counts_shell || !hm_twin_is_shell(job->twin, &job->bounds, &bounds));
}

static void sample_object(sampler *job, size_t object, const hm_scene *scene, double share) {
    const hm_mesh *mesh = &job->twin->shapes.items[job->twin->objects.items[object].shape].mesh;
    const hm_box bounds = hm_twin_object_bounds(job->twin, object);
    const bool is_building = job->is_whole_hall || hm_twin_is_shell(job->twin, &job->bounds, &bounds);
    share = job->sampling->purpose == HM_FOR_NAMING ? fmax(area_of(mesh) / FOR_EACH_OBJECT, 1e-12) : share;
    for (size_t i = 0; i < mesh->triangles.count; i++) {
        job->owed += normal_of(&mesh->triangles.items[i], (double[3]){0}) / share;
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
        area += counts(&job, object) ? area_of(&twin->shapes.items[twin->objects.items[object].shape].mesh) : 0;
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
