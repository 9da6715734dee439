// Tells what sort of thing a file holds, from its first bytes and, where those cannot tell, from its extension.
#ifndef HM_FORMATS_TWINS_FILE_KIND_H
#define HM_FORMATS_TWINS_FILE_KIND_H

#include "base/error.h"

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

// What a PLY file is taken for. By its faces, it is a mesh if its header declares any.
typedef enum hm_ply_reading { HM_PLY_AS_CLOUD, HM_PLY_AS_MESH, HM_PLY_BY_FACES } hm_ply_reading;

// Finds the kind of the file at this path. A pipe or an unreadable file is judged by its extension alone, and a pipe is
// left unread. It fails only where memory runs out.
hm_status hm_file_kind_of(const char *path, hm_ply_reading ply, hm_file_kind *kind, hm_error *error);

// Whether hm_twin_read reads files of this kind.
static inline bool hm_is_twin(hm_file_kind kind) {
    return kind == HM_FILE_LAYOUT || kind == HM_FILE_GAZEBO || kind == HM_FILE_MESH || kind == HM_FILE_WORLD;
}

#endif
