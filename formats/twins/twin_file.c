// Chooses the reader for a twin's file, and checks what it has read.
#include "formats/io/path.h"
#include "formats/twins/file_kind.h"
#include "formats/twins/twin_formats.h"

// In metres. The longest halls are under a kilometre, and none is this high.
static const double max_shape_diagonal = 1000, max_shape_height = 100;

// The mesh is the twin's only object, and is named after its file.
static hm_status read_single_mesh(const char *path, hm_twin *twin, hm_error *error) {
    const hm_pose identity = hm_pose_identity();
    size_t shape = 0;
    HM_TRY(hm_twin_shape_from_file(twin, path, &shape, error));
    return hm_twin_add_object(twin, hm_file_name(path), shape, &identity, error);
}

// A file of any other kind goes to the layout reader, whose messages say what a table needs.
static hm_status read_scene(const char *path, hm_file_kind kind, const hm_warnings *warnings, hm_twin *twin,
                            hm_error *error) {
    if (kind == HM_FILE_GAZEBO) {
        return hm_gazebo_read(path, warnings, twin, error);
    }
    if (kind == HM_FILE_WORLD) {
        return hm_world_read_twin(path, twin, error);
    }
    return hm_layout_read(path, twin, error);
}

// Warns of the first object that is too large for a hall.
static void warn_of_millimetres(const char *path, const hm_twin *twin, const hm_warnings *warnings) {
    const hm_pose identity = hm_pose_identity();
    for (size_t i = 0; i < twin->objects.count; i++) {
        const hm_twin_object *object = &twin->objects.items[i];
        const hm_box box = hm_mesh_bounds(&twin->shapes.items[object->shape].mesh, &identity);
        double size[3];
        hm_subtract(box.max, box.min, size);

        if (hm_distance(box.min, box.max) > max_shape_diagonal || size[2] > max_shape_height) {
            hm_warn(warnings,
                    "%s: \"%s\" measures %.0f x %.0f x %.0f m, which suggests millimetres; export it in metres", path,
                    object->name, size[0], size[1], size[2]);
            return;
        }
    }
}

hm_status hm_twin_read(const char *path, const hm_warnings *warnings, hm_twin *twin, hm_error *error) {
    hm_file_kind kind = HM_FILE_CLOUD;
    HM_TRY(hm_file_kind_of(path, HM_PLY_AS_MESH, &kind, error));

    if (kind == HM_FILE_MESH) {
        HM_TRY(read_single_mesh(path, twin, error));
    } else {
        HM_TRY_AT(read_scene(path, kind, warnings, twin, error), error, "%s", path);
    }

    if (twin->objects.count == 0) {
        return hm_fail_input(error, "%s: it has no object with a shape", path);
    }
    warn_of_millimetres(path, twin, warnings);
    return HM_OK;
}
