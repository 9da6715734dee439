// Checks a data folder, and copies what is sound of it.
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#include "formats/storage/snapshot.h"
#include "host/fleet/service/recovery.h"
#include "host/fleet/service/retention.h"
#include "host/fleet/upkeep/examination.h"
#include "host/fleet/upkeep/upkeep.h"

static bool is_named(const hm_examined_file *file, const char *start) {
    return strncmp(file->name, start, strlen(start)) == 0;
}

static hm_status read_snapshot(const hm_examination *exam, const char *path, hm_examined_file *file, hm_error *error) {
    hm_map *map = NULL;
    HM_TRY(hm_map_load(exam->context, path, &map, error));
    const char *text = map->attachments.text;
    file->records = hm_history_records(&map->history);
    file->has_state = text && !hm_is_kept_model_text(text);
    const hm_status status = hm_model_source_read(text, &file->model, error);
    hm_map_destroy(map);

    HM_TRY(status);
    return hm_snapshot_check_model(exam->context->pool, path, &file->carries_model, error);
}

// A file that may not be read is not damaged, and a repair must not go on without it.
static hm_status examine_snapshots(hm_examination *exam, hm_error *error) {
    for (size_t i = 0; i < exam->files.count; i++) {
        hm_examined_file *file = &exam->files.items[i];
        hm_path path;
        HM_TRY(hm_path_format(&path, error, "%s/%s", exam->folder, file->name));
        if (access(path.text, R_OK) != 0) {
            return hm_fail_system(error, "%s: cannot read it", path.text);
        }
        if (hm_has_extension(file->name, "h5")) {
            HM_TRY(hm_note_damage(exam, file, read_snapshot(exam, path.text, file, error), error));
        }
    }
    return HM_OK;
}

// The map that an undo has built is saved with the findings from before the undo, and so is no checkpoint.
static bool is_earlier_checkpoint(const hm_examination *exam, const hm_examined_file *file) {
    // Such a map has the record of its undo in its name, and may count any other number of records itself.
    char base[sizeof HM_RETENTION_FOLDER "/base-18446744073709551615-"];
    char mark[sizeof HM_RETENTION_FOLDER "/taken-18446744073709551615-"];
    snprintf(base, sizeof base, HM_RETENTION_FOLDER "/base-%012" PRIu64 "-", file->records);
    snprintf(mark, sizeof mark, HM_RETENTION_FOLDER "/taken-%012" PRIu64 "-", file->records);
    for (size_t i = 0; i < exam->files.count; i++) {
        if (is_named(&exam->files.items[i], mark)) {
            return false;
        }
    }
    return is_named(file, base);
}

static hm_status choose_base(hm_examination *exam, hm_error *error) {
    exam->base = hm_find_sound_file(exam, HM_CHECKPOINT_FILE);
    if (exam->base) {
        return HM_OK;
    }

    bool is_missing = true;
    for (size_t i = 0; i < exam->files.count; i++) {
        const hm_examined_file *file = &exam->files.items[i];
        const bool can_stand_in =
            !file->is_damaged && file->has_state && (is_named(file, "snapshots/") || is_earlier_checkpoint(exam, file));
        if (can_stand_in && (!exam->base || file->records >= exam->base->records)) {
            exam->base = file;
        }
        is_missing = is_missing && strcmp(file->name, HM_CHECKPOINT_FILE) != 0;
    }
    if (is_missing) {
        return hm_note_problem(exam, HM_CHECKPOINT_FILE, error, "it is missing");
    }
    return HM_OK;
}

static hm_status copy_file(const hm_examination *exam, const char *name, const char *new_name, hm_error *error) {
    hm_path path;
    HM_TRY(hm_path_format(&path, error, "%s/%s", exam->folder, name));
    const int file = open(path.text, O_RDONLY | O_CLOEXEC);
    if (file < 0) {
        return hm_fail_system(error, "%s: cannot open it", path.text);
    }

    const hm_status status = hm_new_folder_copy(exam->output, new_name, file, HM_WHOLE_FILE, error);
    close(file);
    return status;
}

// Finds a sound snapshot that carries the base's model, the base itself first, and gives a repair's output that model.
static hm_status recover_model(const hm_examination *exam, const hm_examined_file **carrier, hm_error *error) {
    const hm_model_source *model = &exam->base->model;
    for (size_t i = 0; i <= exam->files.count; i++) {
        const hm_examined_file *file = i == 0 ? exam->base : &exam->files.items[i - 1];
        if (file->is_damaged || !file->carries_model || strcmp(file->model.file, model->file) != 0) {
            continue;
        }

        *carrier = file;
        if (!exam->output) {
            return HM_OK;
        }
        hm_path path;
        HM_TRY(hm_path_format(&path, error, "%s/%s", exam->folder, file->name));
        return hm_extract_model(exam->context, path.text, exam->output->partial.text, model, error);
    }
    return HM_OK;
}

