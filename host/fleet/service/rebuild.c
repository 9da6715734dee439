// Replays the records that change a map, and leaves out those that are taken back.
#include "host/fleet/service/rebuild.h"

#include <stdio.h>
#include <time.h>

#include "base/number.h"
#include "formats/text/json_file.h"
#include "host/fleet/service/retention.h"
#include "host/fleet/service/scans.h"
#include "host/fleet/state/edit_json.h"
#include "host/fleet/state/saving.h"

hm_rebuild *hm_rebuild_new(const hm_service_options *options) {
    hm_rebuild *rebuild = calloc(1, sizeof *rebuild);
    if (!rebuild) {
        return NULL;
    }

    hm_service *scratch = &rebuild->scratch;
    scratch->options = *options;
    scratch->options.warnings = (hm_warnings){0}; // all that the records can bring up has been said before
    scratch->options.notes = (hm_warnings){0};
    scratch->store = hm_closed_store();
    pthread_mutex_init(&scratch->hall_lock, NULL);
    hm_queue_init(&scratch->writer.inbox);
    return rebuild;
}

void hm_rebuild_destroy(hm_rebuild *rebuild) {
    if (!rebuild) {
        return;
    }

    hm_service *scratch = &rebuild->scratch;
    hm_hall_state_free(&scratch->hall);
    hm_map_destroy(scratch->writer.map);
    hm_queue_free(&scratch->writer.inbox);
    pthread_mutex_destroy(&scratch->hall_lock);
    hm_array_free(&rebuild->earlier);
    free(rebuild);
}

hm_status hm_rebuild_load(hm_rebuild *rebuild, hm_context *context, const char *path, hm_error *error) {
    hm_service *scratch = &rebuild->scratch;
    hm_hall_state_free(&scratch->hall);
    hm_map_destroy(scratch->writer.map);
    scratch->writer.map = NULL;
    HM_TRY(hm_map_load(context, path, &scratch->writer.map, error));

    // Of the stored state the missions matter, since they decide when the tripod's map begins anew.
    const hm_attachments stored = hm_map_detach(scratch->writer.map);
    scratch->hall = (hm_hall_state){.context = context, .map = scratch->writer.map, .tripod_map = stored.layer};
    bool has_new_model = false;
    const hm_status status = hm_hall_state_restore(&scratch->hall, stored.text, &has_new_model, error);
    free(stored.text);
    hm_hall_model_free(&scratch->hall.model);
    return status;
}

bool hm_scan_span_add_json(const hm_scan_span *span, cJSON *json) {
    return hm_json_add_text(json, "robot", span->robot) && hm_json_add_number(json, "since", span->since) &&
           hm_json_add_number(json, "until", span->until);
}

static hm_status read_span(const cJSON *json, hm_scan_span *span, hm_error *error) {
    const char *robot = NULL;
    HM_TRY(hm_json_text(json, "robot", HM_MAX_NAME_BYTES, &robot, error));
    snprintf(span->robot, sizeof span->robot, "%s", robot);
    HM_TRY(hm_json_number(json, "since", 0, HM_MAX_WHOLE, &span->since, error));
    return hm_json_number(json, "until", 0, HM_MAX_WHOLE, &span->until, error);
}

static hm_status read_mark(hm_rebuild *rebuild, const hm_retained_file *mark, hm_error *error) {
    hm_path path;
    cJSON *json = NULL;
    HM_TRY(hm_retention_path(rebuild->scratch.options.data_folder, mark, &path, error));
    HM_TRY(hm_json_read(path.text, &json, error));

    hm_scan_span span = {.first_record = mark->first, .last_record = mark->record};
    const hm_status status = read_span(json, &span, error);
    cJSON_Delete(json);
    HM_TRY_AT(status, error, "%s", path.text);
    HM_TRY_ALLOC(hm_array_push(&rebuild->earlier, span), error);
    return HM_OK;
}

static hm_status fail_out_of_reach(const hm_retained_files *files, hm_error *error) {
    const hm_retained_file *oldest = hm_oldest_base(files);
    if (!oldest) {
        return hm_fail(error, HM_ERROR_LIMIT,
                       "the server keeps no past scans; roll back to a snapshot, and raise `undo-mb` for the future");
    }

    const time_t seconds = (time_t)ceil(oldest->time);
    struct tm utc;
    char date[sizeof "YYYY-MM-DDTHH:MM:SSZ"] = "";
    if (gmtime_r(&seconds, &utc)) {
        strftime(date, sizeof date, "%Y-%m-%dT%H:%M:%SZ", &utc);
    }
    return hm_fail(error, HM_ERROR_LIMIT,
                   "undoing reaches back only to %s (%.3f); begin there or roll back to a snapshot, and raise "
                   "`undo-mb` for the future",
                   date, oldest->time);
}

// The newest base that is listed before this index, and was made before the wanted scans. Null if there is none.
static const hm_retained_file *find_base(const hm_retained_files *files, size_t end, const hm_scan_span *wanted) {
    for (size_t i = end; i > 0; i--) {
        const hm_retained_file *file = &files->items[i - 1];
        const bool is_early_enough = file->time <= wanted->since || file->record < wanted->first_record;
        if (is_early_enough && file->record <= wanted->last_record && hm_is_sound_base(files, file)) {
            return file;
        }
    }
    return NULL;
}

// A scan's time can be a little ahead of the server's clock, and a recording's far ahead.
static bool has_wanted_scans(const hm_rebuild *rebuild) {
    const hm_robot *robot = hm_robots_find(&rebuild->scratch.hall.robots, rebuild->wanted.robot);
    return robot && rebuild->records >= rebuild->wanted.first_record && robot->last_time >= rebuild->wanted.since;
}

