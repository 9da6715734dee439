// Names, lists and retires the files of a data folder.
#include "host/fleet/service/store.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/file.h>
#include <unistd.h>

#define CHECKPOINT_PATH "%s/checkpoint.h5"
#define SEGMENT_PREFIX "journal-"
#define SEGMENT_SUFFIX ".hmj"
#define SEGMENT_PATH "%s/" SEGMENT_PREFIX "%012" PRIu64 SEGMENT_SUFFIX // named for its first record

typedef HM_ARRAY(uint64_t) segments;

static hm_status list_segments(const hm_store *store, segments *list, hm_error *error) {
    DIR *folder = opendir(store->folder.text);
    if (!folder) {
        return hm_fail_system(error, "%s: cannot list it", store->folder.text);
    }
    bool allocated = true;
    for (const struct dirent *entry = readdir(folder); entry && allocated; entry = readdir(folder)) {
        if (strncmp(entry->d_name, SEGMENT_PREFIX, strlen(SEGMENT_PREFIX)) == 0) {
            char *end = NULL;
            const uint64_t first = strtoull(entry->d_name + strlen(SEGMENT_PREFIX), &end, 10);
            allocated = strcmp(end, SEGMENT_SUFFIX) != 0 || hm_array_push(list, first);
        }
    }
    closedir(folder);
    hm_array_sort(list, hm_order_u64);
    return allocated ? HM_OK : hm_fail_memory(error);
}

static void remove_partial_files(const char *path) {
    DIR *folder = opendir(path);
    if (!folder) {
        return;
    }
    for (const struct dirent *entry = readdir(folder); entry; entry = readdir(folder)) {
        const char *suffix = strrchr(entry->d_name, '.');
        const bool is_ours = strstr(entry->d_name, ".h5.") || strstr(entry->d_name, SEGMENT_SUFFIX ".");
        if (is_ours && suffix && strcmp(suffix, HM_PARTIAL_SUFFIX) == 0) {
            unlinkat(dirfd(folder), entry->d_name, 0);
        }
    }
    closedir(folder);
}

hm_status hm_store_open(hm_store *store, const char *folder, uint64_t segment_bytes, hm_error *error) {
    *store = (hm_store){.lock = -1, .journal.file = -1, .segment_bytes = segment_bytes};
    hm_path path;
    HM_TRY(hm_path_format(&store->folder, error, "%s", folder));
    HM_TRY(hm_make_folder(folder, error));
    HM_TRY(hm_path_format(&path, error, "%s/lock", folder));
    store->lock = open(path.text, O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    if (store->lock < 0 || flock(store->lock, LOCK_EX | LOCK_NB) != 0) {
        return errno == EWOULDBLOCK
                   ? hm_fail_input(error, "%s: another server is using this data folder; stop it or choose another",
                                   folder)
                   : hm_fail_system(error, "%s: cannot lock it", path.text);
    }
    HM_TRY(hm_path_format(&path, error, "%s/snapshots", folder));
    remove_partial_files(folder);
    remove_partial_files(path.text);
    return HM_OK;
}

void hm_store_close(hm_store *store) {
    hm_journal_close(&store->journal);
    if (store->lock >= 0) {
        close(store->lock);
    }
    store->lock = -1;
}

hm_status hm_store_load(const hm_store *store, hm_context *context, hm_map **map, hm_error *error) {
    hm_path path;
    HM_TRY(hm_path_format(&path, error, CHECKPOINT_PATH, store->folder.text));
    *map = NULL;
    return access(path.text, F_OK) != 0 && errno == ENOENT ? HM_OK : hm_map_load(context, path.text, map, error);
}

typedef struct replay {
    uint64_t records;
    hm_journal_visitor *visit;
    void *user;
} replay;

static hm_status replay_record(void *user, const hm_journal_record *record, hm_error *error) {
    replay *job = user;
    if (record->number <= job->records) {
        return HM_OK;
    }
    if (record->number != ++job->records) {
        return hm_fail_input(error,
                             "it goes on with record %" PRIu64 ", but record %" PRIu64
                             " is in neither the checkpoint nor the "
                             "journal; restore the missing file, or move the journal files away to go on without them",
                             record->number, job->records);
    }
    return job->visit(job->user, record, error);
}

static hm_status replay_segment(const hm_store *store, uint64_t first, replay *job, const hm_warnings *warnings,
                                hm_error *error) {
    hm_path path;
    uint64_t torn_bytes = 0;
    HM_TRY(hm_path_format(&path, error, SEGMENT_PATH, store->folder.text, first));
    HM_TRY(hm_journal_read(path.text, replay_record, job, &torn_bytes, error));
    if (torn_bytes > 0) {
        hm_warn(warnings, "%s: dropped the last %" PRIu64 " bytes, a record that was only partly written", path.text,
                torn_bytes);
    }
    return HM_OK;
}

hm_status hm_store_replay(const hm_store *store, uint64_t records, hm_journal_visitor *visit, void *user,
                          const hm_warnings *warnings, hm_error *error) {
    segments list = {0};
    replay job = {records, visit, user};
    hm_status status = list_segments(store, &list, error);
    for (size_t i = 0; i < list.count && status == HM_OK; i++) {
        status = replay_segment(store, list.items[i], &job, warnings, error);
    }
    hm_array_free(&list);
    return status;
}

// A file of the new name can only be one without a whole record, since no record has this number yet.
hm_status hm_store_append(hm_store *store, const hm_journal_record *record, bool *wants_checkpoint, hm_error *error) {
    *wants_checkpoint = store->journal.file >= 0 && store->journal.size >= store->segment_bytes;
    if (store->journal.file < 0 || *wants_checkpoint) {
        hm_path path;
        hm_journal_close(&store->journal);
        HM_TRY(hm_path_format(&path, error, SEGMENT_PATH, store->folder.text, record->number));
        HM_TRY(hm_journal_create(path.text, store->syncs, &store->journal, error));
    }
    return hm_journal_append(&store->journal, record, error);
}

static hm_status retire(const hm_store *store, uint64_t first, hm_error *error) {
    hm_path path, folder, kept;
    HM_TRY(hm_path_format(&path, error, SEGMENT_PATH, store->folder.text, first));
    HM_TRY(hm_path_format(&folder, error, "%s/recorded", store->folder.text));
    HM_TRY(hm_path_format(&kept, error, SEGMENT_PATH, folder.text, first));
    HM_TRY(store->keeps_journal ? hm_make_folder(folder.text, error) : HM_OK);
    return (store->keeps_journal ? rename(path.text, kept.text) : unlink(path.text)) == 0
               ? HM_OK
               : hm_fail_system(error, "%s: cannot remove it", path.text);
}

hm_status hm_store_checkpoint(const hm_store *store, hm_context *context, hm_map *map, bool is_idle, hm_error *error) {
    hm_path path;
    HM_TRY(hm_path_format(&path, error, CHECKPOINT_PATH, store->folder.text));
    HM_TRY(hm_map_save(context, map, path.text, error));
    segments list = {0};
    hm_status status = list_segments(store, &list, error);
    for (size_t i = 0; i < list.count && status == HM_OK; i++) {
        if (is_idle || (i + 1 < list.count && list.items[i + 1] <= hm_history_records(&map->history) + 1)) {
            status = retire(store, list.items[i], error);
        }
    }
    hm_array_free(&list);
    return status;
}