static hm_status examine_model(const hm_examination *exam, hm_error *error) {
    const char *name = exam->base ? exam->base->model.file : "";
    if (!*name || hm_find_sound_file(exam, name)) {
        return HM_OK;
    }

    const hm_examined_file *carrier = NULL;
    HM_TRY(recover_model(exam, &carrier, error));
    if (!carrier) {
        return hm_note_problem(exam, name, error, "the model is lost; give it to the server again");
    }
    if (carrier != exam->base) {
        return hm_note_problem(exam, name, error, "the model is not there, and a repair takes it from %s",
                               carrier->name);
    }
    return HM_OK;
}

// The history for undoing is left behind, since it may no longer lead to the new folder's map.
static hm_status copy_sound_files(const hm_examination *exam, hm_error *error) {
    if (exam->base) {
        HM_TRY(copy_file(exam, exam->base->name, HM_CHECKPOINT_FILE, error));
    }

    for (size_t i = 0; i < exam->files.count; i++) {
        const hm_examined_file *file = &exam->files.items[i];
        const bool is_live_journal = !strchr(file->name, '/') && hm_has_extension(file->name, "hmj");
        const bool is_replaced = is_live_journal || strcmp(file->name, HM_CHECKPOINT_FILE) == 0;
        if (file->is_needed || !(file->is_damaged || is_replaced || is_named(file, HM_RETENTION_FOLDER "/"))) {
            HM_TRY(copy_file(exam, file->name, file->name, error));
        }
    }
    return HM_OK;
}

static hm_status write_report(const hm_new_folder *output, const cJSON *answer, hm_error *error) {
    hm_path path;
    HM_TRY(hm_path_format(&path, error, "%s/" HM_REPAIR_REPORT, output->partial.text));
    char *text = hm_json_print(answer);
    HM_TRY_ALLOC(text, error);

    const hm_span parts[] = {{text, strlen(text)}, {"\n", 1}};
    const hm_status status = hm_write_file(path.text, parts, HM_COUNT_OF(parts), error);
    free(text);
    return status;
}

static bool add_summary(const hm_examination *exam, cJSON *answer) {
    bool added = hm_json_add_flag(answer, "sound", !exam->problems->child) &&
                 hm_json_add_number(answer, "files", (double)exam->files.count) &&
                 hm_json_add_number(answer, "records", (double)exam->last_record) &&
                 hm_json_add_number(answer, "torn_bytes", (double)exam->torn_bytes);
    if (exam->base) {
        added = added && hm_json_add_text(answer, "base", exam->base->name) &&
                hm_json_add_number(answer, "base_records", (double)exam->base->records);
    }
    return added;
}

static hm_status examine(hm_examination *exam, const hm_folder_files *files, cJSON *answer, hm_error *error) {
    exam->problems = hm_json_add_array(answer, "problems");
    exam->lost = hm_json_add_array(answer, "lost");
    exam->doubtful = hm_json_add_array(answer, "doubtful");
    HM_TRY_ALLOC(exam->problems && exam->lost && exam->doubtful, error);
    for (size_t i = 0; i < files->count; i++) {
        HM_TRY_ALLOC(hm_array_push(&exam->files, ((hm_examined_file){.name = files->items[i].name})), error);
    }

    HM_TRY(examine_snapshots(exam, error));
    HM_TRY(choose_base(exam, error));
    HM_TRY(examine_model(exam, error));
    HM_TRY(hm_examine_records(exam, error));
    HM_TRY_ALLOC(add_summary(exam, answer), error);
    if (!exam->output) {
        return HM_OK;
    }

    if (!exam->base && exam->last_record == 0) {
        return hm_fail_input(error, "%s: nothing in it is sound; restore a backup", exam->folder);
    }
    HM_TRY_ALLOC(hm_json_add_text(answer, "output", exam->output->target.text), error);
    HM_TRY(copy_sound_files(exam, error));
    return write_report(exam->output, answer, error);
}

static hm_status lock_and_examine(hm_examination *exam, cJSON *answer, hm_error *error) {
    int lock = -1;
    hm_folder_files files = {0};
    hm_status status = hm_lock_data_folder(exam->folder, &lock, error);
    if (status == HM_OK) {
        status = hm_list_data_folder(exam->folder, &files, error);
    }
    if (status == HM_OK) {
        status = examine(exam, &files, answer, error);
    }

    hm_array_free(&exam->files);
    hm_folder_files_free(&files);
    if (lock >= 0) {
        close(lock);
    }
    return status;
}

hm_status hm_check_folder(hm_context *context, const char *folder, cJSON *answer, hm_error *error) {
    hm_examination exam = {.context = context, .folder = folder};
    return lock_and_examine(&exam, answer, error);
}

hm_status hm_repair_folder(hm_context *context, const char *folder, const char *output, cJSON *answer,
                           hm_error *error) {
    hm_new_folder repaired;
    HM_TRY(hm_new_folder_begin(output, folder, &repaired, error));

    hm_examination exam = {.context = context, .folder = folder, .output = &repaired};
    const hm_status status = lock_and_examine(&exam, answer, error);
    return hm_new_folder_end(&repaired, status, error);
}
