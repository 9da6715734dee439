// The steps of a hall's start, in order.
#include "host/fleet/service/recovery.h"

#include <inttypes.h>
#include <unistd.h>

#include "host/core/map/resample.h"
#include "host/core/settings/fields.h"
#include "host/fleet/service/kept_model.h"
#include "host/fleet/service/retention.h"
#include "host/fleet/service/scans.h"
#include "host/fleet/service/service_state.h"
#include "host/fleet/service/snapshots.h"
#include "host/fleet/state/edit_json.h"
#include "host/fleet/state/inherited.h"
#include "host/fleet/state/saving.h"

// One start of a hall. The journal is always replayed against the model that it was written under, and a model that
// differs from that one takes its place only afterwards.
typedef struct recovery {
    hm_service *service;
    char *stored_text;      // the hall's state in the checkpoint; may be null
    hm_model_source source; // of the model that this state was made with
    hm_model new_model;     // the given model while it waits to replace that one; otherwise zeros
    bool lacks_model;       // the state was made with a model that is nowhere to be found
} recovery;

// The resolution is that at which a twin is voxelised.
static hm_status open_model(hm_service *service, double resolution, hm_error *error) {
    const hm_exchange_options options = hm_default_exchange_options(resolution, service->options.warnings);
    hm_model *model = &service->hall.model.reference;
    hm_model_free(model);
    return hm_model_open(service->writer.context, service->options.model_path, &options, model, error);
}

// Makes sure that a map of this resolution can be compared with the model.
static hm_status match_model(hm_service *service, double resolution, hm_error *error) {
    const hm_model *model = &service->hall.model.reference;
    const bool is_twin = model->map && model->names.count > 0;
    if (is_twin && model->map->resolution != resolution) {
        HM_TRY(open_model(service, resolution, error));
    }

    const char *path = service->options.model_path;
    if (model->map) {
        HM_TRY_AT(hm_resampling_check(model->map->resolution, resolution, error), error, "%s", path);
    }
    if (model->world) {
        HM_TRY_AT(hm_judge_check(model->world, resolution, error), error, "%s", path);
    }
    return HM_OK;
}

// Each map may be null.
static double choose_resolution(const hm_service_options *options, const hm_map *stored, const hm_map *model) {
    if (options->resolution > 0) {
        return options->resolution;
    }
    if (stored) {
        return stored->resolution;
    }
    return model ? model->resolution : hm_setting_default(HM_SET_RESOLUTION);
}

// A folder that has lost its checkpoint must not be taken for a new one, which would begin empty and drop its history.
static hm_status check_folder_is_new(const hm_service *service, hm_error *error) {
    const char *folder = service->options.data_folder;
    hm_retained_files files = {0};
    const hm_status status = hm_retention_list(folder, &files, error);
    const bool had_checkpoint = hm_oldest_base(&files) != NULL;
    hm_array_free(&files);
    HM_TRY(status);

    if (had_checkpoint) {
        return hm_fail_input(error,
                             "%s: its checkpoint.h5 is missing; run `hallmap repair` to get the map back, or choose "
                             "another data folder to begin anew",
                             folder);
    }

    hm_path snapshots;
    HM_TRY(hm_path_format(&snapshots, error, "%s/snapshots", folder));
    if (access(snapshots.text, F_OK) == 0) {
        hm_warn(&service->options.warnings, "%s has snapshots but no checkpoint.h5, so the map begins empty", folder);
    }
    return HM_OK;
}

static hm_status load_checkpoint(hm_service *service, hm_error *error) {
    const hm_status status = hm_store_load(&service->store, service->writer.context, &service->writer.map, error);
    if (status == HM_ERROR_INPUT) {
        hm_error_prefix(error, "the checkpoint cannot be used, and `hallmap repair` can go back to an earlier one");
    }
    HM_TRY(status);

    if (!service->writer.map) {
        HM_TRY(check_folder_is_new(service, error));
    }
    return HM_OK;
}

// Gives the writer the checkpoint's map or an empty one, and the reader an empty one.
static hm_status open_maps(hm_service *service, hm_error *error) {
    const hm_service_options *options = &service->options;
    HM_TRY(load_checkpoint(service, error));
    const hm_map *stored = service->writer.map;

    const double resolution = choose_resolution(options, stored, service->hall.model.reference.map);
    if (stored && stored->resolution != resolution) {
        return hm_fail_input(
            error,
            "%s: its map has a resolution of %g m, not %g; leave the resolution out, or choose another data folder",
            options->data_folder, stored->resolution, resolution);
    }
    HM_TRY(match_model(service, resolution, error));

    if (!stored) {
        HM_TRY(hm_map_new(resolution, &service->writer.map, error));
    }
    return hm_map_new(resolution, &service->reader.map, error);
}

