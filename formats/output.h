// Writing files that appear complete and durable, or not at all. Messages from here name the file.
#ifndef HM_FORMATS_OUTPUT_H
#define HM_FORMATS_OUTPUT_H

#include <limits.h>

#include "base/error.h"

typedef struct hm_path {
    char text[PATH_MAX];
} hm_path;

// Refuses a path that is too long for the system.
hm_status hm_path_format(hm_path *path, hm_error *error, const char *format, ...) HM_PRINTF(3);

// Makes the folder and those above it, unless they exist.
hm_status hm_make_folder(const char *path, hm_error *error);
// Makes the names in the folder that holds this path durable.
hm_status hm_sync_parent(const char *path, hm_error *error);

// Tells early, before any long work, whether hm_write_file is bound to fail.
hm_status hm_check_writable(const char *path, hm_error *error);

typedef struct hm_span {
    const void *data;
    size_t size;
} hm_span;

// False, with errno set, on failure.
bool hm_write_all(int file, const hm_span *parts, size_t count);

// Temporary files end in this, so that those which a crash left behind can be found.
#define HM_PARTIAL_SUFFIX ".partial"

// Writes the parts to a temporary file beside the path, syncs it, and renames it over any old file.
hm_status hm_write_file(const char *path, const hm_span *parts, size_t count, hm_error *error);

#endif
