// Replaces a file atomically: writes a temporary one, syncs it, renames it and syncs its folder.
#include "formats/io/output.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

// The user's umask narrows the modes of new files and folders.
enum { NEW_FILE_MODE = 0666, NEW_FOLDER_MODE = 0777, PERMISSION_BITS = 0777 };

static hm_status fail_writing(const hm_output *output, hm_error *error) {
    return hm_fail_system(error, "%s: cannot write it", output->target.text);
}

hm_status hm_make_folder(const char *path, hm_error *error) {
    hm_path prefix;
    HM_TRY(hm_path_format(&prefix, error, "%s/", path));
    for (char *slash = strchr(prefix.text + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (mkdir(prefix.text, NEW_FOLDER_MODE) == 0) {
            HM_TRY(hm_sync_parent(prefix.text, error));
        } else if (errno != EEXIST) {
            return hm_fail_system(error, "%s: cannot make the folder", path);
        }
        *slash = '/';
    }

    struct stat info;
    if (stat(path, &info) != 0 || !S_ISDIR(info.st_mode)) {
        return hm_fail_input(error, "\"%s\" is not a folder; choose another name", path);
    }
    return HM_OK;
}

hm_status hm_sync_parent(const char *path, hm_error *error) {
    hm_path copy; // dirname changes its argument.
    HM_TRY(hm_path_format(&copy, error, "%s", path));
    const int folder = open(dirname(copy.text), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0 && errno == EACCES) {
        return HM_OK; // A folder may allow writing without reading.
    }
    if (folder < 0) {
        return hm_fail_system(error, "%s: cannot sync its folder", path);
    }

    // Some file systems cannot sync a folder, and answer EINVAL.
    hm_status status = HM_OK;
    if (fsync(folder) != 0 && errno != EINVAL) {
        status = hm_fail_system(error, "%s: cannot sync its folder", path);
    }
    close(folder);
    return status;
}

hm_status hm_check_writable(const char *path, hm_error *error) {
    struct stat info;
    if (stat(path, &info) == 0 && !S_ISREG(info.st_mode)) {
        return hm_fail_input(error, "%s: it exists and is not a plain file; name a file to write", path);
    }

    hm_path copy; // dirname changes its argument.
    HM_TRY(hm_path_format(&copy, error, "%s", path));
    if (access(dirname(copy.text), W_OK | X_OK) != 0) {
        return hm_fail_system(error, "%s: cannot write into its folder", path);
    }
    return HM_OK;
}

bool hm_write_all(int file, const hm_span *parts, size_t count) {
    for (size_t i = 0; i < count; i++) {
        size_t done = 0;
        while (done < parts[i].size) {
            const ssize_t written = write(file, (const char *)parts[i].data + done, parts[i].size - done);
            if (written >= 0) {
                done += (size_t)written;
            } else if (errno != EINTR) {
                return false;
            }
        }
    }
    return true;
}

// Creates a file beside the target that no other writer has, with the permissions of the file that it will replace.
static hm_status open_partial(hm_output *output, hm_error *error) {
    static atomic_uint next_serial;
    const char *target = output->target.text;

    do {
        const unsigned serial = next_serial++;
        HM_TRY(hm_path_format(&output->partial, error, "%s.%ld-%u" HM_PARTIAL_SUFFIX, target, (long)getpid(), serial));
        output->file = open(output->partial.text, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, NEW_FILE_MODE);
    } while (output->file < 0 && errno == EEXIST);
    if (output->file < 0) {
        return fail_writing(output, error);
    }

    struct stat old;
    if (stat(target, &old) == 0) {
        fchmod(output->file, old.st_mode & PERMISSION_BITS);
    }
    return HM_OK;
}

hm_status hm_output_open(const char *path, hm_output *output, hm_error *error) {
    output->file = -1;
    HM_TRY(hm_check_writable(path, error));

    // If the path is a symbolic link, the file behind the link is replaced.
    if (!realpath(path, output->target.text)) {
        HM_TRY(hm_path_format(&output->target, error, "%s", path));
    }
    return open_partial(output, error);
}

hm_status hm_output_write(hm_output *output, const hm_span *parts, size_t count, hm_error *error) {
    if (!hm_write_all(output->file, parts, count)) {
        return fail_writing(output, error);
    }
    return HM_OK;
}

hm_status hm_output_rewrite(hm_output *output, hm_span start, hm_error *error) {
    if (lseek(output->file, 0, SEEK_SET) != 0) {
        return fail_writing(output, error);
    }
    return hm_output_write(output, &start, 1, error);
}

hm_status hm_output_close(hm_output *output, hm_status status, hm_error *error) {
    if (output->file < 0) {
        return status;
    }

    if (status == HM_OK && fsync(output->file) != 0) {
        status = fail_writing(output, error);
    }
    const bool is_closed = close(output->file) == 0;
    output->file = -1;
    if (status == HM_OK && (!is_closed || rename(output->partial.text, output->target.text) != 0)) {
        status = fail_writing(output, error);
    }

    if (status != HM_OK) {
        unlink(output->partial.text);
        return status;
    }
    return hm_sync_parent(output->target.text, error);
}

hm_status hm_write_file(const char *path, const hm_span *parts, size_t count, hm_error *error) {
    hm_output output;
    HM_TRY(hm_output_open(path, &output, error));

    const hm_status status = hm_output_write(&output, parts, count, error);
    return hm_output_close(&output, status, error);
}
