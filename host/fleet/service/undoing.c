// The steps of an undo: begin, rebuild and catch up in turns, keep the present map, and commit.
#include "host/fleet/service/undoing.h"

#include <inttypes.h>
#include <stdio.h>

#include "host/core/map/answers.h"
#include "host/core/map/storage.h"
#include "host/fleet/service/journalling.h"
#include "host/fleet/service/rebuild.h"
#include "host/fleet/service/retention.h"
#include "host/fleet/service/snapshots.h"
#include "host/fleet/state/saving.h"

// The writer takes the last records itself once they are this few, or once the reader has failed so often to get near.
enum { FEW_RECORDS = 16, MOST_ROUNDS = 16 };

// What the job carries.
typedef struct undoing {
    hm_rebuild *rebuild;
    bool replaces_map; // by a snapshot's, so that no records are taken
    hm_path snapshot;  // that the request names, or empty
    uint64_t target;   // the record up to which the reader is to rebuild
    int rounds;
    hm_path kept;          // the snapshot of the map before, within the data folder
    uint64_t kept_records; // that it has
} undoing;

static void free_undoing(void *carried) {
    undoing *work = carried;
    hm_rebuild_destroy(work->rebuild);
    free(work);
}

static uint64_t records_of(const hm_service *service) {
    return hm_history_records(&service->writer.map->history);
}

// Later records go into a new segment, so that the next round need not read the old ones again.
static void set_target(hm_service *service, undoing *work) {
    work->target = records_of(service);
    work->rounds++;
    hm_journal_close(&service->store.journal);
}

static hm_status add_reach(const hm_service *service, cJSON *answer, hm_error *error) {
    hm_retained_files files = {0};
    hm_status status = hm_retention_list(service->store.folder.text, &files, error);
    const hm_retained_file *oldest = service->options.undo_bytes > 0 ? hm_oldest_base(&files) : NULL;

    bool added = hm_json_add_number(answer, "retained_bytes", (double)hm_retained_bytes(&files)) &&
                 hm_json_add_number(answer, "limit_bytes", (double)service->options.undo_bytes) &&
                 hm_json_add_number(answer, "now", hm_service_clock());
    if (oldest) {
        added = added && hm_json_add_number(answer, "earliest", oldest->time);
    }
    if (status == HM_OK && !added) {
        status = hm_fail_memory(error);
    }
    hm_array_free(&files);
    return status;
}

// Saves the new map as the base that the undo's record stands for.
static hm_status save_base(hm_service *service, const hm_hall_state *rebuilt, hm_path *file, hm_error *error) {
    const char *folder = service->store.folder.text;
    hm_context *context = service->writer.context;
    hm_path path;
    HM_TRY(hm_retention_name_base(folder, context, rebuilt->map, records_of(service) + 1, file, error));
    HM_TRY(hm_path_format(&path, error, "%s/%s", folder, file->text));

    hm_attachments attachments = {.layer = rebuilt->tripod_map};
    HM_TRY(hm_hall_state_store(&service->hall, &attachments.text, error));
    const hm_status status = hm_map_save_with(context, rebuilt->map, &attachments, path.text, error);
    free(attachments.text);
    return status;
}

// What clients are told, in the reply and in the event. False where memory runs out.
static bool add_summary(const hm_job *job, cJSON *json) {
    const undoing *work = job->carried;
    const cJSON *snapshot = hm_json_member(job->request, "snapshot");
    const char *kept = strrchr(work->kept.text, '/') + 1;
    char name[HM_MAX_NAME_BYTES + 1];
    snprintf(name, sizeof name, "%.*s", (int)strcspn(kept, "."), kept);

    bool added = hm_json_add_text(json, "before", name);
    if (snapshot) {
        added = added && hm_json_add_copy(json, "snapshot", snapshot);
    }
    if (!work->replaces_map) {
        added = added && hm_scan_span_add_json(&work->rebuild->taken, json) &&
                hm_json_add_number(json, "undone_scans", (double)work->rebuild->taken_scans);
    }
    return added;
}

// The record is an empty object.
static hm_status journal_undo(hm_service *service, const hm_job *job, cJSON *record, cJSON *answer, hm_error *error) {
    const undoing *work = job->carried;
    const hm_scan_span *taken = &work->rebuild->taken;
    hm_path file;
    HM_TRY(save_base(service, &work->rebuild->scratch.hall, &file, error));

    const bool added = hm_json_add_text(record, "op", "undo") && hm_json_add_text(record, "file", file.text) &&
                       hm_scan_span_add_json(taken, record) && add_summary(job, hm_json_add_object(record, "event"));
    HM_TRY_ALLOC(added, error);
    HM_TRY(hm_retention_mark(service->store.folder.text, records_of(service) + 1, taken->first_record, record, error));
    return hm_service_edit(service, record, answer, error);
}

