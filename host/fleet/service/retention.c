// Lists, reads, adds and deletes the retained files. All that must be known of one without opening it is in its name.
#include "host/fleet/service/retention.h"

#include <dirent.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "formats/text/json_file.h"
#include "host/fleet/service/journalling.h"

// The names are base-RECORD-MILLISECONDS-DIGEST.h5, journal-RECORD.hmj and taken-RECORD-FIRST.json.
static const struct {
    const char *prefix, *suffix;
} forms[HM_RETAINED_KINDS] = {{"base-", ".h5"}, {"journal-", ".hmj"}, {"taken-", ".json"}};

// False for a name that is none of these.
static bool parse_name(const char *name, hm_retained_file *file) {
    const char *suffix = strchr(name, '.');
    for (int kind = 0; kind < HM_RETAINED_KINDS && suffix && strlen(name) < sizeof file->name; kind++) {
        const size_t length = strlen(forms[kind].prefix);
        if (strncmp(name, forms[kind].prefix, length) != 0 || strcmp(suffix, forms[kind].suffix) != 0) {
            continue;
        }

        char *end = NULL;
        *file = (hm_retained_file){.kind = (hm_retained_kind)kind, .record = strtoull(name + length, &end, 10)};
        const uint64_t second = *end == '-' ? strtoull(end + 1, NULL, 10) : 0;
        file->first = second;
        file->time = (double)second / 1e3;
        memcpy(file->name, name, strlen(name) + 1);
        return true;
    }
    return false;
}

static hm_retained_file *find_segment(const hm_retained_files *files, uint64_t record) {
    for (size_t i = 0; i < files->count; i++) {
        if (files->items[i].kind == HM_RETAINED_SEGMENT && files->items[i].record == record) {
            return &files->items[i];
        }
    }
    return NULL;
}

static hm_status read_entries(DIR *folder, bool is_current, hm_retained_files *files, hm_error *error) {
    for (const struct dirent *entry = readdir(folder); entry; entry = readdir(folder)) {
        hm_retained_file file;
        struct stat facts;
        if (!parse_name(entry->d_name, &file) || fstatat(dirfd(folder), entry->d_name, &facts, 0) != 0) {
            continue;
        }

        file.bytes = (uint64_t)facts.st_size;
        file.is_current = is_current;
        const bool is_wanted = file.kind == HM_RETAINED_SEGMENT ? !find_segment(files, file.record) : !is_current;
        if (is_wanted) {
            HM_TRY_ALLOC(hm_array_push(files, file), error);
        }
    }
    return HM_OK;
}

static hm_status list_folder(const char *path, bool is_current, hm_retained_files *files, hm_error *error) {
    DIR *folder = opendir(path);
    if (!folder) {
        return errno == ENOENT ? HM_OK : hm_fail_system(error, "%s: cannot list it", path);
    }

    const hm_status status = read_entries(folder, is_current, files, error);
    closedir(folder);
    return status;
}

static int order_by_record(const void *a, const void *b) {
    const hm_retained_file *first = a, *second = b;
    if (first->record != second->record) {
        return HM_ORDER(first->record, second->record);
    }
    return strcmp(first->name, second->name);
}

// A segment is linked into "undo" before it leaves the data folder, so in this order none is missed.
hm_status hm_retention_list(const char *folder, hm_retained_files *files, hm_error *error) {
    hm_path path;
    HM_TRY(hm_path_format(&path, error, "%s/" HM_RETENTION_FOLDER, folder));
    HM_TRY(list_folder(folder, true, files, error));
    HM_TRY(list_folder(path.text, false, files, error));
    hm_array_sort(files, order_by_record);
    return HM_OK;
}

static hm_status retained_path(const char *folder, const hm_retained_file *file, hm_path *path, hm_error *error) {
    return hm_path_format(path, error, "%s/" HM_RETENTION_FOLDER "/%s", folder, file->name);
}

hm_status hm_retention_path(const char *folder, const hm_retained_file *file, hm_path *path, hm_error *error) {
    HM_TRY(hm_path_format(path, error, "%s/%s", folder, file->name));
    if (file->is_current && access(path->text, F_OK) == 0) {
        return HM_OK;
    }
    return retained_path(folder, file, path, error);
}

