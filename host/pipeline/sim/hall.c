// Lays out the building and scatters the equipment.
#include "host/pipeline/sim/hall.h"

#include <assert.h>
#include <stdio.h>
#include <string.h>

#include "base/random.h"
#include "host/pipeline/sim/equipment.h"
#include "host/pipeline/sim/mesh_scene.h"

// The size of the hall for which hm_equipment gives its counts.
enum { USUAL_LENGTH = 50, USUAL_WIDTH = 34, USUAL_HEIGHT = 10 };

// Aisles run along x, about this far apart. At each end an aisle along y joins them, this far from the wall.
static const double aisle_pitch = 11, aisle_width = 2.2, end_aisle_inset = 2;
// Roof beams run along y, about this far apart. Columns carry them halfway between the aisles.
static const double beam_pitch = 12, beam_half_width = 0.15, beam_depth = 0.6, column_half_width = 0.2;

// Fences and panes stand just inside an aisle's edge, where no object is, and leave the end aisles open.
static const double panel_offset = 1.05, panel_inset = 2.7, panel_length = 3, panel_height = 2, post_radius = 0.025;

// Objects keep this gap from the walls, the columns and each other.
static const double object_gap = 0.4;
// They stand square to the walls, with this standard deviation.
static const double yaw_deviation = 0.06;
// Where the hall holds small equipment, this share of the usual equipment leaves room for it.
static const double density_beside_small_equipment = 0.5;

// After this many random places or directions, an object is taken to have no room.
enum { PLACING_ATTEMPTS = 2000, SLIDING_ATTEMPTS = 50 };
// A prime that is larger than any hall's number of objects, so that steps of it visit each of them once.
enum { OBJECT_STRIDE = 1000003 };
enum { ANY_MOVABLE_KIND = -1 };

typedef struct hall_builder {
    hm_hall *hall;
    hm_random random;
    hm_mesh kind_meshes[HM_EQUIPMENT_KINDS];
    hm_mesh building;
    HM_ARRAY(hm_box) reserved; // the floor that no further object may stand on
    size_t first_object_box;   // in `reserved`; the objects' bounds follow from here, in their order
    bool is_out_of_memory;     // one of the arrays could not grow
} hall_builder;

hm_hall_options hm_default_hall_options(void) {
    return (hm_hall_options){.size = {USUAL_LENGTH, USUAL_WIDTH, USUAL_HEIGHT}, .seed = 1};
}

static double aisle_y(const hm_hall *hall, int aisle) {
    return (aisle + 0.5) * hall->options.size[1] / hall->aisles;
}

double hm_hall_round_length(const hm_hall *hall) {
    const double *size = hall->options.size;
    return hall->aisles * (size[0] - 2 * end_aisle_inset) + (hall->aisles - 1) * size[1] / hall->aisles;
}

void hm_hall_round(const hm_hall *hall, double share, double place[2], double *heading) {
    // Each leg of the round runs along one aisle, and then across to the next.
    const double along = hall->options.size[0] - 2 * end_aisle_inset;
    const double across = hall->options.size[1] / hall->aisles;

    const double distance = share * hm_hall_round_length(hall);
    const int aisle = (int)fmin(distance / (along + across), hall->aisles - 1);
    const double into_leg = distance - aisle * (along + across);
    const double into_aisle = fmin(into_leg, along);
    const bool runs_back = aisle % 2 != 0;

    place[0] = end_aisle_inset + (runs_back ? along - into_aisle : into_aisle);
    place[1] = aisle_y(hall, aisle) + into_leg - into_aisle;
    if (into_leg > along) {
        *heading = HM_PI / 2;
    } else {
        *heading = runs_back ? HM_PI : 0;
    }
}

static void reserve_floor(hall_builder *builder, hm_box box) {
    if (!hm_array_push(&builder->reserved, box)) {
        builder->is_out_of_memory = true;
    }
}

static void note_fixture(hall_builder *builder, hm_box bounds) {
    if (!hm_array_push(&builder->hall->fixtures, bounds)) {
        builder->is_out_of_memory = true;
    }
}