// A checkpoint that no server wrote may be a tripod's scans, mapped offline. They are then what the tripod has covered.
static hm_status take_offline_map_as_covered(hm_hall_state *hall, hm_error *error) {
    const hm_history *history = &hall->map->history;
    if (hall->tripod_map || history->scans == 0 || history->last_sensor.kind != HM_SENSOR_TRIPOD) {
        return HM_OK;
    }

    HM_TRY(hm_map_new(hall->map->resolution, &hall->tripod_map, error));
    HM_TRY(hm_map_merge(hall->context, hall->tripod_map, hall->map, error));
    hm_surface_points_free(&hall->tripod_map->points);
    return HM_OK;
}

// A full disk must not keep a server from starting whose folder has the model already.
static hm_status keep_given_model(const recovery *start, hm_error *error) {
    const hm_service *service = start->service;
    const hm_hall_state *hall = &service->hall;
    if (!hall->model.reference.map) {
        return HM_OK;
    }

    const hm_status status = hm_keep_model(hall->context, &hall->model.reference, hall->folder, error);
    if (status != HM_OK && start->stored_text) {
        hm_warn(&service->options.warnings, "the data folder's copy of the model was not renewed: %s", error->message);
        return HM_OK;
    }
    return status;
}

// Says whether the folder has the model's file, after taking it from a checkpoint that is a copy of a snapshot.
static hm_status find_model_file(const recovery *start, bool *is_there, hm_error *error) {
    const hm_hall_state *hall = &start->service->hall;
    hm_path file, checkpoint;
    HM_TRY(hm_path_format(&file, error, "%s/%s", hall->folder, start->source.file));
    HM_TRY(hm_path_format(&checkpoint, error, "%s/checkpoint.h5", hall->folder));
    *is_there = hm_is_regular_file(file.text);
    if (*is_there) {
        return HM_OK;
    }

    const hm_status status = hm_extract_model(hall->context, checkpoint.text, hall->folder, &start->source, error);
    *is_there = status == HM_OK;
    return status == HM_ERROR_INPUT ? HM_OK : status;
}

// Leaves the hall with the model of the last start, and sets a different one aside.
static hm_status choose_replay_model(recovery *start, hm_error *error) {
    hm_hall_state *hall = &start->service->hall;
    hm_model *model = &hall->model.reference;
    const hm_model_source *source = &start->source;
    char digest[HM_DIGEST_SIZE] = "";
    HM_TRY(hm_model_digest(hall->context, model, digest, error));

    const bool is_given_again = *digest && strcmp(digest, source->digest) == 0;
    if (!start->stored_text || (is_given_again && !source->is_adopted)) {
        return HM_OK;
    }

    bool has_file = false;
    if (*source->file) {
        HM_TRY(find_model_file(start, &has_file, error));
        start->lacks_model = !has_file;
    }
    if (!is_given_again || start->lacks_model) {
        start->new_model = *model;
        *model = (hm_model){0};
    }
    if (has_file && !source->is_adopted) {
        HM_TRY_AT(hm_open_kept_model(hall->context, hall->folder, source, model, error), error,
                  "the model of the last start is needed; give it again as `model`, or run `hallmap repair`");
    }
    return HM_OK;
}

static hm_status restore_hall(const recovery *start, hm_error *error) {
    hm_hall_state *hall = &start->service->hall;
    if (!start->stored_text) {
        HM_TRY(take_offline_map_as_covered(hall, error));
    }

    // A state without a folder loads no adopted model. It still names that, so that it is used once it is back.
    const char *folder = hall->folder;
    const bool lacks_adopted = start->lacks_model && start->source.is_adopted;
    if (lacks_adopted) {
        hall->folder = NULL;
        memcpy(hall->last_start.adopted_file, start->source.file, sizeof start->source.file);
    }

    bool has_new_model = false;
    const hm_status status = hm_hall_state_restore(hall, start->stored_text, &has_new_model, error);
    hall->folder = folder;
    return hm_placed(status, error, "%s", folder);
}