bool hm_is_sound_base(const hm_retained_files *files, const hm_retained_file *file) {
    if (file->kind != HM_RETAINED_BASE) {
        return false;
    }

    for (size_t i = 0; i < files->count; i++) {
        const hm_retained_file *mark = &files->items[i];
        if (mark->kind == HM_RETAINED_MARK && mark->first <= file->record && file->record < mark->record) {
            return false;
        }
    }
    return true;
}

const hm_retained_file *hm_oldest_base(const hm_retained_files *files) {
    for (size_t i = 0; i < files->count; i++) {
        if (hm_is_sound_base(files, &files->items[i])) {
            return &files->items[i];
        }
    }
    return NULL;
}

uint64_t hm_retained_bytes(const hm_retained_files *files) {
    uint64_t bytes = 0;
    for (size_t i = 0; i < files->count; i++) {
        bytes += files->items[i].is_current ? 0 : files->items[i].bytes;
    }
    return bytes;
}

// The record before the next segment's first. Any later ones in this segment were given up when that was begun.
static uint64_t end_of_segment(const hm_retained_files *files, size_t index, uint64_t last) {
    for (size_t i = index + 1; i < files->count; i++) {
        if (files->items[i].kind == HM_RETAINED_SEGMENT && files->items[i].record <= last) {
            return files->items[i].record - 1;
        }
    }
    return last;
}

typedef struct read_cursor {
    uint64_t passed, end; // the last record that has been passed on, and the last that is wanted of this segment
    hm_journal_visitor *visit;
    void *user;
} read_cursor;

static hm_status pass_record(void *user, const hm_journal_record *record, hm_error *error) {
    read_cursor *cursor = user;
    if (record->number != cursor->passed + 1 || record->number > cursor->end) {
        return HM_OK;
    }
    cursor->passed++;
    return cursor->visit(cursor->user, record, error);
}

static hm_status read_segments(const char *folder, const hm_retained_files *files, uint64_t last, read_cursor *cursor,
                               hm_error *error) {
    for (size_t i = 0; i < files->count; i++) {
        const hm_retained_file *file = &files->items[i];
        cursor->end = end_of_segment(files, i, last);
        if (file->kind != HM_RETAINED_SEGMENT || file->record > cursor->passed + 1 || cursor->end <= cursor->passed) {
            continue;
        }

        hm_path path;
        uint64_t torn_bytes = 0;
        HM_TRY(hm_retention_path(folder, file, &path, error));
        HM_TRY(hm_journal_read(path.text, pass_record, cursor, &torn_bytes, error));
    }

    if (cursor->passed < last) {
        return hm_fail_input(error, "record %" PRIu64 " of the journal is no longer kept; roll back to a snapshot",
                             cursor->passed + 1);
    }
    return HM_OK;
}

hm_status hm_retention_read(const char *folder, uint64_t after, uint64_t last, hm_journal_visitor *visit, void *user,
                            hm_error *error) {
    hm_retained_files files = {0};
    read_cursor cursor = {.passed = after, .visit = visit, .user = user};
    hm_status status = hm_retention_list(folder, &files, error);
    if (status == HM_OK) {
        status = read_segments(folder, &files, last, &cursor, error);
    }
    hm_array_free(&files);
    return status;
}

static hm_status make_retention_folder(const char *folder, hm_error *error) {
    hm_path path;
    HM_TRY(hm_path_format(&path, error, "%s/" HM_RETENTION_FOLDER, folder));
    HM_TRY(hm_make_folder(path.text, error));
    return hm_sync_parent(path.text, error);
}

hm_status hm_retention_name_base(const char *folder, hm_context *context, hm_map *map, uint64_t records, hm_path *file,
                                 hm_error *error) {
    char digest[HM_DIGEST_SIZE];
    HM_TRY(hm_map_digest(context, map, digest, error));
    HM_TRY(make_retention_folder(folder, error));

    // The clock is rounded down, so the next millisecond is the first that is later than every scan.
    const double milliseconds = records == 0 ? 0 : round(hm_service_clock() * 1e3) + 1;
    return hm_path_format(file, error, HM_RETENTION_FOLDER "/base-%012" PRIu64 "-%.0f-%s.h5", records, milliseconds,
                          digest);
}

