// Collects a twin's shapes and objects, and measures them.
#include "formats/twins/twin.h"

#include <assert.h>
#include <string.h>

#include "base/names.h"
#include "formats/io/encoding.h"
#include "formats/twins/mesh_file.h"

void hm_twin_free(hm_twin *twin) {
    for (size_t i = 0; i < twin->shapes.count; i++) {
        free(twin->shapes.items[i].source);
        hm_mesh_free(&twin->shapes.items[i].mesh);
    }
    hm_array_free(&twin->shapes);

    for (size_t i = 0; i < twin->objects.count; i++) {
        free(twin->objects.items[i].name);
    }
    hm_array_free(&twin->objects);
}

hm_status hm_twin_shape_from_file(hm_twin *twin, const char *path, size_t *shape, hm_error *error) {
    for (size_t i = 0; i < twin->shapes.count; i++) {
        const char *source = twin->shapes.items[i].source;
        if (source && strcmp(source, path) == 0) {
            *shape = i;
            return HM_OK;
        }
    }

    // The shape joins the twin first, so that the twin frees it whatever fails.
    *shape = twin->shapes.count;
    HM_TRY_ALLOC(hm_array_push(&twin->shapes, (hm_twin_shape){0}), error);
    hm_twin_shape *added = &twin->shapes.items[*shape];
    added->source = strdup(path);
    HM_TRY_ALLOC(added->source, error);

    HM_TRY_AT(hm_mesh_read(path, &added->mesh, error), error, "%s", path);
    return HM_OK;
}

hm_status hm_twin_add_object(hm_twin *twin, const char *name, size_t shape, const hm_pose *pose, hm_error *error) {
    const hm_twin_object unnamed = {.shape = shape, .hall_from_shape = *pose};
    HM_TRY_ALLOC(hm_array_push(&twin->objects, unnamed), error);

    hm_twin_object *added = &twin->objects.items[twin->objects.count - 1];
    added->name = hm_to_utf8(name);
    HM_TRY_ALLOC(added->name, error);
    hm_make_printable(added->name);
    return HM_OK;
}

static const hm_mesh *mesh_of(const hm_twin *twin, size_t object) {
    assert(object < twin->objects.count && twin->objects.items[object].shape < twin->shapes.count);
    return &twin->shapes.items[twin->objects.items[object].shape].mesh;
}

hm_box hm_twin_object_bounds(const hm_twin *twin, size_t object) {
    return hm_mesh_bounds(mesh_of(twin, object), &twin->objects.items[object].hall_from_shape);
}

hm_box hm_twin_bounds(const hm_twin *twin) {
    hm_box bounds = hm_box_empty();
    for (size_t i = 0; i < twin->objects.count; i++) {
        const hm_box box = hm_twin_object_bounds(twin, i);
        hm_box_add(&bounds, box.min);
        hm_box_add(&bounds, box.max);
    }
    return bounds;
}

bool hm_twin_is_shell(const hm_twin *twin, const hm_box *twin_bounds, const hm_box *bounds) {
    // In metres.
    static const double min_building_length = 4, max_wall_thickness = 1;
    // As shares of the whole twin's.
    static const double min_floor_area = 0.5, min_wall_length = 0.9, min_wall_height = 0.7;

    double sizes[3], shares[3];
    for (int axis = 0; axis < 3; axis++) {
        sizes[axis] = bounds->max[axis] - bounds->min[axis];
        shares[axis] = sizes[axis] / (twin_bounds->max[axis] - twin_bounds->min[axis]);
    }
    const int along = sizes[1] > sizes[0] ? 1 : 0, across = 1 - along;

    const bool spans_floor = shares[0] * shares[1] > min_floor_area;
    const bool is_at_edge = bounds->min[across] <= twin_bounds->min[across] + max_wall_thickness ||
                            bounds->max[across] >= twin_bounds->max[across] - max_wall_thickness;
    const bool is_wall = is_at_edge && sizes[across] <= max_wall_thickness && shares[along] > min_wall_length &&
                         shares[2] > min_wall_height;
    return twin->objects.count > 1 && sizes[along] >= min_building_length && (spans_floor || is_wall);
}

void hm_twin_flatten(const hm_twin *twin, const double origin[3], hm_mesh *mesh) {
    for (size_t i = 0; i < twin->objects.count; i++) {
        hm_pose mesh_from_shape = twin->objects.items[i].hall_from_shape;
        for (int axis = 0; axis < 3; axis++) {
            mesh_from_shape.position[axis] -= origin[axis];
        }
        hm_mesh_add_mesh(mesh, mesh_of(twin, i), &mesh_from_shape);
    }
}
