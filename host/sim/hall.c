// Lays out the building and scatters the equipment.
#include "host/sim/hall.h"

#include <stdio.h>

#include "base/random.h"
#include "host/sim/equipment.h"

// In metres.
static const double aisle_pitch = 11, aisle_width = 2.2, end_aisle_inset = 2, column_pitch = 12, object_gap = 0.4;
enum { PLACING_ATTEMPTS = 2000 };

typedef struct builder {
    hm_hall *hall;
    hm_random random;
    hm_mesh kinds[HM_EQUIPMENT_KINDS];
    hm_mesh mesh; // of the building
    HM_ARRAY(hm_box) taken;
} builder;

hm_hall_options hm_default_hall_options(void) {
    return (hm_hall_options){.size = {50, 34, 10}, .seed = 1};
}

static double aisle_y(const hm_hall *hall, int aisle) {
    return (aisle + 0.5) * hall->options.size[1] / hall->aisles;
}

double hm_hall_round_length(const hm_hall *hall) {
    const double *size = hall->options.size;
    return hall->aisles * (size[0] - 2 * end_aisle_inset) + (hall->aisles - 1) * size[1] / hall->aisles;
}

void hm_hall_round(const hm_hall *hall, double share, double place[2], double *heading) {
    const double along = hall->options.size[0] - 2 * end_aisle_inset, across = hall->options.size[1] / hall->aisles;
    const double distance = share * hm_hall_round_length(hall);
    const int aisle = (int)fmin(distance / (along + across), hall->aisles - 1);
    const double into = distance - aisle * (along + across), forward = fmin(into, along);
    place[0] = end_aisle_inset + (aisle % 2 ? along - forward : forward);
    place[1] = aisle_y(hall, aisle) + into - forward;
    *heading = into > along ? HM_PI / 2 : aisle % 2 * HM_PI;
}

static void take(builder *job, hm_box box) {
    job->mesh.exhausted = job->mesh.exhausted || !hm_array_push(&job->taken, box);
}

static void build_shell(builder *job) {
    const double *size = job->hall->options.size, half = aisle_width / 2;
    hm_mesh_add_box(&job->mesh, (hm_box){{0, 0, 0}, {size[0], size[1], size[2]}});
    const int bays = (int)fmax(round(size[0] / column_pitch), 1);
    for (int bay = 1; bay < bays; bay++) {
        const double x = bay * size[0] / bays;
        hm_mesh_add_box(&job->mesh, (hm_box){{x - 0.15, 0, size[2] - 0.6}, {x + 0.15, size[1], size[2]}});
        for (int aisle = 1; aisle < job->hall->aisles; aisle++) {
            const double y = aisle * size[1] / job->hall->aisles;
            const hm_box column = {{x - 0.2, y - 0.2, 0}, {x + 0.2, y + 0.2, size[2] - 0.6}};
            hm_mesh_add_box(&job->mesh, column);
            take(job, column);
        }
    }
    // Objects keep their gap from everything that is taken, so aisles are entered narrower by that much.
    const double kept = half - object_gap;
    for (int aisle = 0; aisle < job->hall->aisles; aisle++) {
        take(job, (hm_box){{0, aisle_y(job->hall, aisle) - kept, 0}, {size[0], aisle_y(job->hall, aisle) + kept, 0}});
    }
    take(job, (hm_box){{end_aisle_inset - kept, 0, 0}, {end_aisle_inset + kept, size[1], 0}});
    take(job, (hm_box){{size[0] - end_aisle_inset - kept, 0, 0}, {size[0] - end_aisle_inset + kept, size[1], 0}});
}

static bool has_room(const builder *job, const hm_box *box) {
    const double *size = job->hall->options.size;
    bool room = box->min[0] > object_gap && box->min[1] > object_gap && box->max[0] < size[0] - object_gap &&
                box->max[1] < size[1] - object_gap;
    for (size_t i = 0; i < job->taken.count && room; i++) {
        const hm_box *other = &job->taken.items[i];
        room = box->min[0] > other->max[0] + object_gap || box->max[0] < other->min[0] - object_gap ||
               box->min[1] > other->max[1] + object_gap || box->max[1] < other->min[1] - object_gap;
    }
    return room;
}

// False where the floor has no room for it.
static bool place_object(builder *job, int kind, hm_object_fate fate) {
    hm_hall *hall = job->hall;
    hm_hall_object object = {.kind = kind, .fate = fate};
    snprintf(object.name, sizeof object.name, "%s_%zu", hm_equipment_kinds[kind].name, hall->objects.count + 1);
    const double yaw = hm_random_below(&job->random, 4) * HM_PI / 2;
    object.pose = hm_pose_from_angles((const double[3]){0}, 0, 0, yaw + hm_random_normal(&job->random, 0.06));
    const hm_box at_origin = hm_mesh_bounds(&job->kinds[kind], &object.pose);
    for (int attempt = 0; attempt < PLACING_ATTEMPTS; attempt++) {
        object.bounds = at_origin;
        for (int axis = 0; axis < 2; axis++) {
            object.pose.position[axis] = hm_random_between(&job->random, 0, hall->options.size[axis]);
            object.bounds.min[axis] += object.pose.position[axis];
            object.bounds.max[axis] += object.pose.position[axis];
        }
        if (has_room(job, &object.bounds)) {
            take(job, object.bounds);
            job->mesh.exhausted = job->mesh.exhausted || !hm_array_push(&hall->objects, object);
            return true;
        }
    }
    return false;
}