hm_status hm_retention_mark(const char *folder, uint64_t record, uint64_t first, const cJSON *details,
                            hm_error *error) {
    hm_path path;
    HM_TRY(hm_path_format(&path, error, "%s/" HM_RETENTION_FOLDER "/taken-%012" PRIu64 "-%" PRIu64 ".json", folder,
                          record, first));
    return hm_json_write(path.text, details, error);
}

// A current segment stays in the data folder, and loses only any second name.
static void delete_file(const char *folder, const hm_retained_file *file) {
    hm_path path;
    if (retained_path(folder, file, &path, NULL) == HM_OK) {
        unlink(path.text);
    }
}

static const hm_retained_file *find_base(const hm_retained_files *files, uint64_t record) {
    for (size_t i = 0; i < files->count; i++) {
        if (files->items[i].kind == HM_RETAINED_BASE && files->items[i].record == record) {
            return &files->items[i];
        }
    }
    return NULL;
}

static hm_status link_segment(const char *folder, const hm_retained_file *segment, hm_error *error) {
    hm_path path, kept;
    HM_TRY(hm_path_format(&path, error, "%s/%s", folder, segment->name));
    HM_TRY(retained_path(folder, segment, &kept, error));

    // An old link of this name may be to a segment that never got a whole record.
    unlink(kept.text);
    return link(path.text, kept.text) == 0 ? HM_OK : hm_fail_system(error, "%s: cannot link it", kept.text);
}

// A start with a new model writes another checkpoint after the same record, and later records follow from that one.
static hm_status relink_base(const char *folder, const hm_retained_file *base, const char *checkpoint,
                             hm_error *error) {
    hm_path path;
    HM_TRY(retained_path(folder, base, &path, error));
    unlink(path.text);
    return link(checkpoint, path.text) == 0 ? HM_OK : hm_fail_system(error, "%s: cannot link it", path.text);
}

static bool is_marked(const hm_retained_files *files, uint64_t record) {
    for (size_t i = 0; i < files->count; i++) {
        if (files->items[i].kind == HM_RETAINED_MARK && files->items[i].record == record) {
            return true;
        }
    }
    return false;
}

static hm_status link_files(const char *folder, const hm_retained_files *files, const char *checkpoint,
                            hm_context *context, hm_map *map, hm_error *error) {
    const uint64_t records = hm_history_records(&map->history);
    hm_path file, path;
    HM_TRY(hm_retention_name_base(folder, context, map, records, &file, error));
    HM_TRY(hm_path_format(&path, error, "%s/%s", folder, file.text));
    const hm_retained_file *base = find_base(files, records);
    if (!base && link(checkpoint, path.text) != 0) {
        return hm_fail_system(error, "%s: cannot link it", path.text);
    }

    // The base of an undo stays, since that undo's record names it.
    if (base && !is_marked(files, records)) {
        HM_TRY(relink_base(folder, base, checkpoint, error));
    }

    for (size_t i = 0; i < files->count; i++) {
        if (files->items[i].is_current && files->items[i].record <= records) {
            HM_TRY(link_segment(folder, &files->items[i], error));
        }
    }
    return hm_sync_parent(path.text, error);
}

// The bases go first, since they are only sound together with the marks.
static void delete_records(const char *folder, const hm_retained_files *files, uint64_t first, uint64_t last) {
    for (int kind = 0; kind < HM_RETAINED_KINDS; kind++) {
        for (size_t i = 0; i < files->count; i++) {
            const hm_retained_file *file = &files->items[i];
            if ((int)file->kind == kind && file->record >= first && file->record <= last) {
                delete_file(folder, file);
            }
        }
    }
}

void hm_retention_keep(const char *folder, const char *checkpoint, hm_context *context, hm_map *map) {
    hm_retained_files files = {0};
    if (hm_retention_list(folder, &files, NULL) == HM_OK &&
        link_files(folder, &files, checkpoint, context, map, NULL) != HM_OK) {
        delete_records(folder, &files, 0, hm_history_records(&map->history)); // they would end in a gap
    }
    hm_array_free(&files);
}

