// Walks, locks and copies folders.
#include "host/fleet/upkeep/folder.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    MAX_DEPTH = 8,        // A server makes one level of folders. Many more are a link that leads in a circle.
    COPY_BYTES = 1 << 16, // are copied at a time
    PERMISSION_BITS = 0777
};

static hm_status list_below(const char *root, const char *prefix, int depth, hm_folder_files *files, hm_error *error);

static hm_status list_entry(const char *root, const char *name, int depth, hm_folder_files *files, hm_error *error) {
    hm_path path;
    struct stat facts;
    HM_TRY(hm_path_format(&path, error, "%s/%s", root, name));
    if (stat(path.text, &facts) != 0) {
        return errno == ENOENT ? HM_OK : hm_fail_system(error, "%s: cannot read it", path.text);
    }

    if (S_ISDIR(facts.st_mode)) {
        HM_TRY(hm_path_format(&path, error, "%s/", name));
        return list_below(root, path.text, depth + 1, files, error);
    }
    if (S_ISREG(facts.st_mode)) {
        HM_TRY_ALLOC(hm_array_push(files, ((hm_folder_file){.inode = facts.st_ino})), error);
        files->items[files->count - 1].name = strdup(name);
        HM_TRY_ALLOC(files->items[files->count - 1].name, error);
    }
    return HM_OK;
}

// A data folder may be a file system of its own, whose lost+found only root can read.
static bool is_left_out(const char *name) {
    return strcmp(name, ".") == 0 || strcmp(name, "..") == 0 || strcmp(name, "lock") == 0 ||
           strcmp(name, "lost+found") == 0 || hm_has_extension(name, &HM_PARTIAL_SUFFIX[1]);
}

// The prefix is empty, or the path of a folder within the root with a slash at its end.
static hm_status list_below(const char *root, const char *prefix, int depth, hm_folder_files *files, hm_error *error) {
    hm_path path;
    HM_TRY(hm_path_format(&path, error, "%s/%s", root, prefix));
    if (depth > MAX_DEPTH) {
        return hm_fail_input(error, "%s: it lies more than %d folders deep", path.text, MAX_DEPTH);
    }
    DIR *folder = opendir(path.text);
    if (!folder) {
        return hm_fail_system(error, "%s: cannot list it", path.text);
    }

    hm_status status = HM_OK;
    for (const struct dirent *entry = readdir(folder); entry && status == HM_OK; entry = readdir(folder)) {
        status = hm_path_format(&path, error, "%s%s", prefix, entry->d_name);
        if (status == HM_OK && !is_left_out(entry->d_name)) {
            status = list_entry(root, path.text, depth, files, error);
        }
    }
    closedir(folder);
    return status;
}

static int order_by_name(const void *a, const void *b) {
    return strcmp(((const hm_folder_file *)a)->name, ((const hm_folder_file *)b)->name);
}

static bool begins_with(const char *text, const char *start) {
    return strncmp(text, start, strlen(start)) == 0;
}

hm_status hm_list_data_folder(const char *folder, hm_folder_files *files, hm_error *error) {
    HM_TRY(list_below(folder, "", 0, files, error));
    hm_array_sort(files, order_by_name);

    for (size_t i = 0; i < files->count; i++) {
        const char *name = files->items[i].name;
        if (strcmp(name, HM_CHECKPOINT_FILE) == 0 || begins_with(name, "journal-") || begins_with(name, "snapshots/") ||
            begins_with(name, "undo/") || begins_with(name, "recorded/")) {
            return HM_OK;
        }
    }
    return hm_fail_input(error,
                         "%s: it is no data folder, since it has no checkpoint, journal or snapshot; of a server with "
                         "several halls, name one hall's folder at a time",
                         folder);
}

void hm_folder_files_free(hm_folder_files *files) {
    for (size_t i = 0; i < files->count; i++) {
        free(files->items[i].name);
    }
    hm_array_free(files);
}

hm_status hm_lock_data_folder(const char *folder, int *lock, hm_error *error) {
    hm_path path;
    *lock = -1;
    HM_TRY(hm_path_format(&path, error, "%s/lock", folder));
    *lock = open(path.text, O_RDONLY | O_CLOEXEC);
    if (*lock < 0 && (errno == ENOENT || errno == ENOTDIR)) {
        return HM_OK; // no server has used it
    }
    if (*lock >= 0 && flock(*lock, LOCK_SH | LOCK_NB) == 0) {
        return HM_OK;
    }

    if (errno == EWOULDBLOCK) {
        return hm_fail_input(
            error, "%s: a server is using this data folder; stop it, or run `hallmap backup`, which checks its copy",
            folder);
    }
    return hm_fail_system(error, "%s: cannot lock it", path.text);
}

