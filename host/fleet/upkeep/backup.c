// Copies a folder that a server may be writing. The server only appends to files, replaces them and deletes them, so
// files that were all open at one instant hold what a crash at that instant would have left.
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "formats/storage/journal.h"
#include "host/fleet/upkeep/folder.h"
#include "host/fleet/upkeep/upkeep.h"

// An attempt takes about a millisecond, and fails only if the server makes or deletes a file meanwhile.
enum { MAX_ATTEMPTS = 1000 };

typedef struct open_folder {
    hm_folder_files files;
    HM_ARRAY(int) descriptors; // of the first so many files
    HM_ARRAY(off_t) sizes;     // that they had then; a later record may need a file that is not among them
} open_folder;

static void close_folder(open_folder *opened) {
    for (size_t i = 0; i < opened->descriptors.count; i++) {
        close(opened->descriptors.items[i]);
    }
    hm_array_free(&opened->descriptors);
    hm_array_free(&opened->sizes);
    hm_folder_files_free(&opened->files);
}

// Whether the listed files are the very ones that are open.
static bool is_all_open(const open_folder *opened, const hm_folder_files *listed) {
    if (listed->count != opened->files.count) {
        return false;
    }

    for (size_t i = 0; i < listed->count; i++) {
        struct stat facts;
        if (strcmp(listed->items[i].name, opened->files.items[i].name) != 0 ||
            fstat(opened->descriptors.items[i], &facts) != 0 || facts.st_ino != listed->items[i].inode) {
            return false;
        }
    }
    return true;
}

// `is_steady` stays false if the folder has changed meanwhile. The caller closes it even after a failure.
static hm_status try_opening(const char *folder, open_folder *opened, bool *is_steady, hm_error *error) {
    HM_TRY(hm_list_data_folder(folder, &opened->files, error));
    HM_TRY_ALLOC(hm_array_reserve(&opened->descriptors, opened->files.count), error);
    for (size_t i = 0; i < opened->files.count; i++) {
        hm_path path;
        HM_TRY(hm_path_format(&path, error, "%s/%s", folder, opened->files.items[i].name));
        const int file = open(path.text, O_RDONLY | O_CLOEXEC);
        if (file < 0) {
            return errno == ENOENT ? HM_OK : hm_fail_system(error, "%s: cannot open it", path.text);
        }
        opened->descriptors.items[opened->descriptors.count++] = file;

        struct stat facts;
        if (fstat(file, &facts) != 0) {
            return hm_fail_system(error, "%s: cannot read it", path.text);
        }
        HM_TRY_ALLOC(hm_array_push(&opened->sizes, facts.st_size), error);
    }

    hm_folder_files again = {0};
    const hm_status status = hm_list_data_folder(folder, &again, error);
    *is_steady = status == HM_OK && is_all_open(opened, &again);
    hm_folder_files_free(&again);
    return status;
}

static hm_status open_at_one_instant(const char *folder, open_folder *opened, hm_error *error) {
    for (int attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
        bool is_steady = false;
        close_folder(opened);
        HM_TRY(try_opening(folder, opened, &is_steady, error));
        if (is_steady) {
            return HM_OK;
        }
    }
    return hm_fail(error, HM_ERROR_BUSY, "%s: its files change too fast to be copied; try again", folder);
}

static hm_status skip_record(void *user, const hm_journal_record *record, hm_error *error) {
    (void)user;
    (void)record;
    (void)error;
    return HM_OK;
}

// The user is the journal's path.
static hm_status cut_torn_end(void *user, const hm_journal_damage *damage, hm_error *error) {
    const hm_path *path = user;
    if (!damage->is_torn) {
        return HM_OK;
    }

    const int file = open(path->text, O_WRONLY | O_CLOEXEC);
    if (file < 0) {
        return hm_fail_system(error, "cannot open it");
    }
    hm_status status = HM_OK;
    if (ftruncate(file, (off_t)damage->offset) != 0 || fsync(file) != 0) {
        status = hm_fail_system(error, "cannot write to it");
    }
    close(file);
    return status;
}

// The record that the server was just writing had not been acknowledged, and is cut off the newest journal.
static hm_status copy_files(const open_folder *opened, const hm_new_folder *copy, hm_error *error) {
    const char *newest_journal = NULL;
    for (size_t i = 0; i < opened->descriptors.count; i++) {
        const char *name = opened->files.items[i].name;
        HM_TRY(hm_new_folder_copy(copy, name, opened->descriptors.items[i], opened->sizes.items[i], error));
        if (!strchr(name, '/') && hm_has_extension(name, "hmj")) {
            newest_journal = name;
        }
    }
    if (!newest_journal) {
        return HM_OK;
    }

    hm_path path;
    HM_TRY(hm_path_format(&path, error, "%s/%s", copy->partial.text, newest_journal));
    return hm_journal_salvage(path.text, skip_record, cut_torn_end, &path, error);
}

hm_status hm_backup_folder(hm_context *context, const char *folder, const char *output, cJSON *answer,
                           hm_error *error) {
    hm_new_folder copy;
    HM_TRY(hm_new_folder_begin(output, folder, &copy, error));

    open_folder opened = {0};
    hm_status status = open_at_one_instant(folder, &opened, error);
    if (status == HM_OK) {
        status = copy_files(&opened, &copy, error);
    }
    close_folder(&opened);
    HM_TRY(hm_new_folder_end(&copy, status, error));

    HM_TRY_ALLOC(hm_json_add_text(answer, "output", copy.target.text), error);
    return hm_check_folder(context, copy.target.text, answer, error);
}
