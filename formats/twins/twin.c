// Collects a twin's shapes and objects.
#include "formats/twins/twin.h"

#include <string.h>

#include "base/names.h"
#include "formats/io/input.h"
#include "formats/twins/file_kind.h"

// In metres. The longest halls are under a kilometre, and none is this high.
static const double longest_shape = 1000, highest_shape = 100;

void hm_twin_free(hm_twin *twin) {
    for (size_t i = 0; i < twin->shapes.count; i++) {
        free(twin->shapes.items[i].source);
        hm_mesh_free(&twin->shapes.items[i].mesh);
    }
    for (size_t i = 0; i < twin->objects.count; i++) {
        free(twin->objects.items[i].name);
    }
    hm_array_free(&twin->shapes);
    hm_array_free(&twin->objects);
}

hm_status hm_twin_shape_from_file(hm_twin *twin, const char *path, size_t *shape, hm_error *error) {
    for (*shape = 0; *shape < twin->shapes.count; ++*shape) {
        if (twin->shapes.items[*shape].source && strcmp(twin->shapes.items[*shape].source, path) == 0) {
            return HM_OK;
        }
    }
    if (!hm_array_push(&twin->shapes, (hm_twin_shape){0})) {
        return hm_fail_memory(error);
    }
    hm_twin_shape *added = &twin->shapes.items[*shape];
    added->source = strdup(path);
    HM_TRY_AT(added->source ? hm_mesh_read(path, &added->mesh, error) : hm_fail_memory(error), error, "%s", path);
    return HM_OK;
}

hm_status hm_twin_add_object(hm_twin *twin, const char *name, size_t shape, const hm_pose *pose, hm_error *error) {
    if (!hm_array_push(&twin->objects, ((hm_twin_object){NULL, shape, *pose}))) {
        return hm_fail_memory(error);
    }
    char *copy = twin->objects.items[twin->objects.count - 1].name = hm_to_utf8(name);
    if (!copy) {
        return hm_fail_memory(error);
    }
    hm_make_printable(copy);
    return HM_OK;
}

static void warn_of_units(const char *path, const hm_twin *twin, const hm_warnings *warnings) {
    const hm_pose in_place = hm_pose_identity();
    for (size_t i = 0; i < twin->objects.count; i++) {
        const hm_box box = hm_mesh_bounds(&twin->shapes.items[twin->objects.items[i].shape].mesh, &in_place);
        if (hm_distance(box.min, box.max) > longest_shape || box.max[2] - box.min[2] > highest_shape) {
            hm_warn(warnings,
                    "%s: \"%s\" measures %.0f x %.0f x %.0f m, which suggests millimetres; export it in metres", path,
                    twin->objects.items[i].name, box.max[0] - box.min[0], box.max[1] - box.min[1],
                    box.max[2] - box.min[2]);
            return;
        }
    }
}

hm_status hm_twin_read(const char *path, const hm_warnings *warnings, hm_twin *twin, hm_error *error) {
    const hm_file_kind kind = hm_file_kind_of(path, true);
    if (kind == HM_FILE_MESH) {
        const char *slash = strrchr(path, '/');
        const hm_pose in_place = hm_pose_identity();
        size_t shape = 0;
        HM_TRY(hm_twin_shape_from_file(twin, path, &shape, error));
        HM_TRY(hm_twin_add_object(twin, slash ? slash + 1 : path, shape, &in_place, error));
    } else {
        HM_TRY_AT(kind == HM_FILE_GAZEBO
                      ? hm_gazebo_read(path, warnings, twin, error)
                      : (kind == HM_FILE_WORLD ? hm_world_read_twin : hm_layout_read)(path, twin, error),
                  error, "%s", path);
    }
    if (twin->objects.count == 0) {
        return hm_fail_input(error, "%s: it has no object with a shape", path);
    }
    warn_of_units(path, twin, warnings);
    return HM_OK;
}

hm_box hm_twin_object_bounds(const hm_twin *twin, size_t object) {
    return hm_mesh_bounds(&twin->shapes.items[twin->objects.items[object].shape].mesh,
                          &twin->objects.items[object].hall_from_shape);
}

bool hm_twin_is_shell(const hm_twin *twin, const hm_box *twin_bounds, const hm_box *bounds) {
    static const double thickest_wall = 1, shortest_building = 4;
    double sizes[3], shares[3];
    for (int axis = 0; axis < 3; axis++) {
        sizes[axis] = bounds->max[axis] - bounds->min[axis];
        shares[axis] = sizes[axis] / (twin_bounds->max[axis] - twin_bounds->min[axis]);
    }
    const int along = sizes[1] > sizes[0];
    const bool is_at_edge = bounds->min[!along] <= twin_bounds->min[!along] + thickest_wall ||
                            bounds->max[!along] >= twin_bounds->max[!along] - thickest_wall;
    const bool is_wall = shares[along] > 0.9 && shares[2] > 0.7 && sizes[!along] <= thickest_wall && is_at_edge;
    return twin->objects.count > 1 && sizes[along] >= shortest_building && (shares[0] * shares[1] > 0.5 || is_wall);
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

void hm_twin_flatten(const hm_twin *twin, const double origin[3], hm_mesh *mesh) {
    for (size_t i = 0; i < twin->objects.count; i++) {
        hm_pose pose = twin->objects.items[i].hall_from_shape;
        for (int axis = 0; axis < 3; axis++) {
            pose.position[axis] -= origin[axis];
        }
        hm_mesh_add_mesh(mesh, &twin->shapes.items[twin->objects.items[i].shape].mesh, &pose);
    }
}