static void build_beam_and_columns(hall_builder *builder, double x) {
    const hm_hall *hall = builder->hall;
    const double *size = hall->options.size;
    const double beam_bottom = size[2] - beam_depth;
    const hm_box beam = {{x - beam_half_width, 0, beam_bottom}, {x + beam_half_width, size[1], size[2]}};
    hm_mesh_add_box(&builder->building, beam);

    for (int aisle = 1; aisle < hall->aisles; aisle++) {
        const double y = aisle * size[1] / hall->aisles;
        const hm_box column = {{x - column_half_width, y - column_half_width, 0},
                               {x + column_half_width, y + column_half_width, beam_bottom}};
        hm_mesh_add_box(&builder->building, column);
        reserve_floor(builder, column);
        note_fixture(builder, column);
    }
}

static void build_shell(hall_builder *builder) {
    const double *size = builder->hall->options.size;
    hm_mesh_add_box(&builder->building, (hm_box){{0, 0, 0}, {size[0], size[1], size[2]}});

    const int bays = (int)fmax(round(size[0] / beam_pitch), 1);
    for (int bay = 1; bay < bays; bay++) {
        build_beam_and_columns(builder, bay * size[0] / bays);
    }
}

static void reserve_aisles(hall_builder *builder) {
    const hm_hall *hall = builder->hall;
    const double *size = hall->options.size;
    // Objects keep their gap from all that is reserved, so the aisles are reserved narrower by that much.
    const double half_width = aisle_width / 2 - object_gap;

    for (int aisle = 0; aisle < hall->aisles; aisle++) {
        const double y = aisle_y(hall, aisle);
        reserve_floor(builder, (hm_box){{0, y - half_width, 0}, {size[0], y + half_width, 0}});
    }

    const double end_aisles[2] = {end_aisle_inset, size[0] - end_aisle_inset};
    for (int end = 0; end < 2; end++) {
        const double x = end_aisles[end];
        reserve_floor(builder, (hm_box){{x - half_width, 0, 0}, {x + half_width, size[1], 0}});
    }
}

// Lines one side of each aisle, 1 or -1 along y, with panels and gaps in turn.
static hm_status build_panels(hall_builder *builder, int side, hm_scene **scene, hm_error *error) {
    const double span = builder->hall->options.size[0] - 2 * panel_inset;
    const int slots = (int)fmax(round(span / panel_length), 1);

    hm_mesh panels = {0};
    for (int aisle = 0; aisle < builder->hall->aisles; aisle++) {
        const double y = aisle_y(builder->hall, aisle) + side * panel_offset;
        for (int slot = 0; slot < slots; slot += 2) {
            const double ends[2] = {panel_inset + slot * span / slots, panel_inset + (slot + 1) * span / slots};
            const hm_box panel = {{ends[0], y, 0}, {ends[1], y, panel_height}};
            hm_mesh_add_box(&panels, panel);
            note_fixture(builder, panel);

            for (int end = 0; end < 2; end++) {
                hm_mesh_add_cylinder(&builder->building, (const double[3]){ends[end], y, 0},
                                     (const double[3]){ends[end], y, panel_height}, post_radius);
            }
        }
    }

    return hm_mesh_into_scene(&panels, scene, error);
}

static hm_status add_fixtures(hall_builder *builder, hm_error *error) {
    hm_hall *hall = builder->hall;
    for (size_t i = 0; i < hall->options.box_count; i++) {
        hm_mesh_add_box(&builder->building, hall->options.boxes[i]);
        note_fixture(builder, hall->options.boxes[i]);
    }

    if (hall->options.effects & HM_EFFECT_FENCES) {
        HM_TRY(build_panels(builder, 1, &hall->fences, error));
    }
    if (hall->options.effects & HM_EFFECT_GLASS) {
        HM_TRY(build_panels(builder, -1, &hall->glass, error));
    }
    return HM_OK;
}

// Whether the footprints of two boxes keep the objects' gap.
static bool keeps_gap(const hm_box *box, const hm_box *other) {
    for (int axis = 0; axis < 2; axis++) {
        if (box->min[axis] > other->max[axis] + object_gap || box->max[axis] < other->min[axis] - object_gap) {
            return true;
        }
    }
    return false;
}

