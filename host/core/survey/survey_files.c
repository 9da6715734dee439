// Finds the scans in a folder, among the reports, panoramas and pose files that an export leaves beside them.
#include <dirent.h>
#include <sys/stat.h>

#include "formats/io/output.h"
#include "host/core/survey/survey.h"

// Of a folder's files, only those of the first group that it has count as scans. The last group cannot be read, and is
// listed so that the reader can say what to export instead.
static const char *const extension_groups[] = {"e57 ptx pts las laz ply pcd xyz mcap bag", "txt csv asc tsv", "png",
                                               "blk rcp rcs lgs lgsx db3"};

void hm_path_list_free(hm_path_list *list) {
    for (size_t i = 0; i < list->count; i++) {
        free(list->items[i]);
    }
    hm_array_free(list);
}

static hm_status add_path(hm_path_list *list, const char *path, hm_error *error) {
    char *copy = strdup(path);
    if (!copy || !hm_array_push(list, copy)) {
        free(copy);
        return hm_fail_memory(error);
    }
    return HM_OK;
}

static bool is_scan_name(const char *name, const char *extensions) {
    const bool is_hidden = name[0] == '.';
    const bool is_poses_file = strncasecmp(name, "poses.", strlen("poses.")) == 0;
    return !is_hidden && !is_poses_file && hm_has_extension(name, extensions);
}

static hm_status add_entry(hm_path_list *list, const char *folder, const char *name, hm_error *error) {
    const bool ends_in_slash = folder[strlen(folder) - 1] == '/';
    hm_path path;
    HM_TRY(hm_path_format(&path, error, "%s%s%s", folder, ends_in_slash ? "" : "/", name));
    return add_path(list, path.text, error);
}

static hm_status add_entries(const char *folder, struct dirent **entries, int count, hm_path_list *list,
                             hm_error *error) {
    const size_t count_before = list->count;
    for (size_t group = 0; group < HM_COUNT_OF(extension_groups); group++) {
        for (int i = 0; i < count; i++) {
            if (is_scan_name(entries[i]->d_name, extension_groups[group])) {
                HM_TRY(add_entry(list, folder, entries[i]->d_name, error));
            }
        }

        if (list->count > count_before) {
            return HM_OK;
        }
    }
    return hm_fail_input(error, "%s: this folder holds no point clouds", folder);
}

static hm_status add_folder(const char *folder, hm_path_list *list, hm_error *error) {
    struct dirent **entries = NULL;
    const int count = scandir(folder, &entries, NULL, versionsort);
    if (count < 0) {
        return hm_fail_system(error, "%s: cannot list this folder", folder);
    }

    const hm_status status = add_entries(folder, entries, count, list, error);

    for (int i = 0; i < count; i++) {
        free(entries[i]);
    }
    free((void *)entries);
    return status;
}

hm_status hm_list_scans(const char *const *paths, size_t count, hm_path_list *list, hm_error *error) {
    for (size_t i = 0; i < count; i++) {
        struct stat info;
        if (stat(paths[i], &info) == 0 && S_ISDIR(info.st_mode)) {
            HM_TRY(add_folder(paths[i], list, error));
        } else {
            HM_TRY(add_path(list, paths[i], error));
        }
    }
    return HM_OK;
}
