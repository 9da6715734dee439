// Builds and inspects the paths of files.
#ifndef HM_FORMATS_IO_PATH_H
#define HM_FORMATS_IO_PATH_H

#include <limits.h>
#include <stdbool.h>

#include "base/error.h"

typedef struct hm_path {
    char text[PATH_MAX];
} hm_path;

// Sets the path as printf would, and refuses one that is too long for the system. No argument may point into `path`.
hm_status hm_path_format(hm_path *path, hm_error *error, const char *format, ...) HM_PRINTF(3);

// Whether the path has one of the extensions, in any case. They are given without dots and between blanks: "yaml yml".
bool hm_has_extension(const char *path, const char *extensions);

// The part of the path after its last slash, or all of it if it has none. The result points into the path.
const char *hm_file_name(const char *path);

// Whether the path leads to a regular file, and not to a folder, a pipe or nothing.
bool hm_is_regular_file(const char *path);

// Resolves `name` against the folder that holds `file`. An absolute name stays as it is.
hm_status hm_path_beside(const char *file, const char *name, hm_path *path, hm_error *error);

// Gives the relative path that leads from the folder of `file` to `target`. That folder and the target must exist.
hm_status hm_path_from(const char *file, const char *target, hm_path *path, hm_error *error);

#endif