// A server that died just after a checkpoint has no base for it, but still has the segments that led to it.
static bool leads_to(const hm_retained_files *files, uint64_t records, const char *digest) {
    const hm_retained_file *base = find_base(files, records);
    if (base) {
        return strstr(base->name, digest) != NULL;
    }

    for (size_t i = 0; i < files->count; i++) {
        if (files->items[i].is_current && files->items[i].record <= records) {
            return true;
        }
    }
    return false;
}

void hm_retention_resume(const char *folder, const char *checkpoint, hm_context *context, hm_map *map) {
    const uint64_t records = hm_history_records(&map->history);
    hm_retained_files files = {0};
    char digest[HM_DIGEST_SIZE];
    if (hm_retention_list(folder, &files, NULL) == HM_OK && hm_map_digest(context, map, digest, NULL) == HM_OK &&
        !leads_to(&files, records, digest)) {
        delete_records(folder, &files, 0, records);
    }
    hm_array_free(&files);
    hm_retention_keep(folder, checkpoint, context, map);
}

void hm_retention_drop_after(const char *folder, uint64_t record) {
    hm_retained_files files = {0};
    if (hm_retention_list(folder, &files, NULL) == HM_OK) {
        delete_records(folder, &files, record + 1, UINT64_MAX);
    }

    // They must not come back after a power cut, when other records have these numbers.
    hm_path path;
    if (files.count > 0 && retained_path(folder, &files.items[0], &path, NULL) == HM_OK) {
        hm_sync_parent(path.text, NULL);
    }
    hm_array_free(&files);
}

// Whether a file helps to build the map from a base of `base` records. Recovery needs all that is after the checkpoint.
static bool is_needed(const hm_retained_files *files, size_t index, uint64_t base, uint64_t checkpoint) {
    const hm_retained_file *file = &files->items[index];
    if (file->kind == HM_RETAINED_SEGMENT) {
        return !file->is_current && end_of_segment(files, index, checkpoint) > base;
    }
    if (file->record > checkpoint) {
        return true;
    }
    return file->kind == HM_RETAINED_MARK ? file->record > base : file->record >= base && hm_is_sound_base(files, file);
}

static uint64_t needed_bytes(const hm_retained_files *files, uint64_t base, uint64_t checkpoint) {
    uint64_t bytes = 0;
    for (size_t i = 0; i < files->count; i++) {
        bytes += is_needed(files, i, base, checkpoint) ? files->items[i].bytes : 0;
    }
    return bytes;
}

// The past may take half of the space that the rest of the disk leaves.
static uint64_t fitting_bytes(const char *folder, const hm_retained_files *files, uint64_t limit_bytes) {
    struct statvfs disk;
    if (statvfs(folder, &disk) != 0) {
        return limit_bytes;
    }
    const uint64_t half = ((uint64_t)disk.f_bavail * disk.f_frsize + hm_retained_bytes(files)) / 2;
    return half < limit_bytes ? half : limit_bytes;
}

// The checkpoint's own base takes no space, and so is kept under any limit but 0.
static uint64_t first_base_to_keep(const hm_retained_files *files, uint64_t checkpoint, uint64_t most_bytes) {
    for (size_t i = 0; i < files->count && files->items[i].record < checkpoint; i++) {
        const hm_retained_file *file = &files->items[i];
        if (hm_is_sound_base(files, file) && needed_bytes(files, file->record, checkpoint) <= most_bytes) {
            return file->record;
        }
    }
    return checkpoint;
}

static void delete_needless(const char *folder, const hm_retained_files *files, uint64_t base, uint64_t checkpoint) {
    for (int kind = 0; kind < HM_RETAINED_KINDS; kind++) {
        for (size_t i = 0; i < files->count; i++) {
            if ((int)files->items[i].kind == kind && !is_needed(files, i, base, checkpoint)) {
                delete_file(folder, &files->items[i]);
            }
        }
    }
}

void hm_retention_prune(const char *folder, uint64_t records, uint64_t limit_bytes) {
    hm_retained_files files = {0};
    const bool is_listed = hm_retention_list(folder, &files, NULL) == HM_OK;
    if (is_listed && limit_bytes == 0) {
        delete_records(folder, &files, 0, records);
    } else if (is_listed) {
        const uint64_t base = first_base_to_keep(&files, records, fitting_bytes(folder, &files, limit_bytes));
        delete_needless(folder, &files, base, records);
    }
    hm_array_free(&files);
}