// `ignored` is null, or the entry of `reserved` that the box may overlap.
static bool has_room(const hall_builder *builder, const hm_box *box, const hm_box *ignored) {
    const double *size = builder->hall->options.size;
    for (int axis = 0; axis < 2; axis++) {
        const bool is_inside = box->min[axis] > object_gap && box->max[axis] < size[axis] - object_gap;
        if (!is_inside) {
            return false;
        }
    }

    for (size_t i = 0; i < builder->reserved.count; i++) {
        const hm_box *other = &builder->reserved.items[i];
        if (other != ignored && !keeps_gap(box, other)) {
            return false;
        }
    }
    return true;
}

static void add_object(hall_builder *builder, hm_hall_object object) {
    object.old_pose = object.pose;
    object.old_bounds = object.bounds;

    reserve_floor(builder, object.bounds);
    if (!hm_array_push(&builder->hall->objects, object)) {
        builder->is_out_of_memory = true;
    }
}

// Puts a new object down at a random place. It is false where the floor has no room for it.
static bool place_object(hall_builder *builder, int kind, hm_object_change change_kind) {
    assert(kind >= 0 && kind < HM_EQUIPMENT_KINDS);
    const hm_hall *hall = builder->hall;
    hm_hall_object object = {.kind = kind, .change_kind = change_kind};
    snprintf(object.name, sizeof object.name, "%s_%zu", hm_equipment_kinds[kind].name, hall->objects.count + 1);

    const double square_yaw = hm_random_below(&builder->random, 4) * HM_PI / 2;
    const double yaw = square_yaw + hm_random_normal(&builder->random, yaw_deviation);
    object.pose = hm_pose_from_angles((const double[3]){0}, 0, 0, yaw);
    const hm_box at_origin = hm_mesh_bounds(&builder->kind_meshes[kind], &object.pose);

    for (int attempt = 0; attempt < PLACING_ATTEMPTS; attempt++) {
        object.bounds = at_origin;
        for (int axis = 0; axis < 2; axis++) {
            object.pose.position[axis] = hm_random_between(&builder->random, 0, hall->options.size[axis]);
            object.bounds.min[axis] += object.pose.position[axis];
            object.bounds.max[axis] += object.pose.position[axis];
        }

        if (has_room(builder, &object.bounds, NULL)) {
            add_object(builder, object);
            return true;
        }
    }
    return false;
}

static bool is_of_kind(const hm_hall_object *object, int kind) {
    if (kind == ANY_MOVABLE_KIND) {
        return hm_equipment_kinds[object->kind].traits & HM_EQUIPMENT_MOVABLE;
    }
    return object->kind == kind;
}

// Takes one object of the kind away, and puts another like it down somewhere else. It is false where it cannot.
static bool change_one(hall_builder *builder, int kind) {
    hm_hall *hall = builder->hall;
    const size_t count = hall->objects.count;
    const size_t first = hm_random_below(&builder->random, (uint32_t)count);

    for (size_t i = 0; i < count; i++) {
        const size_t index = (first + i * OBJECT_STRIDE) % count;
        const hm_hall_object object = hall->objects.items[index]; // a copy, since placing may move the array
        if (object.change_kind != HM_OBJECT_KEPT || !is_of_kind(&object, kind)) {
            continue;
        }

        if (place_object(builder, object.kind, HM_OBJECT_ADDED)) {
            hall->objects.items[index].change_kind = HM_OBJECT_REMOVED;
            return true;
        }
    }
    return false;
}

// Tries the small kinds in turn, beginning with the one that this change's number gives.
static bool change_small_one(hall_builder *builder, int number) {
    const int first_small_kind = HM_EQUIPMENT_KINDS - HM_SMALL_EQUIPMENT_KINDS;
    for (int i = 0; i < HM_SMALL_EQUIPMENT_KINDS; i++) {
        if (change_one(builder, first_small_kind + (number + i) % HM_SMALL_EQUIPMENT_KINDS)) {
            return true;
        }
    }
    return false;
}

