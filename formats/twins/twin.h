// A digital twin of a hall: named objects, each of which is a shape at a pose.
#ifndef HM_FORMATS_TWINS_TWIN_H
#define HM_FORMATS_TWINS_TWIN_H

#include "base/mesh.h"

// Triangles that several objects may share, in metres and with z up.
typedef struct hm_twin_shape {
    char *source; // The path of its mesh file, or null for a shape that was put together.
    hm_mesh mesh;
} hm_twin_shape;

typedef struct hm_twin_object {
    char *name;   // Printable UTF-8, which need not be unique.
    size_t shape; // An index into the twin's shapes.
    hm_pose hall_from_shape;
} hm_twin_object;

// A zeroed twin is empty. It owns its meshes and strings.
typedef struct hm_twin {
    HM_ARRAY(hm_twin_shape) shapes;
    HM_ARRAY(hm_twin_object) objects;
} hm_twin;

// Reads a layout table, a Gazebo world or model, a logistic world model or a single mesh into an empty twin. Refuses a
// file without objects, and warns of a shape whose size suggests millimetres. The caller frees the twin, even after a
// failure. Messages name the file.
hm_status hm_twin_read(const char *path, const hm_warnings *warnings, hm_twin *twin, hm_error *error);

// Frees all that the twin owns, and leaves it empty.
void hm_twin_free(hm_twin *twin);

// Gives the index of the shape from a mesh file, which is read only the first time that its path is asked for. After a
// failure the twin can only be freed. Messages name the mesh file.
hm_status hm_twin_shape_from_file(hm_twin *twin, const char *path, size_t *shape, hm_error *error);

// Adds an object with the shape of this index. Its name is copied as printable UTF-8. After a failure the twin can only
// be freed.
hm_status hm_twin_add_object(hm_twin *twin, const char *name, size_t shape, const hm_pose *pose, hm_error *error);

// The box around all objects, in the hall's frame.
hm_box hm_twin_bounds(const hm_twin *twin);

// The box around the object of this index, in the hall's frame.
hm_box hm_twin_object_bounds(const hm_twin *twin, size_t object);

// Whether an object with these bounds is part of the building: it spans over half of the twin's floor, or is a wall
// along one of its sides. `twin_bounds` is hm_twin_bounds. It is false for a twin's only object.
bool hm_twin_is_shell(const hm_twin *twin, const hm_box *twin_bounds, const hm_box *bounds);

// Adds the triangles of all objects to a mesh, relative to an origin that should be near enough for float32 to be
// precise. If memory runs out, the mesh is marked as exhausted.
void hm_twin_flatten(const hm_twin *twin, const double origin[3], hm_mesh *mesh);

#endif
