// What sort of thing a file holds, from its first bytes and, where those cannot tell, its extension.
#ifndef HM_FORMATS_TWINS_FILE_KIND_H
#define HM_FORMATS_TWINS_FILE_KIND_H

#include <stdbool.h>

typedef enum hm_file_kind {
    HM_FILE_CLOUD, // or anything else, which the cloud reader then explains
    HM_FILE_SNAPSHOT,
    HM_FILE_OCTOMAP,
    HM_FILE_BINVOX,
    HM_FILE_FLOOR_PLAN,
    HM_FILE_LAYOUT,
    HM_FILE_GAZEBO,
    HM_FILE_MESH,
    HM_FILE_WORLD
} hm_file_kind;

// A PLY file can serve as a cloud or as a mesh. A pipe is always a cloud, and is left unread.
hm_file_kind hm_file_kind_of(const char *path, bool prefers_mesh);

// Whether it is a PLY file with faces.
bool hm_has_faces(const char *path);

static inline bool hm_is_twin(hm_file_kind kind) {
    return kind >= HM_FILE_LAYOUT;
}

#endif
