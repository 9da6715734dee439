// A digital twin: named objects, each a shape at a pose. Messages name the file.
#ifndef HM_FORMATS_TWINS_TWIN_H
#define HM_FORMATS_TWINS_TWIN_H

#include "base/mesh.h"

// In metres, z up.
typedef struct hm_twin_shape {
    char *source; // its file, or null for one that was put together
    hm_mesh mesh;
} hm_twin_shape;

typedef struct hm_twin_object {
    char *name; // printable UTF-8
    size_t shape;
    hm_pose hall_from_shape;
} hm_twin_object;

// It begins as zeros, and is freed even after a failure.
typedef struct hm_twin {
    HM_ARRAY(hm_twin_shape) shapes;
    HM_ARRAY(hm_twin_object) objects;
} hm_twin;

// A layout table, a Gazebo world or model, a logistic world model, or a single mesh. Warns of shapes whose size
// suggests millimetres.
hm_status hm_twin_read(const char *path, const hm_warnings *warnings, hm_twin *twin, hm_error *error);
void hm_twin_free(hm_twin *twin);

hm_box hm_twin_bounds(const hm_twin *twin);
hm_box hm_twin_object_bounds(const hm_twin *twin, size_t object);
// Whether an object with these bounds is the building: it spans half of the twin's floor, or is a wall along all of it.
bool hm_twin_is_shell(const hm_twin *twin, const hm_box *twin_bounds, const hm_box *bounds);
// Adds all its triangles to a mesh, less an origin near which float32 is precise enough.
void hm_twin_flatten(const hm_twin *twin, const double origin[3], hm_mesh *mesh);

// For the formats. The first reads a mesh file once, however often it is asked for.
hm_status hm_twin_shape_from_file(hm_twin *twin, const char *path, size_t *shape, hm_error *error);
hm_status hm_twin_add_object(hm_twin *twin, const char *name, size_t shape, const hm_pose *pose, hm_error *error);

#define HM_MESH_EXTENSIONS "obj stl dae gltf glb ply fbx 3ds off 3mf"

// mesh_file.c, layout.c, gazebo.c and world_twin.c. Their messages do not name the file itself.
hm_status hm_mesh_read(const char *path, hm_mesh *mesh, hm_error *error);
hm_status hm_layout_read(const char *path, hm_twin *twin, hm_error *error);
hm_status hm_gazebo_read(const char *path, const hm_warnings *warnings, hm_twin *twin, hm_error *error);

hm_status hm_world_read_twin(const char *path, hm_twin *twin, hm_error *error);

#endif
