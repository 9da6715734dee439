// Reads a file of triangles.
#ifndef HM_FORMATS_TWINS_MESH_FILE_H
#define HM_FORMATS_TWINS_MESH_FILE_H

#include "base/mesh.h"

// The extensions of the formats that are read, as hm_has_extension takes them.
#define HM_MESH_EXTENSIONS "obj stl dae gltf glb ply fbx 3ds off 3mf"

// Reads all the triangles of a file into an empty mesh, in metres and with z up. Refuses a file that has none. The
// caller frees the mesh, even after a failure. Messages do not name the file.
hm_status hm_mesh_read(const char *path, hm_mesh *mesh, hm_error *error);

#endif