// Takes one movable object away, and puts another of its kind down somewhere else.
static bool change_one(builder *job) {
    hm_hall *hall = job->hall;
    const size_t count = hall->objects.count, first = hm_random_below(&job->random, (uint32_t)count);
    for (size_t i = 0; i < count; i++) {
        const size_t index = (first + i * 1000003) % count; // a prime, so every one comes up
        const hm_hall_object object = hall->objects.items[index];
        if (object.fate == HM_OBJECT_KEPT && hm_equipment_kinds[object.kind].movable &&
            place_object(job, object.kind, HM_OBJECT_ADDED)) {
            hall->objects.items[index].fate = HM_OBJECT_REMOVED;
            return true;
        }
    }
    return false;
}

// The twin takes the meshes over.
static hm_status assemble(builder *job, hm_error *error) {
    hm_hall *hall = job->hall;
    const hm_pose in_place = hm_pose_identity();
    if (job->mesh.exhausted || !hm_array_reserve(&hall->twin.shapes, HM_EQUIPMENT_KINDS + 1)) {
        return hm_fail_memory(error);
    }
    for (int kind = 0; kind <= HM_EQUIPMENT_KINDS; kind++) {
        hm_mesh *mesh = kind < HM_EQUIPMENT_KINDS ? &job->kinds[kind] : &job->mesh;
        hall->twin.shapes.items[hall->twin.shapes.count++] = (hm_twin_shape){.mesh = *mesh};
        *mesh = (hm_mesh){0};
    }
    HM_TRY(hm_twin_add_object(&hall->twin, "building", HM_EQUIPMENT_KINDS, &in_place, error));
    for (const hm_hall_object *object = hall->objects.items; object < hm_array_end(&hall->objects); object++) {
        HM_TRY(object->fate == HM_OBJECT_REMOVED
                   ? HM_OK
                   : hm_twin_add_object(&hall->twin, object->name, (size_t)object->kind, &object->pose, error));
    }
    hm_twin_flatten(&hall->twin, in_place.position, &job->mesh);
    return hm_scene_new(&job->mesh, &hall->scene, error);
}

static hm_status build(builder *job, hm_error *error) {
    hm_hall *hall = job->hall;
    build_shell(job);
    const double floor_share = hall->options.size[0] * hall->options.size[1] / (50 * 34);
    for (int kind = 0; kind < HM_EQUIPMENT_KINDS; kind++) {
        hm_equipment_kinds[kind].build(&job->kinds[kind]);
        for (long i = lround(hm_equipment_kinds[kind].count * floor_share); i > 0; i--) {
            place_object(job, kind, HM_OBJECT_KEPT);
        }
    }
    for (int i = 0; i < hall->options.changes; i++) {
        if (!change_one(job)) {
            return hm_fail_input(
                error, "this hall has the objects and the room for only %d changes; ask for fewer, or a larger hall",
                i);
        }
    }
    return assemble(job, error);
}

hm_status hm_hall_new(const hm_hall_options *options, hm_hall **hall, hm_error *error) {
    const double *size = options->size;
    if (!(size[0] >= 6 && size[0] <= 1000 && size[1] >= 4 && size[1] <= 1000 && size[2] >= 3.5 && size[2] <= 100)) {
        return hm_fail_input(
            error, "a hall of %g x %g x %g m cannot be simulated; it must be from 6 x 4 x 3.5 to 1000 x 1000 x 100 m",
            size[0], size[1], size[2]);
    }
    builder job = {.hall = calloc(1, sizeof(hm_hall)), .random = hm_random_stream(options->seed, 0)};
    if (!job.hall) {
        return hm_fail_memory(error);
    }
    job.hall->options = *options;
    job.hall->aisles = (int)fmax(round(size[1] / aisle_pitch), 1);
    const hm_status status = build(&job, error);
    for (int kind = 0; kind < HM_EQUIPMENT_KINDS; kind++) {
        hm_mesh_free(&job.kinds[kind]);
    }
    hm_mesh_free(&job.mesh);
    hm_array_free(&job.taken);
    if (status != HM_OK) {
        hm_hall_destroy(job.hall);
        return status;
    }
    *hall = job.hall;
    return HM_OK;
}

void hm_hall_destroy(hm_hall *hall) {
    if (hall) {
        hm_array_free(&hall->objects);
        hm_twin_free(&hall->twin);
        hm_scene_destroy(hall->scene);
        free(hall);
    }
}
