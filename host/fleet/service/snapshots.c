// The snapshots in a hall's data folder. Clients know them by plain names, and never by paths.
#include <dirent.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "host/core/map/answers.h"
#include "host/fleet/service/state.h"

#define PERIODIC "auto-"

typedef struct entry {
    char name[HM_MAX_NAME_BYTES + 1];
    double time, bytes;
} entry;

typedef HM_ARRAY(entry) entries;

static hm_status path_of(const hm_service *service, const char *name, hm_path *path, hm_error *error) {
    HM_TRY(hm_check_plain_name(name, error));
    return hm_path_format(path, error, "%s/snapshots/%s.h5", service->store.folder.text, name);
}

static hm_status make_subfolder(const hm_service *service, const char *name, hm_error *error) {
    hm_path path;
    HM_TRY(hm_path_format(&path, error, "%s/%s", service->store.folder.text, name));
    HM_TRY(hm_make_folder(path.text, error));
    return hm_sync_parent(path.text, error);
}

hm_status hm_service_save(const hm_service *service, const hm_desk *desk, const char *kind, const char *name,
                          hm_path *file, hm_error *error) {
    char numbered[HM_MAX_NAME_BYTES];
    hm_path path;
    snprintf(numbered, sizeof numbered, "%s-%09" PRIu64, kind, hm_history_records(&desk->map->history));
    HM_TRY(path_of(service, name ? name : numbered, &path, error));
    if (name && access(path.text, F_OK) == 0) {
        return hm_fail_input(error, "there is a snapshot \"%s\" already; choose another name", name);
    }
    HM_TRY(make_subfolder(service, "snapshots", error));
    HM_TRY(hm_path_format(file, error, "snapshots/%s.h5", name ? name : numbered));
    return hm_map_save(desk->context, desk->map, path.text, error);
}

hm_status hm_service_take_snapshot(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    const char *name = NULL;
    hm_path file;
    HM_TRY(hm_json_member(job->request, "name") ? hm_json_text(job->request, "name", HM_MAX_NAME_BYTES, &name, error)
                                                : HM_OK);
    if (name && strncmp(name, PERIODIC, strlen(PERIODIC)) == 0) {
        return hm_fail_input(error, "names that begin with \"" PERIODIC
                                    "\" are the server's own, and get deleted; choose another");
    }
    HM_TRY(hm_service_save(service, &service->reader, "map", name, &file, error));
    HM_TRY(hm_json_add_text(answer, "file", file.text) ? HM_OK : hm_fail_memory(error));
    return hm_answer_status(service->reader.context, service->reader.map, answer, error);
}

static int order_by_time(const void *a, const void *b) {
    const entry *first = a, *second = b;
    return first->time != second->time ? HM_ORDER(first->time, second->time) : strcmp(first->name, second->name);
}

// The oldest first.
static hm_status list_entries(const hm_service *service, entries *list, hm_error *error) {
    hm_path path;
    HM_TRY(hm_path_format(&path, error, "%s/snapshots", service->store.folder.text));
    DIR *folder = opendir(path.text);
    bool fits = true;
    for (const struct dirent *file = folder ? readdir(folder) : NULL; file && fits; file = readdir(folder)) {
        const size_t length = strcspn(file->d_name, ".");
        entry found = {0};
        struct stat facts;
        snprintf(found.name, sizeof found.name, "%.*s", (int)(length <= HM_MAX_NAME_BYTES ? length : 0), file->d_name);
        if (strcmp(file->d_name + length, ".h5") == 0 && hm_check_plain_name(found.name, NULL) == HM_OK &&
            fstatat(dirfd(folder), file->d_name, &facts, 0) == 0) {
            found.time = (double)facts.st_mtim.tv_sec + floor((double)facts.st_mtim.tv_nsec / 1e6) / 1e3;
            found.bytes = (double)facts.st_size;
            fits = hm_array_push(list, found);
        }
    }
    if (folder) {
        closedir(folder);
    }
    hm_array_sort(list, order_by_time);
    return fits ? HM_OK : hm_fail_memory(error);
}

hm_status hm_service_list_snapshots(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    (void)job;
    entries list = {0};
    cJSON *array = hm_json_add_array(answer, "snapshots");
    hm_status status = array ? list_entries(service, &list, error) : hm_fail_memory(error);
    for (size_t i = 0; i < list.count && status == HM_OK; i++) {
        cJSON *json = hm_json_add_object(array, NULL);
        const bool added = hm_json_add_text(json, "name", list.items[i].name) &&
                           hm_json_add_number(json, "time", list.items[i].time) &&
                           hm_json_add_number(json, "bytes", list.items[i].bytes);
        status = added ? HM_OK : hm_fail_memory(error);
    }
    hm_array_free(&list);
    return status;
}