static hm_status load_base(hm_rebuild *rebuild, hm_context *context, const hm_retained_files *files,
                           const hm_retained_file *base, hm_error *error) {
    for (; base; base = find_base(files, (size_t)(base - files->items), &rebuild->wanted)) {
        hm_path path;
        HM_TRY(hm_retention_path(rebuild->scratch.options.data_folder, base, &path, error));
        HM_TRY(hm_rebuild_load(rebuild, context, path.text, error));
        rebuild->records = base->record;
        if (!has_wanted_scans(rebuild)) {
            return HM_OK;
        }
    }
    return hm_fail(error, HM_ERROR_LIMIT,
                   "the oldest map that is kept has scans from that span; begin after %.3f or roll back to a snapshot",
                   hm_robots_last_time(&rebuild->scratch.hall.robots));
}

static hm_status begin_from(hm_rebuild *rebuild, hm_context *context, const hm_retained_files *files, hm_error *error) {
    const hm_retained_file *base = find_base(files, files->count, &rebuild->wanted);
    if (!base) {
        return fail_out_of_reach(files, error);
    }
    if (!context) {
        return HM_OK;
    }

    HM_TRY(load_base(rebuild, context, files, base, error));
    for (size_t i = 0; i < files->count; i++) {
        if (files->items[i].kind == HM_RETAINED_MARK && files->items[i].record > rebuild->records) {
            HM_TRY(read_mark(rebuild, &files->items[i], error));
        }
    }
    return HM_OK;
}

hm_status hm_rebuild_begin(hm_rebuild *rebuild, hm_context *context, hm_error *error) {
    hm_retained_files files = {0};
    hm_status status = HM_OK;
    if (rebuild->scratch.options.undo_bytes > 0) {
        status = hm_retention_list(rebuild->scratch.options.data_folder, &files, error);
    }
    if (status == HM_OK) {
        status = begin_from(rebuild, context, &files, error);
    }
    hm_array_free(&files);
    return status;
}

static bool holds(const hm_scan_span *span, const char *robot, double time, uint64_t number) {
    return strcmp(span->robot, robot) == 0 && time >= span->since && time <= span->until &&
           number >= span->first_record && number <= span->last_record;
}

static void note_taken(hm_rebuild *rebuild, double time, uint64_t number) {
    hm_scan_span *taken = &rebuild->taken;
    if (rebuild->taken_scans == 0) {
        *taken = rebuild->wanted;
        taken->since = time;
        taken->until = time;
        taken->first_record = number;
    }
    taken->since = fmin(taken->since, time);
    taken->until = fmax(taken->until, time);
    taken->last_record = number;
    rebuild->taken_scans++;
}

static hm_status take_scan(hm_rebuild *rebuild, const hm_journal_record *record, const cJSON *json, hm_error *error) {
    const char *robot = NULL;
    double time = 0;
    HM_TRY(hm_json_text(json, "robot", HM_MAX_NAME_BYTES, &robot, error));
    HM_TRY(hm_json_number(json, "time", 0, HM_MAX_WHOLE, &time, error));

    for (size_t i = 0; i < rebuild->earlier.count; i++) {
        if (holds(&rebuild->earlier.items[i], robot, time, record->number)) {
            return HM_OK;
        }
    }
    if (holds(&rebuild->wanted, robot, time, record->number)) {
        note_taken(rebuild, time, record->number);
        return HM_OK;
    }

    rebuild->scratch.hall.model.comparison.follows_version1 = record->version == 1;
    return hm_service_replay_scan(&rebuild->scratch, json, record->payload, error);
}

// The scans of an undo that was not known at the beginning are in the map by now.
static hm_status check_undo_is_known(const hm_rebuild *rebuild, uint64_t number, hm_error *error) {
    for (size_t i = 0; i < rebuild->earlier.count; i++) {
        if (rebuild->earlier.items[i].last_record == number) {
            return HM_OK;
        }
    }
    return hm_fail_input(error, "another undo or rollback came first; look at the map, and ask again if need be");
}

static hm_status take_json(hm_rebuild *rebuild, const hm_journal_record *record, const cJSON *json, hm_error *error) {
    const char *op = cJSON_GetStringValue(hm_json_member(json, "op"));
    if (!op || strcmp(op, "scan") == 0) {
        return take_scan(rebuild, record, json, error);
    }
    if (strcmp(op, "undo") == 0) {
        return check_undo_is_known(rebuild, record->number, error);
    }
    if (strcmp(op, "forget") == 0) {
        return hm_hall_edit_replay(&rebuild->scratch.hall, json, error);
    }

    // A mission's event may have rested on a scan that is left out, and then says nothing about the maps.
    if (strcmp(op, "mission") == 0) {
        const hm_status status = hm_hall_edit_replay(&rebuild->scratch.hall, json, error);
        return status == HM_ERROR_INPUT ? HM_OK : status;
    }
    return HM_OK;
}

// The user is the rebuild.
static hm_status take_record(void *user, const hm_journal_record *record, hm_error *error) {
    cJSON *json = NULL;
    HM_TRY(hm_json_parse(record->text.data, record->text.size, &json, error));
    const hm_status status = take_json(user, record, json, error);
    cJSON_Delete(json);
    return status;
}

hm_status hm_rebuild_advance(hm_rebuild *rebuild, hm_context *context, uint64_t last_record, hm_error *error) {
    hm_service *scratch = &rebuild->scratch;
    scratch->writer.context = context;
    scratch->hall.context = context;
    HM_TRY(hm_retention_read(scratch->options.data_folder, rebuild->records, last_record, take_record, rebuild, error));
    rebuild->records = last_record;
    return HM_OK;
}
