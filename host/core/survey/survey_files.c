// Finds the scans in a folder, among the reports, panoramas and pose files that an export leaves beside them.
#include <dirent.h>
#include <sys/stat.h>

#include "formats/io/output.h"
#include "host/core/survey/survey.h"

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

static hm_status add_entries(const char *folder, struct dirent **entries, int count, hm_path_list *list,
                             hm_error *error) {
    // The first group with any file counts. The last is there for the reader to say what to export instead.
    static const char *const groups[] = {"e57 ptx pts las laz ply pcd xyz mcap bag", "txt csv asc tsv", "png",
                                         "blk rcp rcs lgs lgsx db3"};
    const size_t before = list->count;
    for (size_t group = 0; group < HM_COUNT_OF(groups) && list->count == before; group++) {
        for (int i = 0; i < count; i++) {
            const char *name = entries[i]->d_name;
            if (name[0] != '.' && hm_has_extension(name, groups[group]) && strncasecmp(name, "poses.", 6) != 0) {
                hm_path path;
                HM_TRY(
                    hm_path_format(&path, error, "%s%s%s", folder, folder[strlen(folder) - 1] == '/' ? "" : "/", name));
                HM_TRY(add_path(list, path.text, error));
            }
        }
    }
    return list->count > before ? HM_OK : hm_fail_input(error, "%s: this folder holds no point clouds", folder);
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
        struct stat facts;
        const bool is_folder = stat(paths[i], &facts) == 0 && S_ISDIR(facts.st_mode);
        HM_TRY(is_folder ? add_folder(paths[i], list, error) : add_path(list, paths[i], error));
    }
    return HM_OK;
}