// Slides an object in a random direction. It is false where it has no room in any direction that was tried.
static bool slide_object(hall_builder *builder, size_t index) {
    hm_hall_object *object = &builder->hall->objects.items[index];
    const double distance = builder->hall->options.slide_distance;

    for (int attempt = 0; attempt < SLIDING_ATTEMPTS; attempt++) {
        const double angle = hm_random_between(&builder->random, 0, 2 * HM_PI);
        hm_pose pose = object->pose;
        pose.position[0] += distance * cos(angle);
        pose.position[1] += distance * sin(angle);

        const hm_box bounds = hm_mesh_bounds(&builder->kind_meshes[object->kind], &pose);
        if (has_room(builder, &bounds, &builder->reserved.items[builder->first_object_box + index])) {
            object->change_kind = HM_OBJECT_SLID;
            object->pose = pose;
            object->bounds = bounds;
            reserve_floor(builder, bounds);
            return true;
        }
    }
    return false;
}

static bool may_slide(const hm_hall_options *options, const hm_hall_object *object) {
    const hm_equipment *kind = &hm_equipment_kinds[object->kind];
    if (object->change_kind != HM_OBJECT_KEPT) {
        return false;
    }
    if (options->slid_kind) {
        return strcmp(kind->name, options->slid_kind) == 0;
    }
    return kind->traits & HM_EQUIPMENT_MACHINE;
}

// Slides the first object that may and can, counted from a random one. It is false where there is none.
static bool slide_one(hall_builder *builder) {
    const hm_hall *hall = builder->hall;
    const size_t count = hall->objects.count;
    const size_t first = hm_random_below(&builder->random, (uint32_t)count);

    for (size_t i = 0; i < count; i++) {
        const size_t index = (first + i) % count;
        if (!may_slide(&hall->options, &hall->objects.items[index])) {
            continue;
        }
        if (slide_object(builder, index)) {
            return true;
        }
    }
    return false;
}

// The twin must have room for the shape. It takes the mesh over, and leaves an empty one in its place.
static void give_mesh_to_twin(hm_twin *twin, hm_mesh *mesh) {
    assert(twin->shapes.count < twin->shapes.capacity);
    twin->shapes.items[twin->shapes.count++] = (hm_twin_shape){.mesh = *mesh};
    *mesh = (hm_mesh){0};
}

// Makes the twin and the scene. The twin has a shape for each kind of equipment, and after those the building's.
static hm_status assemble(hall_builder *builder, hm_error *error) {
    enum { BUILDING_SHAPE = HM_EQUIPMENT_KINDS };
    hm_hall *hall = builder->hall;
    if (builder->is_out_of_memory || builder->building.exhausted) {
        return hm_fail_memory(error);
    }

    HM_TRY_ALLOC(hm_array_reserve(&hall->twin.shapes, BUILDING_SHAPE + 1), error);
    for (int kind = 0; kind < HM_EQUIPMENT_KINDS; kind++) {
        give_mesh_to_twin(&hall->twin, &builder->kind_meshes[kind]);
    }
    give_mesh_to_twin(&hall->twin, &builder->building);

    const hm_pose in_place = hm_pose_identity();
    HM_TRY(hm_twin_add_object(&hall->twin, "building", BUILDING_SHAPE, &in_place, error));
    for (size_t i = 0; i < hall->objects.count; i++) {
        const hm_hall_object *object = &hall->objects.items[i];
        if (object->change_kind != HM_OBJECT_REMOVED) {
            HM_TRY(hm_twin_add_object(&hall->twin, object->name, (size_t)object->kind, &object->pose, error));
        }
    }

    hm_mesh everything = {0};
    hm_twin_flatten(&hall->twin, in_place.position, &everything);
    return hm_mesh_into_scene(&everything, &hall->scene, error);
}

