// Writing files that appear complete and durable, or not at all. Messages from here name the file.
#ifndef HM_FORMATS_IO_OUTPUT_H
#define HM_FORMATS_IO_OUTPUT_H

#include <limits.h>

#include "base/error.h"

typedef struct hm_path {
    char text[PATH_MAX];
} hm_path;

// Refuses a path that is too long for the system.
hm_status hm_path_format(hm_path *path, hm_error *error, const char *format, ...) HM_PRINTF(3);

// Whether the path ends in one of these extensions, which blanks divide, whatever its case.
bool hm_has_extension(const char *path, const char *extensions);
// `name` as seen from the folder that holds `file`, unless it is absolute.
hm_status hm_path_beside(const char *file, const char *name, hm_path *path, hm_error *error);
// The reverse: how to name an existing file from the folder that holds `file`.
hm_status hm_path_from(const char *file, const char *target, hm_path *path, hm_error *error);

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

// A file that is written piece by piece, under a temporary name.
typedef struct hm_output {
    hm_path target, partial;
    int file; // -1 when it is not open
} hm_output;

hm_status hm_output_open(const char *path, hm_output *output, hm_error *error);
hm_status hm_output_write(hm_output *output, const hm_span *parts, size_t count, hm_error *error);
// Writes over the start, for a header that is known only at the end.
hm_status hm_output_rewrite(hm_output *output, hm_span start, hm_error *error);
// With HM_OK it syncs the file and renames it over any old one. With any other status it deletes it, and returns that
// status.
hm_status hm_output_close(hm_output *output, hm_status status, hm_error *error);

// All of that at once.
hm_status hm_write_file(const char *path, const hm_span *parts, size_t count, hm_error *error);

#endif
