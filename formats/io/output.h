// Writes files that appear complete and durable, or not at all. Messages name the file.
#ifndef HM_FORMATS_IO_OUTPUT_H
#define HM_FORMATS_IO_OUTPUT_H

#include "base/error.h"
#include "formats/io/path.h"

// Temporary files end in this, so that those which a crash left behind can be found.
#define HM_PARTIAL_SUFFIX ".partial"

// Borrowed bytes.
typedef struct hm_span {
    const void *data;
    size_t size;
} hm_span;

// A file that is written piece by piece under a temporary name, and takes its real name when it is closed.
typedef struct hm_output {
    hm_path target, partial; // The real name and the temporary one.
    int file;                // -1 when it is not open.
} hm_output;

// Makes the folder and those above it, unless they exist.
hm_status hm_make_folder(const char *path, hm_error *error);

// Syncs the folder that holds this path, so that files made, renamed or deleted in it survive a power cut.
hm_status hm_sync_parent(const char *path, hm_error *error);

// Refuses a path that exists as anything but a regular file, or whose folder cannot be written. It lets a command fail
// before its long work and not after.
hm_status hm_check_writable(const char *path, hm_error *error);

// Writes all the parts to a file descriptor, in order. Returns false, with errno set, on failure.
bool hm_write_all(int file, const hm_span *parts, size_t count);

// Begins a file that will replace any other at this path. After a failure the output may be closed, but need not be.
hm_status hm_output_open(const char *path, hm_output *output, hm_error *error);

// Appends the parts to an open output. It must still be closed after a failure.
hm_status hm_output_write(hm_output *output, const hm_span *parts, size_t count, hm_error *error);

// Overwrites the start of an open output, for a header that is known only at the end. Only closing may follow.
hm_status hm_output_rewrite(hm_output *output, hm_span start, hm_error *error);

// Ends an output whose writing had this status. With HM_OK it syncs the file and renames it over any old one. With any
// other status it deletes the temporary file and returns that status.
hm_status hm_output_close(hm_output *output, hm_status status, hm_error *error);

// Writes the parts as one durable file, in place of any other at this path. If writing fails, the old file stays.
hm_status hm_write_file(const char *path, const hm_span *parts, size_t count, hm_error *error);

#endif
