// Saves, lists, prunes, adopts and compares snapshots.
#include "host/fleet/service/snapshots.h"

#include <dirent.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "host/core/map/answers.h"
#include "host/core/map/storage.h"
#include "host/fleet/service/journalling.h"
#include "host/fleet/service/kept_model.h"
#include "host/fleet/service/service_state.h"
#include "host/fleet/state/answers.h"

#define PERIODIC_PREFIX "auto-"
#define SNAPSHOT_SUFFIX ".h5"
#define SNAPSHOT_FILE "snapshots/%s" SNAPSHOT_SUFFIX

typedef struct snapshot_entry {
    char name[HM_MAX_NAME_BYTES + 1];
    double time, bytes;
} snapshot_entry;

typedef HM_ARRAY(snapshot_entry) snapshot_list;

static bool is_periodic(const char *name) {
    return strncmp(name, PERIODIC_PREFIX, strlen(PERIODIC_PREFIX)) == 0;
}

static hm_status path_of(const hm_service *service, const char *name, hm_path *path, hm_error *error) {
    HM_TRY(hm_check_plain_name(name, error));
    return hm_path_format(path, error, "%s/" SNAPSHOT_FILE, service->store.folder.text, name);
}

static hm_status make_subfolder(const hm_service *service, const char *name, hm_error *error) {
    hm_path path;
    HM_TRY(hm_path_format(&path, error, "%s/%s", service->store.folder.text, name));
    HM_TRY(hm_make_folder(path.text, error));
    return hm_sync_parent(path.text, error);
}

static hm_status save(const hm_service *service, const hm_worker *worker, const hm_attachments *attachments,
                      const char *name, hm_path *file, hm_error *error) {
    hm_path path;
    HM_TRY(path_of(service, name, &path, error));
    HM_TRY(make_subfolder(service, "snapshots", error));
    HM_TRY(hm_path_format(file, error, SNAPSHOT_FILE, name));
    return hm_save_with_model(worker->context, worker->map, attachments, service->store.folder.text, path.text,
                              &service->options.warnings, error);
}

hm_status hm_service_save_numbered(const hm_service *service, const hm_worker *worker,
                                   const hm_attachments *attachments, const char *prefix, hm_path *file,
                                   hm_error *error) {
    char name[HM_MAX_NAME_BYTES];
    snprintf(name, sizeof name, "%s-%09" PRIu64, prefix, hm_history_records(&worker->map->history));
    return save(service, worker, attachments, name, file, error);
}

static hm_status save_named(const hm_service *service, const cJSON *request, hm_path *file, hm_error *error) {
    const char *name = NULL;
    HM_TRY(hm_json_text(request, "name", HM_MAX_NAME_BYTES, &name, error));
    if (is_periodic(name)) {
        return hm_fail_input(error, "names that begin with \"" PERIODIC_PREFIX
                                    "\" are the server's own, and get deleted; choose another");
    }

    hm_path path;
    HM_TRY(path_of(service, name, &path, error));
    if (access(path.text, F_OK) == 0) {
        return hm_fail_input(error, "there is a snapshot \"%s\" already; choose another name", name);
    }
    return save(service, &service->reader, &service->reader_state, name, file, error);
}

hm_status hm_run_snapshot(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    hm_path file;
    if (hm_json_member(job->request, "name")) {
        HM_TRY(save_named(service, job->request, &file, error));
    } else {
        HM_TRY(hm_service_save_numbered(service, &service->reader, &service->reader_state, "map", &file, error));
    }

    HM_TRY_ALLOC(hm_json_add_text(answer, "file", file.text), error);
    return hm_answer_status(service->reader.context, service->reader.map, answer, error);
}

