// Joins paths and takes them apart.
#include "formats/io/path.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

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
    const char *dot = strrchr(path, '.');
    if (!dot) {
        return false;
    }

    const char *extension = dot + 1;
    for (const char *candidate = extensions; *candidate; candidate += strspn(candidate, " ")) {
        const size_t length = strcspn(candidate, " ");
        if (strlen(extension) == length && strncasecmp(extension, candidate, length) == 0) {
            return true;
        }
        candidate += length;
    }
    return false;
}

const char *hm_file_name(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

bool hm_is_regular_file(const char *path) {
    struct stat info;
    return stat(path, &info) == 0 && S_ISREG(info.st_mode);
}

hm_status hm_path_beside(const char *file, const char *name, hm_path *path, hm_error *error) {
    const bool is_absolute = *name == '/';
    const int folder_length = is_absolute ? 0 : (int)(hm_file_name(file) - file);
    return hm_path_format(path, error, "%.*s%s", folder_length, file, name);
}

// The length of the folders that two absolute paths begin with, up to and including the last slash that they share.
static size_t common_folder_length(const char *a, const char *b) {
    size_t length = 0;
    for (size_t i = 0; a[i] && a[i] == b[i]; i++) {
        if (a[i] == '/') {
            length = i + 1;
        }
    }
    return length;
}

hm_status hm_path_from(const char *file, const char *target, hm_path *path, hm_error *error) {
    hm_path folder, real_folder, real_target;
    HM_TRY(hm_path_beside(file, ".", &folder, error));
    if (!realpath(folder.text, real_folder.text) || !realpath(target, real_target.text)) {
        return hm_fail_system(error, "%s: cannot find the way to %s", file, target);
    }

    // With exactly one slash at its end, each of the folder's levels is followed by a slash.
    const bool is_root = strcmp(real_folder.text, "/") == 0;
    HM_TRY(hm_path_format(&folder, error, "%s/", is_root ? "" : real_folder.text));

    // Go up once for each level below the common folder, and then down to the target.
    const size_t common = common_folder_length(folder.text, real_target.text);
    HM_TRY(hm_path_format(path, error, "%s", real_target.text + common));
    for (const char *slash = strchr(folder.text + common, '/'); slash; slash = strchr(slash + 1, '/')) {
        const hm_path so_far = *path;
        HM_TRY(hm_path_format(path, error, "../%s", so_far.text));
    }
    return HM_OK;
}