// Refuses a target that lies in the source, by the nearest folder above it that exists.
static hm_status check_outside(const hm_path *target, const char *source, hm_error *error) {
    hm_path above, real_above, real_source;
    HM_TRY(hm_path_format(&above, error, "%s%s", target->text[0] == '/' ? "/." : "./", target->text));
    while (!realpath(above.text, real_above.text)) {
        char *slash = strrchr(above.text, '/');
        if (!slash) {
            return hm_fail_system(error, "%s: cannot find its folder", target->text);
        }
        *slash = '\0';
    }
    if (!realpath(source, real_source.text)) {
        return hm_fail_system(error, "%s: cannot find it", source);
    }

    const size_t length = strlen(real_source.text);
    if (begins_with(real_above.text, real_source.text) &&
        (!real_above.text[length] || real_above.text[length] == '/')) {
        return hm_fail_input(error, "%s: it lies in the data folder; choose an `output` outside it", target->text);
    }
    return HM_OK;
}

static bool is_free(const char *path) {
    DIR *folder = opendir(path);
    if (!folder) {
        return errno == ENOENT;
    }

    int entries = 0;
    while (readdir(folder)) {
        entries++;
    }
    closedir(folder);
    return entries <= 2; // "." and ".."
}

hm_status hm_new_folder_begin(const char *path, const char *source, hm_new_folder *folder, hm_error *error) {
    size_t length = strlen(path);
    while (length > 1 && path[length - 1] == '/') {
        length--;
    }
    HM_TRY(hm_path_format(&folder->target, error, "%.*s", (int)length, path));
    HM_TRY(hm_path_format(&folder->partial, error, "%s.%ld" HM_PARTIAL_SUFFIX, folder->target.text, (long)getpid()));
    HM_TRY(check_outside(&folder->target, source, error));

    const char *const needed[] = {folder->target.text, folder->partial.text};
    for (size_t i = 0; i < HM_COUNT_OF(needed); i++) {
        if (!is_free(needed[i])) {
            return hm_fail_input(error, "%s: it exists and is not an empty folder; choose another `output`", needed[i]);
        }
    }
    return hm_make_folder(folder->partial.text, error);
}

// The file may grow meanwhile, and is copied only as far as it reached at first.
static hm_status copy_content(int file, off_t size, const char *name, hm_output *output, hm_error *error) {
    struct stat facts;
    if (fstat(file, &facts) != 0) {
        return hm_fail_system(error, "%s: cannot read it", name);
    }
    fchmod(output->file, (facts.st_mode & PERMISSION_BITS) | S_IWUSR);

    char bytes[COPY_BYTES];
    const off_t end = facts.st_size < size ? facts.st_size : size;
    for (off_t offset = 0; offset < end;) {
        const size_t left = (size_t)(end - offset);
        const ssize_t got = pread(file, bytes, left < sizeof bytes ? left : sizeof bytes, offset);
        if (got < 0) {
            return hm_fail_system(error, "%s: cannot read it", name);
        }
        if (got == 0) {
            break; // a server has taken back a record that did not fit
        }
        HM_TRY(hm_output_write(output, &(hm_span){bytes, (size_t)got}, 1, error));
        offset += got;
    }

    // Snapshots are listed and pruned by their times.
    futimens(output->file, (struct timespec[]){facts.st_atim, facts.st_mtim});
    return HM_OK;
}

hm_status hm_new_folder_copy(const hm_new_folder *folder, const char *name, int file, off_t size, hm_error *error) {
    hm_path path;
    HM_TRY(hm_path_format(&path, error, "%s/%.*s", folder->partial.text, (int)(hm_file_name(name) - name), name));
    HM_TRY(hm_make_folder(path.text, error));

    hm_output output;
    HM_TRY(hm_path_format(&path, error, "%s/%s", folder->partial.text, name));
    HM_TRY(hm_output_open(path.text, &output, error));
    const hm_status status = copy_content(file, size, name, &output, error);
    return hm_output_close(&output, status, error);
}

static int remove_entry(const char *path, const struct stat *facts, int kind, struct FTW *place) {
    (void)facts;
    (void)kind;
    (void)place;
    return remove(path);
}

hm_status hm_new_folder_end(const hm_new_folder *folder, hm_status status, hm_error *error) {
    if (status == HM_OK && rename(folder->partial.text, folder->target.text) != 0) {
        status = hm_fail_system(error, "%s: cannot make the folder", folder->target.text);
    }
    if (status != HM_OK) {
        nftw(folder->partial.text, remove_entry, MAX_DEPTH, FTW_DEPTH | FTW_PHYS);
        return status;
    }
    return hm_sync_parent(folder->target.text, error);
}