// False for a file that is no snapshot by its name.
static bool read_entry(DIR *folder, const char *file, snapshot_entry *entry) {
    const size_t length = strcspn(file, ".");
    if (length > HM_MAX_NAME_BYTES || strcmp(file + length, SNAPSHOT_SUFFIX) != 0) {
        return false;
    }
    snprintf(entry->name, sizeof entry->name, "%.*s", (int)length, file);

    struct stat facts;
    if (hm_check_plain_name(entry->name, NULL) != HM_OK || fstatat(dirfd(folder), file, &facts, 0) != 0) {
        return false;
    }
    entry->time = hm_unix_seconds(&facts.st_mtim);
    entry->bytes = (double)facts.st_size;
    return true;
}

static hm_status read_entries(DIR *folder, snapshot_list *list, hm_error *error) {
    for (const struct dirent *file = readdir(folder); file; file = readdir(folder)) {
        snapshot_entry entry;
        if (read_entry(folder, file->d_name, &entry)) {
            HM_TRY_ALLOC(hm_array_push(list, entry), error);
        }
    }
    return HM_OK;
}

static int order_by_time(const void *a, const void *b) {
    const snapshot_entry *first = a, *second = b;
    if (first->time != second->time) {
        return HM_ORDER(first->time, second->time);
    }
    return strcmp(first->name, second->name);
}

// The oldest come first. The caller frees the list even after a failure.
static hm_status list_snapshots(const hm_service *service, snapshot_list *list, hm_error *error) {
    hm_path path;
    HM_TRY(hm_path_format(&path, error, "%s/snapshots", service->store.folder.text));
    DIR *folder = opendir(path.text);
    if (!folder) {
        return HM_OK; // it is made with the first snapshot
    }

    const hm_status status = read_entries(folder, list, error);
    closedir(folder);
    hm_array_sort(list, order_by_time);
    return status;
}

static bool add_entries(const snapshot_list *list, cJSON *array) {
    bool added = array != NULL;
    for (size_t i = 0; i < list->count && added; i++) {
        const snapshot_entry *entry = &list->items[i];
        cJSON *json = hm_json_add_object(array, NULL);
        added = hm_json_add_text(json, "name", entry->name) && hm_json_add_number(json, "time", entry->time) &&
                hm_json_add_number(json, "bytes", entry->bytes);
    }
    return added;
}

hm_status hm_run_snapshots(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    (void)job;
    snapshot_list list = {0};
    hm_status status = list_snapshots(service, &list, error);
    if (status == HM_OK && !add_entries(&list, hm_json_add_array(answer, "snapshots"))) {
        status = hm_fail_memory(error);
    }
    hm_array_free(&list);
    return status;
}

static hm_status delete_oldest_periodic(const hm_service *service, const snapshot_list *list, hm_error *error) {
    size_t periodic = 0;
    for (size_t i = list->count; i > 0; i--) {
        const char *name = list->items[i - 1].name;
        if (!is_periodic(name)) {
            continue;
        }

        periodic++;
        if (periodic > service->options.kept_snapshots) {
            hm_path path;
            HM_TRY(path_of(service, name, &path, error));
            if (unlink(path.text) != 0) {
                return hm_fail_system(error, "%s: cannot delete it", path.text);
            }
        }
    }
    return HM_OK;
}

static hm_status prune(const hm_service *service, hm_error *error) {
    snapshot_list list = {0};
    hm_status status = list_snapshots(service, &list, error);
    if (status == HM_OK) {
        status = delete_oldest_periodic(service, &list, error);
    }
    hm_array_free(&list);
    return status;
}

static hm_status run_periodic_snapshot(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    (void)job;
    (void)answer;
    const uint64_t records = hm_history_records(&service->reader.map->history);
    if (records == service->snapshot_records) {
        return HM_OK;
    }

    const time_t now = time(NULL);
    struct tm utc;
    char prefix[sizeof PERIODIC_PREFIX "YYYY-MM-DDTHHMMZ"];
    strftime(prefix, sizeof prefix, PERIODIC_PREFIX "%Y-%m-%dT%H%MZ", gmtime_r(&now, &utc));

    hm_path file;
    HM_TRY(hm_service_save_numbered(service, &service->reader, &service->reader_state, prefix, &file, error));
    service->snapshot_records = records;
    return prune(service, error);
}