// How many objects of a kind a hall is to have. Small kinds are rounded up, so that each has one to change.
static long wanted_count(const hm_hall_options *options, const hm_equipment *kind) {
    const double floor_share = options->size[0] * options->size[1] / (USUAL_LENGTH * USUAL_WIDTH);
    const double usual_count = kind->count * floor_share;
    if (kind->traits & HM_EQUIPMENT_SMALL) {
        return options->small_equipment ? lround(ceil(usual_count)) : 0;
    }

    const double usual_density = options->small_equipment ? density_beside_small_equipment : 1;
    const double density = options->density > 0 ? options->density : usual_density;
    return lround(usual_count * density);
}

// Objects that find no room are left out.
static void furnish(hall_builder *builder) {
    builder->first_object_box = builder->reserved.count;

    for (int kind = 0; kind < HM_EQUIPMENT_KINDS; kind++) {
        hm_equipment_kinds[kind].build(&builder->kind_meshes[kind]);

        const long count = wanted_count(&builder->hall->options, &hm_equipment_kinds[kind]);
        for (long i = 0; i < count; i++) {
            place_object(builder, kind, HM_OBJECT_KEPT);
        }
    }
}

static hm_status make_changes(hall_builder *builder, hm_error *error) {
    const hm_hall_options *options = &builder->hall->options;
    for (int i = 0; i < options->changes; i++) {
        bool has_changed = false;
        if (options->small_equipment) {
            has_changed = change_small_one(builder, i);
        } else {
            has_changed = change_one(builder, ANY_MOVABLE_KIND);
        }
        if (!has_changed) {
            return hm_fail_input(
                error, "this hall has the objects and the room for only %d changes; ask for fewer, or a larger hall",
                i);
        }
    }

    for (int i = 0; i < options->slides; i++) {
        if (!slide_one(builder)) {
            return hm_fail_input(error,
                                 "this hall has the machines and the room for only %d slides of %g m; ask for fewer "
                                 "or shorter ones, or a larger hall",
                                 i, options->slide_distance);
        }
    }
    return HM_OK;
}

static hm_status build_hall(hall_builder *builder, hm_error *error) {
    build_shell(builder);
    reserve_aisles(builder);
    furnish(builder);
    HM_TRY(make_changes(builder, error));
    HM_TRY(add_fixtures(builder, error));
    return assemble(builder, error);
}

static void free_builder(hall_builder *builder) {
    for (int kind = 0; kind < HM_EQUIPMENT_KINDS; kind++) {
        hm_mesh_free(&builder->kind_meshes[kind]);
    }
    hm_mesh_free(&builder->building);
    hm_array_free(&builder->reserved);
}

static hm_status check_size(const double size[3], hm_error *error) {
    static const double least[3] = {6, 4, 3.5}, most[3] = {1000, 1000, 100};
    for (int axis = 0; axis < 3; axis++) {
        if (!(size[axis] >= least[axis] && size[axis] <= most[axis])) {
            return hm_fail_input(
                error, "a hall of %g x %g x %g m cannot be simulated; it must be from %g x %g x %g to %g x %g x %g m",
                size[0], size[1], size[2], least[0], least[1], least[2], most[0], most[1], most[2]);
        }
    }
    return HM_OK;
}

hm_status hm_hall_new(const hm_hall_options *options, hm_hall **hall, hm_error *error) {
    HM_TRY(check_size(options->size, error));

    hm_hall *made = calloc(1, sizeof *made);
    HM_TRY_ALLOC(made, error);
    made->options = *options;
    made->aisles = (int)fmax(round(options->size[1] / aisle_pitch), 1);

    hall_builder builder = {.hall = made, .random = hm_random_stream(options->seed, 0)};
    const hm_status status = build_hall(&builder, error);
    free_builder(&builder);
    if (status != HM_OK) {
        hm_hall_destroy(made);
        return status;
    }

    *hall = made;
    return HM_OK;
}

void hm_hall_destroy(hm_hall *hall) {
    if (!hall) {
        return;
    }

    hm_array_free(&hall->objects);
    hm_twin_free(&hall->twin);
    hm_array_free(&hall->fixtures);
    hm_scene_destroy(hall->scene);
    hm_scene_destroy(hall->fences);
    hm_scene_destroy(hall->glass);
    free(hall);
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
