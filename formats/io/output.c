// Temporary file, fsync, rename, fsync of the folder.
#include "formats/io/output.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

hm_status hm_path_format(hm_path *path, hm_error *error, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const int length = vsnprintf(path->text, sizeof path->text, format, arguments);
    va_end(arguments);
    if (length < 0 || (size_t)length >= sizeof path->text) {
        return hm_fail(error, HM_ERROR_LIMIT, "%.80s...: the path is longer than %d bytes", path->text, PATH_MAX - 1);
    }
    return HM_OK;
}

bool hm_has_extension(const char *path, const char *extensions) {
    const char *point = strrchr(path, '.');
    for (const char *at = extensions; point && *at; at += strspn(at, " ")) {
        const size_t length = strcspn(at, " ");
        if (strlen(point + 1) == length && strncasecmp(point + 1, at, length) == 0) {
            return true;
        }
        at += length;
    }
    return false;
}

hm_status hm_path_beside(const char *file, const char *name, hm_path *path, hm_error *error) {
    const char *slash = *name == '/' ? NULL : strrchr(file, '/');
    return hm_path_format(path, error, "%.*s%s", slash ? (int)(slash + 1 - file) : 0, file, name);
}

hm_status hm_path_from(const char *file, const char *target, hm_path *path, hm_error *error) {
    hm_path beside, folder, whole;
    HM_TRY(hm_path_beside(file, ".", &beside, error));
    if (!realpath(beside.text, folder.text) || !realpath(target, whole.text)) {
        return hm_fail_system(error, "%s: cannot find the way to %s", file, target);
    }
    HM_TRY(hm_path_format(&beside, error, "%s/", folder.text[1] ? folder.text : ""));
    size_t shared = 0;
    for (size_t i = 0; beside.text[i] && beside.text[i] == whole.text[i]; i++) {
        shared = beside.text[i] == '/' ? i + 1 : shared;
    }
    HM_TRY(hm_path_format(path, error, "%s", whole.text + shared));
    for (const char *at = strchr(beside.text + shared, '/'); at; at = strchr(at + 1, '/')) {
        whole = *path;
        HM_TRY(hm_path_format(path, error, "../%s", whole.text));
    }
    return HM_OK;
}

hm_status hm_make_folder(const char *path, hm_error *error) {
    hm_path prefix;
    HM_TRY(hm_path_format(&prefix, error, "%s/", path));
    for (char *slash = strchr(prefix.text + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (mkdir(prefix.text, 0777) != 0 && errno != EEXIST) {
            return hm_fail_system(error, "%s: cannot make the folder", path);
        }
        *slash = '/';
    }
    struct stat facts;
    if (stat(path, &facts) != 0 || !S_ISDIR(facts.st_mode)) {
        return hm_fail_input(error, "\"%s\" is not a folder; choose another name", path);
    }
    return HM_OK;
}

hm_status hm_sync_parent(const char *path, hm_error *error) {
    hm_path copy;
    HM_TRY(hm_path_format(&copy, error, "%s", path));
    const int folder = open(dirname(copy.text), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    // Some file systems cannot sync a folder, and a folder may allow writing without reading.
    const bool synced = folder < 0 ? errno == EACCES : fsync(folder) == 0 || errno == EINVAL;
    const hm_status status = synced ? HM_OK : hm_fail_system(error, "%s: cannot sync its folder", path);
    if (folder >= 0) {
        close(folder);
    }
    return status;
}

hm_status hm_check_writable(const char *path, hm_error *error) {
    struct stat facts;
    if (stat(path, &facts) == 0 && !S_ISREG(facts.st_mode)) {
        return hm_fail_input(error, "%s: it exists and is not a plain file; name a file to write", path);
    }
    hm_path copy;
    HM_TRY(hm_path_format(&copy, error, "%s", path));
    if (access(dirname(copy.text), W_OK | X_OK) != 0) {
        return hm_fail_system(error, "%s: cannot write into its folder", path);
    }
    return HM_OK;
}

bool hm_write_all(int file, const hm_span *parts, size_t count) {
    for (size_t i = 0; i < count; i++) {
        for (size_t done = 0; done < parts[i].size;) {
            const ssize_t written = write(file, (const char *)parts[i].data + done, parts[i].size - done);
            if (written < 0 && errno != EINTR) {
                return false;
            }
            done += written > 0 ? (size_t)written : 0;
        }
    }
    return true;
}

// Opens a file beside the target that no other writer has, and gives it the permissions of the file that it replaces.
static hm_status open_partial(const char *target, hm_path *partial, int *file, hm_error *error) {
    static atomic_uint attempts;
    do {
        HM_TRY(hm_path_format(partial, error, "%s.%ld-%u" HM_PARTIAL_SUFFIX, target, (long)getpid(), attempts++));
        *file = open(partial->text, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    } while (*file < 0 && errno == EEXIST);
    if (*file < 0) {
        return hm_fail_system(error, "%s: cannot write it", target);
    }
    struct stat old;
    if (stat(target, &old) == 0) {
        fchmod(*file, old.st_mode & 0777);
    }
    return HM_OK;
}

hm_status hm_output_open(const char *path, hm_output *output, hm_error *error) {
    output->file = -1;
    HM_TRY(hm_check_writable(path, error));
    // Through a symbolic link, it is the file behind the link that is replaced.
    if (!realpath(path, output->target.text)) {
        HM_TRY(hm_path_format(&output->target, error, "%s", path));
    }
    return open_partial(output->target.text, &output->partial, &output->file, error);
}

hm_status hm_output_write(hm_output *output, const hm_span *parts, size_t count, hm_error *error) {
    return hm_write_all(output->file, parts, count) ? HM_OK
                                                    : hm_fail_system(error, "%s: cannot write it", output->target.text);
}

hm_status hm_output_rewrite(hm_output *output, hm_span start, hm_error *error) {
    return lseek(output->file, 0, SEEK_SET) == 0 ? hm_output_write(output, &start, 1, error)
                                                 : hm_fail_system(error, "%s: cannot write it", output->target.text);
}

hm_status hm_output_close(hm_output *output, hm_status status, hm_error *error) {
    if (output->file < 0) {
        return status;
    }
    const bool synced = status == HM_OK && fsync(output->file) == 0, closed = close(output->file) == 0;
    output->file = -1;
    if (status == HM_OK && !(synced && closed && rename(output->partial.text, output->target.text) == 0)) {
        status = hm_fail_system(error, "%s: cannot write it", output->target.text);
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
    return hm_output_close(&output, hm_output_write(&output, parts, count, error), error);
}