static void log_undo(const hm_service *service, const hm_job *job) {
    const undoing *work = job->carried;
    if (work->replaces_map) {
        hm_warn(&service->options.notes, "rolled the map back to %s; %s keeps it as it was", work->snapshot.text,
                work->kept.text);
    } else {
        hm_warn(&service->options.notes, "took back %" PRIu64 " scans of %s; %s keeps the map as it was",
                work->rebuild->taken_scans, work->rebuild->taken.robot, work->kept.text);
    }
}

// Nothing else keeps the scans that have been acknowledged since the reader saved the map.
static hm_status keep_present_again(hm_service *service, undoing *work, hm_error *error) {
    hm_attachments attachments = {.layer = service->hall.tripod_map};
    HM_TRY(hm_hall_state_store(&service->hall, &attachments.text, error));
    const hm_status status =
        hm_service_save_numbered(service, &service->writer, &attachments, "before-rollback", &work->kept, error);
    free(attachments.text);
    return status;
}

static hm_status run_commit(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    undoing *work = job->carried;
    if (!work->replaces_map) {
        HM_TRY(hm_rebuild_advance(work->rebuild, service->writer.context, records_of(service), error));
    } else if (work->kept_records != records_of(service)) {
        HM_TRY(keep_present_again(service, work, error));
    }

    cJSON *record = cJSON_CreateObject();
    HM_TRY_ALLOC(record, error);
    const hm_status status = journal_undo(service, job, record, answer, error);
    cJSON_Delete(record);
    if (status != HM_OK) {
        hm_retention_drop_after(service->store.folder.text, records_of(service));
        return status;
    }

    log_undo(service, job);
    hm_worker_assign(&service->reader, &hm_checkpoint); // so that a recovery need not go through all of it again
    HM_TRY_ALLOC(add_summary(job, answer), error);
    return hm_answer_status(service->writer.context, service->writer.map, answer, error);
}

static hm_status run_keep_present(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    static const hm_operation commit = {.name = "undo", .run = run_commit};
    (void)answer;
    undoing *work = job->carried;
    const char *prefix = work->replaces_map ? "before-rollback" : "before-undo";
    HM_TRY(hm_service_save_numbered(service, &service->reader, &service->reader_state, prefix, &work->kept, error));
    work->kept_records = hm_history_records(&service->reader.map->history);
    hm_job_continue(job, &commit);
    return HM_OK;
}

static const hm_operation keep_present = {
    .name = "undo", .traits = HM_RUNS_ON_READER | HM_SAVES, .run = run_keep_present};

static hm_status run_rebuild(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);
static const hm_operation rebuild_step = {.name = "undo", .traits = HM_RUNS_ON_READER, .run = run_rebuild};

static hm_status run_catch_up(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    (void)answer;
    (void)error;
    undoing *work = job->carried;
    if (records_of(service) - work->target <= FEW_RECORDS || work->rounds >= MOST_ROUNDS) {
        hm_job_continue(job, &keep_present);
        return HM_OK;
    }

    set_target(service, work);
    hm_job_continue(job, &rebuild_step);
    return HM_OK;
}

static hm_status run_rebuild(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    static const hm_operation catch_up = {.name = "undo", .run = run_catch_up};
    (void)answer;
    undoing *work = job->carried;
    hm_rebuild *rebuild = work->rebuild;
    if (!rebuild->scratch.hall.map) {
        HM_TRY(hm_rebuild_begin(rebuild, service->reader.context, error));
    }

    HM_TRY(hm_rebuild_advance(rebuild, service->reader.context, work->target, error));
    if (rebuild->taken_scans == 0) {
        return hm_fail_input(error,
                             "the map has no scan of \"%s\" from that span, or all have been taken back already; the "
                             "server's clock is at %.3f",
                             rebuild->wanted.robot, hm_service_clock());
    }
    hm_job_continue(job, &catch_up);
    return HM_OK;
}

