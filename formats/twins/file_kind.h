// Tells what sort of thing a file holds, from its first bytes and, where those cannot tell, from its extension.
#ifndef HM_FORMATS_TWINS_FILE_KIND_H
#define HM_FORMATS_TWINS_FILE_KIND_H

#include <stdbool.h>

typedef enum hm_file_kind {
    HM_FILE_CLOUD, // Also any file that is not recognised, since the cloud reader explains what is wrong with it.
    HM_FILE_SNAPSHOT,
    HM_FILE_OCTOMAP,
    HM_FILE_BINVOX,
    HM_FILE_FLOOR_PLAN,
    HM_FILE_LAYOUT,
    HM_FILE_GAZEBO,
    HM_FILE_MESH,
    HM_FILE_WORLD
} hm_file_kind;

// The kind of the file at this path. A PLY file is a mesh with `prefers_mesh`, and otherwise a cloud. A pipe or a
// missing file is judged by its extension alone, and a pipe is left unread.
hm_file_kind hm_file_kind_of(const char *path, bool prefers_mesh);

// Whether the file is named .ply and its header declares at least one face.
bool hm_has_faces(const char *path);

// Whether hm_twin_read reads files of this kind.
static inline bool hm_is_twin(hm_file_kind kind) {
    return kind == HM_FILE_LAYOUT || kind == HM_FILE_GAZEBO || kind == HM_FILE_MESH || kind == HM_FILE_WORLD;
}

#endif