// Begins the hall's state again from its own text, as a start after a clean stop would, but with the new model.
static hm_status restart_with_new_model(recovery *start, char *text, bool *has_new_model, hm_error *error) {
    hm_hall_state *hall = &start->service->hall;
    const hm_hall_state next = {.context = hall->context,
                                .map = hall->map,
                                .folder = hall->folder,
                                .tripod_map = hall->tripod_map,
                                .model.reference = start->new_model};
    start->new_model = (hm_model){0};
    hall->tripod_map = NULL;
    hm_hall_state_free(hall);
    *hall = next;
    HM_TRY(hm_hall_state_restore(hall, text, has_new_model, error));
    if (!*has_new_model) {
        return HM_OK;
    }

    hm_service *service = start->service;
    const hm_attachments before = {.layer = hall->tripod_map, .text = text};
    hm_path file;
    HM_TRY(hm_service_save_numbered(service, &service->writer, &before, "before-new-model", &file, error));
    hm_warn(&service->options.warnings,
            "%s is not the model of the last start, so it replaces that and its edits; %s keeps them",
            service->options.model_path, file.text);
    return HM_OK;
}

// `has_new_model` stays false for a hall's first model, which replaces nothing.
static hm_status take_new_model(recovery *start, bool *has_new_model, hm_error *error) {
    hm_hall_state *hall = &start->service->hall;
    if (start->lacks_model && start->source.is_adopted) {
        hall->last_start.model_digest[0] = '\0'; // any model replaces the missing one, even that which it had replaced
    }

    char *text = NULL;
    HM_TRY(hm_hall_state_store(hall, &text, error));
    const hm_status status = restart_with_new_model(start, text, has_new_model, error);
    free(text);
    return status;
}

// Goes over to today's rules, unless the hall follows them already. The first record of version 2 marks this point in
// the journal, so a second recovery goes over at the same one.
static void leave_version1(hm_service *service) {
    hm_hall_state *hall = &service->hall;
    hm_error cause;
    if (hm_leave_version1(hall->context, &hall->model, &hall->findings, &cause) != HM_OK) {
        hm_warn(&service->options.warnings, "the findings of version 1 may be reported again: %s", cause.message);
    }
}

// Whether `hallmap repair` has made the folder, and so has told the operator what it lacks.
static bool is_repaired(const char *folder) {
    hm_path path;
    return hm_path_format(&path, NULL, "%s/" HM_REPAIR_REPORT, folder) == HM_OK && hm_is_regular_file(path.text);
}

// An edit that no longer fits must not keep the server from starting, unless the right model would save it.
static hm_status replay_edit(const recovery *start, const cJSON *record, uint64_t number, hm_error *error) {
    hm_service *service = start->service;
    service->writer.map->history.edits++;
    const hm_status status = hm_hall_edit_replay(&service->hall, record, error);
    if (status != HM_ERROR_INPUT) {
        return status;
    }

    if (start->lacks_model && !is_repaired(service->hall.folder)) {
        return hm_fail_input(error,
                             "the edit in record %" PRIu64 " needs the model of the last start; start once with that "
                             "`model`, or run `hallmap repair` to go on without the edit",
                             number);
    }
    hm_warn(&service->options.warnings, "record %" PRIu64 " of the journal no longer applies: %s", number,
            error->message);
    return HM_OK;
}

// Replays a record under the rules of its journal's version. The user is the recovery.
static hm_status replay_record(void *user, const hm_journal_record *record, hm_error *error) {
    const recovery *start = user;
    hm_service *service = start->service;
    if (record->version == 1) {
        service->hall.model.comparison.follows_version1 = true;
    } else {
        leave_version1(service);
    }

    cJSON *json = NULL;
    HM_TRY(hm_json_parse(record->text.data, record->text.size, &json, error));
    const char *op = cJSON_GetStringValue(hm_json_member(json, "op"));
    hm_status status = HM_OK;
    if (!op || strcmp(op, "scan") == 0) {
        status = hm_service_replay_scan(service, json, record->payload, error);
    } else if (strcmp(op, HM_LOST_OP) == 0) {
        service->writer.map->history.edits++;
    } else {
        status = replay_edit(start, json, record->number, error);
    }
    cJSON_Delete(json);
    return status;
}

static hm_status apply_new_settings(hm_service *service, bool has_new_model, hm_error *error) {
    hm_hall_state *hall = &service->hall;
    const uint64_t version = hall->events.versions.hall;
    HM_TRY(hm_hall_state_apply_flags(hall, service->options.rules, error));

    const bool has_new_rules = hall->events.versions.hall != version;
    if (has_new_model) {
        hm_robots_forget_drift(&hall->robots);
    }
    if (has_new_model || has_new_rules) {
        HM_TRY(hm_hall_state_track_edit(hall, "edited", hm_robots_last_time(&hall->robots), error));
    }
    return HM_OK;
}