static hm_status prune(const hm_service *service, hm_error *error) {
    entries list = {0};
    hm_status status = list_entries(service, &list, error);
    size_t newer = 0;
    for (size_t i = list.count; i-- > 0 && status == HM_OK;) {
        hm_path path;
        if (strncmp(list.items[i].name, PERIODIC, strlen(PERIODIC)) == 0 &&
            newer++ >= service->options.kept_snapshots) {
            status = path_of(service, list.items[i].name, &path, error);
            status = status == HM_OK && unlink(path.text) != 0
                         ? hm_fail_system(error, "%s: cannot delete it", path.text)
                         : status;
        }
    }
    hm_array_free(&list);
    return status;
}

static hm_status take_periodic(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    (void)job, (void)answer;
    const uint64_t records = hm_history_records(&service->reader.map->history);
    const time_t now = time(NULL);
    char kind[40];
    hm_path file;
    if (records == service->snapshot_records) {
        return HM_OK;
    }
    strftime(kind, sizeof kind, PERIODIC "%Y-%m-%dT%H%MZ", gmtime_r(&now, &(struct tm){0}));
    HM_TRY(hm_service_save(service, &service->reader, kind, NULL, &file, error));
    service->snapshot_records = records;
    return prune(service, error);
}

static hm_status find_named(const hm_service *service, const cJSON *request, const char *field, hm_path *path,
                            hm_error *error) {
    const char *name = NULL;
    HM_TRY(hm_json_text(request, field, HM_MAX_NAME_BYTES, &name, error));
    HM_TRY(path_of(service, name, path, error));
    return access(path->text, F_OK) == 0
               ? HM_OK
               : hm_fail_input(error, "there is no snapshot \"%s\"; the op \"snapshots\" lists them", name);
}

// The model is a second name for the file, so it outlasts the snapshot.
hm_status hm_service_adopt_snapshot(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    hm_path path, file, model;
    HM_TRY(find_named(service, job->request, "snapshot", &path, error));
    HM_TRY(make_subfolder(service, "models", error));
    HM_TRY(hm_path_format(&file, error, "models/model-%09" PRIu64 ".h5",
                          hm_history_records(&service->writer.map->history) + 1));
    HM_TRY(hm_path_format(&model, error, "%s/%s", service->store.folder.text, file.text));
    unlink(model.text); // of a request that never reached the journal
    if (link(path.text, model.text) != 0) {
        return hm_fail_system(error, "%s: cannot link it", model.text);
    }
    HM_TRY(hm_sync_parent(model.text, error));
    return hm_json_add_text(job->request, "file", file.text) ? hm_service_edit(service, job->request, answer, error)
                                                             : hm_fail_memory(error);
}

static hm_status compare_loaded(hm_service *service, const cJSON *request, hm_comparison *comparison, cJSON *answer,
                                hm_error *error) {
    pthread_mutex_lock(&service->map_lock);
    hm_rules rules = service->watch.rules;
    pthread_mutex_unlock(&service->map_lock);
    HM_TRY(hm_rules_read(request, &rules, error));
    HM_TRY(hm_comparison_update(comparison, service->reader.context, &rules, 1, error));
    HM_TRY(hm_comparison_explain(comparison, error));
    return hm_comparison_answer(comparison, service->reader.context, answer, error);
}

static hm_status compare(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    hm_path paths[2];
    hm_model model = {0};
    hm_map *newer = NULL;
    const bool names_both = hm_json_member(job->request, "map") != NULL;
    HM_TRY(find_named(service, job->request, "model", &paths[0], error));
    HM_TRY(names_both ? find_named(service, job->request, "map", &paths[1], error) : HM_OK);
    hm_status status = hm_map_load(service->reader.context, paths[0].text, &model.map, error);
    status =
        status == HM_OK && names_both ? hm_map_load(service->reader.context, paths[1].text, &newer, error) : status;
    hm_comparison comparison = {.model = &model, .map = newer ? newer : service->reader.map};
    status = status == HM_OK ? compare_loaded(service, job->request, &comparison, answer, error) : status;
    hm_comparison_clear(&comparison);
    hm_map_destroy(newer);
    hm_model_free(&model);
    return status;
}

static hm_status checkpoint(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    (void)job, (void)answer;
    return hm_store_checkpoint(&service->store, service->reader.context, service->reader.map, false, error);
}

const hm_operation hm_checkpoint_operation = {"checkpoint", NULL, HM_IS_LONG | HM_SAVES, checkpoint};
const hm_operation hm_periodic_snapshot = {"snapshot", NULL, HM_IS_LONG | HM_SAVES, take_periodic};
const hm_operation hm_snapshot_comparison = {"compare", NULL, HM_IS_LONG, compare};