const hm_operation hm_periodic_snapshot = {
    .name = "snapshot", .traits = HM_RUNS_ON_READER | HM_SAVES, .run = run_periodic_snapshot};

hm_status hm_service_find_snapshot(const hm_service *service, const cJSON *request, const char *field, hm_path *path,
                                   hm_error *error) {
    const char *name = NULL;
    HM_TRY(hm_json_text(request, field, HM_MAX_NAME_BYTES, &name, error));
    HM_TRY(path_of(service, name, path, error));
    if (access(path->text, F_OK) != 0) {
        return hm_fail_input(error, "there is no snapshot \"%s\"; the op \"snapshots\" lists them", name);
    }
    return HM_OK;
}

hm_status hm_run_adopt(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    hm_path snapshot_path, model_file, model_path;
    const uint64_t record_number = hm_history_records(&service->writer.map->history) + 1;
    HM_TRY(hm_service_find_snapshot(service, job->request, "snapshot", &snapshot_path, error));
    HM_TRY(make_subfolder(service, "models", error));
    HM_TRY(hm_path_format(&model_file, error, "models/model-%09" PRIu64 SNAPSHOT_SUFFIX, record_number));
    HM_TRY(hm_path_format(&model_path, error, "%s/%s", service->store.folder.text, model_file.text));

    // The model is a hard link to the snapshot, so it outlasts that. An old link of this name is from a request that
    // never reached the journal.
    unlink(model_path.text);
    if (link(snapshot_path.text, model_path.text) != 0) {
        return hm_fail_system(error, "%s: cannot link it", model_path.text);
    }
    HM_TRY(hm_sync_parent(model_path.text, error));

    HM_TRY_ALLOC(hm_json_add_text(job->request, "file", model_file.text), error);
    return hm_service_edit(service, job->request, answer, error);
}

// The map stays null where the request names none. The caller frees both even after a failure.
static hm_status load_compared(const hm_service *service, const cJSON *request, hm_model *model, hm_map **map,
                               hm_error *error) {
    const bool names_map = hm_json_member(request, "map") != NULL;
    hm_path model_path, map_path;
    HM_TRY(hm_service_find_snapshot(service, request, "model", &model_path, error));
    if (names_map) {
        HM_TRY(hm_service_find_snapshot(service, request, "map", &map_path, error));
    }

    HM_TRY(hm_map_load(service->reader.context, model_path.text, &model->map, error));
    if (names_map) {
        HM_TRY(hm_map_load(service->reader.context, map_path.text, map, error));
    }
    return HM_OK;
}

static hm_status compare_loaded(hm_service *service, const cJSON *request, const hm_model *model, const hm_map *map,
                                cJSON *answer, hm_error *error) {
    pthread_mutex_lock(&service->hall_lock);
    const hm_rules rules = service->hall.model.rules;
    pthread_mutex_unlock(&service->hall_lock);

    hm_comparison comparison = {.model = model, .map = map};
    const hm_status status =
        hm_answer_requested_comparison(service->reader.context, &comparison, &rules, request, answer, error);
    hm_comparison_clear(&comparison);
    return status;
}

static hm_status run_snapshot_comparison(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    hm_model model = {0};
    hm_map *map = NULL;
    hm_status status = load_compared(service, job->request, &model, &map, error);
    if (status == HM_OK) {
        status = compare_loaded(service, job->request, &model, map ? map : service->reader.map, answer, error);
    }
    hm_map_destroy(map);
    hm_model_free(&model);
    return status;
}

const hm_operation hm_snapshot_comparison = {
    .name = "compare", .traits = HM_RUNS_ON_READER, .run = run_snapshot_comparison};