// The wanted scans are those after the snapshot's records.
static hm_status begin_after_snapshot(const hm_service *service, undoing *work, hm_error *error) {
    hm_rebuild *loaded = work->rebuild;
    const hm_history *history = &loaded->scratch.hall.map->history;
    const uint64_t records = hm_history_records(history);
    if (history->sources.count == 0 && history->scans > 0) {
        return hm_fail_input(error, "no server took that snapshot, so it marks no time; leave the robot out");
    }

    hm_rebuild *rebuild = hm_rebuild_new(&service->options);
    HM_TRY_ALLOC(rebuild, error);
    rebuild->wanted = loaded->wanted;
    rebuild->wanted.first_record = records + 1;
    work->rebuild = rebuild;
    hm_rebuild_destroy(loaded);
    return HM_OK;
}

static hm_status run_load_snapshot(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    (void)answer;
    undoing *work = job->carried;
    HM_TRY(hm_rebuild_load(work->rebuild, service->reader.context, work->snapshot.text, error));

    const hm_hall_state *loaded = &work->rebuild->scratch.hall;
    if (loaded->map->resolution != service->reader.map->resolution) {
        return hm_fail_input(error, "the snapshot has a resolution of %g m, and the hall one of %g m",
                             loaded->map->resolution, service->reader.map->resolution);
    }

    if (work->replaces_map) {
        work->rebuild->taken.since = hm_robots_last_time(&loaded->robots);
        work->rebuild->taken.until = HM_MAX_REQUEST_TIME;
        hm_job_continue(job, &keep_present);
        return HM_OK;
    }
    hm_job_continue(job, &rebuild_step);
    return begin_after_snapshot(service, work, error);
}

// Gives the job its work, which wants all scans so far of any robot that the request names.
static hm_status begin_work(hm_service *service, hm_job *job, hm_error *error) {
    undoing *work = calloc(1, sizeof *work);
    HM_TRY_ALLOC(work, error);
    hm_job_carry(job, work, free_undoing);
    work->rebuild = hm_rebuild_new(&service->options);
    HM_TRY_ALLOC(work->rebuild, error);

    work->replaces_map = !hm_json_member(job->request, "robot");
    if (work->replaces_map) {
        return HM_OK;
    }

    const char *robot = NULL;
    HM_TRY(hm_json_text(job->request, "robot", HM_MAX_NAME_BYTES, &robot, error));
    hm_scan_span *wanted = &work->rebuild->wanted;
    *wanted = (hm_scan_span){.until = HM_MAX_REQUEST_TIME, .last_record = records_of(service)};
    snprintf(wanted->robot, sizeof wanted->robot, "%s", robot);

    const hm_history *history = &service->writer.map->history;
    for (size_t i = 0; i < history->sources.count; i++) {
        if (strcmp(history->sources.items[i].robot, robot) == 0) {
            return HM_OK;
        }
    }
    return hm_fail_input(error, "no robot \"%s\" has sent a scan; the op \"robots\" lists them", robot);
}

// A negative time counts back from now. The time stays as it is where the request has none.
static hm_status read_time(const cJSON *request, const char *name, double *time, hm_error *error) {
    HM_TRY(hm_json_optional_number(request, name, -HM_MAX_REQUEST_TIME, HM_MAX_REQUEST_TIME, time, error));
    if (*time < 0) {
        *time = fmax(hm_service_clock() + *time, 0);
    }
    return HM_OK;
}

hm_status hm_run_undo(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    const cJSON *request = job->request;
    const bool has_robot = hm_json_member(request, "robot"), has_since = hm_json_member(request, "since");
    if (!has_robot && !has_since && !hm_json_member(request, "until")) {
        return add_reach(service, answer, error);
    }
    if (!has_robot || !has_since) {
        return hm_fail_input(error, "an undo needs the \"robot\" whose scans to take back, and \"since\" when");
    }

    HM_TRY(begin_work(service, job, error));
    undoing *work = job->carried;
    hm_scan_span *wanted = &work->rebuild->wanted;
    HM_TRY(read_time(request, "since", &wanted->since, error));
    HM_TRY(read_time(request, "until", &wanted->until, error));
    if (wanted->until < wanted->since) {
        return hm_fail_input(error, "\"until\" is before \"since\"");
    }
    HM_TRY(hm_rebuild_begin(work->rebuild, NULL, error));

    set_target(service, work);
    hm_job_continue(job, &rebuild_step);
    return HM_OK;
}

hm_status hm_run_rollback(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    static const hm_operation load = {.name = "rollback", .traits = HM_RUNS_ON_READER, .run = run_load_snapshot};
    (void)answer;
    HM_TRY(begin_work(service, job, error));
    undoing *work = job->carried;
    HM_TRY(hm_service_find_snapshot(service, job->request, "snapshot", &work->snapshot, error));

    if (!work->replaces_map) {
        set_target(service, work);
    }
    hm_job_continue(job, &load);
    return HM_OK;
}