// The caller frees the text, which is set only on success. The layer stays the hall's.
static hm_status attachments_of(const hm_hall_state *hall, hm_attachments *attachments, hm_error *error) {
    attachments->layer = hall->tripod_map;
    return hm_hall_state_store(hall, &attachments->text, error);
}

static hm_status write_checkpoint(hm_service *service, const hm_attachments *state, hm_error *error) {
    return hm_store_checkpoint(&service->store, service->writer.context, service->writer.map, state, true, error);
}

// Writes a checkpoint unless the stored one, with this text and so many records, is still true. One that `is_needed`
// fixes the folder's resolution or its model. Any other only saves time at the next start, so a full disk must not keep
// the server from answering.
static hm_status update_checkpoint(hm_service *service, const char *stored_text, uint64_t stored_records,
                                   bool is_needed, hm_error *error) {
    hm_attachments state = {0};
    HM_TRY(attachments_of(&service->hall, &state, error));
    const bool is_unchanged = stored_text && strcmp(stored_text, state.text) == 0 &&
                              hm_history_records(&service->writer.map->history) == stored_records;

    hm_status status = HM_OK;
    if (!is_unchanged) {
        status = write_checkpoint(service, &state, error);
    }
    free(state.text);

    if (status != HM_OK && !is_needed) {
        hm_warn(&service->options.warnings, "%s", error->message);
        return HM_OK;
    }
    return status;
}

static hm_status recover_hall(recovery *start, hm_error *error) {
    hm_service *service = start->service;
    const hm_warnings *warnings = &service->options.warnings;
    const uint64_t stored_records = hm_history_records(&service->writer.map->history);
    HM_TRY_AT(hm_model_source_read(start->stored_text, &start->source, error), error, "%s: its checkpoint",
              service->hall.folder);
    HM_TRY(keep_given_model(start, error));
    HM_TRY(choose_replay_model(start, error));
    HM_TRY(restore_hall(start, error));

    HM_TRY(hm_store_replay(&service->store, stored_records, replay_record, start, warnings, error));
    service->hall.model.comparison.detector.follows_version2 = false; // which the checkpoint below records
    leave_version1(service);

    const bool changes_model = start->new_model.map || start->new_model.world;
    bool has_new_model = false;
    if (changes_model) {
        HM_TRY(take_new_model(start, &has_new_model, error));
    }
    if (start->lacks_model && !hm_hall_model_exists(&service->hall.model)) {
        hm_warn(warnings,
                "NOTHING IS COMPARED: %s lacks the model that its findings were made with, %s; give it as `model`",
                service->hall.folder, start->source.file);
    }

    HM_TRY(apply_new_settings(service, has_new_model, error));
    return update_checkpoint(service, start->stored_text, stored_records, changes_model || !start->stored_text, error);
}

hm_status hm_service_recover(hm_service *service, hm_error *error) {
    // The model comes first, so that a mistake in it leaves no new folder behind.
    const hm_service_options *options = &service->options;
    if (options->model_path) {
        HM_TRY(open_model(service, choose_resolution(options, NULL, NULL), error));
    }

    HM_TRY(hm_store_open(&service->store, options->data_folder, options->journal_bytes, error));
    service->store.syncs = options->syncs;
    service->store.keeps_journal = options->keeps_journal;
    service->store.undo_bytes = options->undo_bytes;
    HM_TRY(open_maps(service, error));

    // From here on the hall's state owns what the checkpoint had attached to the map.
    const hm_attachments stored = hm_map_detach(service->writer.map);
    service->hall.context = service->writer.context;
    service->hall.map = service->writer.map;
    service->hall.folder = options->data_folder;
    service->hall.tripod_map = stored.layer;

    recovery start = {.service = service, .stored_text = stored.text};
    const hm_status status = recover_hall(&start, error);
    hm_model_free(&start.new_model);
    free(stored.text);
    return status;
}

hm_status hm_service_final_checkpoint(hm_service *service, hm_error *error) {
    hm_journal_close(&service->store.journal);

    hm_attachments state = {0};
    HM_TRY(attachments_of(&service->hall, &state, error));
    const hm_status status = write_checkpoint(service, &state, error);
    free(state.text);
    return status;
}
