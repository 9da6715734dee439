// Lays out the building and scatters the equipment.
#include "host/pipeline/sim/hall.h"

#include <stdio.h>
#include <string.h>

#include "base/random.h"
#include "host/pipeline/sim/equipment.h"

// In metres.
static const double aisle_pitch = 11, aisle_width = 2.2, end_aisle_inset = 2, column_pitch = 12, object_gap = 0.4;
enum { PLACING_ATTEMPTS = 2000, SLIDING_ATTEMPTS = 50, ANY_MOVABLE_KIND = -1 };

// Fences and panes stand just inside an aisle's edge, where no object is, and leave the end aisles open.
static const double panel_offset = 1.05, panel_inset = 2.7, panel_length = 3, panel_height = 2, post_radius = 0.025;

typedef struct builder {
    hm_hall *hall;
    hm_random random;
    hm_mesh kinds[HM_EQUIPMENT_KINDS];
    hm_mesh mesh; // of the building
    HM_ARRAY(hm_box) taken;
    size_t first_object_taken; // the objects' bounds follow from here, in their order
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

static void note_fixture(builder *job, hm_box bounds) {
    if (!hm_array_push(&job->hall->fixtures, bounds)) {
        job->mesh.exhausted = true;
    }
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
            note_fixture(job, column);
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

// Lines one side of each aisle, 1 or -1 along y, with panels and gaps in turn.
static hm_status build_panels(builder *job, int side, hm_scene **scene, hm_error *error) {
    const double span = job->hall->options.size[0] - 2 * panel_inset;
    const int slots = (int)fmax(round(span / panel_length), 1);
    hm_mesh panels = {0};
    for (int aisle = 0; aisle < job->hall->aisles; aisle++) {
        const double y = aisle_y(job->hall, aisle) + side * panel_offset;
        for (int slot = 0; slot < slots; slot += 2) {
            const double ends[2] = {panel_inset + slot * span / slots, panel_inset + (slot + 1) * span / slots};
            const hm_box panel = {{ends[0], y, 0}, {ends[1], y, panel_height}};
            hm_mesh_add_box(&panels, panel);
            note_fixture(job, panel);
            for (int end = 0; end < 2; end++) {
                hm_mesh_add_bar(&job->mesh, (const double[3]){ends[end], y, 0},
                                (const double[3]){ends[end], y, panel_height}, post_radius);
            }
        }
    }

    const hm_status status = hm_scene_new(&panels, scene, error);
    hm_mesh_free(&panels);
    return status;
}

static hm_status add_fixtures(builder *job, hm_error *error) {
    hm_hall *hall = job->hall;
    for (size_t i = 0; i < hall->options.box_count; i++) {
        hm_mesh_add_box(&job->mesh, hall->options.boxes[i]);
        note_fixture(job, hall->options.boxes[i]);
    }

    if (hall->options.effects & HM_EFFECT_FENCES) {
        HM_TRY(build_panels(job, 1, &hall->fences, error));
    }
    if (hall->options.effects & HM_EFFECT_GLASS) {
        HM_TRY(build_panels(job, -1, &hall->glass, error));
    }
    return HM_OK;
}

// `own` is null, or the entry of `taken` that the box may overlap.
static bool has_room(const builder *job, const hm_box *box, const hm_box *own) {
    const double *size = job->hall->options.size;
    bool room = box->min[0] > object_gap && box->min[1] > object_gap && box->max[0] < size[0] - object_gap &&
                box->max[1] < size[1] - object_gap;
    for (size_t i = 0; i < job->taken.count && room; i++) {
        const hm_box *other = &job->taken.items[i];
        room = other == own || box->min[0] > other->max[0] + object_gap || box->max[0] < other->min[0] - object_gap ||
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
        if (has_room(job, &object.bounds, NULL)) {
            object.old_pose = object.pose;
            object.old_bounds = object.bounds;
            take(job, object.bounds);
            job->mesh.exhausted = job->mesh.exhausted || !hm_array_push(&hall->objects, object);
            return true;
        }
    }
    return false;
}

// Takes one object away, and puts another of its kind down somewhere else.
static bool change_one(builder *job, int kind) {
    hm_hall *hall = job->hall;
    const size_t count = hall->objects.count, first = hm_random_below(&job->random, (uint32_t)count);
    for (size_t i = 0; i < count; i++) {
        const size_t index = (first + i * 1000003) % count; // a prime, so every one comes up
        const hm_hall_object object = hall->objects.items[index];
        const bool is_movable = hm_equipment_kinds[object.kind].traits & HM_EQUIPMENT_MOVABLE;
        const bool is_wanted = kind == ANY_MOVABLE_KIND ? is_movable : object.kind == kind;
        if (object.fate == HM_OBJECT_KEPT && is_wanted && place_object(job, object.kind, HM_OBJECT_ADDED)) {
            hall->objects.items[index].fate = HM_OBJECT_REMOVED;
            return true;
        }
    }
    return false;
}

// Tries the small kinds in turn, beginning with the one that this change's number gives.
static bool change_small_one(builder *job, int number) {
    for (int i = 0; i < HM_SMALL_EQUIPMENT_KINDS; i++) {
        if (change_one(job, HM_EQUIPMENT_KINDS - HM_SMALL_EQUIPMENT_KINDS + (number + i) % HM_SMALL_EQUIPMENT_KINDS)) {
            return true;
        }
    }
    return false;
}

// False where it has no room in any direction that was tried.
static bool slide_object(builder *job, size_t index) {
    hm_hall_object *object = &job->hall->objects.items[index];
    const double distance = job->hall->options.slide_distance;
    for (int attempt = 0; attempt < SLIDING_ATTEMPTS; attempt++) {
        const double angle = hm_random_between(&job->random, 0, 2 * HM_PI);
        hm_pose pose = object->pose;
        pose.position[0] += distance * cos(angle);
        pose.position[1] += distance * sin(angle);

        const hm_box bounds = hm_mesh_bounds(&job->kinds[object->kind], &pose);
        if (has_room(job, &bounds, &job->taken.items[job->first_object_taken + index])) {
            object->fate = HM_OBJECT_SLID;
            object->pose = pose;
            object->bounds = bounds;
            take(job, bounds);
            return true;
        }
    }
    return false;
}

static bool slide_one(builder *job) {
    const hm_hall *hall = job->hall;
    const char *slid_kind = hall->options.slid_kind;
    const size_t count = hall->objects.count, first = hm_random_below(&job->random, (uint32_t)count);
    for (size_t i = 0; i < count; i++) {
        const size_t index = (first + i) % count;
        const hm_hall_object *object = &hall->objects.items[index];
        const hm_equipment *kind = &hm_equipment_kinds[object->kind];
        const bool is_machine = kind->traits & HM_EQUIPMENT_MACHINE;
        const bool is_wanted = slid_kind ? strcmp(kind->name, slid_kind) == 0 : is_machine;
        if (object->fate == HM_OBJECT_KEPT && is_wanted && slide_object(job, index)) {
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
        if (object->fate != HM_OBJECT_REMOVED) {
            HM_TRY(hm_twin_add_object(&hall->twin, object->name, (size_t)object->kind, &object->pose, error));
        }
    }
    hm_twin_flatten(&hall->twin, in_place.position, &job->mesh);
    return hm_scene_new(&job->mesh, &hall->scene, error);
}

static void furnish(builder *job) {
    const hm_hall_options *options = &job->hall->options;
    const double floor_share = options->size[0] * options->size[1] / (50 * 34);
    const double usual_density = options->small_equipment ? 0.5 : 1;
    const double density = options->density > 0 ? options->density : usual_density;

    job->first_object_taken = job->taken.count;
    for (int kind = 0; kind < HM_EQUIPMENT_KINDS; kind++) {
        hm_equipment_kinds[kind].build(&job->kinds[kind]);

        const double share = hm_equipment_kinds[kind].count * floor_share;
        long count = lround(share * density);
        if (hm_equipment_kinds[kind].traits & HM_EQUIPMENT_SMALL) {
            count = options->small_equipment ? lround(ceil(share)) : 0;
        }
        for (; count > 0; count--) {
            place_object(job, kind, HM_OBJECT_KEPT);
        }
    }
}

static hm_status make_changes(builder *job, hm_error *error) {
    const hm_hall_options *options = &job->hall->options;
    for (int i = 0; i < options->changes; i++) {
        bool has_changed = false;
        if (options->small_equipment) {
            has_changed = change_small_one(job, i);
        } else {
            has_changed = change_one(job, ANY_MOVABLE_KIND);
        }
        if (!has_changed) {
            return hm_fail_input(
                error, "this hall has the objects and the room for only %d changes; ask for fewer, or a larger hall",
                i);
        }
    }

    for (int i = 0; i < options->slides; i++) {
        if (!slide_one(job)) {
            return hm_fail_input(error,
                                 "this hall has the machines and the room for only %d slides of %g m; ask for fewer "
                                 "or shorter ones, or a larger hall",
                                 i, options->slide_distance);
        }
    }
    return HM_OK;
}

static hm_status build(builder *job, hm_error *error) {
    build_shell(job);
    furnish(job);
    HM_TRY(make_changes(job, error));
    HM_TRY(add_fixtures(job, error));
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
        hm_array_free(&hall->fixtures);
        hm_scene_destroy(hall->scene);
        hm_scene_destroy(hall->fences);
        hm_scene_destroy(hall->glass);
        free(hall);
    }
}

bool hm_hall_is_free(const hm_hall *hall, const hm_box *box, double gap) {
    for (int axis = 0; axis < 2; axis++) {
        if (box->min[axis] < gap || box->max[axis] > hall->options.size[axis] - gap) {
            return false;
        }
    }
    for (size_t i = 0; i < hall->fixtures.count; i++) {
        if (hm_boxes_meet(box, &hall->fixtures.items[i], gap)) {
            return false;
        }
    }
    for (size_t i = 0; i < hall->objects.count; i++) {
        const hm_hall_object *object = &hall->objects.items[i];
        if (hm_boxes_meet(box, &object->bounds, gap) || hm_boxes_meet(box, &object->old_bounds, gap)) {
            return false;
        }
    }
    return true;
}
