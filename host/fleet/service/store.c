// Names, lists and retires the files of a data folder. The journal's files are its segments.
#include "host/fleet/service/store.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/file.h>
#include <unistd.h>

#include "host/core/map/storage.h"
#include "host/fleet/service/retention.h"

#define CHECKPOINT_PATH "%s/checkpoint.h5"
#define SEGMENT_PREFIX "journal-"
#define SEGMENT_SUFFIX ".hmj"
#define SEGMENT_PATH "%s/" SEGMENT_PREFIX "%012" PRIu64 SEGMENT_SUFFIX

// The number of each segment's first record, for which it is named.
typedef HM_ARRAY(uint64_t) segment_list;

static hm_status read_segment_names(DIR *folder, segment_list *segments, hm_error *error) {
    for (const struct dirent *entry = readdir(folder); entry; entry = readdir(folder)) {
        if (strncmp(entry->d_name, SEGMENT_PREFIX, strlen(SEGMENT_PREFIX)) != 0) {
            continue;
        }

        char *end = NULL;
        const uint64_t first = strtoull(entry->d_name + strlen(SEGMENT_PREFIX), &end, 10);
        if (strcmp(end, SEGMENT_SUFFIX) == 0) {
            HM_TRY_ALLOC(hm_array_push(segments, first), error);
        }
    }
    return HM_OK;
}

// The oldest come first. The caller frees the list even after a failure.
static hm_status list_segments(const hm_store *store, segment_list *segments, hm_error *error) {
    DIR *folder = opendir(store->folder.text);
    if (!folder) {
        return hm_fail_system(error, "%s: cannot list it", store->folder.text);
    }

    const hm_status status = read_segment_names(folder, segments, error);
    closedir(folder);
    hm_array_sort(segments, hm_order_u64);
    return status;
}

// Removes the files that a server was writing when it was killed.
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

static hm_status lock_folder(hm_store *store, hm_error *error) {
    hm_path path;
    HM_TRY(hm_path_format(&path, error, "%s/lock", store->folder.text));
    store->lock = open(path.text, O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    if (store->lock >= 0 && flock(store->lock, LOCK_EX | LOCK_NB) == 0) {
        return HM_OK;
    }

    if (errno == EWOULDBLOCK) {
        return hm_fail_input(error, "%s: another server is using this data folder; stop it or choose another",
                             store->folder.text);
    }
    return hm_fail_system(error, "%s: cannot lock it", path.text);
}

hm_status hm_store_open(hm_store *store, const char *folder, uint64_t segment_bytes, hm_error *error) {
    *store = hm_closed_store();
    store->segment_bytes = segment_bytes;
    HM_TRY(hm_path_format(&store->folder, error, "%s", folder));
    HM_TRY(hm_make_folder(folder, error));
    HM_TRY(lock_folder(store, error));

    hm_path snapshots;
    HM_TRY(hm_path_format(&snapshots, error, "%s/snapshots", folder));
    remove_partial_files(folder);
    remove_partial_files(snapshots.text);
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
    if (access(path.text, F_OK) != 0 && errno == ENOENT) {
        return HM_OK;
    }
    HM_TRY(hm_map_load(context, path.text, map, error));

    if (store->undo_bytes > 0) {
        hm_retention_resume(store->folder.text, path.text, context, *map);
    }
    return HM_OK;
}

typedef struct replay_cursor {
    uint64_t records; // that the checkpoint has, or that have been passed on
    hm_journal_visitor *visit;
    void *user;
} replay_cursor;

static hm_status replay_record(void *user, const hm_journal_record *record, hm_error *error) {
    replay_cursor *cursor = user;
    if (record->number <= cursor->records) {
        return HM_OK;
    }

    const uint64_t expected = cursor->records + 1;
    if (record->number != expected) {
        return hm_fail_input(error,
                             "it goes on with record %" PRIu64 ", but record %" PRIu64
                             " is in neither the checkpoint nor the "
                             "journal; restore the missing file, or move the journal files away to go on without them",
                             record->number, expected);
    }
    cursor->records = expected;
    return cursor->visit(cursor->user, record, error);
}

static hm_status replay_segment(const hm_store *store, uint64_t first, replay_cursor *cursor,
                                const hm_warnings *warnings, hm_error *error) {
    hm_path path;
    uint64_t torn_bytes = 0;
    HM_TRY(hm_path_format(&path, error, SEGMENT_PATH, store->folder.text, first));
    HM_TRY(hm_journal_read(path.text, replay_record, cursor, &torn_bytes, error));

    if (torn_bytes > 0) {
        hm_warn(warnings, "%s: dropped the last %" PRIu64 " bytes, a record that was only partly written", path.text,
                torn_bytes);
    }
    return HM_OK;
}

hm_status hm_store_replay(const hm_store *store, uint64_t records, hm_journal_visitor *visit, void *user,
                          const hm_warnings *warnings, hm_error *error) {
    segment_list segments = {0};
    replay_cursor cursor = {records, visit, user};
    hm_status status = list_segments(store, &segments, error);
    for (size_t i = 0; i < segments.count && status == HM_OK; i++) {
        status = replay_segment(store, segments.items[i], &cursor, warnings, error);
    }
    hm_array_free(&segments);

    if (status == HM_OK) {
        hm_retention_drop_after(store->folder.text, cursor.records);
    }
    return status;
}

hm_status hm_store_append(hm_store *store, const hm_journal_record *record, bool *wants_checkpoint, hm_error *error) {
    const bool has_segment = store->journal.file >= 0;
    const bool is_full = has_segment && store->journal.size >= store->segment_bytes;
    *wants_checkpoint = is_full;

    // A file of the new name can only be one without a whole record, since no record has this number yet.
    if (!has_segment || is_full) {
        hm_path path;
        hm_journal_close(&store->journal);
        HM_TRY(hm_path_format(&path, error, SEGMENT_PATH, store->folder.text, record->number));
        HM_TRY(hm_journal_create(path.text, store->syncs, &store->journal, error));
    }
    return hm_journal_append(&store->journal, record, error);
}

// Deletes a segment, or moves it aside if the store keeps its journal.
static hm_status retire_segment(const hm_store *store, uint64_t first, hm_error *error) {
    hm_path path;
    HM_TRY(hm_path_format(&path, error, SEGMENT_PATH, store->folder.text, first));

    int result = 0;
    if (store->keeps_journal) {
        hm_path folder, kept;
        HM_TRY(hm_path_format(&folder, error, "%s/recorded", store->folder.text));
        HM_TRY(hm_path_format(&kept, error, SEGMENT_PATH, folder.text, first));
        HM_TRY(hm_make_folder(folder.text, error));
        result = rename(path.text, kept.text);
    } else {
        result = unlink(path.text);
    }

    if (result != 0) {
        return hm_fail_system(error, "%s: cannot remove it", path.text);
    }
    return HM_OK;
}

hm_status hm_store_checkpoint(const hm_store *store, hm_context *context, hm_map *map,
                              const hm_attachments *attachments, bool is_idle, hm_error *error) {
    hm_path path;
    HM_TRY(hm_path_format(&path, error, CHECKPOINT_PATH, store->folder.text));
    HM_TRY(hm_map_save_with(context, map, attachments, path.text, error));
    if (store->undo_bytes > 0) {
        hm_retention_keep(store->folder.text, path.text, context, map);
    }

    const uint64_t first_unsaved = hm_history_records(&map->history) + 1;
    segment_list segments = {0};
    hm_status status = list_segments(store, &segments, error);
    for (size_t i = 0; i < segments.count && status == HM_OK; i++) {
        const bool is_wholly_saved = i + 1 < segments.count && segments.items[i + 1] <= first_unsaved;
        if (is_idle || is_wholly_saved) {
            status = retire_segment(store, segments.items[i], error);
        }
    }
    hm_array_free(&segments);

    hm_retention_prune(store->folder.text, first_unsaved - 1, store->undo_bytes);
    return status;
}
